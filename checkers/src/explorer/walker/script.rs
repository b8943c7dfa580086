//! A random run as the choices and faults that decided it, so that it can be changed and played again.

use meshproof_model::{NodeId, Time};

use super::choices::{Choice, Chooser};
use super::faults::FaultPlan;
use super::planned::{PlannedFault, budgets};
use super::walk::{Length, Walk};
use crate::explorer::exploration::Faults;
use crate::explorer::limits::Guard;
use crate::explorer::system::System;

/// All that decides a random run.
#[derive(Clone)]
pub(in crate::explorer) struct Script {
    pub(super) choices: Vec<Choice>,
    pub(super) faults: Vec<PlannedFault>,
    length: Length,
    steps: u64,
}

impl Script {
    pub fn of(walk: Walk<'_>) -> Self {
        let Walk { chooser, faults, length, run, .. } = walk;
        Self { choices: chooser.made, faults: faults.planned, length, steps: run.steps }
    }

    pub fn walk<'a>(&self, system: &System, guard: &'a Guard) -> Walk<'a> {
        self.walk_with(Chooser::scripted(&self.choices), system, guard)
    }

    /// A run with this one's faults, and other choices.
    pub fn walk_with<'a>(&self, chooser: Chooser, system: &System, guard: &'a Guard) -> Walk<'a> {
        Walk::new(system, chooser, FaultPlan::given(&self.faults), self.length, guard)
    }

    /// This run up to `from`, and after that with fresh faults within what is left of the budgets.
    pub fn continued<'a>(
        &self,
        from: Time,
        seed: u64,
        system: &System,
        guard: &'a Guard,
    ) -> Walk<'a> {
        let earlier = &self.faults[..self.faults.iter().take_while(|it| it.at < from).count()];
        let faults = FaultPlan::continuing(earlier, from, system, seed);
        Walk::new(system, Chooser::scripted(&self.choices), faults, self.length, guard)
    }

    /// How many steps the run took.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// How many faults of each kind it has.
    pub fn faults(&self) -> Faults {
        budgets(&self.faults)
    }

    /// The same faults, with the plainest choices.
    pub fn plain(&self) -> Self {
        Self { choices: Vec::new(), faults: self.faults.clone(), ..*self }
    }

    /// This script on a network without the node `gone`.
    pub fn renamed(&self, gone: NodeId, rename: &dyn Fn(NodeId) -> Option<NodeId>) -> Self {
        let other = |node| rename(node).filter(|_| node != gone);
        let choices =
            self.choices.iter().filter_map(|&(it, value)| Some((it.renamed(&other)?, value)));
        let faults = self.faults.iter().filter_map(|fault| fault.renamed(rename));
        Self { choices: choices.collect(), faults: faults.collect(), ..*self }
    }

    /// This script, with the time `by` cut out of what comes before `from`.
    pub fn advanced(&self, from: Time, by: Time) -> Self {
        let mut script = self.clone();
        for fault in &mut script.faults {
            fault.at = if fault.at >= from { fault.at - by } else { fault.at.min(from - by) };
        }
        script
    }
}
