//! Hands a shrunk failure to the exhaustive search, for the shortest story and a `check` that keeps
//! the case. Where no such check finds it soon enough, the shrunk run is told as it is.

use meshproof_model::{Graph, Result, Time};

use super::Hunter;
use super::case::Case;
use super::networks::Networks;
use super::play::{Defect, Ending, finish};
use super::report::{CheckOptions, Found, Network};
use super::shrink::{Failing, shrink};
use crate::explorer::exhaustive;
use crate::explorer::exploration::{Exploration, Faults};
use crate::explorer::limits::{Guard, Limits, not_deterministic};
use crate::explorer::panics::catch_panic;
use crate::explorer::report::{Judgement, Outcome, Violation};
use crate::explorer::story::{tell, tell_until_panic};
use crate::explorer::system::System;
use crate::explorer::walker::{Script, Walker};

/// The exhaustive search is tried on at most so many nodes, and for at most so many states.
const MOST_NODES: usize = 16;
const MOST_STATES: u64 = 200_000;
/// Timed runs are tried for about so many steps, and at most so often.
const STEPS_IN_TIMED_RUNS: u64 = 500_000;
const MOST_TIMED_RUNS: u64 = 5_000;

impl Hunter {
    /// What to report of run number `run`, which shows `defect` while these `properties` watch.
    pub(super) fn finding(
        &self,
        run: u64,
        properties: &[usize],
        defect: Defect,
        failing: Failing,
    ) -> Result<Found> {
        let (case, script) = shrink(self, properties, defect, failing)?;
        let (system, guard) = (self.system(&case)?.watching(properties), Guard::unlimited());
        let mut walk = script.walk(&system, &guard).recording();
        let Ending::Failed(_, reason) = finish(&mut walk, &guard) else {
            return Err(not_deterministic());
        };
        let violation = match (defect, &walk.run.path) {
            (Defect::Violation(_), Some(path)) => Some(tell(&walk.run.system, path)?.0),
            // If it is a property that panics, or `route`, then so may the telling.
            (Defect::Panic, _) => {
                catch_panic(|| tell_until_panic(&walk.run, &reason)).ok().flatten()
            }
            _ => None,
        };
        let last_fault = walk.run.world.history.calm_from - walk.run.system.rules.epoch;
        let mut found = Found {
            run,
            network: self.network(&case.graph),
            flows: case.flows().iter().map(ToString::to_string).collect(),
            faults: script.faults(),
            reason: violation.as_ref().map_or(reason, |it| it.reason.clone()),
            violation,
            check: None,
        };
        if let Defect::Violation(_) = defect
            && let Some(case) = self.as_written(&case)
            && let Ok(Some((check, violation))) =
                catch_panic(|| self.check(&case, &script, last_fault, properties))
        {
            found.check = Some(check);
            let is_longer =
                |own: &Violation| own.trace.events.len() >= violation.trace.events.len();
            if found.violation.as_ref().is_none_or(is_longer) {
                (found.network, found.reason) =
                    (self.network(&case.graph), violation.reason.clone());
                found.violation = Some(violation);
            }
        }
        Ok(found)
    }

    fn network(&self, graph: &Graph) -> Network {
        match &self.networks {
            Networks::Kept(graphs) => {
                Network::Kept(graphs.iter().take_while(|it| *it != graph).count())
            }
            Networks::Drawn { .. } => Network::drawn(graph),
        }
    }

    /// `case` as a command line would read it. Names that are not numbers may then get other ids.
    fn as_written(&self, case: &Case) -> Option<Case> {
        match self.networks {
            Networks::Kept(_) => Some(case.clone()),
            Networks::Drawn { .. } => {
                Case::with_flows(case.graph.to_string().parse().ok()?, &case.flows()).ok()
            }
        }
    }

    /// The plainest check that finds a violation in `case`, with that violation.
    fn check(
        &self,
        case: &Case,
        script: &Script,
        last_fault: Time,
        properties: &[usize],
    ) -> Option<(CheckOptions, Violation)> {
        let limits = Limits { states: Some(MOST_STATES), memory: u64::MAX, ..Limits::default() };
        let (guard, mut options) = (Guard::start(limits), CheckOptions::with(script.faults()));
        let system = |options: &CheckOptions| {
            let exploration = options.apply(case.within(&self.hunting.exploration));
            Some(
                System::all(&exploration, &*self.factory).ok()?.swap_remove(0).watching(properties),
            )
        };
        // Gives the check if it finds the violation, and else whether it exhausted its states.
        let search = |options: CheckOptions| {
            let system = system(&options).filter(|it| it.nodes().len() <= MOST_NODES);
            match system.and_then(|system| exhaustive::judge(&system, None, &guard, 1).ok()?.pop())
            {
                Some(Judgement { outcome: Outcome::Violated(violation), met_a_limit, .. }) => {
                    let max_states = met_a_limit.then_some(MOST_STATES);
                    Ok((CheckOptions { max_states, ..options }, *violation))
                }
                judged => Err(judged.is_some_and(|it| matches!(it.outcome, Outcome::Holds))),
            }
        };
        let mut searched = search(options);
        // A search that is too large may fit if it tries no fault later than this run's last.
        if matches!(searched, Err(false)) && options.faults.total() > 0 {
            let second = Time::seconds(last_fault.as_nanos().div_ceil(1_000_000_000));
            options.horizon = Some(second.min(self.hunting.exploration.horizon.unwrap_or(second)));
            searched = search(options);
        }
        options.sample = matches!(searched, Err(false)).then_some(1);
        if matches!(searched, Err(true)) {
            searched = search(CheckOptions { jitters: 1, ..options });
        }
        if let Ok(found) = searched {
            return Some(found);
        }

        let (system, guard) = (system(&options)?, Guard::unlimited());
        let walker =
            Walker { system: &system, guard: &guard, seed: CheckOptions::SEED, topologies: 1 };
        let runs = (STEPS_IN_TIMED_RUNS / script.steps().max(1)).clamp(1, MOST_TIMED_RUNS);
        let mut judged = [Judgement::new(Outcome::Holds, 0, false)];
        walker.add_timed_runs(runs, &mut judged).ok()?;
        let [Judgement { outcome: Outcome::Violated(violation), timed_runs, .. }] = judged else {
            return None;
        };
        let by_default = options.apply(self.hunting.exploration.clone()).timed_runs_on(1);
        options.timed_runs = (timed_runs > by_default).then_some(timed_runs as u32);
        Some((options, *violation))
    }
}

impl CheckOptions {
    /// The seed that `check` has by default.
    const SEED: u64 = 1;

    fn with(faults: Faults) -> Self {
        Self { faults, ..Self::default() }
    }

    /// A hunt's `exploration`, as the check that has these options.
    pub(super) fn apply(self, exploration: Exploration) -> Exploration {
        let Self { faults, horizon, jitters, sample, timed_runs, max_states } = self;
        Exploration {
            faults,
            horizon: horizon.or(exploration.horizon),
            jitters,
            sample,
            timed_runs,
            limits: Limits { states: max_states, ..Limits::default() },
            seed: Self::SEED,
            ..exploration
        }
    }
}
