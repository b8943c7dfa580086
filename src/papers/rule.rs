//! The rules that turn a claim's figures into its verdict.

use std::str::FromStr;

use meshproof_model::{Error, Result, Value, choices};
use serde::{Deserialize, Serialize};

use crate::run::statistics::{Collapses, Estimate};

/// One figure that a test found.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Case {
    /// Each thing that was varied, and its value here.
    pub at: Vec<(String, String)>,
    /// A property that holds is 1, and one that is violated 0.
    pub estimate: Option<Estimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub collapses: Option<Collapses>,
}

/// Where a claim says that a figure lies: `> 0`, `<= 0.02`, `= 1`, `2..3` or `holds`.
#[derive(Clone, Debug)]
pub struct Expected {
    pub text: String,
    /// The least and the greatest value that meets it. Either may be infinite.
    pub low: f64,
    pub high: f64,
}

/// How one case bears on its claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Standing {
    /// Its whole interval is as expected.
    Met,
    /// None of its interval is.
    Missed,
    /// Its interval lies on both sides, or it has none.
    Unclear,
}

choices! {
    /// How a claim's cases make its verdict.
    pub enum Rule {
        /// The claim is a tendency, and the cases are weighed.
        Mostly = "mostly",
        /// The claim is a guarantee, and one miss refutes it.
        Always = "always",
    }
}

/// What the evidence says of a claim.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Reproduced,
    /// It bears out some of the claim, or the claim in some cases.
    Partly,
    Refuted,
    /// It cannot tell.
    Untestable,
}

impl FromStr for Expected {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let refusal = || {
            Error::new(format!("`{text}` is not a range, such as \"> 0\", \"<= 1\" or \"2..3\""))
        };
        let number = |text: &str| f64::parse(text.trim()).map_err(|_| refusal());
        let (sign, rest) =
            text.split_at(text.len() - text.trim_start_matches(['<', '>', '=']).len());
        let (low, high) = match (sign, rest.split_once("..")) {
            ("", None) if rest == "holds" => (1.0, 1.0),
            ("", Some((low, high))) => (number(low)?, number(high)?),
            (">", None) => (number(rest)?.next_up(), f64::INFINITY),
            (">=", None) => (number(rest)?, f64::INFINITY),
            ("<", None) => (f64::NEG_INFINITY, number(rest)?.next_down()),
            ("<=", None) => (f64::NEG_INFINITY, number(rest)?),
            ("=", None) => (number(rest)?, number(rest)?),
            _ => return Err(refusal()),
        };
        if low <= high { Ok(Self { text: text.into(), low, high }) } else { Err(refusal()) }
    }
}

impl Expected {
    pub fn judge(&self, estimate: Option<Estimate>) -> Standing {
        match estimate.and_then(|estimate| estimate.interval()) {
            Some((low, high)) if self.low <= low && high <= self.high => Standing::Met,
            Some((low, high)) if high < self.low || self.high < low => Standing::Missed,
            _ => Standing::Unclear,
        }
    }
}

/// How many cases stand each way.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Tally {
    pub met: usize,
    pub missed: usize,
    pub unclear: usize,
}

impl Tally {
    pub fn of(standings: impl Iterator<Item = Standing> + Clone) -> Self {
        let count = |wanted| standings.clone().filter(|&standing| standing == wanted).count();
        let [met, missed, unclear] =
            [Standing::Met, Standing::Missed, Standing::Unclear].map(count);
        Self { met, missed, unclear }
    }
}

impl Rule {
    /// The verdict on a claim whose tests have these tallies.
    pub fn verdict(self, tests: &[Tally]) -> Verdict {
        let sum = |count: fn(&Tally) -> usize| tests.iter().map(count).sum::<usize>();
        let (met, missed, unclear) = (sum(|it| it.met), sum(|it| it.missed), sum(|it| it.unclear));
        let is_borne_out = |test: &Tally| test.missed == 0 && test.met > test.unclear;
        match self {
            Self::Always if missed > 0 => Verdict::Refuted,
            Self::Always if unclear > 0 || met == 0 => Verdict::Untestable,
            Self::Always => Verdict::Reproduced,
            Self::Mostly if met == 0 && missed > unclear => Verdict::Refuted,
            Self::Mostly if met == 0 => Verdict::Untestable,
            Self::Mostly if tests.iter().all(is_borne_out) => Verdict::Reproduced,
            Self::Mostly => Verdict::Partly,
        }
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Always => {
                "refuted if any case is missed; reproduced if all are met; else untestable"
            }
            Self::Mostly => {
                "reproduced if no case is missed and most of each test's are met; refuted if none \
                 is met and most are missed; else partly if any is met, and untestable if none is"
            }
        }
    }
}
