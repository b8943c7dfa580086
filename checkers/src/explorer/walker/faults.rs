//! The faults of a random run, as their moments come.

use meshproof_model::{NodeId, Time};

use super::planned::{Fault, PlannedFault, Progress};
use super::planner::Planner;
use crate::explorer::faults::is_acknowledged;
use crate::explorer::rules::{Action, SendFaults};
use crate::explorer::run::Run;
use crate::explorer::system::System;

/// The faults of one run.
#[derive(Default)]
pub(in crate::explorer) struct FaultPlan {
    /// In order. A random plan grows as the run goes.
    pub planned: Vec<PlannedFault>,
    /// How many of them have had their moment.
    reached: usize,
    /// Those that have had their moment, and wait for a message.
    armed: Vec<Fault>,
    /// When each copy is to arrive, and where.
    arrivals: Vec<(Time, NodeId)>,
    planner: Option<Planner>,
}

impl FaultPlan {
    pub fn given(planned: &[PlannedFault]) -> Self {
        Self { planned: planned.to_vec(), ..Self::default() }
    }

    pub fn random(system: &System, typical: Progress, seed: u64) -> Self {
        Self { planner: Some(Planner::new(system, typical, seed)), ..Self::default() }
    }

    /// The `earlier` faults, and random ones `from` some time on, most of them soon after it.
    pub fn continuing(earlier: &[PlannedFault], from: Time, system: &System, seed: u64) -> Self {
        let mut planner = Planner::new(system, Progress::default(), seed);
        planner.go_on_after(earlier, from);
        Self { planner: Some(planner), ..Self::given(earlier) }
    }

    /// Has so great a share of the faults follow right after the one before.
    pub fn in_bursts(mut self, share: f64) -> Self {
        self.planner.iter_mut().for_each(|planner| planner.bursts = share);
        self
    }

    /// When the clock must next stop for a fault.
    pub fn next_time(&self, run: &Run) -> Time {
        let fault = match self.planned.get(self.reached) {
            Some(next) => run.system.rules.epoch + next.at,
            None => self.planner.as_ref().map_or(Time::NEVER, Planner::next_time),
        };
        self.arrivals.iter().fold(fault, |first, &(at, _)| first.min(at))
    }

    /// The fault that is to happen before any other step. `is_busy` tells whether one is due now.
    pub fn next(&mut self, run: &Run, progress: Progress, is_busy: bool) -> Option<Action> {
        let rules = &run.system.rules;
        if run.now() > rules.horizon {
            (self.reached, self.planner) = (self.planned.len(), None);
            self.armed.clear();
        }
        loop {
            if self.reached == self.planned.len() {
                let planner = self.planner.as_mut();
                let earlier = &self.planned;
                self.planned
                    .extend(planner.and_then(|it| it.plan(run, progress, is_busy, earlier)));
            }
            let is_due = |next: &&PlannedFault| {
                let at = rules.epoch + next.at;
                at < run.now()
                    || (at == run.now() && (!is_busy || run.steps_at_once >= next.steps_before))
            };
            let Some(next) = self.planned.get(self.reached).filter(is_due) else { break };
            self.reached += 1;
            if next.fault.waits_for_a_message() {
                self.armed.push(next.fault);
            } else if let Some(action) = next.fault.action(run) {
                return Some(action);
            }
        }
        if self.armed.is_empty() && self.arrivals.is_empty() {
            return None;
        }
        self.repeat(run).or_else(|| self.reordering(run)).or_else(|| self.delay(run))
    }

    fn delay(&mut self, run: &Run) -> Option<Action> {
        let (place, length) =
            self.armed.iter().enumerate().find_map(|(place, fault)| match fault {
                Fault::Delay(length) => Some((place, *length)),
                _ => None,
            })?;
        let until =
            run.system.rules.longest_delay(&run.world, &run.summaries).min(run.now() + length);
        (!run.is_idle() && until > run.now()).then(|| {
            self.armed.remove(place);
            Action::Delay(until)
        })
    }

    /// The first reordering to become possible, once one is armed.
    fn reordering(&mut self, run: &Run) -> Option<Action> {
        let (place, pick) =
            self.armed.iter().enumerate().find_map(|(place, fault)| match fault {
                Fault::Reordering(pick) => Some((place, *pick)),
                _ => None,
            })?;
        let mut possible = Vec::new();
        for (from, summary) in run.system.nodes().zip(&run.summaries) {
            run.system.rules.reorderings(&run.world, from, summary, &mut possible);
        }
        possible.retain(|it| matches!(it, Action::Reorder { overtaken: 1, is_copied: false, .. }));
        let reordering = possible[pick.checked_rem(possible.len())?];
        self.armed.remove(place);
        Some(reordering)
    }

    /// A copy whose time has come. One that has had to arrive sooner is gone already.
    fn repeat(&mut self, run: &Run) -> Option<Action> {
        while let Some(due) = self.arrivals.iter().position(|&(at, _)| at <= run.now()) {
            let (_, node) = self.arrivals.remove(due);
            if !run.nodes[node.index()].copies.is_empty() {
                return Some(Action::Repeat { node, place: 0, is_copied: false });
            }
        }
        None
    }

    /// What befalls the message that `sender` is about to send.
    pub fn of_send(&mut self, run: &Run, sender: NodeId) -> SendFaults {
        let (mut faults, summary) = (SendFaults::NONE, &run.summaries[sender.index()]);
        // The bit of `to`, if it hears this message and no other fault has hit it.
        let bit = |faults: SendFaults, from, to| {
            let mut hearers = run.system.rules.hearers(&run.world, sender, summary);
            let (place, _) = hearers.find(|&(_, node)| from == sender && node == to)?;
            Some(1u64 << place).filter(|bit| (faults.lost | faults.copied) & bit == 0)
        };
        self.armed.retain(|&fault| {
            let before = faults;
            match fault {
                Fault::Loss { from, to } => faults.lost |= bit(faults, from, to).unwrap_or(0),
                Fault::Duplicate { from, to, after } => {
                    let copied = bit(faults, from, to);
                    faults.copied |= copied.unwrap_or(0);
                    self.arrivals.extend(copied.map(|_| (run.now() + after, to)));
                }
                Fault::FalseFailure => {
                    faults.is_unacknowledged |= is_acknowledged(&run.world, sender, summary);
                }
                _ => {}
            }
            faults == before
        });
        faults
    }
}
