//! Whatever the simulator refutes within a check's bounds, the explorer must refute too.
//!
//! Each case draws a protocol, a small network, flows near the protocol's own deadlines, and
//! faults. `PROPTEST_CASES` sets how many cases there are, and `FIRST_CASE` the first one's seed.

use std::fmt::Write;

use meshproof::properties::{self, common};
use meshproof::protocols::selfish::Selfish;
use meshproof::protocols::{
    aodv::Aodv, dpbr::Dpbr, dsr::Dsr, fdg::Fdg, olsr::Olsr, siaodv::Siaodv,
};
use meshproof::simulator::{Access, Fault, Simulation, simulate};
use meshproof::*;
use meshproof_model::engine::Setup;
use meshproof_model::{Assignment, FlowSpec, Scenario};
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use crate::flawed::{Flawed, quiet_boot, settles, still_routed};

/// What a case may draw for one protocol.
struct Family {
    name: &'static str,
    /// Groups of settings, each of which a case has or lacks.
    settings: &'static [&'static str],
    /// Times after a packet, in milliseconds, at which something expires or is tried again.
    deadlines: &'static [u64],
    most_faults: usize,
}

const ONE_FLOOD: &str = "retries=0 expanding_ring=false";
const AODV_DEADLINES: &[u64] =
    &[0, 0, 240, 640, 2000, 2800, 3000, 3240, 5440, 5520, 5760, 6000, 6240];

const AODV: Family = Family {
    name: "aodv",
    settings: &[ONE_FLOOD, "destination_only=true", "local_repair=true", "lifetimes=own-hop"],
    deadlines: AODV_DEADLINES,
    most_faults: 2,
};
const AODV_WITH_HELLOS: Family = Family {
    settings: &["hello=true", ONE_FLOOD, "idle_silence_breaks=true"],
    most_faults: 1,
    ..AODV
};
const FDG: Family =
    Family { name: "fdg-aodv", settings: &[ONE_FLOOD, "gain=2"], most_faults: 1, ..AODV };
const SIAODV: Family =
    Family { name: "siaodv", settings: &[ONE_FLOOD, "repair_watch=true"], most_faults: 1, ..AODV };
const DSR: Family = Family {
    name: "dsr",
    settings: &[ONE_FLOOD, "overhearing=false", "route_cache_timeout=2"],
    deadlines: &[0, 0, 30, 530, 1000, 2000],
    most_faults: 2,
};
const DPBR: Family = Family {
    name: "dpbr",
    settings: &["hello=false", "reconstruction=partial", "destination_only=false"],
    deadlines: &[0, 0, 50, 100, 500, 1000],
    most_faults: 1,
};
const OLSR: Family = Family {
    name: "olsr",
    settings: &["forward_jitter=true"],
    deadlines: &[0, 2000, 6000],
    most_faults: 1,
};
const FLAWED: Family =
    Family { name: "flawed", settings: &[], deadlines: &[0, 200, 500], most_faults: 1 };
pub const FLAWS: [&str; 13] = [
    "impatient",
    "early-timer",
    "fallback",
    "expires",
    "bad-moment",
    "reboot-after-expiry",
    "overtaken",
    "bounces",
    "late-timer",
    "slow-repair",
    "compares-ids",
    "loud-boot",
    "none",
];

struct Case {
    name: &'static str,
    graph: Graph,
    scenario: Scenario,
    faults: Vec<(Time, Fault)>,
    is_cold: bool,
    /// Whether the simulation lasts as long as a timed run, or only as long as the exhaustive ones.
    is_long: bool,
}

/// What came of one case.
#[derive(Default)]
struct Tally {
    refuted: usize,
    /// Those among them that the explorer says hold, if it has no timed runs.
    need_timed_runs: usize,
    need_timed_runs_shipped: usize,
    misses: Vec<String>,
}

