//! Loops. The first iteration is run as it is; later ones are run once, on carried values.

use rustc_hash::FxHashSet;

use super::control::Goal;
use super::places::Place;
use crate::domain::{Carrier, Int, Key, ListId, Many, Origin, Part, Slot, Value};
use crate::logic::{Cond, Path};
use crate::store::Store;
use crate::{Analysis, Limit};
use absparse_ir::{Callee, Each, Expr, ExprKind, Label, Loop, Op};

/// The most iterations, and steps, that are run one by one while a loop's test is decided.
const UNROLL_LIMITS: (u32, u64) = (13, 1500);
/// The same for the known elements of a list.
const ELEMENT_LIMITS: (usize, u64) = (100, 40_000);
/// The passes after which a variable that still does not fit is given up.
const PASS_LIMIT: u32 = 6;

/// What a loop does. `iterate` runs the body and the next test, and jumps out where that fails.
struct Body<'a, 'p> {
    label: Label,
    iterate: &'a mut dyn FnMut(&mut Analysis<'p>),
    /// Narrows the path to where the test held, if testing again has no effect.
    recall: &'a mut dyn FnMut(&mut Analysis<'p>),
    /// Having left the loop says nothing that matters, except to the texts that it built.
    is_counted: bool,
    /// An iteration that changes nothing stands for all.
    is_uniform: bool,
}

/// Whether evaluating a test once more changes nothing, and gives the same answer.
fn is_pure(test: &Expr) -> bool {
    let mut is_pure = true;
    test.walk(&mut |expr| {
        is_pure &= match &expr.kind {
            ExprKind::Assign(..) | ExprKind::Update(..) | ExprKind::Op(Op::Maybe, _) => false,
            ExprKind::Call(call) => match &call.callee {
                Callee::Function(names) => names.last().is_some_and(|name| is_size(name)),
                Callee::Method(_, name) => is_size(name),
                _ => false,
            },
            _ => true,
        };
    });
    is_pure
}

fn is_size(name: &str) -> bool {
    matches!(
        name,
        "count" | "sizeof" | "strlen" | "size" | "len" | "length" | "hasNext"
    ) || name.ends_with("num_rows")
}

impl<'p> Analysis<'p> {
    pub(super) fn run_loop(&mut self, looped: &'p Loop) -> Value {
        let (mark, label) = (self.control.jumps.len(), looped.label);
        let test = |this: &mut Self| {
            let holds = this.condition(&looped.condition);
            if let Some((counter, bound)) = this.counted_up(looped).filter(|_| !holds.is_constant())
            {
                this.meet_bound(holds, counter, bound);
            }
            this.loops.left = this.iterations_left(looped);
            this.jump_if(!holds, Goal::Break(label), Value::Null);
        };
        if !looped.body_first {
            test(self);
        }
        let iterate = &mut |this: &mut Self| {
            this.run_body(label, &looped.body);
            this.eval(&looped.step);
            test(this);
        };
        let is_pure = is_pure(&looped.condition);
        let recall = &mut |this: &mut Self| {
            if is_pure {
                let holds = this.condition(&looped.condition);
                this.path = this.logic.narrow(this.path, holds);
            }
        };
        let is_counted = matches!(
            looped.condition.kind,
            ExprKind::Assign(..)
                | ExprKind::Op(Op::Less | Op::LessEqual | Op::Greater | Op::GreaterEqual, _)
        );
        self.repeat_body(Body {
            label,
            iterate,
            recall,
            is_counted,
            is_uniform: false,
        });
        self.leave_loop(mark, label)
    }

    /// Joins the ways out of a loop. If it was given up, what it has opened on a page is not known.
    fn leave_loop(&mut self, mark: usize, label: Label) -> Value {
        let value = self.land(mark, Goal::Break(label), Value::Null);
        if std::mem::take(&mut self.control.has_lost_loop) && self.has_output() {
            self.unknown_output(Cond::TRUE, Origin::Unread(false));
        }
        value
    }

