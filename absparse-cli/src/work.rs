//! Running many pieces of work: on all cores, with progress, and each safe from the others.

use std::cell::RefCell;
use std::io::{self, IsTerminal, Write};
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Once, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use rayon::prelude::*;

/// How long a run is quiet on a terminal, and how often it speaks in a log.
const BAR_DELAY: Duration = Duration::from_millis(500);
const LOG_INTERVAL: Duration = Duration::from_secs(5);
const WORKER_STACK: usize = 64 << 20;

thread_local! {
    static LAST_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs `work`, and turns a panic into a message.
pub fn isolate<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload| {
        let said = payload.downcast_ref::<String>().map(String::as_str);
        let said = said
            .or(payload.downcast_ref::<&str>().copied())
            .unwrap_or("no message");
        let place = LAST_PANIC
            .take()
            .map(|place| format!(" at {place}"))
            .unwrap_or_default();
        format!("absparse failed here, which is a bug worth reporting ({said}{place})")
    })
}

/// Leaves the reporting of panics to [`isolate`], unless a backtrace is asked for.
pub fn quieten_panics() {
    let default = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        LAST_PANIC.set(info.location().map(ToString::to_string));
        if std::env::var_os("RUST_BACKTRACE").is_some_and(|value| value != "0") {
            default(info);
        }
    }));
}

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

    /// Starts rayon's threads.
    pub fn start(&self) {
        self.pool.call_once(|| {
            let pool = || rayon::ThreadPoolBuilder::new().stack_size(WORKER_STACK);
            // If this fails, so does rayon's own attempt at first use, with a message.
            _ = pool().num_threads(self.jobs.unwrap_or(0)).build_global();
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
        Progress {
            doing,
            quiet: self.quiet,
            start: Instant::now(),
            done: AtomicU64::new(0),
            logged: AtomicU64::new(0),
            bar: OnceLock::new(),
        }
    }
}

/// Tells standard error how far a long run is.
pub struct Progress {
    doing: &'static str,
    quiet: bool,
    start: Instant,
    done: AtomicU64,
    /// The last interval in which a line was logged.
    logged: AtomicU64,
    bar: OnceLock<Option<ProgressBar>>,
}

impl Progress {
    /// Counts one of `total` items as done.
    pub fn step(&self, total: usize) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        let elapsed = self.start.elapsed();
        if self.quiet || elapsed < BAR_DELAY {
            return;
        }
        let interval = elapsed.as_secs() / LOG_INTERVAL.as_secs();
        if let Some(bar) = self.bar.get_or_init(|| self.terminal_bar()) {
            bar.set_length(total as u64);
            bar.set_position(done);
        } else if self.logged.fetch_max(interval, Ordering::Relaxed) < interval {
            _ = writeln!(io::stderr(), "{}: {done} of {total}", self.doing);
        }
    }

    fn terminal_bar(&self) -> Option<ProgressBar> {
        let style = ProgressStyle::with_template("{msg} [{bar:30}] {pos}/{len}").ok()?;
        let bar = io::stderr().is_terminal().then(|| ProgressBar::new(0))?;
        let bar = bar
            .with_style(style.progress_chars("=> "))
            .with_message(self.doing);
        Some(bar.with_finish(ProgressFinish::AndClear))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
