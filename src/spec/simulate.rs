//! The options of a request to the simulator.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use meshproof_checkers::simulator::{
    Access, Capacity, Energy, Field, Participation, ParticipationChange, Placement, Point,
    RandomFlows, Share, Simulation,
};
use meshproof_model::{Assignment, Error, FlowSpec, Preset, Result, Scenario, Time};

use super::values::Spec;
use crate::input::{self, Dimensions, Inputs, graphs, ns2};

const MOST_SEEDS: u64 = 10_000;
const NODES: &str = "Nodes (give one of --topology, --movement, --grid and --nodes)";
const RESOURCES: &str = "Batteries, participation and shares";

/// Each way to place the nodes, followed by the options that go with no other way.
const PLACEMENTS: [&[&str]; 4] = [
    &["topology"],
    &["movement", "dimensions"],
    &["grid", "spacing"],
    &["nodes", "field", "speed", "pause"],
];

/// Each of the first options needs one of the second.
const NEEDS: [(&[&str], &[&str]); 6] = [
    (&["grid"], &["spacing"]),
    (&["nodes"], &["field"]),
    (&["pause"], &["speed"]),
    (&["starts"], &["random_flows"]),
    (&["interval", "bytes"], &["flow", "random_flows"]),
    (&["volts", "power", "until_first_death"], &["capacity"]),
];

