//! Random runs, which can refute a property but never prove it.
//!
//! Timed runs try the timing that the exhaustive search leaves out: sends take time, timers run out
//! anywhere in their windows, and faults fall at any moment. A sample's untimed runs take the place
//! of that search on a network that is too large for it.

mod choices;
mod faults;
mod floods;
mod leads;
mod planned;
mod planner;
mod script;
mod shrink;
mod walk;

use std::ops::Range;

use meshproof_model::Result;
use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;

pub(super) use self::choices::{Chooser, Timed, just_either_side, log_scale, uniform};
pub(super) use self::faults::FaultPlan;
pub(super) use self::leads::Leads;
pub(super) use self::planned::Progress;
pub(super) use self::script::Script;
pub(super) use self::shrink::{roundings, shrink};
pub(super) use self::walk::{Interruption, Length, Walk};
use super::exploration::Faults;
use super::limits::{Guard, Stop, not_deterministic};
use super::report::{Judgement, Outcome, Violation};
use super::story::tell;
use super::system::System;

/// Runs are played in batches of this many. The size is fixed, so that the first violation is the
/// same on any number of threads.
const BATCH: u64 = 16;

/// How many steps go into shrinking one property's counterexamples: in all, and at least on each
/// topology.
const SHRINKING_STEPS: u64 = 1_000_000;
const FEWEST_SHRINKING_STEPS: u64 = 60_000;

/// Plays random runs of one system.
pub(super) struct Walker<'a> {
    pub system: &'a System,
    pub guard: &'a Guard,
    pub seed: u64,
    /// How many topologies the whole check has.
    pub topologies: usize,
}

/// What one run found.
struct Walked {
    steps: u64,
    witnessed: Vec<bool>,
    early: Vec<(usize, Stop)>,
    interruption: Option<(Interruption, Script)>,
}

