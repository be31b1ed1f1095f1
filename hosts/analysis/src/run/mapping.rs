//! Applying a function to each element of a list.

use crate::Analysis;
use crate::domain::{
    Int, Key, Leaf, ListForm, ListId, Many, Part, Recipe, SummaryId, Text, TextId, Value,
};
use crate::logic::Cond;
use absparse_ir::ExprKind;

impl Analysis<'_> {
    pub(super) fn map(&mut self, list: ListId, function: Value) -> Value {
        let mut parts = Vec::new();
        for (position, part) in self.numbered(list) {
            parts.push(match part {
                Part::One(guard, key, value) => {
                    let own = if let Key::Is(key) = key {
                        key
                    } else {
                        Value::Int(position)
                    };
                    let mapped = self.when(guard, |this| this.call_back(function, value, own));
                    Part::One(
                        guard,
                        key,
                        self.assuming(guard, |this| this.map_cases(mapped, |_, mapped| mapped)),
                    )
                }
                Part::Many(guard, many) => {
                    Part::Many(guard, self.map_run(guard, many, position, function))
                }
            });
        }
        Value::List(self.new_list(parts))
    }

    pub(super) fn elementwise(&mut self, value: Value, function: Value) -> Value {
        if let Value::List(list) = value {
            return self.map(list, function);
        }
        let result = self.call_value(function, &[value][..].into());
        let (Value::Text(mut text), Some(form)) = (result, self.list_form(value)) else {
            return result;
        };
        let list = form.list.map(|list| {
            let mapped = self.map(list, function);
            self.list(mapped)
        });
        if let (Some(_), Some(printed)) = (list, self.program.semantics.list)
            && !self.passes_on(text, printed)
        {
            let (is_list, printed) = (
                self.is_kind(Value::Unknown(form.source), "list"),
                self.literal(printed),
            );
            let is_list = self.logic.and(self.doubt, is_list);
            text = self.select_text(is_list, printed, text);
        }
        if self.texts.literal(text).is_none() {
            self.texts
                .list_forms
                .insert(text, ListForm { list, ..form });
        }
        Value::Text(text)
    }

    /// Whether a text is an unknown one under operations that leave this constant as it is.
    fn passes_on(&self, mut text: TextId, constant: &str) -> bool {
        while let Text::Apply(operation, inner) = self.texts.get(text)
            && self.program.operate(operation, constant).as_deref() == Some(constant)
        {
            text = *inner;
        }
        matches!(self.texts.get(text), Text::Leaf(Leaf::Unknown(_, None), _))
    }

    /// Applies the function to any element, and again in order if the results are texts that may
    /// depend on that.
    fn map_run(&mut self, guard: Cond, many: Many, position: Int, function: Value) -> Many {
        let occupied = self.occupied(Part::Many(guard, many));
        let (path, store, marks) = (self.path, self.store.clone(), self.marks());
        let (time, calls, values) = (self.tick(), self.control.user_calls, self.new_summary());
        self.when(occupied, |this| {
            this.repeatedly(|this| {
                let index = this.numbers.at_least(0);
                let (key, value) = this.entry(many, position, index);
                let mapped = this.call_back(function, value, key);
                if !this.is_dead() {
                    this.absorb(values, mapped);
                }
            });
            Value::Null
        });
        // Each key of an unknown list is still as good as any other.
        let run = Many {
            origin: many.origin,
            ..self.new_run(many.size, many.keys, values)
        };
        let is_pure = self.changed_since(&store, time).is_empty();
        let is_counted = self.reads_key(function) || self.orders.recipes.contains_key(&many.id);
        if is_pure && is_counted && calls == self.control.user_calls && many.keys.is_none() {
            (self.orders.recipes).insert(run.id, Recipe::Mapped(function, many, position));
        }
        let is_ordered = is_counted || !is_pure;
        if is_ordered && self.summaries.has_texts(values) && !self.is_overdue() {
            self.rewind(marks);
            (self.path, self.store) = (path, store);
            let text = self.when(occupied, |this| {
                this.map_in_order(many, position, function, values)
            });
            if let Value::Text(text) = self.as_text_alone(text) {
                let text = self.select_text(occupied, text, TextId::EMPTY);
                self.set_spelling(run, text);
            }
        }
        if is_ordered || self.summaries.is_ordered(many.values) {
            self.summaries.mark_ordered(values);
        }
        run
    }

    /// The value without its cases that are no text.
    fn as_text_alone(&mut self, value: Value) -> Value {
        let mut cases = self.all_cases(value);
        cases.retain(|case| matches!(case.1, Value::Text(_)));
        self.gather(cases)
    }

    /// The spelling of the results.
    fn map_in_order(
        &mut self,
        many: Many,
        position: Int,
        function: Value,
        values: SummaryId,
    ) -> Value {
        let spelling = self.slots.add(Value::Text(TextId::EMPTY), self.birth());
        self.for_each_index(many.size, &mut |this, index| {
            let (key, value) = this.entry(many, position, index);
            let mapped = this.call_back(function, value, key);
            if this.is_dead() {
                return;
            }
            this.absorb(values, mapped);
            let (so_far, gap) = (this.raw(spelling), this.gap());
            let pieces = [this.plain_text(so_far), gap, this.plain_text(mapped)];
            let text = (pieces.into_iter()).fold(TextId::EMPTY, |a, b| this.texts.concat(a, b));
            this.store.set(spelling, Some(Value::Text(text)));
        });
        let text = self.raw(spelling);
        self.store.set(spelling, None);
        text
    }

    /// The key and value of a run's element number `index`.
    pub(super) fn entry(&mut self, many: Many, position: Int, index: Int) -> (Value, Value) {
        let recipe = self.orders.recipes.get(&many.id).copied();
        let Some(recipe) = recipe.filter(|_| !self.summaries.is_tested(many.values)) else {
            return self.run_entry(many, position, index);
        };
        let value = crate::deep(|| match recipe {
            Recipe::Count(start) => Value::Int(self.numbers.add(start, index)),
            Recipe::Mapped(function, source, start) => {
                let (key, value) = self.entry(source, start, index);
                self.call_back(function, value, key)
            }
            Recipe::Moved(source, start, step) => {
                let index = self.numbers.combine(start, step, index);
                let is_inside = self.at_least(index, 0);
                self.path = self.logic.narrow(self.path, is_inside);
                self.entry(source, Int::ZERO, index).1
            }
        });
        (Value::Int(self.numbers.add(position, index)), value)
    }

    fn reads_key(&self, function: Value) -> bool {
        let Value::Closure(id) = function else {
            return false;
        };
        let (function, mut reads) = (self.closure(id).function, false);
        if let Some(key) = function.params.get(1) {
            function.body.walk(&mut |expr| {
                reads |= matches!(&expr.kind, ExprKind::Var(name) if *name == key.name);
            });
        }
        reads
    }

    /// Calls a function with an element, and with its key if it is a closure that takes two.
    fn call_back(&mut self, function: Value, value: Value, key: Value) -> Value {
        let takes_key =
            matches!(function, Value::Closure(id) if self.closure(id).function.params.len() > 1);
        self.call_value(function, &[value, key][..1 + usize::from(takes_key)].into())
    }
}