options! {
    /// What to simulate.
    pub struct SimulateSpec {
        /// The protocol; `list` shows them
        #[arg(required = true)]
        protocol: String,
        /// How long the run lasts, from time 0
        #[arg(long, required = true, value_name = "SECONDS")]
        duration: Option<Time>,
        /// Seeds everything that is random [default: 1]
        #[arg(long, value_name = "N")]
        seed: Option<u64>,
        /// Run N seeds, from --seed up, spread over the threads
        #[arg(long, value_name = "N")]
        runs: Option<u64>,
        /// Take another simulator's radio and protocol settings: ns2 or ns3
        #[arg(long)]
        preset: Option<Preset>,
        /// A setting, for every node or for one
        #[arg(long, value_name = "[NODE.]KEY=VALUE")]
        set: Vec<Assignment>,
        /// A property to watch; a violation gives exit status 1
        #[arg(long, value_name = "NAME")]
        property: Vec<String>,
        /// Boot this long before time 0 [default: the protocol's warm-up; 0 with ns-2 files]
        #[arg(long, value_name = "SECONDS")]
        warm_up: Option<Time>,

        /// One graph: line:N, ring:N, grid:WxH, links such as 0-1,1-2, or a file
        #[arg(long, help_heading = NODES)]
        topology: Option<String>,
        /// A movement file: ns-2's, or BonnMotion's own
        #[arg(long, value_name = "FILE", help_heading = NODES)]
        movement: Option<PathBuf>,
        /// Whether a BonnMotion file's waypoints have 2 coordinates or 3, where it does not show
        #[arg(long, value_name = "2|3", help_heading = NODES)]
        dimensions: Option<Dimensions>,
        /// Nodes in rows, --spacing apart
        #[arg(long, value_name = "COLUMNSxROWS", help_heading = NODES)]
        grid: Option<(usize, usize)>,
        /// The distance between two neighbours of a --grid
        #[arg(long, value_name = "METRES", help_heading = NODES)]
        spacing: Option<f64>,
        /// N nodes, anywhere in --field
        #[arg(long, value_name = "N", help_heading = NODES)]
        nodes: Option<usize>,
        /// The ground that --nodes are on, in metres
        #[arg(long, value_name = "WIDTHxHEIGHT", help_heading = NODES)]
        field: Option<Field>,
        /// Move --nodes by random waypoint, at so many m/s
        #[arg(long, value_name = "LOW[..HIGH]", help_heading = NODES)]
        speed: Option<(f64, f64)>,
        /// Rest this long at each waypoint [default: 0]
        #[arg(long, value_name = "SECONDS", help_heading = NODES)]
        pause: Option<Time>,
        /// Have one of --nodes stand still at this place
        #[arg(long, value_name = "NODE=X,Y", help_heading = NODES)]
        pin: Vec<(String, Point)>,

        /// Hand S a packet for D, at time 0 or at T seconds
        #[arg(long, value_name = "S:D[@T]", help_heading = "Traffic")]
        flow: Vec<FlowSpec>,
        /// N flows between nodes that the seed picks
        #[arg(long, value_name = "N", help_heading = "Traffic")]
        random_flows: Option<usize>,
        /// When random flows start, in seconds [default: 0..10]
        #[arg(long, value_name = "FIRST[..LAST]", help_heading = "Traffic")]
        starts: Option<(Time, Time)>,
        /// Repeat each flow's packet at this interval
        #[arg(long, value_name = "SECONDS", help_heading = "Traffic")]
        interval: Option<Time>,
        /// The size of each flow's packets [default: 512]
        #[arg(long, value_name = "N", help_heading = "Traffic")]
        bytes: Option<u16>,
        /// An ns-2 file of constant-rate traffic
        #[arg(long, value_name = "FILE", help_heading = "Traffic")]
        traffic: Option<PathBuf>,
        /// Send no packet from this time on, so that the network can drain
        #[arg(long, value_name = "SECONDS", help_heading = "Traffic")]
        stop: Option<Time>,

        /// dcf, which is 802.11, or ideal, which has no contention [default: dcf]
        #[arg(long, help_heading = "Radio")]
        radio: Option<Access>,
        /// How far a frame can be decoded [default: 250]
        #[arg(long, value_name = "METRES", help_heading = "Radio")]
        range: Option<f64>,
        /// A setting of the radio; --help lists them
        #[arg(long, value_name = "KEY=VALUE", help_heading = "Radio")]
        set_radio: Vec<Assignment>,

        /// Make batteries drain; a full one holds this much, such as 100J or 12mAh
        #[arg(long, help_heading = RESOURCES)]
        capacity: Option<Capacity>,
        /// The voltage of a capacity in mAh [default: 3]
        #[arg(long, help_heading = RESOURCES)]
        volts: Option<f64>,
        /// What the radio draws, in watts [default: 1.4,1,0.83]
        #[arg(long, value_name = "TRANSMIT,RECEIVE,IDLE", help_heading = RESOURCES)]
        power: Option<[f64; 3]>,
        /// End the run when the first battery is empty
        #[arg(long, help_heading = RESOURCES)]
        until_first_death: bool,
        /// What sets each node's participation every second: fixed, random or battery [default: fixed]
        #[arg(long, value_name = "RULE", help_heading = RESOURCES)]
        participation: Option<Participation>,
        /// Change one node's participation at a set time
        #[arg(long, value_name = "NODE=LEVEL@T", help_heading = RESOURCES)]
        participation_at: Vec<ParticipationChange>,
        /// Give settings to a share of the nodes, such as 0.2:selfish=drop-data
        #[arg(long, value_name = "FRACTION:KEY=VALUE[,..]", help_heading = RESOURCES)]
        share: Vec<Share>,
    }
}

/// The seeds of so many `runs`, from `first` up.
pub fn seeds(first: u64, runs: u64) -> Result<RangeInclusive<u64>> {
    if !(1..=MOST_SEEDS).contains(&runs) {
        return Err(Error::new(format!("`runs` must be from 1 to {MOST_SEEDS}")));
    }
    let last = first.checked_add(runs - 1);
    Ok(first..=last.ok_or_else(|| Error::new("the last run's seed is too large"))?)
}

impl SimulateSpec {
    /// The properties to watch. One value may name several, with commas.
    pub fn properties(&self) -> Vec<String> {
        self.property.iter().flat_map(|names| names.split(',')).map(Into::into).collect()
    }

