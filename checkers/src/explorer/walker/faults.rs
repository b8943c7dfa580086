//! When a random run's faults fall, and what they hit.
//!
//! Most of a run is waiting, and a fault there seldom matters. So a fault is timed by the steps of
//! the run as often as by the clock, and is aimed at deadlines and at links that are in use.

use meshproof_model::{NodeId, Time};
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::choices::{just_either_side, log_scale, uniform};
use crate::explorer::exploration::Faults;
use crate::explorer::rules::{Action, Audience};
use crate::explorer::run::Run;
use crate::explorer::system::System;

/// A fault, and its place in a run.
#[derive(Clone, Copy)]
pub(super) struct PlannedFault {
    /// From the run's time 0.
    pub at: Time,
    /// How many steps of that instant come first, if there are so many.
    pub steps_before: usize,
    fault: Fault,
}

#[derive(Clone, Copy)]
enum Fault {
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
}

#[derive(Clone, Copy)]
enum Kind {
    Link,
    Reboot,
    Resource,
    Loss,
    Delay,
}

/// How far a run has come.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    /// The steps other than waits.
    pub steps: u64,
    /// The flow starts, and the sends other than beacons.
    pub traffic: u64,
}

/// When the next fault is to be planned.
#[derive(Clone, Copy)]
enum Trigger {
    Steps(u64),
    Traffic(u64),
    Clock(Time),
}

/// The faults of one run.
#[derive(Default)]
pub(super) struct FaultPlan {
    /// In order. A random plan grows as the run goes.
    pub planned: Vec<PlannedFault>,
    /// How many of them have had their moment.
    reached: usize,
    /// Losses and delays that have had their moment, and wait for a message.
    armed: Vec<Fault>,
    planner: Option<Planner>,
}

struct Planner {
    rng: Pcg64Mcg,
    kinds: Vec<Kind>,
    /// How far a run with no fault has come at the horizon.
    typical: Progress,
    trigger: Option<Trigger>,
}

impl FaultPlan {
    pub fn given(planned: &[PlannedFault]) -> Self {
        Self { planned: planned.to_vec(), ..Self::default() }
    }

    /// Usually spends every budget, and otherwise a random part of each.
    pub fn random(system: &System, typical: Progress, seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let Faults { losses, link_changes, reboots, delays, resource_changes } = system.faults;
        let budgets = [
            (Kind::Loss, losses),
            (Kind::Link, link_changes),
            (Kind::Reboot, reboots),
            (Kind::Delay, delays),
            (Kind::Resource, resource_changes),
        ];
        let (spends_all, mut kinds) = (rng.random_bool(0.7), Vec::new());
        for (kind, budget) in budgets {
            let count = if spends_all { budget } else { rng.random_range(0..=budget) };
            kinds.extend(std::iter::repeat_n(kind, count.into()));
        }
        kinds.shuffle(&mut rng);
        Self { planner: Some(Planner { rng, kinds, typical, trigger: None }), ..Self::default() }
    }

    /// When the clock must next stop for a fault.
    pub fn next_time(&self, run: &Run) -> Time {
        match (self.planned.get(self.reached), self.planner.as_ref().and_then(|it| it.trigger)) {
            (Some(next), _) => run.system.rules.epoch + next.at,
            (None, Some(Trigger::Clock(time))) => time,
            (None, _) => Time::NEVER,
        }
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
            match next.fault {
                Fault::Link(a, b) => return Some(Action::Link(a, b)),
                Fault::Reboot(node) => return Some(Action::Reboot(node)),
                Fault::Resource(node, place) => {
                    let summary = &run.summaries[node.index()];
                    if let Some(change) = rules.resource_changes(node, summary).nth(place) {
                        return Some(change);
                    }
                }
                waiting => self.armed.push(waiting),
            }
        }
        self.delay(run)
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

    /// The neighbours that miss the message which `sender` is about to send, as a mask.
    pub fn losses(&mut self, run: &Run, sender: NodeId) -> u64 {
        let mut lost = 0;
        self.armed.retain(|fault| {
            let Fault::Loss { from, to } = *fault else { return true };
            let mut hearers =
                run.system.rules.hearers(&run.world, from, &run.summaries[from.index()]);
            let hit = hearers
                .find(|&(place, node)| from == sender && node == to && lost >> place & 1 == 0);
            lost |= hit.map_or(0, |(place, _)| 1u64 << place);
            hit.is_none()
        });
        lost
    }
}

