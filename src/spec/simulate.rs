//! The options of a request to the simulator.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use meshproof_checkers::simulator::{
    Access, Capacity, Energy, Field, Participation, ParticipationChange, Placement, Point,
    RadioSettings, RandomFlows, Share, Simulation, Stream,
};
use meshproof_model::{
    Assignment, Error, FlowSpec, LinkCost, Names, OneWay, Preset, Quantity, Result, Scenario, Time,
};

use super::values::{Bytes, Metres, Spec, Speeds, Volts};
use crate::input::graphs::{self, Reading};
use crate::input::ns2::{self, NodeNumbers};
use crate::input::summary::{Summary, links_at_start};
use crate::input::{Dimensions, Format, Inputs, counted, movement};

const MOST_SEEDS: u64 = 10_000;

/// Each way to place the nodes, followed by the options that go with no other way.
const PLACEMENTS: [&[&str]; 4] = [
    &["topology", "one_way", "cost", "directed", "weighted"],
    &["movement", "dimensions"],
    &["grid", "spacing"],
    &["nodes", "field", "speed", "pause"],
];

/// Each of the first options needs one of the second.
const NEEDS: [(&[&str], &[&str]); 7] = [
    (&["format"], &["topology", "movement"]),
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
        "Scenario" {
            /// How long the run lasts, from time 0 [required]
            duration "SECONDS": Option<Time>,
            /// Seeds everything that is random [default: 1]
            seed "N": Option<u64>,
            /// Run N seeds, from --seed up, spread over the threads
            runs "N": Option<u64>,
            /// Take another simulator's radio and protocol settings: ns2 or ns3
            preset "PRESET": Option<Preset>,
            /// A setting, for every node or for one
            set "[NODE.]KEY=VALUE": Vec<Assignment>,
            /// A property to watch; a violation gives exit status 1
            property "NAME": Vec<String>,
            /// Boot this long before time 0 [default: the protocol's warm-up; 0 with ns-2 files]
            warm_up "SECONDS": Option<Time>,
        }
        "Nodes (give one of --topology, --movement, --grid and --nodes)" {
            /// One graph: line:N, ring:N, grid:WxH, links such as 0-1,1-2, or a file
            topology "TOPOLOGY": Option<String>,
            /// Make a link of --topology work only from A to B
            one_way "A:B": Vec<OneWay>,
            /// What a link of --topology costs, for protocols that read it [default: 1]
            cost "A-B=N": Vec<LinkCost>,
            /// Keep the directions of the links in the file of --topology
            directed: bool,
            /// Take the weights in the file of --topology as the links' costs
            weighted: bool,
            /// A movement file: an ns-2 script, BonnMotion's, the ONE simulator's, or rows of positions
            movement "FILE": Option<PathBuf>,
            /// The format of --topology or --movement, such as graphml or one [default: as its content shows]
            format "NAME": Option<Format>,
            /// Whether a BonnMotion file's waypoints have 2 coordinates or 3, where it does not show
            dimensions "2|3": Option<Dimensions>,
            /// Nodes in rows, --spacing apart
            grid "COLUMNSxROWS": Option<(usize, usize)>,
            /// The distance between two neighbours of a --grid
            spacing "METRES": Option<Metres>,
            /// N nodes, anywhere in --field
            nodes "N": Option<usize>,
            /// The ground that --nodes are on, in metres
            field "WIDTHxHEIGHT": Option<Field>,
            /// Move --nodes by random waypoint, at so many m/s
            speed "LOW[..HIGH]": Option<Speeds>,
            /// Rest this long at each waypoint [default: 0]
            pause "SECONDS": Option<Time>,
            /// Have one of --nodes stand still at this place
            pin "NODE=X,Y": Vec<(String, Point)>,
        }
        "Traffic" {
            /// Hand S a packet for D, at time 0 or at T seconds; or N packets, GAP apart
            flow "S:D[@T[+GAPxN]]": Vec<FlowSpec>,
            /// N flows between nodes that the seed picks
            random_flows "N": Option<usize>,
            /// When random flows start, in seconds [default: 0..10]
            starts "FIRST[..LAST]": Option<(Time, Time)>,
            /// Repeat each flow's packet at this interval
            interval "SECONDS": Option<Time>,
            /// The size of each flow's packets [default: 512]
            bytes "N": Option<Bytes>,
            /// An ns-2 script with constant-rate traffic
            traffic "FILE": Option<PathBuf>,
            /// Send no packet from this time on, so that the network can drain
            stop "SECONDS": Option<Time>,
        }
        "Radio" {
            /// dcf, which is 802.11, or ideal, which has no contention [default: dcf]
            radio "RADIO": Option<Access>,
            /// How far a frame can be decoded [default: 250]
            range "METRES": Option<Metres>,
            /// A setting of the radio; --help lists them
            set_radio "KEY=VALUE": Vec<Assignment>,
        }
        "Batteries, participation and shares" {
            /// Make batteries drain; a full one holds this much, such as 100J or 12mAh
            capacity "CAPACITY": Option<Capacity>,
            /// The voltage of a capacity in mAh [default: 3]
            volts "VOLTS": Option<Volts>,
            /// What the radio draws, in watts [default: 1.4,1,0.83]
            power "TRANSMIT,RECEIVE,IDLE": Option<[f64; 3]>,
            /// End the run when the first battery is empty
            until_first_death: bool,
            /// What sets each node's participation every second: fixed, random or battery [default: fixed]
            participation "RULE": Option<Participation>,
            /// Change one node's participation at a set time
            participation_at "NODE=LEVEL@T": Vec<ParticipationChange>,
            /// Give settings to a share of the nodes, such as 0.2:selfish=drop-data
            share "FRACTION:KEY=VALUE[,..]": Vec<Share>,
        }
    }
}

