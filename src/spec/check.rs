//! The options of a request to the explorer.

use std::time::Duration;

use meshproof_checkers::explorer::Exploration;
use meshproof_model::{Assignment, Error, FlowSpec, Preset, Result, Time, Topology};

options! {
    /// What to explore, and within which bounds.
    pub struct CheckSpec for Exploration {
        /// The protocol; `list` shows them
        #[arg(required = true)]
        protocol: String,
        /// line:N, ring:N, grid:WxH, all:N, links such as 0-1,1-2, or a file
        #[arg(long)]
        topology: String,
        /// Hand S one packet for D, at time 0 or at T seconds
        #[arg(long, value_name = "S:D[@T]")]
        flow: Vec<FlowSpec> => scenario.flows,
        /// Start from another simulator's protocol settings: ns2 or ns3
        #[arg(long)]
        preset: Option<Preset> => scenario.preset,
        /// A setting, for every node or for one
        #[arg(long, value_name = "[NODE.]KEY=VALUE")]
        set: Vec<Assignment> => scenario.settings,

        /// Receptions that may vanish
        #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
        losses: u8 => faults.losses,
        /// Links that may go down or come up
        #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
        link_changes: u8 => faults.link_changes,
        /// Times that a node may lose its state
        #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
        reboots: u8 => faults.reboots,
        /// Times that the clock may move on while messages wait
        #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
        delays: u8 => faults.delays,
        /// Times that a battery or a participation may cross a threshold
        #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
        resource_changes: u8 => faults.resource_changes,
        /// The last time for a fault [default: the last flow's start plus the recovery time]
        #[arg(long, value_name = "SECONDS", help_heading = "Faults")]
        horizon: Option<Time> => horizon,
        /// The longest that one of --delays holds a message [default: no bound]
        #[arg(long, value_name = "SECONDS", help_heading = "Faults")]
        max_delay: Option<Time> => max_delay,

        /// Random runs in which sends take time and timers vary; 0 for none [default: 200, and at least 4 a topology]
        #[arg(long, value_name = "N", help_heading = "Time")]
        timed_runs: Option<u32> => timed_runs,
        /// The longest that a send takes [default: 10ms]
        #[arg(long, value_name = "SECONDS", help_heading = "Time")]
        latency: Option<Time> => latency,
        /// Timers that may be early, or sends late, in the exhaustive search
        #[arg(long, default_value_t, value_name = "N", help_heading = "Time")]
        jitters: u8 => jitters,

        /// Explore from boot, with beacons in every order, and no warm-up
        #[arg(long, help_heading = "Search")]
        cold: bool => cold,
        /// Store every state
        #[arg(long, help_heading = "Search")]
        no_reductions: bool,
        /// Try only N random runs: this can refute a property, but not prove it
        #[arg(long, value_name = "N", help_heading = "Search")]
        sample: Option<u32> => sample,
        /// The seed of the random runs [default: 1]
        #[arg(long, value_name = "N", help_heading = "Search")]
        seed: Option<u64> => seed,
        /// Give up on a topology after N states
        #[arg(long, value_name = "N", help_heading = "Search")]
        max_states: Option<u64> => limits.states,
        /// Give up when the process holds this much memory [default: 4096]
        #[arg(long, value_name = "MIB", help_heading = "Search")]
        max_memory: Option<u64> => limits.memory,
        /// Give up after this long
        #[arg(long, value_name = "SECONDS", help_heading = "Search")]
        max_seconds: Option<Time>,
    }
}

impl CheckSpec {
    /// The explorer's input, on the networks that `self.topology` stands for.
    pub fn exploration(&self, topology: Topology) -> Exploration {
        let mut exploration = Exploration::on(topology);
        self.copy_to(&mut exploration);
        exploration.reductions = !self.no_reductions;
        exploration.limits.time = self.max_seconds.map(|it| Duration::from_nanos(it.as_nanos()));
        exploration
    }

    /// Refuses timed runs for `command`, which works only on the exhaustive search's states.
    pub fn refuse_timed_runs(&self, command: &str) -> Result<()> {
        if self.timed_runs.unwrap_or(0) == 0 {
            return Ok(());
        }
        Err(Error::new(format!(
            "`{command}` makes no timed runs, so --timed-runs can only be 0; --jitters varies its timing"
        )))
    }
}
