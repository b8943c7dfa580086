//! Makes a failing scenario as small as it can be, while it still fails in the same way.
//!
//! A run's choices are recorded node by node and played again, as in Hypothesis, so that cutting
//! one part of a scenario leaves the rest of its run as it was. A race can still depend on what was
//! cut. So once no edit survives that, each is also tried with fresh timing. Last, since the same
//! bug may need fewer nodes under other traffic, the shrinker hunts on the next smaller networks.

use meshproof_model::Result;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::Hunter;
use super::case::{Case, Stream};
use super::edits::{self, Edit, SMALLER};
use super::play::{Defect, Ending, Plan, finish, play};
use crate::explorer::limits::Guard;
use crate::explorer::system::System;
use crate::explorer::walker::{self, Script, Walk};

/// The work of shrinking one failure: its runs' steps, each weighted by the size of its network.
/// It is a count and not a time, so that the result is the same on any machine.
const WORK: u64 = 40_000_000;
/// A network of so many nodes is small enough. For each further node, up to four, so much work goes
/// into hunting on a smaller one.
const READABLE_NODES: usize = 5;
const WORK_FOR_EACH_NODE: u64 = 10_000_000;
/// Building a run costs about as much as this many steps.
const STEPS_TO_BEGIN: u64 = 50;
/// The most steps that go into one shrinking of a run's choices.
const STEPS_FOR_CHOICES: u64 = 150_000;
/// How many fresh timings an edit gets, in each round of shrinking.
const ROUNDS: [u64; 3] = [0, 4, 32];

/// A scenario, and the run of it that fails.
pub(super) type Failing = (Case, Script);

struct Shrinker<'a> {
    hunter: &'a Hunter,
    properties: &'a [usize],
    defect: Defect,
    /// Whether a violation at a run's end must outlast the run's continuation, which is slow.
    confirms: bool,
    guard: Guard,
    case: Case,
    script: Script,
    work_left: u64,
    next_seed: u64,
}

/// Shrinks a run that shows `defect` while these `properties` watch.
pub(super) fn shrink(
    hunter: &Hunter,
    properties: &[usize],
    defect: Defect,
    (case, script): Failing,
) -> Result<Failing> {
    for confirms in [false, true] {
        let mut shrinker = Shrinker {
            hunter,
            properties,
            defect,
            confirms,
            guard: Guard::unlimited(),
            case: case.clone(),
            script: script.clone(),
            work_left: WORK,
            next_seed: 0,
        };
        shrinker.shrink()?;
        shrinker.confirms = true;
        if shrinker
            .fails(&mut shrinker.script.walk(&shrinker.system(&shrinker.case)?, &shrinker.guard))
        {
            return Ok((shrinker.case, shrinker.script));
        }
    }
    Ok((case, script))
}

