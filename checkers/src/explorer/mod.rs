//! The explorer: every order of events, every fault within budget and every branch of chance.
//!
//! `rules` says which steps a state allows, and `station` what a step does to one node. `space`
//! interns and memoises both for `search`, whose `checker` runs stateright on a `model`. `run` plays a single run
//! by the same rules, for warm-ups, `sample`s and the `story` of a counterexample.
//! `probability` solves the same space as a Markov decision process.

mod chance;
mod checker;
mod exploration;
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

use meshproof_model::{Error, Property, Protocol, Result};
use rayon::prelude::*;

pub use self::exploration::{Exploration, Faults};
use self::limits::Guard;
pub use self::limits::Limits;
pub use self::probability::{Bounds, Odds, export, probability};
pub use self::report::{Counterexample, PropertyReport, Report, Verdict};
use self::subject::Subject;

/// Checks `properties` on each topology of `exploration`, on rayon's threads.
pub fn explore<P: Protocol>(
    exploration: &Exploration,
    properties: &[Property<P>],
) -> Result<Report> {
    if properties.is_empty() {
        return Err(Error::new("there is no property to check"));
    }
    let subjects = subjects::<P>(exploration)?;
    let guard = Guard::start(exploration.limits);
    let threads = if subjects.len() == 1 { rayon::current_num_threads() } else { 1 };
    let judgements = across(subjects.len(), &|index| match exploration.sample {
        Some(runs) => sample::judge(&subjects[index], properties, runs, exploration.seed, &guard),
        None => search::judge(&subjects[index], properties, &guard, threads),
    })?;
    let results = properties.iter().enumerate().map(|(index, property)| {
        PropertyReport::new(
            property.name(),
            property.witness(),
            judgements.iter().map(|each| &each[index]),
        )
    });
    Ok(Report {
        bounds: subjects[subjects.len() - 1].bounds(exploration),
        results: results.collect(),
    })
}

/// Finds any bad input in `exploration`, without searching.
pub fn validate<P: Protocol>(exploration: &Exploration) -> Result<()> {
    subjects::<P>(exploration).map(drop)
}

fn subjects<P: Protocol>(exploration: &Exploration) -> Result<Vec<Subject<P>>> {
    exploration.graphs()?.iter().map(|graph| Subject::new(graph, exploration)).collect()
}

/// Takes a trait object, so that rayon is compiled once and not for each protocol.
fn across<T: Send>(count: usize, judge: &(dyn Fn(usize) -> Result<T> + Sync)) -> Result<Vec<T>> {
    let each: Vec<_> = (0..count).into_par_iter().with_max_len(1).map(judge).collect();
    each.into_iter().collect()
}