    /// The two sides of a test `counter < bound` that is just reached, if remainders of them may matter.
    fn counted_up(&mut self, looped: &'p Loop) -> Option<(Int, Int)> {
        let ExprKind::Op(Op::Less, sides) = &looped.condition.kind else {
            return None;
        };
        if !self.has_residues() || !is_pure(&looped.condition) {
            return None;
        }
        let (Value::Int(counter), Value::Int(bound)) = (self.eval(&sides[0]), self.eval(&sides[1]))
        else {
            return None;
        };
        let was_below = self.less(counter.plus(-1), bound);
        (!self.can(!was_below)).then_some((counter, bound))
    }

    /// How far the counter of a test that is just reached is from ending its loop, if that may matter.
    fn iterations_left(&mut self, looped: &'p Loop) -> Option<Int> {
        let ExprKind::Op(op @ (Op::Less | Op::LessEqual), sides) = &looped.condition.kind else {
            return None;
        };
        if !self.task.binds || !is_pure(&looped.condition) {
            return None;
        }
        let (Value::Int(counter), Value::Int(bound)) =
            (self.operand(&sides[0]), self.operand(&sides[1]))
        else {
            return None;
        };
        Some(
            self.numbers
                .subtract(bound, counter)
                .plus((*op == Op::LessEqual).into()),
        )
    }

    /// Where a loop that counts up by one does not go on, its counter has met its bound.
    fn meet_bound(&mut self, goes_on: Cond, counter: Int, bound: Int) {
        if self.has_residues() {
            let same = self.same_residues(counter, bound);
            let either = self.logic.or(goes_on, same);
            self.path = self.logic.narrow(self.path, either);
        }
    }

    fn run_body(&mut self, label: Label, body: &'p Expr) {
        let mark = self.control.jumps.len();
        self.eval(body);
        self.land(mark, Goal::Continue(label), Value::Null);
    }

    /// Does something once or more.
    pub(super) fn repeatedly(&mut self, mut work: impl FnMut(&mut Self)) {
        let (mark, label) = (self.control.jumps.len(), Label(u32::MAX - 1));
        let mut is_first = true;
        let iterate = &mut |this: &mut Self| {
            work(this);
            if !std::mem::take(&mut is_first) {
                let stops = this.logic.fresh();
                this.jump_if(stops, Goal::Break(label), Value::Null);
            }
        };
        self.repeat_body(Body {
            label,
            iterate,
            recall: &mut |_| {},
            is_counted: true,
            is_uniform: true,
        });
        self.land(mark, Goal::Break(label), Value::Null);
    }

    /// The slots from before `time` that no longer hold what they do in `before`.
    pub(super) fn changed_since(&self, before: &Store, time: u32) -> Vec<Slot> {
        let mut slots = before.differences(&self.store);
        slots.retain(|&slot| {
            self.slots[slot].born < time && self.stored_in(before, slot) != self.stored(slot)
        });
        slots
    }

    /// A guess at what a slot holds in later iterations, from what it held `before` the last one.
    /// It is given up if it `is_late`.
    fn carrier(&mut self, before: &Store, slot: Slot, time: u32, is_late: bool) -> (Slot, Carrier) {
        let mut carrier = Carrier::default();
        if is_late {
            carrier.give_up();
            self.control.has_lost_loop = true;
        } else {
            let (old, new) = (self.raw_in(before, slot), self.raw(slot));
            carrier = self.guess(old, new, 0, time);
        }
        (slot, carrier)
    }

    /// Each level of loops doubles the work, so past a depth the root is given up.
    fn repeat_body(&mut self, body: Body<'_, 'p>) {
        self.control.loops += 1;
        if (self.program.limits).is_past(Limit::LoopDepth, self.control.loops as usize) {
            (self.logic.limit, self.control.abandoned) = (0, Some(Limit::LoopDepth));
        }
        self.peel(body);
        self.control.loops -= 1;
    }

