//! How likely a property is, over all orders and faults.
//!
//! The explorer's transitions make a Markov decision process. A scheduler picks each step and
//! each fault, knowing all that has happened, but never how a chance falls. The answer is the least
//! and the greatest probability that any scheduler can bring about.

mod drn;
mod mdp;
mod solve;

use meshproof_model::{Error, Graph, Property, Protocol, Result};

use self::mdp::{Mdp, Reward};
use super::limits::{Guard, Stop};
use super::run::Run;
use super::space::Space;
use super::subject::Subject;
use super::{Exploration, across, subjects};

/// The least and the greatest that a figure can be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// No scheduler, on any topology, gets less.
    pub min: f64,
    /// None gets more. It is infinite if no bound is known.
    pub max: f64,
}

/// The answer to [`probability`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Odds {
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
pub fn probability<P: Protocol>(exploration: &Exploration, property: &Property<P>) -> Result<Odds> {
    let (subjects, guard) = prepare::<P>(exploration)?;
    let each = across(subjects.len(), &|index| {
        let subject = &subjects[index];
        Ok(Odds::of(&subject.graph, build(subject, property, &guard)))
    })?;
    let odds = each.into_iter().reduce(Odds::and).expect("a topology has a graph");
    Ok(Odds { bounds: subjects[subjects.len() - 1].bounds(exploration), ..odds })
}

/// The process for a single topology, in Storm's DRN format, or why it could not be built.
pub fn export<P: Protocol>(
    exploration: &Exploration,
    property: &Property<P>,
) -> Result<std::result::Result<String, String>> {
    match prepare::<P>(exploration)? {
        (subjects, guard) if subjects.len() == 1 => {
            Ok(build(&subjects[0], property, &guard).map(|mdp| drn::Drn(&mdp).to_string()))
        }
        (subjects, _) => {
            Err(Error::new(format!("one topology can be exported, not {}", subjects.len())))
        }
    }
}

fn prepare<P: Protocol>(exploration: &Exploration) -> Result<(Vec<Subject<P>>, Guard)> {
    if exploration.sample.is_some() {
        return Err(Error::new("a sample gives no exact probability: use `simulate --runs`"));
    }
    Ok((subjects(exploration)?, Guard::start(exploration.limits)))
}

fn build<P: Protocol>(
    subject: &Subject<P>,
    property: &Property<P>,
    guard: &Guard,
) -> std::result::Result<Mdp, Stop> {
    let space = Space::new(subject, vec![property.clone()]);
    let beginnings = Run::beginnings(subject, guard)?;
    let first = beginnings.iter().map(|run| (space.intern(&run.world, &run.stations), run.weight));
    let mut mdp = Mdp::build(&space, first.collect(), guard)?;
    mdp.was_tested |= space.was_witnessed(0);
    Ok(mdp)
}

impl Odds {
    fn of(graph: &Graph, mdp: std::result::Result<Mdp, Stop>) -> Self {
        let unknown = Bounds { min: 0.0, max: f64::INFINITY };
        let unsolved = Self {
            bounds: Vec::new(),
            probability: Bounds { min: 0.0, max: 1.0 },
            control_transmissions: unknown,
            request_transmissions: unknown,
            exact: false,
            worst: graph.clone(),
            topologies: 1,
            states: 0,
            vacuous: true,
            unfinished: mdp.as_ref().err().cloned(),
        };
        let Ok(mdp) = mdp else { return unsolved };
        let solver = solve::Solver::new(&mdp);
        let holds = solver.bounds(Reward::Holds);
        Self {
            probability: Bounds { min: holds.min.min(1.0), max: holds.max.min(1.0) },
            control_transmissions: solver.bounds(Reward::Control),
            request_transmissions: solver.bounds(Reward::Requests),
            exact: solver.is_exact(),
            states: mdp.network_states() as u64,
            vacuous: !mdp.was_tested,
            ..unsolved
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
