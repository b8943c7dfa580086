//! The groups of options that describe a run.

use std::path::{Path, PathBuf};

use clap::{ArgGroup, Args};
use meshproof_checkers::simulator::{
    Access, Capacity, Energy, Field, Participation, ParticipationChange, Placement, Point,
    RadioSettings, RandomFlows, Share, Simulation,
};
use meshproof_model::{Assignment, Error, FlowSpec, Names, Result, Settings, Time, Value};

use crate::input::{self, Dimensions, graphs, ns2};

#[derive(Args)]
#[group(skip)]
#[command(next_help_heading = "Nodes", group = ArgGroup::new("placement").required(true))]
pub struct Nodes {
    /// One graph: line:N, ring:N, grid:WxH, links such as 0-1,1-2, or a file
    #[arg(long, group = "placement")]
    topology: Option<String>,
    /// A movement file: ns-2's, or BonnMotion's own
    #[arg(long, group = "placement", value_name = "FILE")]
    movement: Option<PathBuf>,
    /// Whether a BonnMotion file's waypoints have 2 coordinates or 3, where it does not show
    #[arg(long, value_name = "2|3", conflicts_with_all = ["topology", "grid", "nodes"])]
    dimensions: Option<Dimensions>,
    /// Nodes in rows, --spacing apart
    #[arg(long, group = "placement", value_name = "COLUMNSxROWS", value_parser = grid, requires = "spacing")]
    grid: Option<(usize, usize)>,
    /// The distance between two neighbours of a --grid
    #[arg(long, value_name = "METRES", value_parser = f64::parse, conflicts_with_all = ["topology", "movement", "nodes"])]
    spacing: Option<f64>,
    /// N nodes, anywhere in --field
    #[arg(long, group = "placement", value_name = "N", requires = "field")]
    nodes: Option<usize>,
    /// The ground that --nodes are on, in metres
    #[arg(long, value_name = "WIDTHxHEIGHT", conflicts_with_all = ["topology", "movement", "grid"])]
    field: Option<Field>,
    /// Move --nodes by random waypoint, at so many m/s
    #[arg(long, value_name = "LOW[..HIGH]", value_parser = span::<f64>, conflicts_with_all = ["topology", "movement", "grid"])]
    speed: Option<(f64, f64)>,
    /// Rest this long at each waypoint [default: 0]
    #[arg(long, value_name = "SECONDS", requires = "speed", conflicts_with_all = ["topology", "movement", "grid"])]
    pause: Option<Time>,
    /// Have one of --nodes stand still at this place
    #[arg(long = "pin", value_name = "NODE=X,Y", value_parser = pin)]
    pins: Vec<(String, Point)>,
}

impl Nodes {
    pub fn placement(&self) -> Result<Placement> {
        let pin = |placement: Placement, (node, place): &(String, Point)| {
            placement.pin(node, *place).map_err(|error| error.about("--pin"))
        };
        self.pins.iter().try_fold(self.unpinned()?, pin)
    }