    fn peel(&mut self, body: Body<'_, 'p>) {
        let (start, begun) = (self.spent(), self.tick());
        for count in 1.. {
            if self.is_dead() {
                return;
            }
            let (path, before, time) = (self.path, self.store.clone(), self.tick());
            (body.iterate)(self);
            let changed = self.changed_since(&before, time);

            if body.is_uniform {
                let stops = if changed.is_empty() {
                    Cond::TRUE
                } else {
                    self.logic.fresh()
                };
                self.jump_if(stops, Goal::Break(body.label), Value::Null);
            }
            // Unrolling goes on only at a pace at which it could finish.
            let deadline = start + UNROLL_LIMITS.1 * u64::from(count) / u64::from(UNROLL_LIMITS.0);
            let is_decided = self.path == path && !changed.is_empty();
            let unrolls = is_decided && count < UNROLL_LIMITS.0 && self.spent() < deadline;
            if !self.is_dead() && !unrolls {
                let time = self.tick();
                let is_late = self.is_overdue();
                let guess = |slot| self.carrier(&before, slot, time, is_late);
                let carriers = changed.into_iter().map(guess).collect();
                return self.generalise(body, carriers, time, begun);
            }
        }
    }

    /// Runs the body on carried values until they cover what it makes of them.
    fn generalise(
        &mut self,
        body: Body<'_, 'p>,
        mut carriers: Vec<(Slot, Carrier)>,
        time: u32,
        begun: u32,
    ) {
        let (entry, store, marks) = (self.path, self.store.clone(), self.marks());
        let start = self.spent();
        for count in 1.. {
            (self.path, self.store) = (entry, store.clone());
            let (pass, first_new) = (self.begin_pass(), self.slots.next());
            self.slots.renew(begun);
            for (slot, carrier) in &mut carriers {
                let head = self.open(carrier, *slot, pass, time);
                self.store.set(*slot, Some(head));
            }
            let head = self.store.clone();
            (body.recall)(self);
            (body.iterate)(self);
            if self.is_dead() {
                break;
            }
            let is_late =
                count >= PASS_LIMIT || self.spent() > self.deadline().max(start + UNROLL_LIMITS.1);
            let mut fits = true;
            for (slot, carrier) in &mut carriers {
                if !self.cover_slot(carrier, *slot, time) {
                    fits = false;
                    is_late.then(|| carrier.give_up());
                    self.control.has_lost_loop |= is_late;
                }
            }
            let carried: FxHashSet<Slot> = carriers.iter().map(|carrier| carrier.0).collect();
            for slot in self.changed_since(&head, time) {
                // What a havocked place holds is made anew in each pass, so that would never settle.
                if count > 1 && slot >= first_new {
                    self.slots[slot].is_leaked = true;
                } else if !carried.contains(&slot) {
                    carriers.push(self.carrier(&head, slot, time, is_late));
                    fits = false;
                }
            }
            if fits {
                carriers
                    .iter()
                    .for_each(|(slot, carrier)| self.close_slot(carrier, *slot));
                self.loops.passes[pass.index()].again = self.logic.since(self.path, entry);
                let jumps = self.control.jumps[marks.jumps..].iter();
                let exits =
                    jumps.filter(|it| matches!(it.goal, Goal::Break(_) | Goal::Continue(_)));
                if let (1, false, Some(left)) = (exits.count(), body.is_uniform, self.loops.left) {
                    self.note_end(pass, left);
                }
                break;
            }
            self.rewind(marks);
        }
        self.path = Path::NEVER;
        let goal = Goal::Break(body.label);
        if body.is_counted
            && self.control.jumps[marks.jumps..]
                .iter()
                .all(|jump| jump.goal == goal)
        {
            let value = self.land(marks.jumps, goal, Value::Null);
            if self.is_dead() {
                return;
            }
            self.jump(goal, value);
            self.leave_no_trace(entry, &carriers);
        }
    }