impl Case {
    fn draw(family: &Family, rng: &mut Pcg64Mcg) -> Self {
        let nodes = rng.random_range(3..=4);
        let mut order: Vec<usize> = (0..nodes).collect();
        order.shuffle(rng);
        let mut links: Vec<_> =
            (1..nodes).map(|n| (order[rng.random_range(n.max(2) - 2..n)], order[n])).collect();
        let pair = |rng: &mut Pcg64Mcg| {
            let a = rng.random_range(0..nodes);
            (a, (a + rng.random_range(1..nodes)) % nodes)
        };
        if rng.random_bool(0.4) {
            links.push(pair(rng));
        }
        let mut scenario = Scenario::default();
        let mut starts = vec![if rng.random_bool(0.7) {
            Time::ZERO
        } else {
            Time::millis(rng.random_range(0..1000))
        }];
        let near_a_deadline = |rng: &mut Pcg64Mcg, starts: &[Time]| {
            let deadline =
                *starts.choose(rng).unwrap() + Time::millis(*family.deadlines.choose(rng).unwrap());
            let offset = Time::micros(10f64.powf(rng.random_range(1.0..4.0)) as u64);
            [deadline, deadline + offset, deadline + offset, deadline - offset]
                [rng.random_range(0..4)]
        };
        let mut ends = (order[0], order[nodes - 1]);
        for _ in 0..rng.random_range(1..=3) {
            scenario.flows.push(FlowSpec::new(ends.0, ends.1, starts[starts.len() - 1]));
            starts.push(near_a_deadline(rng, &starts));
            let other = pair(rng);
            let same_destination = if other.0 == ends.1 { other } else { (other.0, ends.1) };
            ends = [ends, (ends.1, ends.0), same_destination, other][rng.random_range(0..4)];
        }
        let chosen = family.settings.iter().filter(|_| rng.random_bool(0.4));
        scenario.settings =
            chosen.flat_map(|group| group.split(' ')).map(|it| it.parse().unwrap()).collect();
        let fault = |rng: &mut Pcg64Mcg| {
            let (a, b) = if rng.random_bool(0.7) { *links.choose(rng).unwrap() } else { pair(rng) };
            let (a, b) = (a.to_string(), b.to_string());
            let fault = match rng.random_range(0..4) {
                0 => Fault::Loss(b),
                1 => Fault::Reboot(b),
                _ => Fault::Link(a, b),
            };
            (near_a_deadline(rng, &starts), fault)
        };
        let count = if rng.random_bool(0.5) { 0 } else { rng.random_range(1..=family.most_faults) };
        let faults = (0..count).map(|_| fault(rng)).collect();
        let links = links.iter().map(|&(a, b)| (NodeId::new(a), NodeId::new(b)));
        Self {
            name: family.name,
            graph: Graph::new(Names::numbered(nodes), links),
            scenario,
            faults,
            is_cold: count == 0 && family.name != "olsr" && rng.random_bool(0.3),
            is_long: rng.random_bool(0.3),
        }
    }

    fn count(&self, is_of_kind: fn(&Fault) -> bool) -> u8 {
        self.faults.iter().filter(|(_, fault)| is_of_kind(fault)).count() as u8
    }

    /// The latest moment of a fault. A loss waits up to a second for a message.
    fn horizon(&self) -> Time {
        let latest = |(at, fault): &(Time, Fault)| match fault {
            Fault::Loss(_) => *at + Time::seconds(1),
            _ => *at,
        };
        self.faults.iter().map(latest).max().unwrap_or_default() + Time::millis(100)
    }

    fn check<P: Protocol>(&self) -> Check<P> {
        let mut check = Check::on(self.graph.clone().into())
            .losses(self.count(|it| matches!(it, Fault::Loss(_))))
            .reboots(self.count(|it| matches!(it, Fault::Reboot(_))))
            .link_changes(self.count(|it| matches!(it, Fault::Link(..))))
            .horizon(self.horizon());
        for flow in &self.scenario.flows {
            check = check.flow_at(&flow.source, &flow.destination, flow.start);
        }
        for setting in &self.scenario.settings {
            check = check.set(&setting.key, &setting.value);
        }
        if self.is_cold { check.cold() } else { check }
    }

    /// A simulation that ends where the check's runs do.
    fn simulation<P: Protocol>(&self) -> Simulation {
        let timing = Setup::<P>::new(self.graph.names(), &self.scenario).unwrap().pace();
        let starts = self.scenario.flows.iter().map(|flow| flow.start);
        let last =
            starts.chain(self.is_cold.then_some(timing.warm_up)).fold(self.horizon(), Time::max);
        let reboot = timing.reboot * self.count(|it| matches!(it, Fault::Reboot(_))).min(1).into();
        let duration = last + reboot + timing.recovery * if self.is_long { 4 } else { 1 };
        let run = Simulation::new(self.graph.clone(), duration).radio(Access::Ideal);
        let run = self.faults.iter().fold(run, |run, (at, fault)| run.fault(*at, fault.clone()));
        let run = run.scenario(self.scenario.clone());
        if self.is_cold { run.warm_up(Time::ZERO) } else { run }
    }

