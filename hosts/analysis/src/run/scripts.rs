//! Scripts: includes, constants, output and exit.

use super::Mode;
use super::control::Goal;
use crate::Analysis;
use crate::domain::{Key, Part, Slot, Text, TextId, Value};
use crate::logic::{Cond, Path};
use crate::program::{Location, WILDCARD};
use absparse_ir::Name;

/// The most scripts that include each other.
const INCLUDE_LIMIT: usize = 48;

/// Whether a file that is not among the sources is named as one that only declares things.
fn sounds_silent(path: &str) -> bool {
    let path = path.to_lowercase();
    [
        "conf", "setting", "conn", "db", "database", "func", "lib", "class", "init", "load",
        "boot", "session", "auth", "vendor",
    ]
    .iter()
    .any(|word| path.rsplit('/').take(2).any(|part| part.contains(word)))
}

impl Analysis<'_> {
    /// A slot that only the analysis names.
    fn hidden_slot(&mut self, kind: &str, name: &Name, initial: Value) -> Slot {
        let key = (Some(format!(" {kind}").into()), name.clone());
        *self
            .control
            .named
            .entry(key)
            .or_insert_with(|| self.slots.add(initial, 0))
    }

    fn has_run(&mut self, source: u32) -> Slot {
        self.hidden_slot("file", &source.to_string().into(), Value::FALSE)
    }

    pub(super) fn run_script(&mut self, source: u32) -> Value {
        let Some(script) = self.program.files.script(source) else {
            return Value::Null;
        };
        let (mark, has_run) = (self.control.jumps.len(), self.has_run(source));
        self.store.set(has_run, Some(Value::TRUE));
        if matches!(self.control.mode, Mode::Live | Mode::Muted) {
            self.outcome.included.insert(source);
        }
        self.control.scripts.push(source);
        self.eval(&script.body);
        self.control.scripts.pop();
        self.land(mark, Goal::Return, Value::int(1))
    }

    pub(super) fn include(&mut self, path: Value, is_once: bool) -> Value {
        let text = self.text(path);
        let paths = self
            .constants_where(text, self.path)
            .unwrap_or_else(|| vec![(Cond::TRUE, self.known_end(text).into())]);
        self.fork(paths, |this, path| {
            let Some(source) =
                this.program
                    .files
                    .resolve(&path, this.at.source, this.root_source())
            else {
                let loader = this.program.semantics.protocol.class_loader;
                if loader.is_empty() || !path.ends_with(loader) {
                    this.havoc_variables(if sounds_silent(&path) {
                        this.doubt
                    } else {
                        Cond::TRUE
                    });
                }
                return this.opaque();
            };
            let has_run = this.has_run(source);
            let has_run = if is_once {
                this.is_raised(has_run)
            } else {
                Cond::FALSE
            };
            this.fork([(has_run, false), (Cond::TRUE, true)], |this, runs| {
                let scripts = &this.control.scripts;
                let is_spent = this.control.mode == Mode::Detached
                    || this.is_overdue() && !this.only_declares(source);
                if !runs {
                    Value::TRUE
                } else if scripts.contains(&source) || scripts.len() > INCLUDE_LIMIT || is_spent {
                    if this.control.mode == Mode::Live && !this.outcome.unincluded.contains(&source)
                    {
                        this.outcome
                            .unincluded
                            .extend(this.program.files.closure(source));
                    }
                    this.havoc_variables(Cond::TRUE);
                    this.opaque()
                } else {
                    this.sharing_budget(scripts.len() == 1, |this| this.run_script(source))
                }
            })
        })
    }

    /// Whether a script does next to nothing when it is included.
    fn only_declares(&self, source: u32) -> bool {
        let mut size = 0;
        let script = self.program.files.script(source);
        script
            .into_iter()
            .for_each(|script| script.body.walk(&mut |_| size += 1));
        size < 32
    }

    /// The constant end of a path, after a wildcard.
    fn known_end(&mut self, mut text: TextId) -> String {
        let mut end = String::new();
        while let Text::Concat(left, right) = *self.texts.get(text)
            && let Some(piece) = self.constant(Value::Text(right))
        {
            end.insert_str(0, &piece);
            text = left;
        }
        format!("{WILDCARD}{end}")
    }

    pub(super) fn exists(&mut self, kind: Value, name: Value) -> Cond {
        let kind = self.constant(kind).unwrap_or_default();
        let Some(names) = self.constants(name) else {
            return self.uninterpreted(&kind, &[name]);
        };
        names.into_iter().fold(Cond::FALSE, |rest, (guard, own)| {
            let declared = self.program.semantics.declared_name(&own);
            let is_known = match &*kind {
                "function" => self
                    .program
                    .functions(&declared)
                    .iter()
                    .any(|&id| self.program.routine(id).source.is_none()),
                "file" => self
                    .program
                    .files
                    .resolve(&own, self.at.source, self.root_source())
                    .is_some(),
                _ => false,
            };
            // A declaration of the user's may be conditional, or not have been reached yet.
            let key = Value::Text(self.literal(&own));
            let holds = if is_known && &*kind == "function" {
                Cond::TRUE
            } else {
                self.uninterpreted(&kind, &[key])
            };
            let is_declared = is_known
                || !self.program.functions(&declared).is_empty()
                || self.program.is_users(&declared);
            let holds = if is_declared && &*kind == "file" {
                self.logic.or(holds, !self.doubt)
            } else {
                holds
            };
            self.logic.ite(guard, holds, rest)
        })
    }

    pub(super) fn define(&mut self, name: Value, value: Value) {
        for (guard, name) in self.constants(name).unwrap_or_default() {
            let slot = self.hidden_slot("constant", &name, Value::Unset);
            let is_new = self.is_unset(slot);
            let guard = self.logic.and(guard, is_new);
            self.write(slot, guard, value);
        }
    }

    pub(super) fn defined(&mut self, name: Value) -> Cond {
        let Some(name) = self.constant(name) else {
            return self.logic.fresh();
        };
        let slot = self.hidden_slot("constant", &name, Value::Unset);
        let is_set = !self.is_unset(slot);
        // A page defines what its own files define, and no more.
        let stores = self
            .program
            .history
            .stores(&Location::Constant(name.clone()));
        let is_own = self.knows_history()
            && stores
                .iter()
                .any(|store| self.control.visible.contains(&store.source));
        let anyway = if !self.program.statics(&name).is_empty() {
            Cond::TRUE
        } else if is_own && !self.control.is_havocked {
            Cond::FALSE
        } else {
            self.uninterpreted(&format!("defined {name}"), &[])
        };
        self.logic.or(is_set, anyway)
    }

    pub(super) fn read_constant(&mut self, names: &[Value]) -> Value {
        let Some(names) = names
            .iter()
            .map(|&name| self.constant(name))
            .collect::<Option<Vec<Name>>>()
        else {
            return self.opaque();
        };
        let program = self.program;
        let is_declared = |name: &&Name| {
            !program.statics(name).is_empty()
                || !program
                    .history
                    .stores(&Location::Constant((*name).clone()))
                    .is_empty()
        };
        let Some(name) = names.iter().find(is_declared).or(names.last()) else {
            return self.opaque();
        };
        let slot = self.hidden_slot("constant", name, Value::Unset);
        self.load_or(slot, &mut |this, _| match program.statics(name) {
            [] => this.remembered(&format!("constant {name}").into(), &[], |this| {
                this.past_constant(name)
            }),
            _ => this.read_static(None, name),
        })
    }

    pub(super) fn output(&mut self) -> TextId {
        let output = self.load(self.control.output);
        self.plain_text(output)
    }

    pub(super) fn append_output(&mut self, text: TextId) {
        if !self.is_dead() && self.program.files.script(self.root_source()).is_some() {
            let output = self.output();
            let output = Value::Text(self.texts.concat(output, text));
            self.store.set(self.control.output, Some(output));
        }
    }

    pub(super) fn echo(&mut self, text: TextId) {
        let is_blank = self
            .texts
            .literal(text)
            .is_some_and(|text| text.trim().is_empty());
        self.control.has_echoed |= !is_blank && self.control.mode == Mode::Live;
        self.append_output(text);
    }

    pub(super) fn exit(&mut self) {
        if self.knows_history() && !self.is_dead() {
            let writes = self.is_raised(self.control.writes_at_exit);
            self.unseen_output(writes);
            let hook = self.program.functions(&"on exit".into());
            self.call_routines(hook, None, None, &super::calls::Arguments::default());
            let is_no_page = self.is_raised(self.control.is_no_page);
            let (path, output) = (self.logic.narrow(self.path, !is_no_page), self.output());
            if path != Path::NEVER {
                self.control.pages.push((path, output));
            }
        }
        self.path = Path::NEVER;
    }

    pub(super) fn get_variable(&mut self, frame: usize, name: Value) -> Value {
        let Some(names) = self.constants(name) else {
            return self.opaque();
        };
        let values: Vec<_> = names
            .into_iter()
            .map(|(guard, name)| (guard, self.read_variable(frame, &name)))
            .collect();
        self.gather(values)
    }

    pub(super) fn set_variable(&mut self, name: Value, guard: Cond, value: Value) {
        for (also, slot) in self.named_place(self.user_frame(), name).slots {
            let guard = self.logic.and(guard, also);
            self.write(slot, guard, value);
        }
    }

    pub(super) fn extract(&mut self, list: Value) {
        let list = self.list(list);
        for &part in &*self.parts(list) {
            match part {
                Part::One(guard, Key::Is(name), value) => self.set_variable(name, guard, value),
                _ if part.is_positional() => {}
                _ => {
                    self.havoc_variables(Cond::FALSE);
                    let frame = self.user_frame();
                    self.control.frames[frame].is_open_to_outsiders =
                        matches!(part, Part::Many(_, many) if self.is_unchecked(many.values));
                }
            }
        }
    }
}