    /// Moves what the last jump knows of the loop's last iteration from its path into the texts
    /// that the loop built, so that paths do not grow with each loop that they pass.
    fn leave_no_trace(&mut self, entry: Path, carriers: &[(Slot, Carrier)]) {
        let Some(mut jump) = self.control.jumps.pop() else {
            return;
        };
        let is_last = self.logic.since(jump.state.path, entry);
        for (slot, _) in carriers.iter().filter(|carrier| carrier.1.has_text()) {
            let held = self.raw_in(&jump.state.store, *slot);
            let mut cases = self.all_cases(held);
            for case in &mut cases {
                if let Value::Text(text) = case.1 {
                    case.1 = Value::Text(self.texts.requiring(text, is_last));
                }
            }
            jump.state.store.set(*slot, Some(self.gather(cases)));
        }
        for run in carriers.iter().filter_map(|carrier| carrier.1.head_run()) {
            self.require_of_spelling(run, is_last);
        }
        jump.state.path = entry;
        self.control.jumps.push(jump);
    }

    pub(super) fn run_each(&mut self, each: &'p Each) -> Value {
        self.note_early_exit(each);
        let (mark, value) = (self.control.jumps.len(), self.eval(&each.list));
        let list = self.elements(value);
        let list = self.in_order(list);
        // No finding rests on a loop's not running, where none would on joining the list.
        if !self.task.goal.is_output() && !self.frame().is_model {
            let believed = self.believed_size(list);
            self.path = self.logic.narrow(self.path, believed);
        }
        // What the body leaves of the elements that it has had so far.
        let changed = each
            .by_ref
            .then(|| self.slots.add(Value::List(ListId::EMPTY), self.birth()));
        let named = match &each.value.kind {
            ExprKind::Var(name) if each.by_ref && self.program.semantics.has_hidden_references => {
                Some(self.variable(name))
            }
            _ => None,
        };
        named
            .into_iter()
            .for_each(|slot| self.slots[slot].dangles = None);
        let mut parts = self.numbered(list);
        let deadline = (self.spent() + ELEMENT_LIMITS.1)
            .min(self.deadline().max(self.spent() + UNROLL_LIMITS.1));
        let mut done = 0;
        while done < parts.len() && !self.is_dead() {
            if done + 1 < parts.len()
                && (parts.len() > ELEMENT_LIMITS.0 || self.spent() > deadline)
                && done > 0
            {
                let rest: Vec<Part> = parts[done..].iter().map(|part| part.1).collect();
                parts.truncate(done + 1);
                parts[done].1 = self.collapse(&rest);
            }
            let (position, part) = parts[done];
            self.when(part.guard(), |this| {
                match part {
                    Part::One(_, Key::Is(key), value) => {
                        this.run_element_body(each, (key, value), part, changed)
                    }
                    Part::One(_, _, value) => {
                        this.run_element_body(each, (Value::Int(position), value), part, changed)
                    }
                    Part::Many(_, many) => this.run_many(each, many, position, changed),
                }
                Value::Null
            });
            done += 1;
        }
        if let Some(changed) = changed.filter(|_| each.list.is_place()) {
            self.write_back(each, changed, mark);
            if let Some(slot) = named {
                self.slots[slot].dangles = self.place(&each.list).slots.first().map(|list| list.1);
            }
        }
        self.leave_loop(mark, each.label)
    }

    /// Stores the changed elements in the list. Where the loop was left early, it is given up.
    fn write_back(&mut self, each: &'p Each, changed: Slot, mark: usize) {
        let store = |this: &mut Self, value| {
            let mut place = this.place(&each.list);
            let old = this.read(&place);
            place = this.referents(old).map_or(place, |slots| Place {
                slots,
                keys: Vec::new(),
            });
            this.put_in(&place, value);
        };
        if !self.is_dead() {
            let value = self.load(changed);
            store(self, value);
        }
        let (path, done) = (self.path, self.store.clone());
        for jump in self.control.jumps.split_off(mark) {
            (self.path, self.store) = (jump.state.path, jump.state.store);
            let lost = self.opaque();
            store(self, lost);
            self.jump(jump.goal, jump.state.value);
        }
        (self.path, self.store) = (path, done);
    }

