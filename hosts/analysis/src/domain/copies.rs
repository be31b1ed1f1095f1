//! What a function's result keeps of its argument: its taint, and that it may be a list.

use super::unknown::UnknownId;
use super::{Key, ListId, Origin, Part, Text, TextId, Value};
use crate::Analysis;
use crate::logic::Cond;

/// How many levels of lists, objects and choices are looked into.
const DEPTH_LIMIT: u32 = 4;

/// A text that was made from an unknown stands for a list if that unknown is one.
#[derive(Clone, Copy)]
pub(crate) struct ListForm {
    pub source: UnknownId,
    /// None if nothing is known of the elements.
    pub list: Option<ListId>,
}

impl Analysis<'_> {
    /// When a value, or anything in it, is untrusted text that nothing has checked or escaped.
    pub(crate) fn holds_untrusted(&mut self, value: Value) -> Cond {
        self.holds_untrusted_within(value, DEPTH_LIMIT)
    }

    fn holds_untrusted_within(&mut self, value: Value, depth: u32) -> Cond {
        self.test_cases(value, |this, value| {
            let mut inside = Vec::new();
            match value {
                Value::List(_) | Value::Object(_) if depth == 0 => {}
                Value::List(list) => {
                    for &part in &*this.parts(list) {
                        let is_there = this.occupied(part);
                        match part {
                            Part::One(_, Key::Is(key), value) => {
                                inside.extend([(is_there, key), (is_there, value)])
                            }
                            Part::One(_, Key::Position, value) => inside.push((is_there, value)),
                            Part::Many(_, many) => {
                                inside.extend(this.instance(many.values).map(|one| (is_there, one)))
                            }
                        }
                    }
                }
                Value::Object(id) => {
                    let fields = this.object(id).fields.clone();
                    inside.extend(
                        fields
                            .into_iter()
                            .map(|field| (Cond::TRUE, this.load(field.1))),
                    );
                }
                _ => {
                    let text = this.plain_text(value);
                    return this.taint(text, true);
                }
            }
            inside.into_iter().fold(Cond::FALSE, |any, (guard, value)| {
                let holds = this.holds_untrusted_within(value, depth - 1);
                let holds = this.logic.and(guard, holds);
                this.logic.or(any, holds)
            })
        })
    }

    /// The list that an unknown, or a text that was made from one, may be.
    pub(crate) fn list_form(&mut self, value: Value) -> Option<ListForm> {
        match value {
            Value::Unknown(source) if !self.is_float(source) => {
                let is_followed = self.origin_of(source) == Origin::Untrusted;
                let list = is_followed.then(|| self.list_view(source));
                Some(ListForm { source, list })
            }
            Value::Text(text) => self.texts.list_forms.get(&text).copied(),
            _ => None,
        }
    }

    /// When a text stands for a list, and that list.
    pub(crate) fn text_as_list(&mut self, text: TextId) -> Option<(Cond, ListId)> {
        let has_any = !self.texts.list_forms.is_empty();
        has_any.then(|| self.text_as_list_within(text, DEPTH_LIMIT))?
    }

    fn text_as_list_within(&mut self, text: TextId, depth: u32) -> Option<(Cond, ListId)> {
        if let Some(&ListForm { source, list }) = self.texts.list_forms.get(&text) {
            let is_list = self.kind_view(source, "list");
            return Some(match list {
                Some(list) => (is_list, self.select_list(is_list, list, ListId::EMPTY)),
                None => {
                    let any =
                        self.remembered(&"elements".into(), &[Value::Text(text)], Self::opaque);
                    (self.logic.and(is_list, self.doubt), self.list(any))
                }
            });
        }
        let Text::Choice(cond, then, otherwise, _) = *self.texts.get(text) else {
            return None;
        };
        let depth = depth.checked_sub(1)?;
        let forms = [then, otherwise].map(|inner| self.text_as_list_within(inner, depth));
        forms[0].or(forms[1])?;
        let [a, b] = forms.map(|form| form.unwrap_or((Cond::FALSE, ListId::EMPTY)));
        Some((
            self.logic.ite(cond, a.0, b.0),
            self.select_list(cond, a.1, b.1),
        ))
    }
}
