//! A file of accepted instruction counts. Each line has a count and then a name.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;
use std::{env, fs, io};

use crate::{Error, Result};

/// How far a count may rise, in percent. Another compiler or C library moves it a little.
const TOLERANCE: u64 = 10;

const ACCEPT: &str = "MESHPROOF_ACCEPT";

/// Tests run in parallel, and may share a file.
static ACCESS: Mutex<()> = Mutex::new(());

type Counts = BTreeMap<String, u64>;

pub(super) fn check_or_accept(path: &Path, name: &str, count: u64) -> Result<()> {
    if name.is_empty() || name != name.trim() || name.contains('\n') {
        return Err(Error::new("a name is one line, with no space at either end"));
    }
    let _alone = ACCESS.lock();
    let mut counts = read(path)?;
    if env::var_os(ACCEPT).is_some_and(|value| value == "1") {
        counts.insert(name.into(), count);
        return write(path, &counts);
    }
    let fault = match counts.get(name) {
        None => "has no figure for it".into(),
        Some(&accepted) if count > accepted.saturating_mul(100 + TOLERANCE) / 100 => {
            format!("allows {accepted} and {TOLERANCE}% more")
        }
        Some(accepted) => {
            println!("{name}: {count} instructions, against {accepted}");
            return Ok(());
        }
    };
    let build = if cfg!(debug_assertions) { " in a debug build" } else { "" };
    Err(Error::new(format!(
        "{count} instructions{build}, but {} {fault}\n\
         to accept the new figure, run this again with {ACCEPT}=1 and commit that file",
        path.display()
    )))
}

fn read(path: &Path) -> Result<Counts> {
    let text = match fs::read_to_string(path) {
        Ok(text) => text,
        Err(error) if error.kind() == io::ErrorKind::NotFound => String::new(),
        Err(error) => return Err(Error::new(format!("cannot read {}: {error}", path.display()))),
    };
    let parse = |line: &str| {
        let (count, name) = line.trim().split_once(char::is_whitespace)?;
        Some((name.trim().into(), count.parse().ok()?))
    };
    let fault =
        |number| Error::new(format!("{}:{number}: expected a count and a name", path.display()));
    let lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
    lines.map(|(line, number)| parse(line).ok_or_else(|| fault(number))).collect()
}

fn write(path: &Path, counts: &Counts) -> Result<()> {
    let text: String = counts.iter().map(|(name, count)| format!("{count:>8}  {name}\n")).collect();
    fs::write(path, text)
        .map_err(|error| Error::new(format!("cannot write {}: {error}", path.display())))
}
