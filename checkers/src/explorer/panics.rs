//! Turns a protocol's panic into a finding.

use std::cell::RefCell;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::sync::Once;

use meshproof_model::Error;

thread_local! {
    /// `Some` while this thread catches panics, with the words of the latest.
    static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Why a handler did not return.
pub enum Unwound {
    /// Where and why it panicked.
    Panic(String),
    /// It unwound with an [`Error`], as the adapter does for an engine that cannot be checked.
    Refusal(Error),
}

/// Calls `work`, and prints nothing if it panics.
///
/// A panic is played hundreds of times as its run is shrunk. So the first call wraps the process's
/// panic hook in one that keeps quiet about these panics, and passes on all others.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, Unwound> {
    static WRAPPED: Once = Once::new();
    WRAPPED.call_once(wrap_hook);
    let outer = CAUGHT.replace(Some(String::new()));
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    let words = CAUGHT.replace(outer).filter(|words| !words.is_empty());
    result.map_err(|payload| match payload.downcast::<Error>() {
        Ok(refusal) => Unwound::Refusal(*refusal),
        Err(_) => Unwound::Panic(words.unwrap_or("the protocol panics".into())),
    })
}

fn wrap_hook() {
    let earlier = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        let keep = |caught: &RefCell<Option<String>>| {
            caught.borrow_mut().as_mut().map(|words| *words = in_words(panic))
        };
        if CAUGHT.try_with(keep).ok().flatten().is_none() {
            earlier(panic);
        }
    }));
}

fn in_words(panic: &PanicHookInfo<'_>) -> String {
    let (payload, place) = (panic.payload(), panic.location());
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message");
    let place = place.map(|it| format!(" at {}:{}", it.file(), it.line())).unwrap_or_default();
    format!("the protocol panics{place}: {text}")
}