impl Shrinker<'_> {
    fn shrink(&mut self) -> Result<()> {
        self.attempt(self.case.clone(), &[Plan::Scripted(self.script.plain())]);
        self.edit_in_rounds()?;
        while self.hunt_on_fewer_nodes()? {
            self.edit_in_rounds()?;
        }
        // Rounding is cheap, and matters most to a reader.
        self.work_left += WORK / 4;
        for (place, part) in (0..self.case.streams.len()).flat_map(|it| [(it, 0), (it, 1)]) {
            edits::rounder(self.case.streams[place], place)[part]
                .iter()
                .any(|it| self.try_edit(it, 2));
        }
        self.sort_streams();
        self.shrink_choices()
    }

    fn edit_in_rounds(&mut self) -> Result<()> {
        self.work_left = self.work_left.max(WORK / 4);
        for retimings in ROUNDS {
            while self.try_every_edit(retimings) {}
            self.shrink_choices()?;
        }
        while self.try_every_edit(0) {}
        Ok(())
    }

    /// Tries other traffic on the networks that lack one node. Returns whether any of it failed.
    fn hunt_on_fewer_nodes(&mut self) -> Result<bool> {
        let Hunter { networks, hunting, .. } = self.hunter;
        let edits = edits::fewer_nodes(&self.case);
        let smaller: Vec<Case> =
            edits.iter().filter_map(|it| it.apply(&self.case, networks)).collect();
        let nodes = self.case.graph.names().nodes().len();
        if smaller.is_empty()
            || nodes <= READABLE_NODES
            || !hunting.exploration.scenario.flows.is_empty()
        {
            return Ok(false);
        }
        let rng = &mut Pcg64Mcg::seed_from_u64(nodes as u64);
        self.work_left = WORK_FOR_EACH_NODE * (nodes - READABLE_NODES).min(4) as u64;
        while self.work_left > 0 {
            let mut case = smaller[rng.random_range(0..smaller.len())].clone();
            let fresh = self.hunter.draw_streams(&case.graph, rng);
            match rng.random_range(0..=case.streams.len()) {
                place if place == case.streams.len() => case.streams = fresh,
                place if rng.random() => case.streams[place].flow = fresh[0].flow,
                _ => case.streams.extend(fresh.into_iter().take(rng.random_range(1..4))),
            }
            let (system, plan) = (self.system(&case)?, Plan::Random(rng.random()));
            let played = play(&system, &plan, &case.moments(), &self.guard);
            self.spend(played.script.steps(), &system);
            if let Some((flow, start)) =
                played.leads.dead_end().filter(|_| matches!(played.ending, Ending::Passed))
            {
                case.streams.push(Stream::single(flow, start));
            } else if !matches!(played.ending, Ending::Failed(..)) {
                continue;
            }
            if self.attempt(case, &[Plan::Scripted(played.script)]) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn spend(&mut self, steps: u64, system: &System) {
        let work = (steps + STEPS_TO_BEGIN) * (system.nodes().len() as u64 + 4);
        self.work_left = self.work_left.saturating_sub(work);
    }

    fn sort_streams(&mut self) {
        let mut case = self.case.clone();
        case.streams.sort_by_key(|stream| stream.start);
        self.attempt(case, &[Plan::Scripted(self.script.clone())]);
    }

    /// Returns whether any edit was kept.
    fn try_every_edit(&mut self, retimings: u64) -> bool {
        let before = edits::size(&self.case);
        for pass in SMALLER {
            let (mut edits, mut next) = (pass(&self.case), 0);
            while let Some(edit) = edits.get(next).filter(|_| self.work_left > 0) {
                let edited = edit.apply(&self.case, &self.hunter.networks);
                let is_smaller =
                    edited.is_some_and(|it| edits::size(&it) < edits::size(&self.case));
                if is_smaller && self.try_edit(edit, retimings) {
                    edits = pass(&self.case);
                } else {
                    next += 1;
                }
            }
        }
        edits::size(&self.case) < before
    }

    fn try_edit(&mut self, edit: &Edit, retimings: u64) -> bool {
        let Some(case) = edit.apply(&self.case, &self.hunter.networks) else { return false };
        let script = edit.adapt(&self.script);
        let mut plans = vec![Plan::Scripted(script.clone())];
        for seed in self.next_seed..self.next_seed + retimings {
            let keeps_faults = seed.is_multiple_of(2);
            plans.push(if keeps_faults {
                Plan::Retimed(script.plain(), seed)
            } else {
                Plan::Random(seed)
            });
        }
        self.next_seed += retimings;
        self.attempt(case, &plans)
    }

    /// Keeps `case` if one of these plans makes it fail.
    fn attempt(&mut self, case: Case, plans: &[Plan]) -> bool {
        let Ok(system) = self.system(&case) else { return false };
        for plan in plans {
            if self.work_left == 0 {
                break;
            }
            let guard = self.guard;
            let mut walk = plan.walk(&system, &guard);
            walk.max_steps = 4 * self.script.steps() + 20_000;
            let fails = self.fails(&mut walk);
            self.spend(walk.run.steps, &system);
            if fails {
                (self.case, self.script) = (case, Script::of(walk));
                return true;
            }
        }
        false
    }

    fn shrink_choices(&mut self) -> Result<()> {
        let (system, fails) = (self.system(&self.case)?, |walk: &mut Walk<'_>| self.fails(walk));
        let steps = STEPS_FOR_CHOICES.max(12 * self.script.steps());
        self.script = walker::shrink(&system, self.script.clone(), steps, &self.guard, &fails);
        Ok(())
    }

    fn fails(&self, walk: &mut Walk<'_>) -> bool {
        walk.confirms = self.confirms;
        matches!(finish(walk, &self.guard), Ending::Failed(defect, _) if defect == self.defect)
    }

    fn system(&self, case: &Case) -> Result<System> {
        Ok(self.hunter.system(case)?.watching(self.properties))
    }
}
