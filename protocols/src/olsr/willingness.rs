//! How willing a node is to relay.

use std::fmt;

use meshproof_model::{Result, Value, unknown};

/// A node's willingness to relay for others, from 0 to 7 (RFC 3626 §18.8).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Willingness(pub(super) u8);

impl Willingness {
    /// WILL_NEVER: no neighbour takes the node as an MPR.
    pub const NEVER: Self = Self(0);
    /// WILL_DEFAULT.
    pub const DEFAULT: Self = Self(3);
    /// WILL_ALWAYS: every neighbour takes the node as an MPR.
    pub const ALWAYS: Self = Self(7);

    const WORDS: [&str; 8] = ["never", "low", "2", "default", "4", "5", "high", "always"];
}

impl fmt::Display for Willingness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::WORDS[usize::from(self.0)])
    }
}

impl Value for Willingness {
    fn parse(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let word = lower.strip_prefix("will_").unwrap_or(&lower);
        (0..=Self::ALWAYS.0)
            .map(Self)
            .find(|level| word == level.to_string() || word == level.0.to_string())
            .ok_or_else(|| unknown("willingness", text, Self::WORDS))
    }
}
