//! Counts the instructions of one call, by running the program again under valgrind's callgrind.

use std::hint::black_box;
use std::process::{self, Command};
use std::{env, thread};

use crate::{Error, Result};

/// Set only in the run under callgrind. It has the name of the call to count.
const TARGET: &str = "MESHPROOF_COUNTED_CALL";

/// Has glibc use its SSE2 routines on every x86-64 processor. With AVX, a `memcpy` counts half as much.
const SAME_ROUTINES: &str =
    "glibc.cpu.hwcaps=-AVX2,-AVX,-AVX_Fast_Unaligned_Load,-ERMS,-SSSE3,-SSE4_1,-SSE4_2,-BMI2,-FMA";

/// Makes the call, and gives its instructions. The run under callgrind gets `None` for the calls
/// before its target, and ends with the target.
pub(super) fn count(name: &str, call: &mut dyn FnMut()) -> Result<Option<u64>> {
    let target = env::var_os(TARGET);
    if target.as_ref().is_some_and(|target| target == name) {
        meshproof_counted_call(call);
        process::exit(0);
    }
    call();
    if target.is_some() { Ok(None) } else { run_again(name).map(Some) }
}

/// Callgrind finds this function by its name, and counts only inside it.
#[inline(never)]
fn meshproof_counted_call(call: &mut dyn FnMut()) {
    call();
    // This keeps the call from becoming a jump.
    black_box(());
}

fn run_again(name: &str) -> Result<u64> {
    let program = env::current_exe()
        .map_err(|error| Error::new(format!("cannot find this program: {error}")))?;
    let mut valgrind = Command::new("valgrind");
    valgrind
        .args(["--tool=callgrind", "--callgrind-out-file=/dev/null"])
        .arg("--toggle-collect=*meshproof_counted_call*")
        .arg(program)
        .env("GLIBC_TUNABLES", SAME_ROUTINES)
        .env(TARGET, name);
    // Rust's test harness names each test's thread after the test.
    match thread::current().name() {
        Some("main") => valgrind.args(env::args_os().skip(1)),
        Some(test) => valgrind.args([test, "--exact", "--include-ignored"]),
        None => return Err(Error::new("count instructions on the thread of a test or of `main`")),
    };
    let output = valgrind.output().map_err(|error| {
        Error::new(format!("counting instructions needs valgrind, which did not start: {error}"))
    })?;

    let log = String::from_utf8_lossy(&output.stderr);
    let count =
        log.lines().rev().find_map(|line| line.split_once("Collected :")?.1.trim().parse().ok());
    match count {
        _ if !output.status.success() => {
            Err(Error::new(format!("the run under valgrind failed:\n{log}")))
        }
        Some(count @ 1..) => Ok(count),
        _ => Err(Error::new(
            "valgrind counted nothing: the program has no symbols, or did not make this call again",
        )),
    }
}
