//! The trait for a variant of OLSR that decides its own willingness.

use std::fmt::Debug;
use std::hash::Hash;

use meshproof_model::{Context, NodeId, Settings, Time};

use super::{Config, Neighbourhood, Olsr, Willingness};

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
