//! What a suite expects of a property: a verdict, or a bound on its probability.

use std::fmt;
use std::str::FromStr;

use meshproof_checkers::explorer::{Bounds, Verdict};
use meshproof_model::{Error, Probability, Result, Value};

/// Sums of floating-point numbers are this close to the truth, with room to spare.
const ROUNDING: f64 = 1e-12;
/// How close `=` must be, so that a suite can give an irrational value.
const NEARLY: f64 = 1e-9;
const HINT: &str = r#"a probability is written ">= 0.99", "<= 0.5" or "= 0.9""#;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expectation {
    Verdict(Verdict),
    Probability(Bound),
}

/// Something that must be true of a probability, whatever the scheduler and the topology.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
    Exactly(f64),
}

impl Bound {
    pub fn admits(self, Bounds { min, max, .. }: Bounds) -> bool {
        match self {
            Self::AtLeast(least) => min >= least - ROUNDING,
            Self::AtMost(most) => max <= most + ROUNDING,
            Self::Exactly(value) => min >= value - NEARLY && max <= value + NEARLY,
        }
    }
}

impl FromStr for Expectation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let value = |sign| text.trim().strip_prefix(sign).map(Probability::parse).transpose();
        Ok(match (value(">=")?, value("<=")?, value("=")?) {
            (Some(least), ..) => Self::Probability(Bound::AtLeast(least.get())),
            (_, Some(most), _) => Self::Probability(Bound::AtMost(most.get())),
            (.., Some(value)) => Self::Probability(Bound::Exactly(value.get())),
            _ => Self::Verdict(text.parse().map_err(|it| Error::new(format!("{it} ({HINT})")))?),
        })
    }
}

impl fmt::Display for Expectation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Verdict(verdict) => write!(f, "{verdict}"),
            Self::Probability(Bound::AtLeast(least)) => write!(f, ">= {least}"),
            Self::Probability(Bound::AtMost(most)) => write!(f, "<= {most}"),
            Self::Probability(Bound::Exactly(value)) => write!(f, "= {value}"),
        }
    }
}
