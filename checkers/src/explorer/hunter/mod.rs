//! The hunter: it draws whole scenarios, plays a random run of each, and shrinks one that fails.
//!
//! | Modules | Job |
//! |---|---|
//! | `case` | One scenario: a network and its traffic |
//! | `networks`, `streams`, `times` | Draw one, with times that are the protocol's own |
//! | `run`, `play` | Play it, follow up its leads, and tell how it ended |
//! | `edits`, `shrink` | Make a failing one smaller |
//! | `hand_over` | Ask the exhaustive search for a shorter story |
//! | `report` | The results |
//!
//! A run depends on the seed and its own number alone. So threads and shards can share the runs in
//! any way, and the failure that is reported is always that of the lowest number.

mod case;
mod edits;
mod hand_over;
mod networks;
mod play;
mod report;
mod run;
mod shrink;
#[cfg(any(test, feature = "proptest"))]
mod strategy;
mod streams;
mod times;

use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use meshproof_model::{Error, Graph, Property, Protocol, Result, Time};
use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

use self::case::{Case, Stream};
use self::networks::Networks;
pub use self::report::{Catch, FLOODS_END, NO_PANIC};
use self::run::Run;
#[cfg(any(test, feature = "proptest"))]
pub use self::strategy::scenarios;
use super::erased::{OwnedFactory, PropertyInfo, factory};
use super::exploration::Exploration;
use super::limits::Guard;
use super::report::Report;
use super::system::System;
use crate::job::Job;

/// The most runs that a hunt may ask for.
const MAX_RUNS: u64 = 1_000_000_000;
/// A piece of work has at least so many runs, and a hunt has at most so many pieces.
const FEWEST_RUNS_IN_A_PIECE: u64 = 8;
const MOST_PIECES: u64 = 4096;

/// What to hunt through, whatever the protocol.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hunting {
    /// The settings, budgets, seed and limits. If it has flows, no others are drawn.
    pub exploration: Exploration,
    /// How many nodes the drawn networks have. With `None`, the exploration's topology is kept.
    pub nodes: Option<RangeInclusive<usize>>,
    /// How many scenarios to try. With `None`, as many as the exploration's limit on time allows.
    pub runs: Option<u64>,
}

impl Hunting {
    /// The sizes of the networks that are drawn by default.
    pub const NODES: RangeInclusive<usize> = 2..=30;

    /// A hunt that draws its networks, and lasts as long as `exploration` allows.
    pub fn new(exploration: Exploration) -> Self {
        Self { exploration, nodes: Some(Self::NODES), runs: None }
    }
}

/// A hunt for violations of `properties`, in pieces of some runs each.
pub fn hunt_job<P: Protocol>(
    hunting: &Hunting,
    properties: Vec<Property<P>>,
) -> Result<Job<'static, Catch, Report>> {
    if properties.is_empty() {
        return Err(Error::new("there is no property to hunt for"));
    }
    job(hunting, Box::new(factory(properties)))
}

fn job(hunting: &Hunting, factory: OwnedFactory) -> Result<Job<'static, Catch, Report>> {
    let (runs, time) = (hunting.runs, hunting.exploration.limits.time);
    if runs.map_or(time.is_none(), |runs| !(1..=MAX_RUNS).contains(&runs)) {
        return Err(Error::new(format!("`runs` must be from 1 to {MAX_RUNS}")));
    }
    let hunter = Arc::new(Hunter::new(hunting, factory)?);
    let size = runs.unwrap_or(0).div_ceil(MOST_PIECES).max(FEWEST_RUNS_IN_A_PIECE);
    let worker = Arc::clone(&hunter);
    let work = move |piece: usize| match (runs, piece as u64 * size) {
        (Some(runs), first) => worker.play_runs(first..runs.min(first + size)),
        (None, _) => worker.play_until_the_limit(),
    };
    Ok(Job {
        unit: "batches of runs",
        count: runs.map_or(1, |runs| runs.div_ceil(size) as usize),
        work: Box::new(work),
        join: Box::new(move |catches| hunter.report(catches)),
    })
}

