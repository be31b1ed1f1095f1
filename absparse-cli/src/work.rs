//! Running many pieces of work: on all cores, with progress.

use std::sync::Once;

use rayon::prelude::*;

use crate::progress::Progress;

/// As much as the main thread usually has, which does the same work when there is one item.
const WORKER_STACK: usize = 8 << 20;
const THREADS_PER_CORE: usize = 4;

/// The threads of a run. None is started for a single piece of work.
pub struct Workers {
    jobs: Option<usize>,
    quiet: bool,
    pool: Once,
}

impl Workers {
    pub fn new(jobs: Option<usize>, quiet: bool) -> Workers {
        Workers {
            jobs,
            quiet,
            pool: Once::new(),
        }
    }

    /// Zero leaves the choice to rayon. Its idle threads search each other for work, so thousands
    /// would bring the machine to a halt.
    fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.jobs
            .map_or(0, |jobs| jobs.min(THREADS_PER_CORE * cores()))
    }

    /// Starts rayon's threads.
    pub fn start(&self) {
        self.pool.call_once(|| {
            let pool = rayon::ThreadPoolBuilder::new().stack_size(WORKER_STACK);
            // If this fails, so does rayon's own attempt at first use, with a message.
            _ = pool.num_threads(self.threads()).build_global();
        });
    }

    /// The result of `work` for each item, in order.
    pub fn map<I: Sync, T: Send>(
        &self,
        doing: &'static str,
        items: &[I],
        work: impl Fn(&I) -> T + Sync,
    ) -> Vec<T> {
        if let [only] = items {
            return vec![work(only)];
        }
        let progress = self.progress(doing);
        let work = |item| {
            let result = work(item);
            progress.step(items.len());
            result
        };
        if items.is_empty() || self.jobs == Some(1) {
            return items.iter().map(work).collect();
        }
        self.start();
        items.par_iter().with_max_len(1).map(work).collect()
    }

    pub fn progress(&self, doing: &'static str) -> Progress {
        Progress::new(doing, self.quiet)
    }
}

#[cfg(test)]
mod tests {
    use absparse_project::isolate;

    use super::*;

    #[test]
    fn the_number_of_threads_is_bounded_by_the_machine() {
        let cores = std::thread::available_parallelism().unwrap().get();
        let threads = |jobs| Workers::new(Some(jobs), true).threads();
        assert_eq!((threads(3), threads(usize::MAX)), (3, 4 * cores));
    }

    #[test]
    fn a_panic_spoils_only_its_own_item() {
        let work = |&n: &u32| isolate(|| if n == 2 { panic!("item {n}") } else { n * 10 });
        let results = Workers::new(Some(2), true).map("testing", &[1, 2, 3], work);
        assert_eq!((&results[0], &results[2]), (&Ok(10), &Ok(30)));
        assert!(
            results[1]
                .as_ref()
                .is_err_and(|message| message.contains("item 2"))
        );
    }
}