    /// The simulator's input, all but its seed.
    pub fn simulation(&self, inputs: &Inputs) -> Result<Simulation> {
        self.check_combination()?;
        let duration = self.duration.ok_or_else(|| Error::new("`duration` is missing"))?;
        let pin = |placement: Placement, (node, place): &(String, Point)| {
            placement.pin(node, *place).map_err(|error| error.about("--pin"))
        };
        let placement = self.pin.iter().try_fold(self.placement(inputs)?, pin)?;
        let names = placement.names()?;
        let mut scenario = Scenario::default();
        (scenario.settings, scenario.preset) = (self.set.clone(), self.preset);
        let mut run = Simulation::new(placement, duration).scenario(scenario);

        if let Some(path) = &self.traffic {
            run = run.traffic(ns2::traffic(path, &names, inputs)?).warm_up(Time::ZERO);
        }
        if let Some(count) = self.random_flows {
            let (first, last) = self.starts.unwrap_or((Time::ZERO, Time::seconds(10)));
            run = run.random_flows(RandomFlows::new(count, first..=last));
        }
        run = self.flow.iter().cloned().fold(run, Simulation::flow);
        run = self.interval.into_iter().fold(run, Simulation::interval);
        run = self.bytes.into_iter().fold(run, Simulation::bytes);
        run = self.stop.into_iter().fold(run, Simulation::stop_traffic);
        run = self.radio.into_iter().fold(run, Simulation::radio);
        run = self.range.into_iter().fold(run, |run, range| run.set_radio("range", range));
        for Assignment { node, key, value, .. } in &self.set_radio {
            let target = node.as_ref().map_or(key.clone(), |node| format!("{node}.{key}"));
            run = run.set_radio(&target, value);
        }
        run = self.energy().into_iter().fold(run, Simulation::energy);
        run = self.participation.into_iter().fold(run, Simulation::participation);
        run = self.participation_at.iter().cloned().fold(run, Simulation::change_participation);
        run = self.share.iter().cloned().fold(run, Simulation::share);
        Ok(self.warm_up.into_iter().fold(run, Simulation::warm_up))
    }

    /// Refuses options that exclude each other, and one that lacks another which it needs.
    fn check_combination(&self) -> Result<()> {
        let mut copy = self.clone();
        let fields = copy.fields();
        let is_given = |key: &&&str| fields.iter().any(|it| it.0 == **key && it.1.is_given());
        let flag = |key: &&str| format!("--{}", key.replace('_', "-"));
        let Some(chosen) = PLACEMENTS.iter().map(|keys| &keys[0]).find(is_given) else {
            return Ok(());
        };
        let others = PLACEMENTS.into_iter().filter(|keys| keys[0] != *chosen).flatten();
        if let Some(other) =
            others.chain((*chosen == "topology").then_some(&"range")).find(is_given)
        {
            return Err(Error::new(format!(
                "{} cannot be used with {}",
                flag(other),
                flag(chosen)
            )));
        }
        for (keys, needed) in NEEDS {
            if let (Some(key), None) = (keys.iter().find(is_given), needed.iter().find(is_given)) {
                let needed: Vec<_> = needed.iter().map(flag).collect();
                return Err(Error::new(format!("{} needs {}", flag(key), needed.join(" or "))));
            }
        }
        Ok(())
    }

    fn placement(&self, inputs: &Inputs) -> Result<Placement> {
        Ok(match *self {
            Self { topology: Some(ref text), .. } => {
                let topology = graphs::topology(text, Path::new(""), inputs)?;
                let refusal =
                    || Error::new(format!("{topology} is many graphs, and a run needs one"));
                if topology.is_up_to_renaming() {
                    return Err(refusal());
                }
                let [graph] = topology.graphs(&[])?.try_into().map_err(|_| refusal())?;
                graph.into()
            }
            Self { movement: Some(ref path), dimensions, .. } => {
                input::movement(path, dimensions, inputs)?.into()
            }
            Self { grid: Some((columns, rows)), spacing: Some(spacing), .. } => {
                Placement::grid(columns, rows, spacing)
            }
            Self { nodes: Some(nodes), field: Some(field), speed, pause, .. } => match speed {
                Some((low, high)) => {
                    Placement::waypoint(nodes, field, low..=high, pause.unwrap_or_default())
                }
                None => Placement::random(nodes, field),
            },
            _ => return Err(Error::new("give --topology, --movement, --grid or --nodes")),
        })
    }

    fn energy(&self) -> Option<Energy> {
        let mut energy = Energy::new(self.capacity?);
        energy.volts = self.volts.unwrap_or(energy.volts);
        if let Some(watts) = self.power {
            [energy.transmit, energy.receive, energy.idle] = watts;
        }
        energy.until_first_death = self.until_first_death;
        Some(energy)
    }
}
