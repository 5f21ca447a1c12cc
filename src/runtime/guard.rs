//! Turns a panic into a message, so that the run can go on.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
    static MESSAGE: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Runs `work`. If it panics, gives the message and its place in the source, and prints nothing: a fault that
/// recurs with every sample would flood the terminal, or block on it.
pub fn catch<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !GUARDED.get() {
                return usual(panic);
            }
            let place = panic.location().map(|place| format!(" at {}:{}", place.file(), place.line()));
            MESSAGE.set(format!("{}{}", panic.payload_as_str().unwrap_or("panic"), place.unwrap_or_default()));
        }));
    });
    let outer = GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    GUARDED.set(outer);
    outcome.map_err(|_| MESSAGE.take())
}
