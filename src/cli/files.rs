//! Writes the files that users name, without ever damaging one that exists.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use meshproof_model::{Error, Result};

use crate::input::{Inputs, io_error};

/// Writes a file whole or not at all, so that a failure leaves any old one as it was.
pub fn save<T>(
    path: &Path,
    inputs: &Inputs,
    fill: impl FnOnce(&mut dyn Write) -> Result<T>,
) -> Result<T> {
    let write = |file: &File| {
        let mut buffered = BufWriter::new(file);
        let result = fill(&mut buffered)?;
        buffered.flush().map(|()| result).map_err(cannot_write(path))
    };
    path.parent().map(make_folder).transpose()?;
    let target = target(path, inputs)?;
    if is_a_stream(path) {
        return write(&File::create(path).map_err(cannot_write(path))?);
    }
    // The draft has no name until it is whole, so a command that is interrupted leaves nothing.
    let folder = target.parent().unwrap_or(&target);
    let unnamed = unnamed_file(folder).map_err(cannot_write(path))?;
    let result = write(&unnamed)?;
    let replace = || {
        unnamed.sync_all()?;
        let draft = tempfile::Builder::new().make_in(folder, |draft| give_name(&unnamed, draft))?;
        if let Ok(old) = target.metadata() {
            std::fs::set_permissions(draft.path(), old.permissions())?;
        }
        draft.persist(&target).map_err(|failure| failure.error)
    };
    replace().map(|()| result).map_err(cannot_write(path))
}

fn unnamed_file(folder: &Path) -> io::Result<File> {
    // Unlike `tempfile`, this gives the permissions that any new file would get.
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{Mode, OFlags, open};
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        if let Ok(file) = open(folder, flags, Mode::from(0o666)) {
            return Ok(file.into());
        }
    }
    tempfile::tempfile_in(folder)
}

/// Makes `file` appear at `path`. Where the system cannot link it there, it is copied.
fn give_name(mut file: &File, path: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, linkat};
        let own = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
        if linkat(CWD, own, CWD, path, AtFlags::SYMLINK_FOLLOW).is_ok() {
            return Ok(());
        }
    }
    let mut copy = File::create_new(path)?;
    let copied = file.rewind().and_then(|()| io::copy(&mut file, &mut copy));
    copied.and_then(|_| copy.sync_all()).inspect_err(|_| drop(std::fs::remove_file(path)))
}

/// Makes the files' folders and checks their paths, so that a bad one does not waste a long search.
pub fn prepare(files: &[&Option<PathBuf>], inputs: &Inputs) -> Result<()> {
    let mut targets = Vec::new();
    for path in files.iter().copied().flatten() {
        path.parent().map(make_folder).transpose()?;
        let target = target(path, inputs)?;
        if targets.contains(&target) && !is_a_stream(path) {
            return Err(Error::new("two flags name it").in_file(path));
        }
        targets.push(target);
    }
    Ok(())
}

/// The file that `path` leads to, through any link, if it may be replaced.
fn target(path: &Path, inputs: &Inputs) -> Result<PathBuf> {
    let target = path.canonicalize().or_else(|_| std::path::absolute(path));
    let target = target.map_err(cannot_write(path))?;
    let is_target = |input: &String| Path::new(input).canonicalize().is_ok_and(|it| it == target);
    if path.is_dir() {
        Err(cannot_write(path)(ErrorKind::IsADirectory.into()))
    } else if path == Path::new("-") {
        Err(Error::new("standard output takes the report, so name a file").in_file(path))
    } else if !is_a_stream(path) && inputs.digests().keys().any(is_target) {
        Err(Error::new("this command reads it, and will not write over it").in_file(path))
    } else {
        Ok(target)
    }
}

/// A device or a pipe must be written to, and not replaced.
fn is_a_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| !found.is_file())
}

pub fn make_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder).map_err(cannot_write(folder))
}

pub fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| {
        // The system's words, such as "No such file or directory", are plainer than Rust's.
        let cause = error.to_string().to_lowercase();
        io_error(cause.split(" (os error").next().unwrap_or(&cause))
            .about("cannot write it")
            .in_file(path)
    }
}
