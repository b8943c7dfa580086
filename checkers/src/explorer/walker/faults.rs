//! The faults of a random run, and how each becomes a step once its moment has come.

use meshproof_model::{NodeId, Time};

use super::planner::Planner;
use crate::explorer::exploration::Faults;
use crate::explorer::faults::is_acknowledged;
use crate::explorer::rules::{Action, SendFaults};
use crate::explorer::run::Run;
use crate::explorer::system::System;

/// A fault, and its place in a run.
#[derive(Clone, Copy)]
pub(in crate::explorer) struct PlannedFault {
    /// From the run's time 0.
    pub at: Time,
    /// How many steps of that instant come first, if there are so many.
    pub steps_before: usize,
    pub(super) fault: Fault,
}

#[derive(Clone, Copy)]
pub(super) enum Fault {
    Link(NodeId, NodeId),
    Reboot(NodeId),
    /// A node, and the place of the change among those that are possible.
    Resource(NodeId, usize),
    /// From then on, the next message of `from` that would reach `to` is lost there.
    Loss {
        from: NodeId,
        to: NodeId,
    },
    /// From then on, the next messages to wait are held for this long, as far as the rules allow.
    Delay(Time),
    /// As `Loss`, but the message arrives, and arrives again `after` so long.
    Duplicate {
        from: NodeId,
        to: NodeId,
        after: Time,
    },
    /// From then on, the next unicast that arrives is not acknowledged.
    FalseFailure,
    /// From then on, the next reordering that is possible. The number picks one of several.
    Reordering(usize),
    Crash(NodeId),
    Half(NodeId, NodeId),
    Cost(NodeId, NodeId, u32),
    Packet(NodeId, NodeId),
}

/// How far a run has come.
#[derive(Clone, Copy, Default)]
pub(in crate::explorer) struct Progress {
    /// The steps other than waits.
    pub steps: u64,
    /// The flow starts, and the sends other than beacons.
    pub traffic: u64,
}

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

impl PlannedFault {
    /// This fault in a smaller network, unless that lacks one of its nodes.
    pub fn renamed(&self, rename: &dyn Fn(NodeId) -> Option<NodeId>) -> Option<Self> {
        let both = |a, b| rename(a).zip(rename(b)).filter(|(a, b)| a != b);
        let link = |a, b| both(a, b).map(|(a, b)| (a.min(b), a.max(b)));
        let fault = match self.fault {
            Fault::Link(a, b) => link(a, b).map(|(a, b)| Fault::Link(a, b))?,
            Fault::Cost(a, b, cost) => link(a, b).map(|(a, b)| Fault::Cost(a, b, cost))?,
            Fault::Half(from, to) => both(from, to).map(|(from, to)| Fault::Half(from, to))?,
            Fault::Packet(from, to) => both(from, to).map(|(from, to)| Fault::Packet(from, to))?,
            Fault::Loss { from, to } => {
                both(from, to).map(|(from, to)| Fault::Loss { from, to })?
            }
            Fault::Duplicate { from, to, after } => {
                both(from, to).map(|(from, to)| Fault::Duplicate { from, to, after })?
            }
            Fault::Reboot(node) => Fault::Reboot(rename(node)?),
            Fault::Crash(node) => Fault::Crash(rename(node)?),
            Fault::Resource(node, place) => Fault::Resource(rename(node)?, place),
            Fault::Delay(_) | Fault::FalseFailure | Fault::Reordering(_) => self.fault,
        };
        Some(Self { fault, ..*self })
    }
}

/// The least budgets that allow these faults.
pub(super) fn budgets(planned: &[PlannedFault]) -> Faults {
    let mut budgets = Faults::default();
    for PlannedFault { fault, .. } in planned {
        *match fault {
            Fault::Link(..) => &mut budgets.link_changes,
            Fault::Reboot(_) => &mut budgets.reboots,
            Fault::Resource(..) => &mut budgets.resource_changes,
            Fault::Loss { .. } => &mut budgets.losses,
            Fault::Delay(_) => &mut budgets.delays,
            Fault::Duplicate { .. } => &mut budgets.duplicates,
            Fault::FalseFailure => &mut budgets.false_failures,
            Fault::Reordering(_) => &mut budgets.reorderings,
            Fault::Crash(_) => &mut budgets.crashes,
            Fault::Half(..) => &mut budgets.half_changes,
            Fault::Cost(..) => &mut budgets.cost_changes,
            Fault::Packet(..) => &mut budgets.packets,
        } += 1;
    }
    budgets
}

impl Fault {
    /// Its step, if it takes one of its own and that is possible now.
    fn action(self, run: &Run) -> Option<Action> {
        let (links, runs) = (&run.world.history.links, |node| run.world.is_running(node));
        match self {
            Self::Link(a, b) if runs(a) && runs(b) => Some(Action::Link(a, b)),
            Self::Half(from, to) if runs(from) && runs(to) => Some(Action::Half(from, to)),
            Self::Cost(a, b, cost) if links.joins(a, b) && links.cost(a, b) != cost => {
                Some(Action::Cost(a, b, cost))
            }
            Self::Reboot(node) if runs(node) => Some(Action::Reboot(node)),
            Self::Crash(node) if runs(node) => Some(Action::Crash(node)),
            Self::Packet(source, to) if runs(source) => Some(Action::Packet(source, to)),
            Self::Resource(node, place) if runs(node) => {
                run.system.rules.resource_changes(node, &run.summaries[node.index()]).nth(place)
            }
            _ => None,
        }
    }

    fn waits_for_a_message(self) -> bool {
        matches!(
            self,
            Self::Loss { .. }
                | Self::Delay(_)
                | Self::Duplicate { .. }
                | Self::FalseFailure
                | Self::Reordering(_)
        )
    }
}