    fn unpinned(&self) -> Result<Placement> {
        Ok(match *self {
            Self { topology: Some(ref text), .. } => {
                let topology = graphs::topology(text, Path::new(""))?;
                let refusal =
                    || Error::new(format!("{topology} is many graphs, and a run needs one"));
                if topology.is_up_to_renaming() {
                    return Err(refusal());
                }
                let [graph] = topology.graphs(&[])?.try_into().map_err(|_| refusal())?;
                graph.into()
            }
            Self { movement: Some(ref path), .. } => input::movement(path, self.dimensions)?.into(),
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
}

#[derive(Args)]
#[group(skip)]
#[command(next_help_heading = "Traffic", group = ArgGroup::new("own_flows").multiple(true))]
pub struct Traffic {
    /// Hand S a packet for D, at time 0 or at T seconds
    #[arg(long = "flow", group = "own_flows", value_name = "S:D[@T]")]
    flows: Vec<FlowSpec>,
    /// N flows between nodes that the seed picks
    #[arg(long, group = "own_flows", value_name = "N")]
    random_flows: Option<usize>,
    /// When random flows start, in seconds [default: 0..10]
    #[arg(long, value_name = "FIRST[..LAST]", value_parser = span::<Time>, requires = "random_flows")]
    starts: Option<(Time, Time)>,
    /// Repeat each flow's packet at this interval
    #[arg(long, value_name = "SECONDS", requires = "own_flows")]
    interval: Option<Time>,
    /// The size of each flow's packets [default: 512]
    #[arg(long, value_name = "N", requires = "own_flows")]
    bytes: Option<u16>,
    /// An ns-2 file of constant-rate traffic
    #[arg(long, value_name = "FILE")]
    traffic: Option<PathBuf>,
    /// Send no packet from this time on, so that the network can drain
    #[arg(long, value_name = "SECONDS")]
    stop: Option<Time>,
}

impl Traffic {
    pub fn add_to(&self, mut run: Simulation, names: &Names) -> Result<Simulation> {
        if let Some(path) = &self.traffic {
            run = run.traffic(ns2::traffic(path, names)?).warm_up(Time::ZERO);
        }
        if let Some(count) = self.random_flows {
            let (first, last) = self.starts.unwrap_or((Time::ZERO, Time::seconds(10)));
            run = run.random_flows(RandomFlows::new(count, first..=last));
        }
        run = self.flows.iter().cloned().fold(run, Simulation::flow);
        run = self.interval.into_iter().fold(run, Simulation::interval);
        run = self.bytes.into_iter().fold(run, Simulation::bytes);
        Ok(self.stop.into_iter().fold(run, Simulation::stop_traffic))
    }
}

#[derive(Args)]
#[command(next_help_heading = "Radio")]
pub struct Radio {
    /// dcf, which is 802.11, or ideal, which has no contention [default: dcf]
    #[arg(long)]
    radio: Option<Access>,
    /// How far a frame can be decoded [default: 250]
    #[arg(long, value_name = "METRES", value_parser = f64::parse, conflicts_with = "topology")]
    range: Option<f64>,
    /// A setting of the radio; --help lists them
    #[arg(long, value_name = "KEY=VALUE")]
    set_radio: Vec<Assignment>,
}

impl Radio {
    pub fn add_to(&self, mut run: Simulation) -> Simulation {
        run = self.radio.into_iter().fold(run, Simulation::radio);
        run = self.range.into_iter().fold(run, |run, range| run.set_radio("range", range));
        self.set_radio.iter().fold(run, |run, Assignment { node, key, value, .. }| match node {
            Some(node) => run.set_radio(&format!("{node}.{key}"), value),
            None => run.set_radio(key, value),
        })
    }
}

/// Each key of `--set-radio`, for the help.
pub fn radio_settings() -> String {
    let settings = RadioSettings::default().list().into_iter();
    let lines = settings.map(|it| format!("\n  {}={}\n      {}", it.key, it.value, it.doc));
    format!("Settings of the radio:{}", lines.collect::<String>())
}

#[derive(Args)]
#[command(next_help_heading = "Batteries, participation and shares")]
pub struct Resources {
    /// Make batteries drain; a full one holds this much, such as 100J or 12mAh
    #[arg(long)]
    capacity: Option<Capacity>,
    /// The voltage of a capacity in mAh [default: 3]
    #[arg(long, value_parser = f64::parse, requires = "capacity")]
    volts: Option<f64>,
    /// What the radio draws, in watts [default: 1.4,1,0.83]
    #[arg(long, value_name = "TRANSMIT,RECEIVE,IDLE", value_parser = watts, requires = "capacity")]
    power: Option<[f64; 3]>,
    /// End the run when the first battery is empty
    #[arg(long, requires = "capacity")]
    until_first_death: bool,
    /// What sets each node's participation every second: fixed, random or battery [default: fixed]
    #[arg(long, value_name = "RULE")]
    participation: Option<Participation>,
    /// Change one node's participation at a set time
    #[arg(long, value_name = "NODE=LEVEL@T")]
    participation_at: Vec<ParticipationChange>,
    /// Give settings to a share of the nodes, such as 0.2:selfish=drop-data
    #[arg(long = "share", value_name = "FRACTION:KEY=VALUE[,..]")]
    shares: Vec<Share>,
}

impl Resources {
    pub fn add_to(&self, mut run: Simulation) -> Simulation {
        if let Some(capacity) = self.capacity {
            let mut energy = Energy::new(capacity);
            energy.volts = self.volts.unwrap_or(energy.volts);
            if let Some(watts) = self.power {
                [energy.transmit, energy.receive, energy.idle] = watts;
            }
            energy.until_first_death = self.until_first_death;
            run = run.energy(energy);
        }
        run = self.participation.into_iter().fold(run, Simulation::participation);
        run = self.participation_at.iter().cloned().fold(run, Simulation::change_participation);
        self.shares.iter().cloned().fold(run, Simulation::share)
    }
}

/// `LOW..HIGH`, or one value for both.
fn span<T: Value>(text: &str) -> Result<(T, T)> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    Ok((T::parse(low)?, T::parse(high)?))
}

fn grid(text: &str) -> Result<(usize, usize)> {
    let (columns, rows) = (text.split_once(['x', 'X', '×']))
        .ok_or_else(|| Error::new("a grid is COLUMNSxROWS, such as 6x5"))?;
    Ok((usize::parse(columns)?, usize::parse(rows)?))
}

fn pin(text: &str) -> Result<(String, Point)> {
    let parts = text.split_once('=').and_then(|(node, place)| Some((node, place.split_once(',')?)));
    let (node, (x, y)) = parts.ok_or_else(|| Error::new("it is NODE=X,Y, such as 0=50,900"))?;
    Ok((node.trim().into(), Point::new(f64::parse(x)?, f64::parse(y)?)?))
}

fn watts(text: &str) -> Result<[f64; 3]> {
    let watts: Vec<f64> = text.split(',').map(f64::parse).collect::<Result<_>>()?;
    watts.try_into().map_err(|_| Error::new("it takes three numbers, such as 1.4,1,0.83"))
}
