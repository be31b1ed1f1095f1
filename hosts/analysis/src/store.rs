//! The contents of all variables and fields: a persistent array, cheap to copy and to compare.

use std::rc::Rc;

use super::domain::{Slot, Value};

const WIDTH: usize = 32;

type Leaf = [Option<Value>; WIDTH];
type Branch = [Option<Rc<Leaf>>; WIDTH];

/// A slot that was never written has no value here.
#[derive(Clone, Default)]
pub(super) struct Store(Rc<Vec<Option<Rc<Branch>>>>);

fn address(slot: Slot) -> (usize, usize, usize) {
    let index = slot.index();
    (
        index / (WIDTH * WIDTH),
        index / WIDTH % WIDTH,
        index % WIDTH,
    )
}

fn same<T>(a: Option<&Rc<T>>, b: Option<&Rc<T>>) -> bool {
    a.map(Rc::as_ptr) == b.map(Rc::as_ptr)
}

impl Store {
    pub(super) fn get(&self, slot: Slot) -> Option<Value> {
        let (branch, leaf, index) = address(slot);
        self.0.get(branch)?.as_ref()?[leaf].as_ref()?[index]
    }

    pub(super) fn set(&mut self, slot: Slot, value: Option<Value>) {
        if self.get(slot) == value {
            return;
        }
        let (branch, leaf, index) = address(slot);
        let branches = Rc::make_mut(&mut self.0);
        if branches.len() <= branch {
            branches.resize(branch + 1, None);
        }
        let branch = Rc::make_mut(branches[branch].get_or_insert_default());
        Rc::make_mut(branch[leaf].get_or_insert_default())[index] = value;
    }

    /// The slots in which the stores differ, in order.
    pub(super) fn differences(&self, other: &Self) -> Vec<Slot> {
        let mut slots = Vec::new();
        for branch in 0..self.0.len().max(other.0.len()) {
            let [a, b] = [self, other].map(|store| store.0.get(branch).and_then(Option::as_ref));
            if same(a, b) {
                continue;
            }
            for leaf in 0..WIDTH {
                let [a, b] = [a, b].map(|branch| branch.and_then(|branch| branch[leaf].as_ref()));
                if same(a, b) {
                    continue;
                }
                let differs = |&at: &usize| a.and_then(|a| a[at]) != b.and_then(|b| b[at]);
                let first = (branch * WIDTH + leaf) * WIDTH;
                slots.extend((0..WIDTH).filter(differs).map(|at| Slot::new(first + at)));
            }
        }
        slots
    }
}