    fn run_element_body(
        &mut self,
        each: &'p Each,
        (key, value): (Value, Value),
        part: Part,
        changed: Option<Slot>,
    ) {
        each.key.iter().for_each(|place| self.assign(place, key));
        self.assign(&each.value, value);
        self.run_body(each.label, &each.body);
        if let Some(changed) = changed.filter(|_| !self.is_dead()) {
            let (so_far, value) = (self.load(changed), self.eval(&each.value));
            let so_far = self.list(so_far);
            let mut parts = self.parts(so_far).to_vec();
            parts.push(Part::One(
                Cond::TRUE,
                if part.is_positional() {
                    Key::Position
                } else {
                    Key::Is(key)
                },
                value,
            ));
            let list = Value::List(self.new_list(parts));
            self.write(changed, Cond::TRUE, list);
        }
    }

    fn run_many(&mut self, each: &'p Each, many: Many, position: Int, changed: Option<Slot>) {
        let (mut is_check, before, time) = (false, self.store.clone(), self.tick());
        self.for_each_index(many.size, &mut |this, index| {
            // An unknown element is named after its list.
            let at = this.at;
            if each.list.span.is_somewhere() {
                this.at = each.list.span;
            }
            let entry = this.entry(many, position, index);
            this.at = at;
            this.run_element_body(each, entry, Part::Many(Cond::TRUE, many), changed);
            if !this.is_dead() {
                // A loop that goes on only past elements that pass a test vouches for them all.
                is_check = this.has_passed_test(entry.1);
            }
        });
        if is_check {
            self.mark_tested(many.values);
        }
        if self.is_disordered(many) && !self.is_dead() {
            self.disorder_since(&before, time);
        }
    }

    /// Notes that what has been appended to texts came in no particular order.
    fn disorder_since(&mut self, before: &Store, time: u32) {
        for slot in self.changed_since(before, time) {
            if let (Value::Text(old), Value::Text(new)) =
                (self.raw_in(before, slot), self.raw(slot))
                && let Some(added) = self.texts.after(old, new)
                && self.literal_cases(added, 8).is_none()
            {
                let added = self.unordered(added);
                self.store
                    .set(slot, Some(Value::Text(self.texts.concat(old, added))));
            }
        }
    }

    /// Runs `body` for each index from 0 up to `size`.
    pub(super) fn for_each_index(&mut self, size: Int, body: &mut dyn FnMut(&mut Self, Int)) {
        let (mark, label) = (self.control.jumps.len(), Label(u32::MAX - 2));
        let counter = self.slots.add(Value::int(0), self.birth());
        let has_next = |this: &mut Self| {
            let index = this.raw(counter);
            let index = this.number(index);
            (index, this.less(index, size))
        };
        let test = |this: &mut Self| {
            let (index, holds) = has_next(this);
            this.meet_bound(holds, index, size);
            this.loops.left = this.task.binds.then(|| this.numbers.subtract(size, index));
            this.jump_if(!holds, Goal::Break(label), Value::Null);
        };
        test(self);
        let iterate = &mut |this: &mut Self| {
            let index = has_next(this).0;
            body(this, index);
            if !this.is_dead() {
                this.store.set(counter, Some(Value::Int(index.plus(1))));
                test(this);
            }
        };
        let recall = &mut |this: &mut Self| {
            let holds = has_next(this).1;
            this.path = this.logic.narrow(this.path, holds);
        };
        self.repeat_body(Body {
            label,
            iterate,
            recall,
            is_counted: true,
            is_uniform: false,
        });
        self.control.jumps[mark..]
            .iter_mut()
            .for_each(|jump| jump.state.store.set(counter, None));
        self.land(mark, Goal::Break(label), Value::Null);
    }
}
