//! A question for the explorer, as the command line and a suite both put it.

use std::path::Path;
use std::time::Duration;

use clap::Args;
use meshproof_checkers::explorer::{Exploration, Limits};
use meshproof_model::{Assignment, FlowSpec, Graph, Preset, Result, Time};

use crate::input::graphs;

/// What to explore, and within which bounds.
#[derive(Args, Clone, Debug, Default)]
pub struct Question {
    /// The protocol; `list` shows them
    pub protocol: String,
    /// line:N, ring:N, grid:WxH, all:N, links such as 0-1,1-2, or a file
    #[arg(long)]
    pub topology: String,
    /// Hand S one packet for D, at time 0 or at T seconds
    #[arg(long = "flow", value_name = "S:D[@T]")]
    pub flows: Vec<FlowSpec>,
    /// A setting, for every node or for one
    #[arg(long = "set", value_name = "[NODE.]KEY=VALUE")]
    pub settings: Vec<Assignment>,
    /// Start from another simulator's protocol settings: ns2 or ns3
    #[arg(long)]
    pub preset: Option<Preset>,
    /// Receptions that may vanish
    #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
    pub losses: u8,
    /// Links that may go down or come up
    #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
    pub link_changes: u8,
    /// Times that a node may lose its state
    #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
    pub reboots: u8,
    /// Times that the clock may move on while messages wait
    #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
    pub delays: u8,
    /// Times that a battery or a participation may cross a threshold
    #[arg(long, default_value_t, value_name = "N", help_heading = "Faults")]
    pub resource_changes: u8,
    /// The last time for a fault [default: the last flow's start plus the recovery time]
    #[arg(long, value_name = "SECONDS", help_heading = "Faults")]
    pub horizon: Option<Time>,
    /// The longest that one of --delays holds a message [default: no bound]
    #[arg(long, value_name = "SECONDS", help_heading = "Faults")]
    pub max_delay: Option<Time>,
    /// Random runs in which sends take time and timers vary; 0 for none [default: 200, and at least 4 a topology]
    #[arg(long, value_name = "N", help_heading = "Time")]
    pub timed_runs: Option<u32>,
    /// The longest that a send takes [default: 10ms]
    #[arg(long, value_name = "SECONDS", help_heading = "Time")]
    pub latency: Option<Time>,
    /// Timers that may be early, or sends late, in the exhaustive search
    #[arg(long, default_value_t, value_name = "N", help_heading = "Time")]
    pub jitters: u8,
    /// Explore from boot, with beacons in every order, and no warm-up
    #[arg(long, help_heading = "Search")]
    pub cold: bool,
    /// Store every state
    #[arg(long, help_heading = "Search")]
    pub no_reductions: bool,
    /// Try only N random runs: this can refute a property, but not prove it
    #[arg(long, value_name = "N", help_heading = "Search")]
    pub sample: Option<u32>,
    /// The seed of the random runs [default: 1]
    #[arg(long, value_name = "N", help_heading = "Search")]
    pub seed: Option<u64>,
    /// Give up on a topology after N states
    #[arg(long, value_name = "N", help_heading = "Search")]
    pub max_states: Option<u64>,
    /// Give up when the process holds this much memory [default: 4096]
    #[arg(long, value_name = "MIB", help_heading = "Search")]
    pub max_memory: Option<u64>,
    /// Give up after this long
    #[arg(long, value_name = "SECONDS", help_heading = "Search")]
    pub max_seconds: Option<Time>,
}

