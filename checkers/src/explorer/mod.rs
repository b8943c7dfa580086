//! The explorer: every order of events, every fault within budget and every branch of chance.
//!
//! `rules` says which steps a state allows, and `station` what a step does to one node. `space`
//! interns and memoises both for `search`, whose `checker` runs stateright on a `model`. `run` plays a single run
//! by the same rules, for warm-ups, `sample`s and the `story` of a counterexample.
//! `probability` solves the same space as a Markov decision process, and `browser` serves it.

mod browser;
mod chance;
mod checker;
mod exploration;
mod film;
mod interner;
mod limits;
mod memo;
mod model;
mod probability;
mod report;
mod rules;
mod run;
mod sample;
mod search;
mod space;
mod state;
mod station;
mod story;
mod subject;
mod symmetry;

use std::sync::Arc;

use meshproof_model::{Error, Property, Protocol, Result};

#[doc(hidden)]
pub use self::browser::Browser;
pub use self::exploration::{Exploration, Faults};
#[doc(hidden)]
pub use self::film::Frame;
use self::limits::Guard;
pub use self::limits::Limits;
pub use self::probability::ProbabilityBounds as Odds;
pub use self::probability::{Bounds, ProbabilityBounds, export, probability};
#[doc(hidden)]
pub use self::probability::{Solution, probability_job};
#[doc(hidden)]
pub use self::report::Judgement;
pub use self::report::{Counterexample, PropertyReport, Report, Verdict};
use self::subject::Subject;
use crate::job::Job;

/// Checks `properties` on each topology of `exploration`, on rayon's threads.
pub fn explore<P: Protocol>(
    exploration: &Exploration,
    properties: &[Property<P>],
) -> Result<Report> {
    explore_job(exploration, properties.to_vec())?.run()
}

/// As [`explore`], with a piece for each topology.
#[doc(hidden)]
pub fn explore_job<P: Protocol>(
    exploration: &Exploration,
    properties: Vec<Property<P>>,
) -> Result<Job<'static, Vec<Judgement>, Report>> {
    if properties.is_empty() {
        return Err(Error::new("there is no property to check"));
    }
    let subjects: Arc<[_]> = subjects::<P>(exploration)?.into();
    let (count, &Exploration { sample, seed, limits, .. }) = (subjects.len(), exploration);
    let bounds = subjects[count - 1].bounds(exploration);
    let labels: Vec<_> = properties.iter().map(|it| (it.name(), it.witness())).collect();
    let (guard, judged) = (Guard::start(limits), subjects.clone());
    let threads = if count == 1 { rayon::current_num_threads() } else { 1 };
    Ok(Job {
        unit: "topologies",
        count,
        work: Box::new(move |index| match sample {
            Some(runs) => sample::judge(&subjects[index], &properties, runs, seed, &guard),
            None => search::judge(&subjects[index], &properties, &guard, threads),
        }),
        join: Box::new(move |judgements| {
            let graphs: Vec<_> = judged.iter().map(|subject| &subject.graph).collect();
            Report::new(bounds, &labels, &graphs, &judgements)
        }),
    })
}

/// Finds any bad input in `exploration`, without searching.
pub fn validate<P: Protocol>(exploration: &Exploration) -> Result<()> {
    subjects::<P>(exploration).map(drop)
}

fn subjects<P: Protocol>(exploration: &Exploration) -> Result<Vec<Subject<P>>> {
    exploration.graphs()?.iter().map(|graph| Subject::new(graph, exploration)).collect()
}
