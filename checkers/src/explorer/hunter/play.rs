//! Plays one run of a scenario, and tells how it ended.

use std::sync::Arc;

use meshproof_model::Time;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::explorer::coverage::Coverage;
use crate::explorer::limits::{Guard, Stop};
use crate::explorer::panics::{Unwound, catch_panic};
use crate::explorer::system::System;
use crate::explorer::walker::{
    Chooser, FaultPlan, Interruption, Leads, Length, Progress, Script, Timed, Walk,
};

/// How often a run's sends take time. The others try orders of events that no latency gives.
const TIMED: f64 = 0.75;

/// What decides a run's timing, chances and faults.
#[derive(Clone)]
pub(super) enum Plan {
    Random(u64),
    /// The faults of a script, with other timing and chances.
    Retimed(Script, u64),
    Scripted(Script),
    /// A script up to some time, and fresh faults from then on.
    Continued(Script, Time, u64),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Defect {
    /// Of the property at this index.
    Violation(usize),
    Panic,
    EndlessFlood,
}

pub(super) enum Ending {
    Passed,
    /// With what happened, unless a property will say that.
    Failed(Defect, String),
    OverLimit(Stop),
}

pub(super) struct Played {
    pub ending: Ending,
    pub script: Script,
    /// For each property, whether the run put it to the test.
    pub witnessed: Vec<bool>,
    /// The properties that failed at the run's end only because the run was too short.
    pub early: Vec<(usize, Stop)>,
    pub leads: Leads,
}

impl Plan {
    pub fn walk<'a>(&self, system: &System, guard: &'a Guard) -> Walk<'a> {
        let chooser = |rng: &mut Pcg64Mcg| {
            let timed = if rng.random_bool(TIMED) { Timed::Yes } else { Timed::No };
            Chooser::random(system, timed, rng.random())
        };
        match self {
            Self::Random(seed) => {
                let rng = &mut Pcg64Mcg::seed_from_u64(*seed);
                let faults = FaultPlan::random(system, typical_progress(system), rng.random());
                let faults = faults.in_bursts([0.0, 0.0, 0.5, 1.0][rng.random_range(0..4)]);
                Walk::new(system, chooser(rng), faults, Length::of_timed_run(rng.random()), guard)
            }
            Self::Retimed(script, seed) => {
                script.walk_with(chooser(&mut Pcg64Mcg::seed_from_u64(*seed)), system, guard)
            }
            Self::Continued(script, from, seed) => script.continued(*from, *seed, system, guard),
            Self::Scripted(script) => script.walk(system, guard),
        }
    }
}

/// A guess at how far a run comes by its horizon: a flood for each flow, and a path for each packet.
fn typical_progress(system: &System) -> Progress {
    let (traffic, nodes) = (&system.rules.traffic, system.nodes().len());
    let traffic =
        (traffic.flows.len() * nodes + traffic.packets.len() * (2 + nodes.isqrt())) as u64;
    let beacons = if system.warms_up() { 20 * nodes as u64 } else { 0 };
    Progress { steps: 2 * traffic + beacons, traffic }
}

/// It looks for leads just after each of these `moments`.
pub(super) fn play(system: &System, plan: &Plan, moments: &[Time], guard: &Guard) -> Played {
    let mut walk = plan.walk(system, guard);
    walk.leads = Leads::at(moments.to_vec());
    Played {
        ending: finish(&mut walk, guard),
        witnessed: std::mem::take(&mut walk.run.witnessed),
        early: std::mem::take(&mut walk.early),
        leads: std::mem::take(&mut walk.leads),
        script: Script::of(walk),
    }
}

/// Plays `walk` to its end.
pub(super) fn finish(walk: &mut Walk<'_>, guard: &Guard) -> Ending {
    walk.for_a_hunt();
    match catch_panic(|| walk.play()) {
        Ok(Ok(())) => Ending::Passed,
        Ok(Err(Interruption::Violated(index))) => {
            Ending::Failed(Defect::Violation(index), String::new())
        }
        Ok(Err(Interruption::Stopped(stop))) if walk.run.steps > walk.max_steps => {
            Ending::OverLimit(stop)
        }
        Ok(Err(Interruption::Stopped(stop))) => match guard.has_time_and_memory() {
            Ok(()) => Ending::Failed(Defect::EndlessFlood, stop),
            Err(limit) => Ending::OverLimit(limit),
        },
        Err(Unwound::Panic(words)) => Ending::Failed(Defect::Panic, words),
        Err(Unwound::Refusal(error)) => {
            Ending::OverLimit(walk.run.system.refusal.get_or_init(|| error).to_string())
        }
    }
}

/// What a run reaches. No property watches it, so that none can cut it short.
pub(super) fn coverage(system: &System, plan: &Plan, guard: &Guard) -> Coverage {
    let system = System { coverage: Some(Arc::default()), ..system.watching(&[]) };
    finish(&mut plan.walk(&system, guard), guard);
    system.reached().unwrap_or_default()
}