struct Hunter {
    hunting: Hunting,
    factory: OwnedFactory,
    properties: Vec<PropertyInfo>,
    networks: Networks,
    /// The share of drawn networks that is kept small.
    small_share: f64,
    /// The spans of time that the protocol was seen to use, in order.
    times: Vec<Time>,
    guard: Guard,
    refusal: Arc<OnceLock<Error>>,
    /// For each property, the first run that is known to violate it.
    first_violations: Vec<AtomicU64>,
    /// The first run that is known to panic, or to have an endless flood. It ends the hunt.
    first_breakdown: AtomicU64,
}

impl Hunter {
    fn new(hunting: &Hunting, factory: OwnedFactory) -> Result<Self> {
        let mut hunter = Self {
            networks: Networks::new(hunting)?,
            hunting: hunting.clone(),
            factory,
            properties: Vec::new(),
            times: Vec::new(),
            small_share: 0.6,
            guard: Guard::start(hunting.exploration.limits),
            refusal: Arc::default(),
            first_violations: Vec::new(),
            first_breakdown: AtomicU64::new(u64::MAX),
        };
        // This finds any bad input in the settings, before the first run.
        let system = hunter.system(&hunter.draw(&mut hunter.seeds(0))?)?;
        hunter.properties = system.driver.properties();
        hunter.first_violations.resize_with(hunter.properties.len(), || AtomicU64::new(u64::MAX));
        // Beacons make every node cost time for the whole of a run.
        if system.timing.warm_up > Time::ZERO {
            hunter.small_share = 0.9;
        }
        hunter.times = times::of_protocol(&hunter)?;
        Ok(hunter)
    }

    fn seeds(&self, run: u64) -> Pcg64Mcg {
        let mixed = Pcg64Mcg::seed_from_u64(self.hunting.exploration.seed).next_u64();
        Pcg64Mcg::seed_from_u64(mixed ^ run)
    }

    fn draw(&self, rng: &mut Pcg64Mcg) -> Result<Case> {
        let (graph, given) =
            (self.networks.draw(self.small_share, rng), &self.hunting.exploration.scenario.flows);
        if given.is_empty() {
            return Ok(Case { streams: self.draw_streams(&graph, rng), graph });
        }
        Case::with_flows(graph, given)
    }

    fn draw_streams(&self, graph: &Graph, rng: &mut Pcg64Mcg) -> Vec<Stream> {
        streams::draw(graph.links(), &self.times, self.hunting.exploration.horizon, rng)
    }

    fn system(&self, case: &Case) -> Result<System> {
        // As a sample, it is allowed a network that no search could exhaust.
        let exploration = Exploration { sample: Some(1), ..case.within(&self.hunting.exploration) };
        let system = System::all(&exploration, &*self.factory)?.swap_remove(0);
        // The hunter catches a panic itself, and reports it once and not for each property.
        Ok(System { catches_panics: false, refusal: Arc::clone(&self.refusal), ..system })
    }

    /// The properties for which this run could still be the first to fail.
    fn open_properties(&self, run: u64) -> Vec<usize> {
        let is_open = |&property: &usize| {
            run < self.first_violations[property].load(Relaxed)
                && run < self.first_breakdown.load(Relaxed)
        };
        (0..self.properties.len()).filter(is_open).collect()
    }

    fn play_until_the_limit(&self) -> Result<Catch> {
        let firsts = (0..MAX_RUNS).step_by(FEWEST_RUNS_IN_A_PIECE as usize);
        let firsts = firsts.take_while(|&first| {
            self.guard.has_time_and_memory().is_ok() && !self.open_properties(first).is_empty()
        });
        let play = |first| (first, self.play_runs(first..first + FEWEST_RUNS_IN_A_PIECE));
        let mut catches: Vec<_> = firsts.par_bridge().map(play).collect();
        catches.sort_by_key(|&(first, _)| first);
        let mut all = Catch::new(self.properties.len());
        for (_, catch) in catches {
            all.add(catch?);
        }
        Ok(all)
    }

    fn play_runs(&self, runs: Range<u64>) -> Result<Catch> {
        let mut catch = Catch::new(self.properties.len());
        for run in runs {
            let open = self.open_properties(run);
            if open.is_empty() || catch.stop.is_some() {
                break;
            }
            let played = Run::new(self, run, open, &mut catch).play();
            self.refusal.get().cloned().map_or(played, Err)?;
        }
        Ok(catch)
    }
}
