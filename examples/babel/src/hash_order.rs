//! Fixes the order of the engine's hash maps, by which it breaks ties. On Linux, the standard
//! library seeds each thread's maps from `getrandom`, and lets a program supply that function.

use std::{cell::Cell, fs::File, io::Read};

thread_local!(static SEED: Cell<Option<u8>> = const { Cell::new(None) });

/// Calls `create` on a new thread, whose maps are seeded by `seed` alone.
pub fn seeded<T: Send + 'static>(seed: u8, create: impl FnOnce() -> T + Send + 'static) -> T {
    std::thread::spawn(move || (SEED.set(Some(seed)), create()).1).join().unwrap()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn getrandom(start: *mut u8, length: usize, _flags: u32) -> isize {
    if length > 0 {
        // SAFETY: the caller lends `length` bytes from `start`, and they are set before they are read.
        unsafe { start.write_bytes(SEED.get().unwrap_or(0), length) };
        let bytes = unsafe { std::slice::from_raw_parts_mut(start, length) };
        if SEED.get().is_none() {
            File::open("/dev/urandom").and_then(|mut it| it.read_exact(bytes)).unwrap();
        }
    }
    length as isize
}