/// The seeds of so many `runs`, from `first` up.
pub fn seeds(first: u64, runs: u64) -> Result<RangeInclusive<u64>> {
    bail_if!(!(1..=MOST_SEEDS).contains(&runs), "`runs` must be from 1 to {MOST_SEEDS}");
    let last = first.checked_add(runs - 1);
    Ok(first..=last.ok_or_else(|| Error::new("the last run's seed is too large"))?)
}

/// Warns of the flows that send nothing, because they start when the traffic has ended.
pub fn warn_of_late_flows(simulation: &Simulation, inputs: &Inputs) -> Result<()> {
    const MOST_NAMED: usize = 10;
    let (flows, end) = simulation.late_flows()?;
    for FlowSpec { source, destination, start, .. } in flows.iter().take(MOST_NAMED) {
        inputs.warn(Error::new(format!(
            "flow {source}:{destination} starts at {start} s and sends nothing, since --duration \
             or --stop ends the traffic at {end} s"
        )));
    }
    if let Some(more @ 1..) = flows.len().checked_sub(MOST_NAMED) {
        inputs.warn(Error::new(format!("{more} more flows start too late to send")));
    }
    Ok(())
}

impl SimulateSpec {
    /// The properties to watch. One value may name several, with commas.
    pub fn properties(&self) -> Vec<String> {
        self.property.iter().flat_map(|names| names.split(',')).map(Into::into).collect()
    }

