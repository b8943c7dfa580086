//! The options of a request to the explorer.

use std::time::Duration;

use meshproof_checkers::explorer::Exploration;
use meshproof_model::{
    Assignment, Error, FlowSpec, LinkCost, OneWay, Preset, Result, Time, Topology,
};

#[cfg(feature = "cli")]
use crate::input::{Format, graphs::Reading};

/// Without the command line, no file is read.
#[cfg(not(feature = "cli"))]
type Format = std::convert::Infallible;

/// An amount of memory.
#[derive(Clone, Copy, Debug)]
pub struct Mebibytes(pub u64);

impl std::fmt::Display for Mebibytes {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

#[cfg(feature = "cli")]
impl super::values::Parse for Mebibytes {
    fn parse(text: &str) -> Result<Self> {
        let amount = meshproof_model::Quantity::MEMORY.parse(text)?;
        bail_if!(amount < 0.0, "`{text}` is below 0");
        Ok(Self(amount.ceil() as u64))
    }
}

options! {
    /// What to explore, and within which bounds.
    pub struct CheckSpec for Exploration {
        "Scenario" {
            /// line:N, ring:N, grid:WxH, all:N, links such as 0-1,1-2, or a file
            topology "TOPOLOGY": String,
            /// The file's format, such as edges, graphml or dot [default: as its content shows]
            format "NAME": Option<Format>,
            /// Keep the directions of the file's links
            directed: bool,
            /// Take the file's weights as the links' costs
            weighted: bool,
            /// Make a link work only from A to B
            one_way "A:B": Vec<OneWay> => scenario.one_way,
            /// What a link costs, for protocols that read it [default: 1]
            cost "A-B=N": Vec<LinkCost> => scenario.costs,
            /// Hand S one packet for D, at time 0 or at T seconds; or N packets, GAP apart
            flow "S:D[@T[+GAPxN]]": Vec<FlowSpec> => scenario.flows,
            /// Start the flows of one instant in the order given, each once the one before has sent
            ordered_flows: bool => ordered_flows,
            /// Start from another simulator's protocol settings: ns2 or ns3
            preset "PRESET": Option<Preset> => scenario.preset,
            /// A setting, for every node or for one
            set "[NODE.]KEY=VALUE": Vec<Assignment> => scenario.settings,
        }
        "Faults (each budget is 0 by default)" {
            /// Receptions that may vanish
            losses "N": Option<u8> => faults.losses,
            /// Links that may go down or come up
            link_changes "N": Option<u8> => faults.link_changes,
            /// Times that a node may lose its state
            reboots "N": Option<u8> => faults.reboots,
            /// Times that the clock may move on while messages wait
            delays "N": Option<u8> => faults.delays,
            /// Times that a battery or a participation may cross a threshold
            resource_changes "N": Option<u8> => faults.resource_changes,
            /// Times that a message may overtake the one before it, on its way to one receiver
            reorderings "N": Option<u8> => faults.reorderings,
            /// Receptions that may happen again, later
            duplicates "N": Option<u8> => faults.duplicates,
            /// Unicasts that may arrive while their sender is told that they failed
            false_failures "N": Option<u8> => faults.false_failures,
            /// Nodes that may stop for good
            crashes "N": Option<u8> => faults.crashes,
            /// Times that one direction of a link may go down or come up
            half_changes "N": Option<u8> => faults.half_changes,
            /// Times that a link's cost may change
            cost_changes "N": Option<u8> => faults.cost_changes,
            /// Further packets, from any node to any other, at any time up to the horizon
            packets "N": Option<u8> => faults.packets,
            /// The last time for a fault [default: the last flow's start plus the recovery time]
            horizon "SECONDS": Option<Time> => horizon,
            /// The longest that one of --delays holds a message, or that a duplicate takes [default: no bound]
            max_delay "SECONDS": Option<Time> => max_delay,
        }
        "Time" {
            /// Random runs in which sends take time and timers vary; 0 for none [default: 200, and at least 4 a topology]
            timed_runs "N": Option<u32> => timed_runs,
            /// The longest that a send takes [default: 10ms]
            latency "SECONDS": Option<Time> => latency,
            /// Timers that may be early, or sends late, in the exhaustive search [default: 0]
            jitters "N": Option<u8> => jitters,
        }
        "Search" {
            /// Explore from boot, with beacons in every order, and no warm-up
            cold: bool => cold,
            /// Store every state
            no_reductions: bool,
            /// Try only N random runs: this can refute a property, but not prove it
            sample "N": Option<u32> => sample,
            /// The seed of the random runs [default: 1]
            seed "N": Option<u64> => seed,
            /// Give up on a topology after N states
            max_states "N": Option<u64> => limits.states,
            /// Give up when the process holds this much memory [default: 4096]
            max_memory "MIB": Option<Mebibytes>,
            /// Give up after this long
            max_seconds "SECONDS": Option<Time>,
        }
    }
}

impl CheckSpec {
    /// The explorer's input, on the networks that `self.topology` stands for.
    pub fn exploration(&self, topology: Topology) -> Exploration {
        let mut exploration = Exploration::on(topology);
        self.copy_to(&mut exploration);
        exploration.reductions = !self.no_reductions;
        exploration.limits.memory = self.max_memory.map_or(exploration.limits.memory, |it| it.0);
        exploration.limits.time = self.max_seconds.map(|it| Duration::from_nanos(it.as_nanos()));
        exploration
    }

    /// How the topology's file is to be read.
    #[cfg(feature = "cli")]
    pub fn reading(&self) -> Reading {
        Reading { format: self.format, directed: self.directed, weighted: self.weighted }
    }

    /// Refuses timed runs for `command`, which works only on the exhaustive search's states.
    pub fn refuse_timed_runs(&self, command: &str) -> Result<()> {
        let cause =
            format!("`{command}` makes no timed runs: give --timed-runs 0, or leave it out");
        if self.timed_runs > Some(0) { Err(Error::new(cause)) } else { Ok(()) }
    }
}
