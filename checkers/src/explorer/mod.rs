//! The explorer: every order of events, every fault within budget and every branch of chance.
//!
//! | Modules | Job |
//! |---|---|
//! | `erased`, `system`, `breadth` | A protocol with its types erased, and that protocol on one network |
//! | `action`, `rules`, `faults`, `traffic`, `node` | Which actions a state allows, and what each does to a node |
//! | `snapshot`, `standing` | Shows a state to the properties, and remembers what they find |
//! | `tables`, `family`, `space`, `successors` | The interned states, which topologies share, and their transitions |
//! | `depth_first`, `breadth_first`, `forced`, `watch`, `visited` | The two searches by stateright |
//! | `search`, `exhaustive` | What a search comes to, and the verdicts that follow from it |
//! | `causes`, `panics`, `recovery`, `symmetry` | The checks of a protocol's promises |
//! | `run`, `walker` | One run, and the random runs that try other timing |
//! | `steps`, `story`, `frames`, `bounds`, `report` | The results |
//! | `probability`, `browser` | The same space as a Markov decision process, and in a browser |

mod action;
mod bounds;
mod breadth;
mod breadth_first;
mod browser;
mod causes;
mod chance;
mod coverage;
mod depth_first;
mod erased;
mod exhaustive;
mod exploration;
mod family;
mod faults;
mod forced;
mod frames;
mod hunter;
mod interner;
mod limits;
mod memo;
mod node;
mod panics;
mod probability;
mod recovery;
mod renaming;
mod report;
mod rules;
mod run;
mod search;
mod snapshot;
mod space;
mod standing;
mod state;
mod steps;
mod story;
mod successors;
mod symmetry;
mod system;
mod tables;
mod traffic;
mod visited;
mod walker;
mod watch;

use std::sync::Arc;

use meshproof_model::{Error, Property, Protocol, Result};

#[doc(hidden)]
pub use self::browser::Browser;
pub use self::coverage::Coverage;
use self::erased::{DriverFactory, factory};
pub use self::exploration::{Exploration, Faults};
use self::family::Families;
#[doc(hidden)]
pub use self::frames::Frame;
#[cfg(any(test, feature = "proptest"))]
pub use self::hunter::scenarios;
#[doc(hidden)]
pub use self::hunter::{Catch, FLOODS_END, Hunting, NO_PANIC, hunt_job};
use self::limits::Guard;
pub use self::limits::Limits;
#[doc(hidden)]
pub use self::panics::{Unwound, catch_panic};
pub use self::probability::{
    Bounds, ProbabilityBounds as Odds, ProbabilityBounds, export, probability,
};
#[doc(hidden)]
pub use self::probability::{Solution, probability_job};
#[doc(hidden)]
pub use self::report::Judgement;
use self::report::Outcome;
pub use self::report::{Counterexample, Failure, HuntSummary, PropertyReport, Report, Verdict};
use self::system::System;
use self::walker::Walker;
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
    job(exploration, &factory(properties))
}

/// Finds any bad input in `exploration`, without searching.
pub fn validate<P: Protocol>(exploration: &Exploration) -> Result<()> {
    System::all(exploration, &factory::<P>(Vec::new())).map(drop)
}

fn job(
    exploration: &Exploration,
    factory: DriverFactory<'_>,
) -> Result<Job<'static, Vec<Judgement>, Report>> {
    let guard = Guard::start(exploration.limits);
    let systems: Arc<[System]> = System::all(exploration, factory)?.into();
    let (count, &Exploration { sample, seed, .. }) = (systems.len(), exploration);
    let bounds = bounds::of_check(&systems[count - 1], exploration, count);
    let timed_runs = exploration.timed_runs_on(count);
    let judged = systems.clone();
    let threads = if count == 1 { rayon::current_num_threads() } else { 1 };
    // Coverage is noted as handlers run, so each topology must run its own.
    let families = (count > 1 && !exploration.coverage).then(|| Families::new(exploration.limits));
    let judge = move |index: usize| {
        // Even starting on each of many topologies takes long, so a late one gets no judgement.
        if guard.has_time().is_err() {
            return Ok(Vec::new());
        }
        let walker = Walker { system: &systems[index], guard: &guard, seed, topologies: count };
        let mut judgements = systems[index].unless_refused(match sample {
            Some(runs) => walker.sample(runs),
            None => exhaustive::judge(&systems[index], families.as_ref(), &guard, threads),
        })?;
        // The last topologies are the largest, and get any runs that are left over.
        let share = (timed_runs + index as u64) / count as u64;
        systems[index].unless_refused(walker.add_timed_runs(share, &mut judgements))?;
        judgements[0].coverage = systems[index].reached();
        Ok(judgements)
    };
    Ok(Job {
        unit: "topologies",
        count,
        work: Box::new(judge),
        join: Box::new(move |mut judgements: Vec<Vec<Judgement>>| {
            let properties = judged[0].driver.properties();
            if let Some(stop) = guard.out_of_time() {
                let late = Judgement::new(Outcome::Unfinished(stop), 0, false);
                let unjudged = judgements.iter_mut().filter(|each| each.is_empty());
                unjudged.for_each(|each| each.resize(properties.len(), late.clone()));
            }
            let graphs: Vec<_> = judged.iter().map(|system| &*system.graph).collect();
            Report::new(bounds, &properties, &graphs, &judgements)
        }),
    })
}
