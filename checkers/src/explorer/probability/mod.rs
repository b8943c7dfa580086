//! How likely a property is, over all orders and faults.
//!
//! The explorer's transitions make a Markov decision process. A scheduler picks each step and
//! each fault, knowing all that has happened, but never how a chance falls. The answer is the least
//! and the greatest probability that any scheduler can bring about.

mod drn;
mod mdp;
mod solve;

use std::sync::Arc;

use meshproof_model::{Error, Graph, Property, Protocol, Result};
use serde::{Deserialize, Serialize};

use self::mdp::{Mdp, Reward};
pub use self::solve::Bounds;
use super::bounds;
use super::erased::{DriverFactory, factory};
use super::exploration::Exploration;
use super::family::Family;
use super::limits::{Guard, Stop};
use super::space::Space;
use super::symmetry::Doubt;
use super::system::System;
use crate::job::Job;

/// The answer to [`probability`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProbabilityBounds {
    /// What was explored, in words.
    pub bounds: Vec<String>,
    /// The probability that a run ends without violating the property.
    pub probability: Bounds,
    /// The expected number of control transmissions in a run, beacons included.
    pub control_transmissions: Bounds,
    /// The expected number of those that are requests.
    pub request_transmissions: Bounds,
    /// Whether some scheduler attains each bound. If not, the bounds are sound but may be loose.
    pub exact: bool,
    /// The first topology on which the probability is least.
    pub worst: Graph,
    /// How many topologies there were.
    pub topologies: usize,
    /// The states, summed over topologies.
    pub states: u64,
    /// Whether no run put the property to the test.
    pub vacuous: bool,
    /// Why the first unfinished topology was not solved. Its bounds are the widest possible.
    pub unfinished: Option<String>,
}

/// The least and greatest probability of `property`, over the topologies of `exploration`.
pub fn probability<P: Protocol>(
    exploration: &Exploration,
    property: &Property<P>,
) -> Result<ProbabilityBounds> {
    probability_job(exploration, property.clone())?.run()
}

/// As [`probability`], with a piece for each topology.
pub fn probability_job<P: Protocol>(
    exploration: &Exploration,
    property: Property<P>,
) -> Result<Job<'static, Solution, ProbabilityBounds>> {
    job(exploration, &factory(vec![property]))
}

fn job(
    exploration: &Exploration,
    factory: DriverFactory<'_>,
) -> Result<Job<'static, Solution, ProbabilityBounds>> {
    let (systems, guard) = prepare(exploration, factory)?;
    let (count, systems) = (systems.len(), Arc::<[_]>::from(systems));
    let (bounds, solved) =
        (bounds::of_probability(&systems[count - 1], exploration), systems.clone());
    Ok(Job {
        unit: "topologies",
        count,
        work: Box::new(move |index| Ok(solve(&systems[index], &guard))),
        join: Box::new(move |solutions| {
            let each = solved.iter().zip(solutions);
            let each = each.map(|(system, found)| ProbabilityBounds::of(&system.graph, found));
            let all = each.reduce(ProbabilityBounds::and).expect("a topology has a graph");
            Ok(ProbabilityBounds { bounds, ..all })
        }),
    })
}

/// The process for a single topology, in Storm's DRN format, or why it could not be built.
pub fn export<P: Protocol>(
    exploration: &Exploration,
    property: &Property<P>,
) -> Result<std::result::Result<String, String>> {
    export_with(exploration, &factory(vec![property.clone()]))
}

fn export_with(
    exploration: &Exploration,
    factory: DriverFactory<'_>,
) -> Result<std::result::Result<String, String>> {
    let (systems, guard) = prepare(exploration, factory)?;
    let [system] = &systems[..] else {
        return Err(Error::new(format!("one topology can be exported, not {}", systems.len())));
    };
    Ok(build(system, &guard).0.map(|mdp| drn::Drn(&mdp).to_string()))
}

fn prepare(exploration: &Exploration, factory: DriverFactory<'_>) -> Result<(Vec<System>, Guard)> {
    if exploration.sample.is_some() {
        return Err(Error::new("a sample gives no exact probability: use `simulate --runs`"));
    }
    let guard = Guard::start(exploration.limits);
    Ok((System::all(exploration, factory)?, guard))
}

