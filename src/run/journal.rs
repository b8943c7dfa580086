//! A command's finished pieces, saved as they end, so that the same command can go on from them.
//!
//! The file has the command's origin on its first line, and a piece on each of the others.

use std::fs::{self, File, TryLockError};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::sync::Mutex;

use etcetera::base_strategy::{BaseStrategy, Xdg};
use meshproof_model::{Error, Result};
use serde_json::value::RawValue;

use super::origin::{Origin, Pieces};
use super::shard::Shard;
use crate::input::{Inputs, digest, io_error};

const CANNOT_SAVE: &str = "warning: this command cannot be resumed";

pub struct Journal {
    /// `None` if nothing can be saved, which does not stop the command.
    file: Mutex<Option<(File, PathBuf)>>,
    notify: fn(&str),
}

impl Journal {
    /// Adds to `known` whatever an interrupted run of this command had finished.
    pub fn open(
        origin: &Origin,
        shard: Option<Shard>,
        inputs: &Inputs,
        known: &mut Pieces,
    ) -> Self {
        let notify = inputs.notify;
        let opened = origin.completed(inputs.digests()).and_then(|it| open(&it, shard, known));
        let file = opened.inspect_err(|error| notify(&format!("{CANNOT_SAVE}: {error}")));
        if !known.is_empty() {
            notify(&format!("resuming: {} pieces were done before", known.len()));
        }
        Self { file: Mutex::new(file.ok().flatten()), notify }
    }

    pub fn add(&self, number: usize, piece: &RawValue) {
        let line = format!("[{number},{piece}]\n");
        let Ok(mut opened) = self.file.lock() else { return };
        if let Some((file, path)) = &mut *opened
            && let Err(error) = file.write_all(line.as_bytes())
        {
            (self.notify)(&format!("{CANNOT_SAVE}: {}: {error}", path.display()));
            *opened = None;
        }
    }

    pub fn discard(self) {
        if let Ok(Some((_, path))) = self.file.into_inner() {
            // A file that cannot be removed is harmless: the next run reuses its results.
            let _ = fs::remove_file(path);
        }
    }
}

/// Gives no file if another process is running the same command.
fn open(
    origin: &Origin,
    shard: Option<Shard>,
    known: &mut Pieces,
) -> Result<Option<(File, PathBuf)>> {
    let folder = Xdg::new().map_err(io_error)?.cache_dir().join("meshproof");
    let place = std::env::current_dir().unwrap_or_default();
    let name = digest(format!("{:?}", (place, &origin.command, shard)).as_bytes());
    let path = folder.join(name + ".jsonl");
    let heading = serde_json::to_string(origin).map_err(Error::new)? + "\n";

    let mut load = || -> std::io::Result<Option<File>> {
        fs::create_dir_all(&folder)?;
        let mut file = File::options().read(true).append(true).create(true).open(&path)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Ok(None);
        }
        let mut saved = Vec::new();
        file.read_to_end(&mut saved)?;
        let intact = recall(&saved, &heading, known);
        file.set_len(intact as u64)?;
        if intact == 0 {
            file.write_all(heading.as_bytes())?;
        }
        Ok(Some(file))
    };
    let file = load().map_err(|error| io_error(error).in_file(&path))?;
    Ok(file.map(|file| (file, path)))
}

/// Reads up to any line that a crash has cut short, and gives how many bytes that was.
fn recall(saved: &[u8], heading: &str, known: &mut Pieces) -> usize {
    let Some(lines) = saved.strip_prefix(heading.as_bytes()) else { return 0 };
    let mut intact = heading.len();
    for line in lines.split_inclusive(|&byte| byte == b'\n') {
        let piece = line.strip_suffix(b"\n").and_then(|it| serde_json::from_slice(it).ok());
        let Some((number, piece)) = piece else { break };
        known.insert(number, piece);
        intact += line.len();
    }
    intact
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_torn_line_is_dropped_and_another_origins_pieces_are_ignored() {
        let (saved, mut known) = (b"ours\n[3,7]\n[4,8]", Pieces::new());
        assert_eq!((recall(saved, "theirs\n", &mut known), known.len()), (0, 0));
        assert_eq!(recall(saved, "ours\n", &mut known), "ours\n[3,7]\n".len());
        assert_eq!((known.len(), known[&3].get()), (1, "7"));
    }
}
