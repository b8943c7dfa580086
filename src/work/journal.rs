//! A command's finished pieces, saved as they end, so that the same command can go on from them.
//!
//! The file has the command's origin on its first line, and a piece on each of the others.

use std::fs::{self, File, TryLockError};
use std::io::{Read, Write};
use std::path::PathBuf;
use std::sync::Mutex;

use meshproof_model::{Error, Result};

use super::origin::Origin;
use super::shard::Shard;
use super::{Pieces, Value};
use crate::input::text::digest;
use crate::output::{grouped, printable, versioned};

/// It is empty if nothing can be saved, which does not stop the command.
pub struct Journal(Mutex<Option<(File, PathBuf)>>);

impl Journal {
    /// Adds to `known` whatever an interrupted run of this command had finished.
    pub fn open(shard: Option<Shard>, known: &mut Pieces) -> Self {
        let opened = open(shard, known).inspect_err(warn).ok().flatten();
        if !known.is_empty() {
            eprintln!("resuming: {} pieces were done before", grouped(known.len() as u64));
        }
        Self(Mutex::new(opened))
    }

    pub fn add(&self, number: usize, piece: &Value) {
        let line = format!("[{number},{piece}]\n");
        let Ok(mut opened) = self.0.lock() else { return };
        if let Some((file, path)) = &mut *opened
            && let Err(error) = file.write_all(line.as_bytes())
        {
            warn(&Error::new(error).in_file(path));
            *opened = None;
        }
    }

    pub fn discard(self) {
        if let Ok(Some((_, path))) = self.0.into_inner() {
            // One that stays only spares the next run its work.
            let _ = fs::remove_file(path);
        }
    }
}

fn warn(error: &Error) {
    eprintln!("warning: this command cannot be resumed: {}", printable(&error.to_string()));
}

/// Gives no file if another process is running the same command.
fn open(shard: Option<Shard>, known: &mut Pieces) -> Result<Option<(File, PathBuf)>> {
    let origin = Origin::of_this_process()?;
    let cache = std::env::var_os("XDG_CACHE_HOME").filter(|it| !it.is_empty()).map(PathBuf::from);
    let cache = cache.or_else(|| Some(std::env::home_dir()?.join(".cache")));
    let folder = cache.ok_or_else(|| Error::new("set XDG_CACHE_HOME"))?.join("meshproof");
    let place = std::env::current_dir().unwrap_or_default();
    let name = digest(format!("{:?}", (place, &origin.command, shard)).as_bytes());
    let (path, heading) = (folder.join(name + ".jsonl"), versioned(&origin)? + "\n");

    let mut load = || -> std::io::Result<Option<File>> {
        fs::create_dir_all(&folder)?;
        let mut file = File::options().read(true).append(true).create(true).open(&path)?;
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Ok(None);
        }
        let mut saved = Vec::new();
        file.read_to_end(&mut saved)?;
        let sound = recall(&saved, &heading, known);
        file.set_len(sound as u64)?;
        if sound == 0 {
            file.write_all(heading.as_bytes())?;
        }
        Ok(Some(file))
    };
    let file = load().map_err(|error| Error::new(error).in_file(&path))?;
    Ok(file.map(|file| (file, path)))
}

/// Reads up to any line that a crash has cut short, and gives how many bytes that was.
fn recall(saved: &[u8], heading: &str, known: &mut Pieces) -> usize {
    let Some(lines) = saved.strip_prefix(heading.as_bytes()) else { return 0 };
    let mut sound = heading.len();
    for line in lines.split_inclusive(|&byte| byte == b'\n') {
        let piece = line.strip_suffix(b"\n").and_then(|it| serde_json::from_slice(it).ok());
        let Some((number, piece)) = piece else { break };
        known.insert(number, piece);
        sound += line.len();
    }
    sound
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