impl Planner {
    /// Plans the next fault, if its trigger has come.
    fn plan(
        &mut self,
        run: &Run,
        progress: Progress,
        is_busy: bool,
        earlier: &[PlannedFault],
    ) -> Option<PlannedFault> {
        let &kind = self.kinds.last()?;
        let trigger = self.trigger.unwrap_or_else(|| self.draw_trigger(run, progress));
        self.trigger = Some(trigger);
        let at = match trigger {
            Trigger::Steps(count) if progress.steps < count => return None,
            Trigger::Traffic(count) if progress.traffic < count => return None,
            Trigger::Clock(time) if run.now() < time => return None,
            Trigger::Clock(_) => run.now(),
            _ if is_busy || !run.is_idle() => run.now(),
            _ => self.moment_of_wait(run),
        };
        (self.trigger, _) = (None, self.kinds.pop());
        let steps_before = if at == run.now() { run.steps_at_once } else { 0 };
        let fault = self.draw_fault(kind, run, earlier);
        Some(PlannedFault { at: at - run.system.rules.epoch, steps_before, fault })
    }

    fn draw_trigger(&mut self, run: &Run, progress: Progress) -> Trigger {
        // A fault makes a run longer than the typical one, so some steps are always left.
        const FEWEST_LEFT: u64 = 12;
        let (rng, rules, now) = (&mut self.rng, &run.system.rules, run.now());
        let mut after = |done: u64, typical: u64| {
            let left = typical.saturating_sub(done).max(if done > 0 { FEWEST_LEFT } else { 1 });
            let most = if rng.random_bool(0.7) { left } else { rng.random_range(1..=left.isqrt()) };
            done + rng.random_range(0..=most)
        };
        let (steps, traffic) = (
            after(progress.steps, self.typical.steps),
            after(progress.traffic, self.typical.traffic),
        );
        let time = match rng.random_range(0..12) {
            0..4 => return Trigger::Traffic(traffic),
            4..6 => return Trigger::Steps(steps),
            6..9 => uniform(rng, now, rules.horizon),
            9 => now + log_scale(rng, Time::micros(100), rules.horizon - now),
            _ => {
                let starts = rules.traffic.starts().filter(|&it| it >= now);
                let target = starts.chain([rules.horizon]).choose(rng).unwrap_or(now);
                just_either_side(rng, target, rules.latency * 3)
            }
        };
        Trigger::Clock(time.clamp(now, rules.horizon))
    }

    /// A moment of the wait that is about to begin: at either end of it, or anywhere.
    fn moment_of_wait(&mut self, run: &Run) -> Time {
        let (rng, rules, now) = (&mut self.rng, &run.system.rules, run.now());
        let until = run.next_deadline().min(rules.horizon);
        let moment = match rng.random_range(0..4) {
            0 => now,
            1 => uniform(rng, now, until),
            2 => until - log_scale(rng, Time::micros(1), rules.latency),
            _ => just_either_side(
                rng,
                run.snapshot().next_change(now, until).min(until),
                rules.latency,
            ),
        };
        moment.clamp(now, until)
    }

    fn draw_fault(&mut self, kind: Kind, run: &Run, earlier: &[PlannedFault]) -> Fault {
        let (rng, links) = (&mut self.rng, &run.world.history.links);
        let any_node = |rng: &mut Pcg64Mcg| NodeId::new(rng.random_range(0..run.nodes.len()));
        // Usually a node that is about to send, and one that is about to hear it.
        let senders = links.nodes().filter(|it| run.summaries[it.index()].next_send.is_some());
        let from =
            senders.choose(rng).filter(|_| rng.random_bool(0.7)).unwrap_or_else(|| any_node(rng));
        let to = match run.summaries[from.index()].next_send {
            Some(Audience::One(to)) if links.has(from, to) && rng.random_bool(0.7) => to,
            _ => links.hearers(from).choose(rng).copied().unwrap_or(from),
        };
        match kind {
            Kind::Loss => Fault::Loss { from, to },
            Kind::Reboot if run.is_idle() => Fault::Reboot(from),
            Kind::Reboot => Fault::Reboot(if rng.random_bool(0.5) { from } else { to }),
            Kind::Delay if rng.random_bool(0.5) => Fault::Delay(Time::NEVER),
            Kind::Delay => {
                Fault::Delay(log_scale(rng, Time::millis(1), run.system.timing.recovery))
            }
            Kind::Resource => {
                let may_change =
                    |node: &NodeId| !run.system.rules.thresholds[node.index()].is_empty();
                let node = links.nodes().filter(may_change).choose(rng).unwrap_or(from);
                let choices = run.system.rules.thresholds[node.index()].len();
                Fault::Resource(node, rng.random_range(0..choices.max(1)))
            }
            Kind::Link => {
                let changed = earlier.iter().rfind(|it| matches!(it.fault, Fault::Link(..)));
                let other = links.nodes().filter(|&node| node != from).choose(rng);
                match (changed, other) {
                    (Some(again), _) if rng.random_bool(0.3) => again.fault,
                    (_, Some(_)) if from != to && rng.random_bool(0.6) => link(from, to),
                    (_, Some(other)) => link(from, other),
                    // A lone node has no link to change, and nothing to lose.
                    (_, None) => Fault::Loss { from, to },
                }
            }
        }
    }
}

fn link(a: NodeId, b: NodeId) -> Fault {
    Fault::Link(a.min(b), a.max(b))
}
