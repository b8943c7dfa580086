//! One-way links and link costs as users write them: by name, before any network is chosen.

use std::fmt;
use std::str::FromStr;

use crate::links::parse_cost;
use crate::{Error, Result};

/// `FROM:TO`: the link between the two works only in that direction.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OneWay {
    /// The name of the node that is heard.
    pub from: String,
    /// The name of the node that hears it.
    pub to: String,
}

impl OneWay {
    /// A link that works only from `from` to `to`.
    pub fn new(from: impl fmt::Display, to: impl fmt::Display) -> Self {
        Self { from: from.to_string(), to: to.to_string() }
    }
}

impl FromStr for OneWay {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let ends = split_ends(text).map(|(from, to)| Self { from, to });
        ends.ok_or_else(|| Error::new(format!("`{text}` is not a one-way link, such as 0:1")))
    }
}

impl fmt::Display for OneWay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.from, self.to)
    }
}

/// `A-B=COST`: what the link between the two costs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LinkCost {
    /// The names of its ends, with a hyphen between them. A name may have hyphens of its own.
    pub link: String,
    /// Its cost, which must be at least 1.
    pub cost: u32,
}

impl LinkCost {
    /// The link between `a` and `b` costs `cost`.
    pub fn new(a: impl fmt::Display, b: impl fmt::Display, cost: u32) -> Self {
        Self { link: format!("{a}-{b}"), cost }
    }

    /// Each way to read its link as two names.
    pub(crate) fn readings(&self) -> impl Iterator<Item = [&str; 2]> {
        let hyphens = self.link.match_indices('-');
        hyphens.map(|(at, _)| [self.link[..at].trim(), self.link[at + 1..].trim()])
    }
}

impl FromStr for LinkCost {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.rsplit_once('=') {
            Some((link, cost)) if link.contains('-') => {
                Ok(Self { link: link.trim().into(), cost: parse_cost(cost)? })
            }
            _ => Err(Error::new(format!("`{text}` is not a link's cost, such as 0-1=5"))),
        }
    }
}

impl fmt::Display for LinkCost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.link, self.cost)
    }
}

/// The two names in `A:B`. Names may be hardware addresses, so the middle colon separates them.
pub(crate) fn split_ends(text: &str) -> Option<(String, String)> {
    let parts: Vec<&str> = text.split(':').map(str::trim).collect();
    let (first, second) = parts.split_at(parts.len() / 2);
    let (first, second) = (first.join(":"), second.join(":"));
    (parts.len().is_multiple_of(2) && !first.is_empty() && !second.is_empty())
        .then_some((first, second))
}
