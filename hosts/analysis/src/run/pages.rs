//! What a program prints: whole pages, and the parts of them that one function makes.

use super::Mode;
use super::calls::Arguments;
use super::scope::{Scope, Sender};
use super::sinks::{Certainty, Record};
use crate::domain::{Origin, TextId, Value};
use crate::facts::{Node, RoutineId};
use crate::interpreter::Goal;
use crate::logic::{Cond, Path};
use crate::{Analysis, Target};

impl Analysis<'_> {
    /// Whether the root, which is no whole document and has included nothing, could be a part of one.
    fn may_be_included(&self) -> bool {
        let (program, own) = (
            self.program,
            &self.program.sources[self.root_source() as usize],
        );
        self.task.goal == Goal::Output
            && self.control.included.len() <= 1
            && program.settings.is_page(&own.path).is_none()
            && own.path.file_stem().is_none_or(|stem| stem != "index")
            && !program.settings.is_document(&own.text)
    }

    /// Puts unknown text before what the root goes on to print, and after it.
    fn take_as_partial(&mut self) {
        if !self.control.is_partial && self.may_be_included() {
            self.control.is_partial = true;
            self.unseen_output(Cond::TRUE);
        }
    }

    /// A script that starts by asking for a constant which none of its files defines expects to
    /// be included.
    pub(super) fn note_foreign_constant(&mut self) {
        if !self.control.has_echoed && self.user_frame() == 0 && self.path == Path::ALWAYS {
            self.take_as_partial();
        }
    }

    pub(super) fn run_page(&mut self, root: RoutineId, scope: Scope) {
        let files = &self.program.files;
        if self.control.visible.len() == 1 && files.has_blind_include_beside(self.root_source()) {
            self.take_as_partial();
        }
        self.run_script(root, scope);
        self.unseen_output(self.control.is_partial.into());
        self.exit();
    }

    pub(super) fn run_part(&mut self, root: RoutineId, scope: Scope) {
        let result = match self.program.routine(root).is_script {
            true => self.run_script(root, scope),
            false => self.call_from_outside(root, scope),
        };
        if let Some(text) = self.textual(result) {
            self.note_part(text);
        }
        self.exit();
    }

    /// Notes a text that the root gives away, which is presumably printed somewhere.
    fn note_part(&mut self, text: TextId) {
        if self.task.goal == Goal::Part && !self.is_dead() && self.texts.has_literals(text) {
            let time = self.tick();
            self.control.records.push(Record {
                at: self.at,
                time,
                event: None,
                site: self.at,
                span: self.at,
                target: Target::Page,
                api: None,
                path: self.path,
                text,
                sender: Sender::default(),
                is_dead: false,
                kind: Certainty::Sure,
            });
        }
    }

    /// The origin of what calls of these nodes print or give, if they are not followed.
    pub(super) fn unread(&self, nodes: &[Node]) -> Origin {
        let mut routines = nodes.iter().map(|&node| self.program.routine_at(node));
        Origin::Unread(routines.all(|it| it.is_some_and(|id| self.shared_work.is_balanced(id))))
    }

    pub(super) fn output(&mut self) -> TextId {
        let output = self.load(self.control.output);
        self.plain_text(output)
    }

    pub(super) fn set_output(&mut self, value: Value) {
        let (old, new) = (self.output(), self.text(value));
        self.note_part(old);
        self.control.is_buffering = true;
        self.store.set(self.control.output, Some(Value::Text(new)));
    }

    /// Whether what is printed is kept.
    pub(super) fn has_output(&self) -> bool {
        self.control.is_buffering || self.task.goal.is_output()
    }

    pub(super) fn append_output(&mut self, text: TextId) {
        if !self.is_dead() && self.has_output() {
            let output = self.output();
            let output = Value::Text(self.texts.concat(output, text));
            self.store.set(self.control.output, Some(output));
        }
    }

    /// Has the page remember a condition that the path will forget.
    pub(crate) fn require_of_page(&mut self, cond: Cond) {
        let marker = self.texts.requiring(TextId::EMPTY, cond);
        self.append_output(marker);
    }

    /// Appends what code that cannot be seen prints, where `cond` holds.
    pub(super) fn unseen_output(&mut self, cond: Cond) {
        self.unknown_output(cond, Origin::Output);
    }

    pub(super) fn unknown_output(&mut self, cond: Cond, origin: Origin) {
        let text = self.opaque_text(origin);
        let text = self.select_text(cond, text, TextId::EMPTY);
        self.append_output(text);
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
        if self.task.goal.is_output() && !self.is_dead() {
            if self.task.goal == Goal::Output {
                let writes = self.is_raised(self.control.writes_at_exit);
                self.unseen_output(writes);
                let hook = self.program.functions(&"on exit".into());
                self.call_routines(hook, None, None, &Arguments::default());
            }
            let is_no_page = self.is_raised(self.control.is_no_page);
            let (path, output) = (self.logic.narrow(self.path, !is_no_page), self.output());
            if path != Path::NEVER {
                self.control.pages.push((path, output));
            }
        }
        self.path = Path::NEVER;
    }
}
