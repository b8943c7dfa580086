//! Draws when a random run's faults fall, and what they hit.
//!
//! Most of a run is waiting, and a fault there seldom matters. So a fault is timed by the steps of
//! the run as often as by the clock, and is aimed at deadlines and at links that are in use.

use meshproof_model::{NodeId, Time};
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::choices::{just_either_side, log_scale, uniform};
use super::planned::{Fault, PlannedFault, Progress};
use crate::explorer::rules::{Action, Audience};
use crate::explorer::run::Run;
use crate::explorer::system::System;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Link,
    Reboot,
    Resource,
    Loss,
    Delay,
    Reordering,
    Duplicate,
    FalseFailure,
    Crash,
    Half,
    Cost,
    Packet,
}

impl Kind {
    fn of(fault: Fault) -> Self {
        match fault {
            Fault::Link(..) => Self::Link,
            Fault::Reboot(_) => Self::Reboot,
            Fault::Resource(..) => Self::Resource,
            Fault::Loss { .. } => Self::Loss,
            Fault::Delay(_) => Self::Delay,
            Fault::Duplicate { .. } => Self::Duplicate,
            Fault::FalseFailure => Self::FalseFailure,
            Fault::Reordering(_) => Self::Reordering,
            Fault::Crash(_) => Self::Crash,
            Fault::Half(..) => Self::Half,
            Fault::Cost(..) => Self::Cost,
            Fault::Packet(..) => Self::Packet,
        }
    }
}

/// When the next fault is to be planned.
#[derive(Clone, Copy)]
enum Trigger {
    Steps(u64),
    Traffic(u64),
    Clock(Time),
}

pub(super) struct Planner {
    rng: Pcg64Mcg,
    kinds: Vec<Kind>,
    /// How far a run with no fault has come at the horizon.
    typical: Progress,
    trigger: Option<Trigger>,
    /// How often a fault follows right after the one before, and a loss on the same link.
    pub bursts: f64,
    /// No fault is planned before this time of the run.
    from: Time,
}

impl Planner {
    /// Usually spends every budget, and otherwise a random part of each.
    pub fn new(system: &System, typical: Progress, seed: u64) -> Self {
        let (mut rng, faults) = (Pcg64Mcg::seed_from_u64(seed), system.faults);
        let basic = [
            (Kind::Loss, faults.losses),
            (Kind::Link, faults.link_changes),
            (Kind::Reboot, faults.reboots),
            (Kind::Delay, faults.delays),
            (Kind::Resource, faults.resource_changes),
        ];
        let further = [
            (Kind::Reordering, faults.reorderings),
            (Kind::Duplicate, faults.duplicates),
            (Kind::FalseFailure, faults.false_failures),
            (Kind::Crash, faults.crashes),
            (Kind::Half, faults.half_changes),
            (Kind::Cost, faults.cost_changes),
            (Kind::Packet, faults.packets),
        ];
        // A draw for a further budget of 0 would change the runs that a recorded seed stands for.
        let budgets = basic.into_iter().chain(further.into_iter().filter(|&(_, most)| most > 0));
        let (spends_all, mut kinds) = (rng.random_bool(0.7), Vec::new());
        for (kind, budget) in budgets {
            let count = if spends_all { budget } else { rng.random_range(0..=budget) };
            kinds.extend(std::iter::repeat_n(kind, count.into()));
        }
        kinds.shuffle(&mut rng);
        Self { rng, kinds, typical, trigger: None, bursts: 0.0, from: Time::ZERO }
    }

    /// Leaves out the kinds of the `earlier` faults, and plans nothing before `from`.
    pub fn go_on_after(&mut self, earlier: &[PlannedFault], from: Time) {
        for kind in earlier.iter().map(|planned| Kind::of(planned.fault)) {
            let place = self.kinds.iter().position(|&it| it == kind);
            place.into_iter().for_each(|place| _ = self.kinds.remove(place));
        }
        self.from = from;
    }

    /// When the clock must stop for the next fault to be planned.
    pub fn next_time(&self) -> Time {
        if let Some(Trigger::Clock(time)) = self.trigger { time } else { Time::NEVER }
    }

    /// Plans the next fault, if its trigger has come.
    pub fn plan(
        &mut self,
        run: &Run,
        progress: Progress,
        is_busy: bool,
        earlier: &[PlannedFault],
    ) -> Option<PlannedFault> {
        let &kind =
            self.kinds.last().filter(|_| run.now() >= run.system.rules.epoch + self.from)?;
        if self.trigger.is_none()
            && let Some(last) = earlier.last().filter(|_| self.bursts > 0.0)
            && self.rng.random_bool(self.bursts)
        {
            if let (Kind::Loss, Fault::Loss { .. }) = (kind, last.fault) {
                self.kinds.pop();
                return Some(*last);
            }
            self.trigger = Some(Trigger::Steps(progress.steps + self.rng.random_range(0..8)));
        }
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

    /// Usually a node that is about to send, and one that is about to hear it.
    fn draw_hop(&mut self, run: &Run) -> (NodeId, NodeId) {
        let (rng, links) = (&mut self.rng, &run.world.history.links);
        let any_node = |rng: &mut Pcg64Mcg| NodeId::new(rng.random_range(0..run.nodes.len()));
        let senders = links.nodes().filter(|it| run.summaries[it.index()].next_send.is_some());
        let from =
            senders.choose(rng).filter(|_| rng.random_bool(0.7)).unwrap_or_else(|| any_node(rng));
        let to = match run.summaries[from.index()].next_send {
            Some(Audience::One(to)) if links.has(from, to) && rng.random_bool(0.7) => to,
            _ => links.hearers(from).choose(rng).copied().unwrap_or(from),
        };
        (from, to)
    }

    fn draw_fault(&mut self, kind: Kind, run: &Run, earlier: &[PlannedFault]) -> Fault {
        let (from, to) = self.draw_hop(run);
        let (rng, links) = (&mut self.rng, &run.world.history.links);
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
            Kind::Reordering => Fault::Reordering(rng.random::<u16>().into()),
            Kind::FalseFailure => Fault::FalseFailure,
            Kind::Duplicate => {
                let most = run.system.rules.horizon - run.now();
                Fault::Duplicate { from, to, after: log_scale(rng, Time::micros(10), most) }
            }
            Kind::Crash => Fault::Crash(if rng.random_bool(0.5) { from } else { to }),
            Kind::Cost => {
                let (a, b) = (from.min(to), from.max(to));
                let level = run.system.rules.cost_changes(&run.world, a, b).choose(rng);
                match level.filter(|_| rng.random_bool(0.5)) {
                    Some(Action::Cost(.., cost)) => Fault::Cost(a, b, cost),
                    _ => Fault::Cost(a, b, rng.random_range(1..=run.system.rules.high_cost)),
                }
            }
            Kind::Half | Kind::Packet => match links.nodes().filter(|&it| it != from).choose(rng) {
                Some(other) if matches!(kind, Kind::Packet) => Fault::Packet(from, other),
                Some(other) => {
                    let other = if from != to && rng.random_bool(0.6) { to } else { other };
                    if rng.random_bool(0.5) {
                        Fault::Half(from, other)
                    } else {
                        Fault::Half(other, from)
                    }
                }
                None => Fault::Loss { from, to },
            },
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
