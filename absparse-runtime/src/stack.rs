//! Gives deep recursions more stack, on the same thread.
//!
//! Where `corosensei` can switch stacks, no C compiler is needed. Other targets use `stacker`.

use std::cell::Cell;

/// Most recursions are shallow, and a new stack costs as much as checking a short query. So this
/// many levels run on the caller's stack.
const UNWATCHED_LEVELS: usize = 12;
/// The size of each further stack, and how much of it one level may need.
const SEGMENT_BYTES: usize = 4 << 20;
const RESERVE_BYTES: usize = 128 << 10;

#[derive(Clone, Copy)]
struct Depth {
    levels: usize,
    /// The address at which the latest further stack starts, or 0.
    base: usize,
}

thread_local!(static DEPTH: Cell<Depth> = const { Cell::new(Depth { levels: 0, base: 0 }) });

/// Puts a depth back, also after a panic.
struct Restore(Depth);

impl Drop for Restore {
    fn drop(&mut self) {
        DEPTH.set(self.0);
    }
}

/// Runs `step` of a recursion that may be as deep as its input.
#[inline]
pub(crate) fn deeper<R>(step: impl FnOnce() -> R) -> R {
    let outer = Restore(DEPTH.get());
    let Depth { levels, base } = outer.0;
    let levels = levels + 1;
    if levels <= UNWATCHED_LEVELS || base.abs_diff(here()) < SEGMENT_BYTES - RESERVE_BYTES {
        DEPTH.set(Depth { levels, base });
        return step();
    }
    on_new_stack(SEGMENT_BYTES, || {
        let base = here();
        DEPTH.set(Depth { levels, base });
        step()
    })
}

/// About where the stack now ends.
#[inline(always)]
fn here() -> usize {
    let marker = 0_u8;
    std::ptr::from_ref(std::hint::black_box(&marker)).addr()
}

/// Runs `work` on a stack of this size. Only what it touches takes memory.
pub fn on_new_stack<R>(bytes: usize, work: impl FnOnce() -> R) -> R {
    let (mut work, mut result) = (Some(work), None);
    switch(bytes, &mut || result = work.take().map(|work| work()));
    result.expect("the work has been run")
}

#[cfg(any(
    all(target_arch = "x86_64", any(unix, windows)),
    all(target_arch = "aarch64", unix)
))]
fn switch(bytes: usize, work: &mut dyn FnMut()) {
    use corosensei::stack::DefaultStack;

    // A loop at the edge of a stack would otherwise map and unmap the next in each round.
    thread_local!(static SPARE: Cell<Option<DefaultStack>> = const { Cell::new(None) });
    let is_segment = bytes == SEGMENT_BYTES;
    let spare = is_segment.then(|| SPARE.try_with(Cell::take).ok().flatten());
    let mut stack = spare
        .flatten()
        .map_or_else(|| DefaultStack::new(bytes), Ok)
        .expect("out of memory for a stack");
    corosensei::on_stack(&mut stack, work);
    if is_segment {
        _ = SPARE.try_with(|spare| spare.set(Some(stack)));
    }
}

#[cfg(not(any(
    all(target_arch = "x86_64", any(unix, windows)),
    all(target_arch = "aarch64", unix)
)))]
fn switch(bytes: usize, work: &mut dyn FnMut()) {
    stacker::grow(bytes, work);
}

#[cfg(test)]
mod tests {
    use super::deeper;

    /// Each level takes a kilobyte. The last gives `bottom()`.
    fn descend(levels: usize, bottom: fn() -> usize) -> usize {
        let frame = std::hint::black_box([1_u8; 1024]);
        match levels {
            0 => bottom(),
            _ => deeper(|| descend(levels - 1, bottom)) + usize::from(frame[levels % 1024]),
        }
    }

    #[test]
    fn a_recursion_outgrows_a_small_stack_even_after_a_panic() {
        let thread = std::thread::Builder::new().stack_size(256 << 10).spawn(|| {
            let abandoned = || descend(10_000, || std::panic::resume_unwind(Box::new(())));
            assert!(std::panic::catch_unwind(abandoned).is_err());
            descend(20_000, || 7)
        });
        assert_eq!(thread.unwrap().join().unwrap(), 20_007);
    }
}
