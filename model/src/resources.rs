//! A node's resources: its battery, and its degree of participation.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Error, Result, Value};

const STEPS_PER_PERCENT: u32 = 1_000_000;

/// A level from 0 to 100, held as an integer so that a protocol's state may keep it.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Percent(u32);

impl Percent {
    /// 0.
    pub const EMPTY: Self = Self(0);
    /// 100.
    pub const FULL: Self = Self::new(100);

    /// A whole percentage, or 100 if it is more.
    pub const fn new(percent: u8) -> Self {
        Self(if percent > 100 { 100 } else { percent as u32 } * STEPS_PER_PERCENT)
    }

    /// The nearest level to `percent`.
    pub fn clamped(percent: f64) -> Self {
        Self((percent.clamp(0.0, 100.0) * f64::from(STEPS_PER_PERCENT)).round() as u32)
    }

    /// This level as a number from 0 to 100.
    pub fn get(self) -> f64 {
        f64::from(self.0) / f64::from(STEPS_PER_PERCENT)
    }

    /// This level exactly, in millionths of a percent, for sums that must not be rounded.
    pub const fn millionths(self) -> u32 {
        self.0
    }
}

impl TryFrom<f64> for Percent {
    type Error = Error;

    fn try_from(percent: f64) -> Result<Self> {
        if (0.0..=100.0).contains(&percent) {
            Ok(Self::clamped(percent))
        } else {
            Err(Error::new(format!("{percent} is not a percentage from 0 to 100")))
        }
    }
}

impl From<Percent> for f64 {
    fn from(percent: Percent) -> Self {
        percent.get()
    }
}

impl fmt::Display for Percent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

impl fmt::Debug for Percent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}%")
    }
}

impl Value for Percent {
    fn parse(text: &str) -> Result<Self> {
        f64::parse(text.strip_suffix('%').unwrap_or(text))?.try_into()
    }
}

crate::settings! {
    /// A node's levels. `--set` gives their first values, and the engines change them.
    #[derive(Copy, Eq, Hash)]
    pub struct Resources {
        /// The charge left, as a percentage.
        battery: Percent = Percent::FULL,
        /// How willing the node is to relay, from 0 to 100.
        participation: Percent = Percent::FULL,
    }
}

/// One of a node's [`Resources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Resource {
    /// [`Resources::battery`].
    Battery,
    /// [`Resources::participation`].
    Participation,
}

impl Resources {
    /// The level of one resource.
    pub fn level(self, resource: Resource) -> Percent {
        match resource {
            Resource::Battery => self.battery,
            Resource::Participation => self.participation,
        }
    }

    /// These resources, with one at another level.
    #[must_use]
    pub fn with(self, resource: Resource, level: Percent) -> Self {
        match resource {
            Resource::Battery => Self { battery: level, ..self },
            Resource::Participation => Self { participation: level, ..self },
        }
    }
}

impl fmt::Display for Resource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Battery => "battery",
            Self::Participation => "participation",
        })
    }
}
