//! One machine's share of a command, and the file that holds its results.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use meshproof_model::{Error, Result};
use serde::{Deserialize, Serialize};

use super::origin::{Origin, Pieces};
use crate::input::Inputs;
use crate::input::format::parse_json;

/// The format of the shards that this release writes.
pub const FORMAT: u32 = 2;
/// The most shards that a command may have.
const MOST: usize = 10_000;

/// Every `count`-th piece. `index` counts from 1.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub(super) fn has(self, piece: usize) -> bool {
        piece % self.count + 1 == self.index
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let number = |text: &str| text.trim().parse::<usize>().ok();
        match text.split_once('/').and_then(|(index, count)| number(index).zip(number(count))) {
            Some((index @ 1.., count @ ..=MOST)) if index <= count => Ok(Self { index, count }),
            _ => bail!("a shard is I/N, with I from 1 to N and N at most {MOST}"),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl TryFrom<String> for Shard {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}

#[derive(Serialize, Deserialize)]
pub struct ShardFile {
    pub format: u32,
    pub shard: Shard,
    pub origin: Origin,
    pub pieces: Pieces,
}

impl ShardFile {
    /// How it differs from another, if they are not shards of one run.
    fn mismatch(&self, other: &Self) -> Option<String> {
        let (ours, theirs) = (&self.origin, &other.origin);
        Some(if ours.command != theirs.command {
            let [ours, theirs] = [ours, theirs].map(|origin| origin.command.join(" "));
            format!("its command is `{ours}`, not `{theirs}`")
        } else if self.shard.count != other.shard.count {
            format!("it is one of {} shards, not of {}", self.shard.count, other.shard.count)
        } else if (&ours.inputs, &ours.built_in) != (&theirs.inputs, &theirs.built_in) {
            "it was run on other input files".into()
        } else if (self.format, &ours.program) != (other.format, &theirs.program) {
            "it was run by another build of the program".into()
        } else {
            return None;
        })
    }
}

/// Reads all the shards of one command, and joins them as if it had had only one.
pub fn merge(paths: &[PathBuf], inputs: &Inputs) -> Result<ShardFile> {
    let read = |path| inputs.read(path, |text| parse_json::<ShardFile>(text, "a shard", FORMAT));
    let files: Vec<_> = paths.iter().map(|path| read(path)).collect::<Result<_>>()?;
    let first = files.first().ok_or_else(|| Error::new("there is no shard to merge"))?;
    let (format, origin, count) = (first.format, first.origin.clone(), first.shard.count);
    let mut found: Vec<Option<&PathBuf>> = vec![None; count];
    for (file, path) in files.iter().zip(paths) {
        let refuse = |cause: String| Err(Error::new(cause).in_file(path));
        if let Some(why) = file.mismatch(first) {
            return refuse(format!("it does not match {}: {why}", paths[0].display()));
        }
        if let Some(earlier) = found[file.shard.index - 1].replace(path) {
            let (shard, earlier) = (file.shard, earlier.display());
            return refuse(format!("shard {shard} is repeated: {earlier} is that too"));
        }
        if file.pieces.keys().any(|&piece| !file.shard.has(piece)) {
            return refuse(format!("it has results that are not those of shard {}", file.shard));
        }
    }
    if let Some(place) = found.iter().position(Option::is_none) {
        let (missing, given) = (place + 1, files.len());
        bail!("shard {missing}/{count} is missing: only {given} were given");
    }
    let pieces = files.into_iter().flat_map(|file| file.pieces).collect();
    Ok(ShardFile { format, shard: Shard { index: 1, count: 1 }, origin, pieces })
}