/// Where the renamings that a system stands for cannot be followed, each is solved by itself.
fn solve(system: &System, guard: &Guard) -> Solution {
    if let Err(stop) = guard.has_time() {
        return Solution::of(Err(stop));
    }
    let (mdp, doubt) = build(system, guard);
    let Some(doubt) = doubt else { return Solution::of(mdp) };
    if let Some(stop) = doubt.stop() {
        return Solution::of(Err(stop));
    }
    let each = system.namings().into_iter().map(|links| build(&system.on(&links), guard).0);
    each.map(Solution::of).reduce(Solution::and).expect("a graph stands for itself")
}

fn build(system: &System, guard: &Guard) -> (std::result::Result<Mdp, Stop>, Option<Doubt>) {
    let system = System { reductions: false, ..system.clone() };
    Space::smallest(&system, &Family::with_symmetry(&system), |space| {
        let mdp = Mdp::build(&space, guard);
        (space.lacks_calm.get(), (mdp, space.doubt().cloned()))
    })
}

/// One topology's figures. Shards store it, so an unknown upper bound is `None`.
#[derive(Serialize, Deserialize)]
pub struct Solution {
    /// Of the probability, the control transmissions and the requests.
    bounds: [(f64, Option<f64>); 3],
    exact: bool,
    states: u64,
    vacuous: bool,
    unfinished: Option<Stop>,
}

impl Solution {
    fn of(mdp: std::result::Result<Mdp, Stop>) -> Self {
        let mdp = match mdp {
            Ok(mdp) => mdp,
            Err(stop) => {
                let (bounds, unfinished) = ([(0.0, None); 3], Some(stop));
                return Self { bounds, exact: false, states: 0, vacuous: true, unfinished };
            }
        };
        let solver = solve::Solver::new(&mdp);
        let bounds = [Reward::Holds, Reward::Control, Reward::Requests].map(|it| solver.bounds(it));
        Self {
            bounds: bounds.map(|Bounds { min, max }| (min, max.is_finite().then_some(max))),
            exact: solver.is_exact(),
            states: mdp.network_states() as u64,
            vacuous: !mdp.was_tested,
            unfinished: None,
        }
    }

    fn and(self, other: Self) -> Self {
        let widest = |place: usize| {
            let [(least, most), (low, high)] = [self.bounds[place], other.bounds[place]];
            (least.min(low), most.zip(high).map(|(most, high)| most.max(high)))
        };
        Self {
            bounds: std::array::from_fn(widest),
            exact: self.exact && other.exact,
            states: self.states + other.states,
            vacuous: self.vacuous && other.vacuous,
            unfinished: self.unfinished.or(other.unfinished),
        }
    }
}

impl ProbabilityBounds {
    fn of(
        graph: &Graph,
        Solution { bounds, exact, states, vacuous, unfinished }: Solution,
    ) -> Self {
        let [holds, control_transmissions, request_transmissions] =
            bounds.map(|(min, max)| Bounds { min, max: max.unwrap_or(f64::INFINITY) });
        Self {
            bounds: Vec::new(),
            probability: Bounds { min: holds.min.min(1.0), max: holds.max.min(1.0) },
            control_transmissions,
            request_transmissions,
            exact,
            worst: graph.clone(),
            topologies: 1,
            states,
            vacuous,
            unfinished,
        }
    }

    fn and(self, other: Self) -> Self {
        let widest = |a: Bounds, b: Bounds| Bounds { min: a.min.min(b.min), max: a.max.max(b.max) };
        Self {
            worst: if other.probability.min < self.probability.min {
                other.worst
            } else {
                self.worst
            },
            probability: widest(self.probability, other.probability),
            control_transmissions: widest(self.control_transmissions, other.control_transmissions),
            request_transmissions: widest(self.request_transmissions, other.request_transmissions),
            exact: self.exact && other.exact,
            topologies: self.topologies + other.topologies,
            states: self.states + other.states,
            vacuous: self.vacuous && other.vacuous,
            unfinished: self.unfinished.or(other.unfinished),
            bounds: self.bounds,
        }
    }
}
