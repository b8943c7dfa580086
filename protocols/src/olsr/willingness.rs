//! How willing a node is to relay, and the seam for a policy that decides it.

use std::fmt::{self, Debug};
use std::hash::Hash;

use meshproof_model::{Context, NodeId, Result, Settings, Time, Value, unknown};

use super::{Config, Neighbourhood, Olsr};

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

/// A variant of OLSR that reconsiders its willingness from time to time.
/// Every method's default leaves OLSR as it is.
#[allow(unused_variables)]
pub trait WillingnessPolicy: Clone + Default + Eq + Hash + Debug + Send + Sync + 'static {
    /// Its settings, which `--set` reaches beside OLSR's.
    type Config: Settings;

    /// The time between two decisions, if it makes any.
    fn period(config: &Self::Config) -> Option<Time> {
        None
    }

    /// From a fault until its decisions stop changing.
    fn settling_time(config: &(Config, Self::Config)) -> Time {
        Time::ZERO
    }

    /// The node has heard a HELLO, over a link that may work in one direction only.
    fn on_hello(&mut self, from: NodeId) {}

    /// The willingness to announce until the next decision.
    fn decide(
        &mut self,
        cx: &mut impl Context<Olsr<Self>>,
        neighbourhood: &Neighbourhood,
    ) -> Willingness {
        cx.config().0.willingness
    }
}

/// The policy of plain OLSR: a node keeps the willingness that it was set to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fixed;

impl WillingnessPolicy for Fixed {
    type Config = ();
}
