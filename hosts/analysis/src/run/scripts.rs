//! Scripts: includes, constants, and variables with computed names.

use super::Mode;
use super::calls::Arguments;
use super::control::Goal;
use super::scope::Scope;
use super::shared::Subject;
use crate::domain::{Key, Origin, Part, Slot, Text, TextId, Value};
use crate::facts::{Acts, Location, Node, RoutineId, WILDCARD};
use crate::logic::Cond;
use crate::{Analysis, Limit};
use absparse_ir::Name;

/// The most weight of a script that is run however late it is.
const SMALL: u32 = 32;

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

impl<'p> Analysis<'p> {
    /// The slot of a constant, or of whether a script has been run.
    fn hidden_slot(&mut self, location: Location) -> Slot {
        let (name, initial) = match &location {
            Location::Script(source) => (format!("script {source}").into(), Value::FALSE),
            Location::Constant(name) => (name.clone(), Value::Unset),
            _ => (Name::default(), Value::Unset),
        };
        let key = (Some(Name::new(" ")), name);
        self.control.named.get(&key).copied().unwrap_or_else(|| {
            let slot = self.slots.add(initial, 0);
            self.control.named.insert(key, slot);
            self.share_slot(slot, Subject::new(location))
        })
    }

    pub(super) fn run_script(&mut self, id: RoutineId, scope: Scope) -> Value {
        let routine = self.program.routine(id);
        let source = routine.source.unwrap_or_default();
        let (mark, has_run) = (
            self.control.jumps.len(),
            self.hidden_slot(Location::Script(source)),
        );
        self.store.set(has_run, Some(Value::TRUE));
        self.control.included.insert(source);
        self.control.scripts.push(source);
        let value = self.in_scope(scope, |this| {
            this.eval(&routine.function.body);
            Value::int(1)
        });
        self.control.scripts.pop();
        self.land(mark, Goal::Return, value)
    }

    pub(super) fn include(&mut self, path: Value, is_once: bool) -> Value {
        let (program, text) = (self.program, self.text(path));
        let paths = self
            .constants_where(text, self.path)
            .unwrap_or_else(|| vec![(Cond::TRUE, self.known_end(text).into())]);
        self.fork(paths, |this, path| {
            let source = program
                .files
                .resolve(&path, this.at.source, this.root_source());
            let likely = program
                .files
                .targets(this.at)
                .0
                .iter()
                .filter_map(|&it| program.script(it));
            let likely: Vec<RoutineId> = likely.collect();
            // A path that is not known may be that of the next script of the task's chain.
            let next = likely
                .iter()
                .copied()
                .find(|&id| this.role_in_chain(id).is_some());
            match source.and_then(|source| program.script(source)).or(next) {
                Some(id) => this.include_script(id, is_once),
                None => {
                    let nodes: Vec<Node> = likely.into_iter().map(Node::from).collect();
                    this.havoc_effects(&nodes, Acts::empty(), Origin::Opaque);
                    this.havoc_variables(if sounds_silent(&path) {
                        this.doubt
                    } else {
                        Cond::TRUE
                    });
                    this.opaque()
                }
            }
        })
    }

    fn include_script(&mut self, id: RoutineId, is_once: bool) -> Value {
        let source = self.program.routine(id).source.unwrap_or_default();
        let has_run = self.hidden_slot(Location::Script(source));
        let has_run = if is_once {
            self.is_raised(has_run)
        } else {
            Cond::FALSE
        };
        self.fork([(has_run, false), (Cond::TRUE, true)], |this, runs| {
            if !runs {
                return Value::TRUE;
            }
            let role = this.role_in_chain(id);
            let is_needed = role.is_some() || this.is_needed(id, None, &Arguments::default());
            let is_nested = this.control.scripts.contains(&source)
                || this
                    .program
                    .limits
                    .is_past(Limit::CallDepth, this.control.scripts.len());
            let is_late = this.control.mode == Mode::Detached
                || this.spent() > this.deadline() && this.program.effects(id).weight > SMALL;
            let origin = match (is_needed, is_nested, is_late) {
                _ if this.task.goal == crate::interpreter::Goal::Part => this.unread(&[id.into()]),
                (false, ..) => Origin::Skipped,
                (_, true, _) => Origin::Limit(Limit::CallDepth),
                (_, _, true) => Origin::Limit(Limit::ScriptSteps),
                _ => {
                    this.outcome.is_entered |= role.is_some();
                    let scope =
                        this.new_scope(id, role.unwrap_or_default(), &this.control.demand.clone());
                    return this.run_script(id, scope);
                }
            };
            this.outcome.is_partial |= role.is_some();
            if this.program.own_acts(id).contains(Acts::WRITES_FRAME) {
                this.havoc_passed_frame(this.user_frame(), this.program.own_acts(id));
            }
            this.skip_all(&[id], None, &Arguments::default(), origin)
        })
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
            let slot = self.hidden_slot(Location::Constant(name.clone()));
            let is_new = self.is_unset(slot);
            let guard = self.logic.and(guard, is_new);
            self.write(slot, guard, value);
        }
    }

    pub(super) fn defined(&mut self, name: Value) -> Cond {
        let Some(name) = self.constant(name) else {
            return self.logic.fresh();
        };
        let slot = self.hidden_slot(Location::Constant(name.clone()));
        let held = self.raw(slot);
        let is_set = self.test_cases(held, |_, it| {
            Cond::from(!matches!(it, Value::Unset | Value::Havocked))
        });
        let is_havocked = self
            .all_cases(held)
            .iter()
            .any(|case| case.1 == Value::Havocked);
        // A page defines what its own files define, and no more.
        let constant = Location::Constant(name.clone());
        let is_own = self.knows_history()
            && self
                .program
                .is_assigned_in(&constant, &self.control.visible);
        let anyway = if !self.program.statics(&name).is_empty() {
            Cond::TRUE
        } else if is_own && !is_havocked {
            Cond::FALSE
        } else {
            if !is_own {
                self.note_foreign_constant();
            }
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
                || program
                    .stores(&Location::Constant((*name).clone()), None)
                    .next()
                    .is_some()
        };
        let Some(name) = names.iter().find(is_declared).or(names.last()) else {
            return self.opaque();
        };
        let slot = self.hidden_slot(Location::Constant(name.clone()));
        self.load_or(slot, &mut |this, _| match program.statics(name) {
            [] => this.past_constant(name),
            _ => this.read_static(None, name),
        })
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
                    let is_sent =
                        matches!(part, Part::Many(_, many) if self.is_unchecked(many.values));
                    let frame = self.user_frame();
                    let origin = if is_sent {
                        Origin::Tested
                    } else {
                        self.replaced_here()
                    };
                    self.havoc_frame(frame, origin);
                    self.control.frames[frame].is_open_to_outsiders = is_sent;
                }
            }
        }
    }
}
