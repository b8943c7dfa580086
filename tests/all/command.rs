//! Runs the `meshproof` binary.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_meshproof");

#[derive(Debug, PartialEq, Eq)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

/// Runs a command line, split as a shell would.
pub fn meshproof(line: &str) -> Ran {
    Folder::new().run(line)
}

pub fn meshproof_with(arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Ran {
    Ran::of(Folder::new().command(PROGRAM).args(arguments))
}

/// A file of this repository.
pub fn own_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn fixture_text(name: &str) -> String {
    fs::read_to_string(own_file("tests/fixtures").join(name)).unwrap()
}

/// One of the public sample files, for tests that are `#[ignore]`d.
pub fn sample(name: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("MESHPROOF_SAMPLES").expect("MESHPROOF_SAMPLES names the samples' folder"),
    )
    .join(name)
}

/// An empty folder to run commands in. It also takes what they save for resuming.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.0).env("XDG_CACHE_HOME", self.0.path());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::of(self.command(PROGRAM).args(words(line)))
    }
}

pub fn words(line: &str) -> Vec<String> {
    shlex::split(&line.replace('\\', "\\\\")).unwrap()
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let status = output.status.code().unwrap_or(-1);
        Self { status, stdout: text(output.stdout), stderr: text(output.stderr) }
    }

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
