//! Keeping a panic to the piece of work that caused it.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe};

thread_local! {
    static LAST_PANIC: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs `work`.
///
/// # Errors
///
/// If it panics: a message that says so, and where.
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