    fn compare<P: Protocol>(&self, seed: u64, own: Vec<Property<P>>) -> Tally {
        let properties = [common(), own].concat();
        let refutes = |seed: u64, properties: &[Property<P>]| -> Vec<bool> {
            let watching = properties.iter().cloned().map(Property::wrapped).collect();
            let outcome =
                simulate::<Selfish<P>>(&self.simulation::<Selfish<P>>().seed(seed), watching)
                    .unwrap();
            let is_within_bounds = !outcome.dropped.contains_key("queue-full");
            // A long run ends where the explorer no longer judges `at_end`.
            let counts = |at: f64| is_within_bounds && !(self.is_long && at == outcome.duration_s);
            outcome.properties.iter().map(|it| it.violated_at_s.is_some_and(counts)).collect()
        };
        let verdict = |check: Check<P>, property: &Property<P>| {
            check.run(vec![property.clone()]).unwrap().results[0].verdict
        };
        let mut tally = Tally::default();
        for (property, _) in properties.iter().zip(refutes(seed, &properties)).filter(|it| it.1) {
            tally.refuted = 1;
            let untimed = verdict(self.check().timed_runs(0), property);
            if untimed == Verdict::Violated {
                continue;
            }
            tally.need_timed_runs |= usize::from(untimed == Verdict::Holds);
            tally.need_timed_runs_shipped =
                if self.name == "flawed" { 0 } else { tally.need_timed_runs };
            let found = verdict(self.check(), property);
            if found != Verdict::Violated {
                let alone = std::slice::from_ref(property);
                let rate = (0..1000).filter(|&seed| refutes(seed, alone)[0]).count();
                let (property, case) = (property.name(), self.in_words());
                tally.misses.push(format!("case {seed}: {property} {found}, and {rate} of 1000 simulations refute it: {case}"));
            }
        }
        tally
    }

    fn in_words(&self) -> String {
        let mut words =
            format!("{} --topology {} --horizon {}", self.name, self.graph, self.horizon());
        self.scenario.flows.iter().for_each(|flow| write!(words, " --flow {flow}").unwrap());
        self.scenario
            .settings
            .iter()
            .for_each(|setting| write!(words, " --set {setting}").unwrap());
        format!("{words}{} with {:?}", if self.is_cold { " --cold" } else { "" }, self.faults)
    }
}

fn run_case(seed: u64) -> Tally {
    use properties::{aodv, dpbr, dsr, fdg, olsr, siaodv};
    let rng = &mut Pcg64Mcg::seed_from_u64(seed);
    match rng.random_range(0..40) {
        0..14 => Case::draw(&AODV, rng).compare::<Aodv>(seed, aodv::all()),
        14..17 => Case::draw(&AODV_WITH_HELLOS, rng).compare::<Aodv>(seed, aodv::all()),
        17..20 => Case::draw(&FDG, rng).compare::<Aodv<Fdg>>(seed, vec![fdg::neighbour_list()]),
        20..22 => Case::draw(&SIAODV, rng).compare::<Aodv<Siaodv>>(seed, siaodv::all()),
        22..28 => Case::draw(&DSR, rng).compare::<Dsr>(seed, dsr::all()),
        28..32 => Case::draw(&DPBR, rng).compare::<Dpbr>(seed, dpbr::all()),
        32 => Case::draw(&OLSR, rng).compare::<Olsr>(seed, olsr::all()),
        _ => {
            let mut case = Case::draw(&FLAWED, rng);
            case.scenario.settings.push(Assignment::new("flaw", FLAWS.choose(rng).unwrap()));
            case.compare::<Flawed>(seed, vec![still_routed(), settles(), quiet_boot()])
        }
    }
}

#[test]
fn the_explorer_refutes_whatever_the_simulator_does() {
    let number =
        |name, default| std::env::var(name).map_or(default, |it| it.parse::<u64>().unwrap());
    let (first, cases) = (number("FIRST_CASE", 0), number("PROPTEST_CASES", 400));
    let tallies: Vec<Tally> = Vec::from_iter(first..first + cases)
        .into_par_iter()
        .with_max_len(1)
        .map(run_case)
        .collect();
    let sum = |count: fn(&Tally) -> usize| tallies.iter().map(count).sum::<usize>();
    let need_timed_runs = sum(|it| it.need_timed_runs);
    println!(
        "of {cases} cases the simulator refutes {}; without timed runs, {need_timed_runs} of those \
         hold, {} of them of shipped protocols",
        sum(|it| it.refuted),
        sum(|it| it.need_timed_runs_shipped),
    );
    let misses: Vec<String> = tallies.into_iter().flat_map(|it| it.misses).collect();
    assert!(misses.is_empty(), "{} misses:\n{}", misses.len(), misses.join("\n"));
    assert!(need_timed_runs as u64 * 200 >= cases, "too few cases put the timed runs to the test");
}
