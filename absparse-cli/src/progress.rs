//! Telling standard error how far a long run is.
//!
//! The usual libraries for this need `libm`, and loading that is a tenth of a short run.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How long a run is quiet, and then how often it speaks on a terminal and in a log.
const DELAY: Duration = Duration::from_millis(500);
const BAR_INTERVAL: Duration = Duration::from_millis(100);
const LOG_INTERVAL: Duration = Duration::from_secs(5);
const BAR_WIDTH: usize = 30;

pub struct Progress {
    doing: &'static str,
    quiet: bool,
    start: Instant,
    done: AtomicUsize,
    shown: Mutex<Shown>,
}

#[derive(Default)]
struct Shown {
    /// How long after the start it last spoke.
    at: Duration,
    is_terminal: Option<bool>,
    /// The columns of the bar on the terminal's last line.
    columns: usize,
}

impl Progress {
    pub fn new(doing: &'static str, quiet: bool) -> Progress {
        Progress {
            doing,
            quiet,
            start: Instant::now(),
            done: AtomicUsize::new(0),
            shown: Mutex::default(),
        }
    }

    /// Counts one of `total` items as done.
    pub fn step(&self, total: usize) {
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        let now = self.start.elapsed();
        if self.quiet || now < DELAY {
            return;
        }
        let Ok(mut shown) = self.shown.try_lock() else {
            return;
        };
        let is_terminal = *shown
            .is_terminal
            .get_or_insert_with(|| io::stderr().is_terminal());
        if is_terminal && now >= shown.at + BAR_INTERVAL {
            let bar = bar(self.doing, done, total);
            (shown.at, shown.columns) = (now, bar.len().max(shown.columns));
            say(&format!("\r{bar}"));
        } else if now >= shown.at + LOG_INTERVAL {
            shown.at = now;
            say(&format!("{}: {done} of {total}\n", self.doing));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        let shown = self.shown.get_mut().unwrap_or_else(PoisonError::into_inner);
        if shown.columns > 0 {
            say(&format!("\r{}\r", " ".repeat(shown.columns)));
        }
    }
}

fn bar(doing: &str, done: usize, total: usize) -> String {
    let filled = "=".repeat(BAR_WIDTH * done / total.max(done));
    format!("{doing} [{filled:BAR_WIDTH$}] {done}/{total}")
}

fn say(text: &str) {
    // There is nowhere to report that standard error is closed.
    _ = io::stderr().write_all(text.as_bytes());
}
