//! Faults that a simulation schedules, as users describe them.

use meshproof_model::{Error, Names, NodeId, Result};

/// Something that goes wrong at a chosen time. Nodes are given by name.
///
/// ```
/// use meshproof_checkers::simulator::{Fault, Simulation};
/// use meshproof_model::{Graph, Time};
///
/// let run = Simulation::new("A-B,B-C".parse::<Graph>()?, Time::seconds(30))
///     .fault(Time::seconds(5), Fault::Link("B".into(), "C".into()))
///     .fault(Time::seconds(9), Fault::Reboot("B".into()));
/// # Ok::<(), meshproof_model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The link between two nodes goes down if it is up, and up if it is down. The placement must
    /// be a graph.
    Link(String, String),
    /// The node loses its state, its queue and its timers, and boots again at once.
    Reboot(String),
    /// The next message that the node receives or overhears vanishes, and nobody is told. If none
    /// comes within one second, nothing is lost.
    Loss(String),
}

/// A [`Fault`] whose nodes have been looked up.
#[derive(Clone, Copy)]
pub(super) enum ResolvedFault {
    Link(NodeId, NodeId),
    Reboot(NodeId),
    Loss(NodeId),
}

impl Fault {
    pub(super) fn resolve(&self, names: &Names) -> Result<ResolvedFault> {
        Ok(match self {
            Self::Link(a, b) => match (names.find(a)?, names.find(b)?) {
                (one, other) if one != other => ResolvedFault::Link(one, other),
                _ => return Err(Error::new(format!("a link cannot join `{a}` to itself"))),
            },
            Self::Reboot(node) => ResolvedFault::Reboot(names.find(node)?),
            Self::Loss(node) => ResolvedFault::Loss(names.find(node)?),
        })
    }
}
