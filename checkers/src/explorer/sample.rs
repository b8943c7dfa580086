//! Random runs, for networks too large to exhaust. They can refute a property, but never prove it.

use std::mem::discriminant;

use meshproof_model::engine::Monitor;
use meshproof_model::{Finding, Property, Protocol, Result};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::limits::{Guard, Stop};
use super::report::{Judgement, Outcome};
use super::rules::Move;
use super::run::Run;
use super::story::{Played, tell};
use super::subject::Subject;

/// A sample under way.
struct Sample<'a, P: Protocol> {
    monitor: Monitor<P>,
    guard: &'a Guard,
    rng: Pcg64Mcg,
    states: u64,
    longest_run: usize,
    witnessed: Vec<bool>,
    /// For each property, the first run that violated it: its beginning, and its steps.
    violations: Vec<Option<(&'a Run<'a, P>, Vec<Played>)>>,
}

pub(super) fn judge<P: Protocol>(
    subject: &Subject<P>,
    properties: &[Property<P>],
    runs: u32,
    seed: u64,
    guard: &Guard,
) -> Result<Vec<Judgement>> {
    let beginnings = Run::beginnings(subject, guard);
    let mut sample = Sample {
        monitor: Monitor::new(subject.setup.clone(), properties.to_vec()),
        guard,
        rng: Pcg64Mcg::seed_from_u64(seed),
        states: 0,
        longest_run: 0,
        witnessed: vec![false; properties.len()],
        violations: vec![None; properties.len()],
    };
    let played = beginnings.as_ref().map_err(Stop::clone).and_then(|beginnings| {
        beginnings
            .iter()
            .cycle()
            .take(runs as usize)
            .try_for_each(|beginning| sample.play(beginning))
    });
    let stop = played.err().unwrap_or_else(|| format!("only {runs} random runs were tried"));
    let judgement = |index: usize| {
        let outcome = match &sample.violations[index] {
            Some((beginning, steps)) => {
                Outcome::Violated(Box::new(tell((*beginning).clone(), steps, &properties[index])?))
            }
            None => Outcome::Unfinished(stop.clone()),
        };
        Ok(Judgement { outcome, states: sample.states, witnessed: sample.witnessed[index] })
    };
    (0..properties.len()).map(judgement).collect()
}

impl<'a, P: Protocol> Sample<'a, P> {
    fn play(&mut self, beginning: &'a Run<'a, P>) -> std::result::Result<(), Stop> {
        // The mean gap between faults is spread over every scale up to a whole run, so that some
        // runs have them in the first flood and some long after. The first run finds that length.
        let gap = libm::pow(self.longest_run as f64, self.rng.random());
        let fault_rate = if self.longest_run == 0 { 0.0 } else { 1.0 / gap };
        let (mut run, mut steps, mut changed) = (beginning.clone(), Vec::new(), None);
        while self.violations.iter().any(Option::is_none) {
            self.states += 1;
            run.may_go_on(self.guard, self.states).and(self.guard.allows(self.states))?;
            run.judge(&self.monitor, changed.as_deref(), |property, finding| match finding {
                Finding::Violated(_) => drop(
                    self.violations[property].get_or_insert_with(|| (beginning, steps.clone())),
                ),
                Finding::Witnessed => self.witnessed[property] = true,
                _ => {}
            });
            let fault =
                if self.rng.random_bool(fault_rate) { self.choose_fault(&run) } else { None };
            let Some(step) = fault.or_else(|| run.ordinary_moves().choose(&mut self.rng).copied())
            else {
                break;
            };
            let aftermath =
                run.take(step, Some(&self.monitor), &mut |p| self.rng.random_bool(p.get()));
            aftermath.witnessed.iter().for_each(|&property| self.witnessed[property] = true);
            steps.push((step, aftermath.draws.iter().map(|&(.., drawn)| drawn).collect()));
            changed = step.keeps_world().then_some(aftermath.touched);
        }
        self.longest_run = self.longest_run.max(steps.len());
        Ok(())
    }

    /// Each kind of fault is equally likely. A link going down is a kind of its own, since the
    /// links that could come up would otherwise swamp it.
    fn choose_fault(&mut self, run: &Run<'_, P>) -> Option<Move> {
        let kind = |fault: &Move| {
            (
                discriminant(fault),
                matches!(*fault, Move::Link(a, b) if run.world.history.links.has(a, b)),
            )
        };
        let (mut faults, mut kinds) = (run.faults(), Vec::new());
        for fault in &faults {
            if !kinds.contains(&kind(fault)) {
                kinds.push(kind(fault));
            }
        }
        let chosen = *kinds.choose(&mut self.rng)?;
        faults.retain(|fault| kind(fault) == chosen);
        faults.choose(&mut self.rng).copied()
    }
}