    /// The simulator's input, all but its seed.
    pub fn simulation(&self, inputs: &Inputs) -> Result<Simulation> {
        self.check_combination()?;
        let duration = self.duration.ok_or_else(|| Error::new("--duration is missing"))?;
        let pin = |placement: Placement, (node, place): &(String, Point)| {
            placement.pin(node, *place).map_err(|error| error.about("--pin"))
        };
        let (placement, variables) = match &self.movement {
            Some(path) => self.read_movement(path, inputs)?,
            None => (self.placement(inputs)?, NodeNumbers::new()),
        };
        let placement = self.pin.iter().try_fold(placement, pin)?;
        let names = placement.names()?;
        let mut scenario = Scenario::default();
        (scenario.settings, scenario.preset) = (self.set.clone(), self.preset);
        (scenario.one_way, scenario.costs) = (self.one_way.clone(), self.cost.clone());
        let mut run = Simulation::new(placement, duration).scenario(scenario);

        if let Some(path) = &self.traffic {
            run = run
                .traffic(self.read_traffic(path, &names, &variables, inputs)?)
                .warm_up(Time::ZERO);
        }
        if let Some(count) = self.random_flows {
            let (first, last) = self.starts.unwrap_or((Time::ZERO, Time::seconds(10)));
            run = run.random_flows(RandomFlows::new(count, first..=last));
        }
        run = self.flow.iter().cloned().fold(run, Simulation::flow);
        run = self.interval.into_iter().fold(run, Simulation::interval);
        run = self.bytes.iter().map(|it| it.0).fold(run, Simulation::bytes);
        run = self.stop.into_iter().fold(run, Simulation::stop_traffic);
        run = self.radio.into_iter().fold(run, Simulation::radio);
        run = self.range.into_iter().fold(run, |run, Metres(range)| run.set_radio("range", range));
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
        let range = (*chosen == "topology").then_some(&"range");
        if let Some(other) = others.chain(range).find(is_given) {
            bail!("{} cannot be used with {}", flag(other), flag(chosen));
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
                let Self { format, directed, weighted, .. } = *self;
                let reading = Reading { format, directed, weighted };
                let topology = graphs::topology(text, Path::new(""), reading, inputs)?;
                let mut graphs =
                    if topology.is_up_to_renaming() { vec![] } else { topology.graphs(&[])? };
                bail_if!(graphs.len() != 1, "{topology} is many graphs, and a run needs one");
                graphs.remove(0).into()
            }
            Self { grid: Some((columns, rows)), spacing: Some(Metres(spacing)), .. } => {
                Placement::grid(columns, rows, spacing)
            }
            Self { nodes: Some(nodes), field: Some(field), speed, pause, .. } => match speed {
                Some(Speeds(low, high)) => {
                    Placement::waypoint(nodes, field, low..=high, pause.unwrap_or_default())
                }
                None => Placement::random(nodes, field),
            },
            _ => bail!("give --topology, --movement, --grid or --nodes"),
        })
    }

    fn read_movement(&self, path: &Path, inputs: &Inputs) -> Result<(Placement, NodeNumbers)> {
        let file = inputs
            .read(path, |text| movement::parse(text, path, self.format, self.dimensions, inputs))?;
        let set = self.set_radio.iter().rfind(|it| it.key == "range");
        let range = set.and_then(|it| Quantity::LENGTH.parse(&it.value).ok());
        let range = range.or(self.range.map(|it| it.0)).unwrap_or(RadioSettings::default().range);
        let links = links_at_start(&file.movement, range);
        inputs.report(
            path,
            &Summary::of_movement(file.format, &file.movement, links.as_ref(), range).to_string(),
        );
        if let (Some(line), None) = (file.traffic_at, &self.traffic) {
            let cause = "the script's traffic is not used; give the file as --traffic too";
            inputs.warn(Error::new(cause).at_line(line).in_file(path));
        }
        Ok((file.movement.into(), file.variables))
    }

    fn read_traffic(
        &self,
        path: &Path,
        names: &Names,
        variables: &NodeNumbers,
        inputs: &Inputs,
    ) -> Result<Vec<Stream>> {
        let mut script = inputs.read(path, |text| ns2::traffic(text, Some(names), variables))?;
        inputs.report(path, &format!("ns-2 traffic, {}", counted(script.content.len(), "flow")));
        if let (Some(line), None) = (script.other_part, &self.movement) {
            let cause = "the script's positions are not used; give the file as --movement too";
            script.warnings.push(Error::new(cause).at_line(line));
        }
        script.warnings.into_iter().for_each(|warning| inputs.warn(warning.in_file(path)));
        Ok(script.content)
    }

    fn energy(&self) -> Option<Energy> {
        let mut energy = Energy::new(self.capacity?);
        energy.volts = self.volts.map_or(energy.volts, |it| it.0);
        if let Some(watts) = self.power {
            [energy.transmit, energy.receive, energy.idle] = watts;
        }
        energy.until_first_death = self.until_first_death;
        Some(energy)
    }
}