impl Walker<'_> {
    /// A judgement for each property from so many untimed runs.
    pub fn sample(&self, runs: u32) -> Result<Vec<Judgement>> {
        let count = self.system.driver.properties().len();
        let mut judgements = vec![Judgement::new(Outcome::Holds, 0, false); count];
        self.play(Timed::No, runs.into(), &mut judgements)?;
        for judgement in &mut judgements {
            judgement.conclude(Outcome::Unfinished(format!("only {runs} random runs were tried")));
        }
        Ok(judgements)
    }

    /// Plays so many timed runs, for the properties that are not yet violated.
    pub fn add_timed_runs(&self, runs: u64, judgements: &mut [Judgement]) -> Result<()> {
        self.play(Timed::Yes, runs, judgements)
    }

    fn play(&self, timed: Timed, runs: u64, judgements: &mut [Judgement]) -> Result<()> {
        let (mut next, mut typical) = (0, None);
        while next < runs {
            let open: Vec<usize> =
                (0..judgements.len()).filter(|&index| !judgements[index].is_violated()).collect();
            if open.is_empty() {
                break;
            }
            let typical = *typical.get_or_insert_with(|| self.typical_progress());
            let batch = self.batch(
                &self.system.watching(&open),
                timed,
                typical,
                next..runs.min(next + BATCH),
            );
            for Walked { steps, witnessed, early, interruption } in batch {
                let is_counted = |place| match &interruption {
                    Some((Interruption::Violated(property), _)) => place == *property,
                    stopped => stopped.is_none(),
                };
                for (place, &index) in
                    open.iter().enumerate().filter(|&(place, _)| is_counted(place))
                {
                    let judgement = &mut judgements[index];
                    match timed {
                        Timed::Yes => judgement.timed_runs += 1,
                        Timed::No => {
                            judgement.add(Judgement::new(Outcome::Holds, steps, witnessed[place]))
                        }
                    }
                }
                for (place, stop) in early {
                    judgements[open[place]].conclude(Outcome::Unfinished(stop));
                }
                let over_limit = || self.guard.allows_states(judgements[open[0]].states).err();
                let stop = match interruption {
                    Some((Interruption::Violated(place), script)) => {
                        let violation = self.counterexample(open[place], script)?;
                        judgements[open[place]].conclude(Outcome::Violated(Box::new(violation)));
                        // The same run is played again for the other properties.
                        break;
                    }
                    Some((Interruption::Stopped(stop), _)) => Some(stop),
                    None => (timed == Timed::No).then(over_limit).flatten(),
                };
                if let Some(stop) = stop {
                    open.iter()
                        .for_each(|&it| judgements[it].conclude(Outcome::Unfinished(stop.clone())));
                    return Ok(());
                }
                next += 1;
            }
        }
        Ok(())
    }

    fn batch(
        &self,
        system: &System,
        timed: Timed,
        typical: Progress,
        runs: Range<u64>,
    ) -> Vec<Walked> {
        let walk = |number: u64| {
            let mut seeds = self.seeds(timed, number);
            let chooser = Chooser::random(system, timed, seeds.next_u64());
            let faults = FaultPlan::random(system, typical, seeds.next_u64());
            let length =
                if timed == Timed::No { Length::End } else { Length::of_timed_run(number) };
            let mut walk = Walk::new(system, chooser, faults, length, self.guard);
            let interruption = walk.play().err();
            Walked {
                steps: walk.run.steps,
                witnessed: std::mem::take(&mut walk.run.witnessed),
                early: std::mem::take(&mut walk.early),
                interruption: interruption.map(|it| (it, Script::of(walk))),
            }
        };
        // Several topologies already keep the threads busy.
        if self.topologies > 1 {
            let mut is_over = false;
            let walked = runs.map_while(|number| {
                (!is_over).then(|| walk(number)).inspect(|it| is_over = it.interruption.is_some())
            });
            return walked.collect();
        }
        runs.into_par_iter().map(walk).collect()
    }

    /// A run depends on the links, and not on their place among the topologies. So the command that
    /// repeats a counterexample on its own topology plays the same run.
    fn seeds(&self, timed: Timed, number: u64) -> Pcg64Mcg {
        let links =
            self.system.graph.links().pairs().map(|(a, b)| (a.index() << 16 | b.index()) as u64);
        let mix = |seed: u64, part: u64| Pcg64Mcg::seed_from_u64(seed).next_u64() ^ part;
        Pcg64Mcg::seed_from_u64(links.chain([timed as u64, number]).fold(self.seed, mix))
    }

    /// How far a plain run comes by the horizon, which tells how far apart to set the faults.
    fn typical_progress(&self) -> Progress {
        if self.system.faults == Faults::default() {
            return Progress::default();
        }
        let (system, plain) = (self.system.watching(&[]), Chooser::scripted(&[]));
        let mut walk = Walk::new(&system, plain, FaultPlan::default(), Length::Horizon, self.guard);
        // If it stops short, the runs themselves will say why.
        let _ = walk.play();
        walk.progress
    }

    fn counterexample(&self, property: usize, script: Script) -> Result<Violation> {
        let (system, guard) = (self.system.watching(&[property]), self.guard);
        let steps = FEWEST_SHRINKING_STEPS.max(SHRINKING_STEPS / self.topologies as u64);
        // The shrunk run may only need more time. A limit must not cost the violation that was found.
        let unlimited = Guard::unlimited();
        let is_violated = |walk: &mut Walk<'_>| {
            walk.confirms = false;
            matches!(walk.play(), Err(Interruption::Violated(_)))
        };
        for script in [shrink(&system, script.clone(), steps, guard, &is_violated), script] {
            let mut walk = script.walk(&system, &unlimited).recording();
            if let (Err(Interruption::Violated(_)), Some(path)) = (walk.play(), &walk.run.path) {
                return Ok(tell(&walk.run.system, path)?.0);
            }
        }
        Err(not_deterministic())
    }
}