impl Question {
    /// Reads any topology file, from `folder` if its path is relative.
    pub fn exploration(&self, folder: &Path) -> Result<Exploration> {
        let mut exploration = Exploration::on(graphs::topology(&self.topology, folder)?);
        let Exploration { scenario, faults, limits, .. } = &mut exploration;
        scenario.flows.clone_from(&self.flows);
        scenario.settings.clone_from(&self.settings);
        scenario.preset = self.preset;
        faults.losses = self.losses;
        faults.link_changes = self.link_changes;
        faults.reboots = self.reboots;
        faults.delays = self.delays;
        faults.resource_changes = self.resource_changes;
        limits.states = self.max_states;
        limits.memory = self.max_memory.unwrap_or(Limits::default().memory);
        limits.time = self.max_seconds.map(|time| Duration::from_nanos(time.as_nanos()));
        exploration.horizon = self.horizon;
        exploration.max_delay = self.max_delay;
        exploration.timed_runs = self.timed_runs;
        exploration.latency = self.latency.unwrap_or(exploration.latency);
        exploration.jitters = self.jitters;
        exploration.cold = self.cold;
        exploration.reductions = !self.no_reductions;
        exploration.sample = self.sample;
        exploration.seed = self.seed.unwrap_or(exploration.seed);
        Ok(exploration)
    }

    /// The shell command that asks this again, of one property on one graph.
    pub fn command(&self, graph: &Graph, property: &str, folder: &Path) -> String {
        // Links read back as the same graph only if the names are plain and come in the same order.
        let links = graph.to_string();
        let read_back = graphs::topology(&links, Path::new("")).and_then(|read| read.graphs(&[]));
        let is_faithful =
            links.len() <= 200 && read_back.is_ok_and(|read| read == std::slice::from_ref(graph));
        let file = Some(folder.join(&self.topology)).filter(|file| file.is_file());
        let source = file.map_or(self.topology.clone(), |file| file.display().to_string());
        let budgets = [
            ("losses", self.losses),
            ("link-changes", self.link_changes),
            ("reboots", self.reboots),
            ("delays", self.delays),
            ("resource-changes", self.resource_changes),
            ("jitters", self.jitters),
        ];
        let mut words = vec![quoted(&program()), "check".into(), quoted(&self.protocol)];
        words.extend(option("topology", [if is_faithful { links } else { source }]));
        words.extend(option("flow", &self.flows));
        words.extend(option("preset", self.preset));
        words.extend(option("set", &self.settings));
        words.extend(
            budgets
                .into_iter()
                .flat_map(|(flag, count)| option(flag, (count > 0).then_some(count))),
        );
        words.extend(option("horizon", self.horizon));
        words.extend(option("max-delay", self.max_delay));
        words.extend(option("timed-runs", self.timed_runs));
        words.extend(option("latency", self.latency));
        words.extend(self.cold.then(|| "--cold".into()));
        words.extend(option("sample", self.sample));
        words.extend(option("seed", self.seed));
        words.extend(option("property", [property]));
        words.join(" ")
    }
}

fn option(flag: &str, values: impl IntoIterator<Item = impl ToString>) -> Vec<String> {
    let spell = |value: String| {
        format!("--{flag}{}{}", if value.starts_with('-') { "=" } else { " " }, quoted(&value))
    };
    values.into_iter().map(|value| spell(value.to_string())).collect()
}

pub fn quoted(word: &str) -> String {
    let is_plain = !word.is_empty()
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_.,:=@/".contains(c));
    if is_plain {
        word.into()
    } else {
        shlex::Quoter::new().allow_nul(true).quote(word).unwrap_or_default().into_owned()
    }
}

/// What this program is called: `meshproof`, or a user's own.
pub fn program() -> String {
    let path = std::env::args_os().next().unwrap_or_default();
    Path::new(&path)
        .file_stem()
        .map_or("meshproof".into(), |name| name.to_string_lossy().into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_text_in_a_printed_command() {
        let flows = vec![FlowSpec::new("$(id)", "a b'c", Time::ZERO)];
        let question =
            Question { protocol: "aodv".into(), flows, losses: 1, ..Question::default() };
        let command =
            question.command(&"$(id)-a b'c,$(id)-d".parse().unwrap(), "loop-free", Path::new(""));
        let words = shlex::split(&command).unwrap();
        let expected = [
            "check",
            "aodv",
            "--topology",
            "$(id)-a b'c,$(id)-d",
            "--flow",
            "$(id):a b'c",
            "--losses",
            "1",
        ];
        assert_eq!(words[1..9], expected);
        assert!(!command.contains(" $(") && !command.contains("\"$("), "{command}");
    }
}
