//! Runs the `meshproof` binary.

use std::ffi::OsStr;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

#[derive(Debug, PartialEq, Eq)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// Runs a command line, split as a shell would.
pub fn meshproof(line: &str) -> Ran {
    meshproof_with(shlex::split(&line.replace('\\', "\\\\")).unwrap())
}

pub fn meshproof_with(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Ran {
    let output = Command::new(env!("CARGO_BIN_EXE_meshproof")).args(arguments).output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

/// One of the public sample files, for tests that are `#[ignore]`d.
pub fn sample(name: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("MESHPROOF_SAMPLES").expect("MESHPROOF_SAMPLES names the samples' folder"),
    )
    .join(name)
}

impl Ran {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("no JSON: {self:?}"))
    }

    /// Asserts that the input was refused with a message that holds `cause`.
    #[track_caller]
    pub fn assert_refused(&self, cause: &str) {
        assert!(self.status == 2 && self.stderr.contains(cause), "expected `{cause}`: {self:?}");
    }
}
