//! One random run, from the first boot to its end or its first violation.

use meshproof_model::{Data, Finding, NodeId, Time};

use super::choices::Chooser;
use super::faults::FaultPlan;
use super::floods::{FloodWatch, LONGEST_OUTBOX};
use super::leads::Leads;
use super::planned::Progress;
use crate::explorer::erased::Reporter;
use crate::explorer::limits::{Guard, Stop};
use crate::explorer::recovery::{goes_away_at, too_short};
use crate::explorer::rules::Action;
use crate::explorer::run::{Path, Run};
use crate::explorer::snapshot::{ClockStop, Snapshot};
use crate::explorer::system::System;

/// Some properties depend on the time itself. So the properties see every node at least this often
/// while anything happens, and at one random moment of any longer wait.
const FULL_CHECK_EVERY: Time = Time::seconds(1);
/// That would be most of a hunt's work. So in a hunt, until there have been this many steps for
/// each node, those checks tell the properties that no node has changed.
const HUNT_STEPS_PER_FULL_CHECK: u64 = 16;
/// In a hunt on a larger network, invariants are judged only in those checks, and after each fault.
const MOST_NODES_WATCHED: usize = 64;

/// What follows the end of the exhaustive search is mostly beacons, which would take over half of
/// the time. So only one run in this many plays all of it, and the others so many steps of it.
const FULL_RUN_EVERY: u64 = 8;
const STEPS_AFTER_THE_END: u64 = 100;

/// Why a run ends before its time.
pub(in crate::explorer) enum Interruption {
    /// The property of this index is violated.
    Violated(usize),
    Stopped(Stop),
}

type Played<T = ()> = Result<T, Interruption>;

/// How far a walk goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::explorer) enum Length {
    /// To the horizon, with no property watching.
    Horizon,
    /// To where the exhaustive search ends.
    End,
    /// On from there to the end of a timed run, if that takes at most so many steps.
    Whole { steps: u64 },
}

impl Length {
    /// That of the timed run with this number.
    pub fn of_timed_run(number: u64) -> Self {
        let is_full = number.is_multiple_of(FULL_RUN_EVERY);
        Self::Whole { steps: if is_full { u64::MAX } else { STEPS_AFTER_THE_END } }
    }
}

pub(in crate::explorer) struct Walk<'a> {
    pub run: Run,
    pub chooser: Chooser,
    pub faults: FaultPlan,
    pub progress: Progress,
    /// Whether a violation at the end counts only if the run's continuation keeps it.
    pub confirms: bool,
    /// The run is given up after so many steps.
    pub max_steps: u64,
    /// The properties whose violation at the end went away later, each with that news.
    pub early: Vec<(usize, Stop)>,
    pub length: Length,
    pub leads: Leads,
    guard: &'a Guard,
    /// Only a hunt's runs have one.
    floods: Option<FloodWatch>,
    boots: Vec<(Time, NodeId)>,
    /// When the send under way at each node ends, or [`Time::NEVER`].
    send_ends: Vec<Time>,
    /// When the properties last saw every node, and after how many steps.
    last_full_check: (Time, u64),
    due: Vec<Action>,
}

impl<'a> Walk<'a> {
    pub fn new(
        system: &System,
        mut chooser: Chooser,
        faults: FaultPlan,
        length: Length,
        guard: &'a Guard,
    ) -> Self {
        let boot =
            |node| (if system.warms_up() { chooser.boot_time(node) } else { Time::ZERO }, node);
        let mut boots: Vec<_> = system.nodes().map(boot).collect();
        boots.sort_unstable();
        let run = match boots.last().filter(|_| system.warms_up()) {
            Some(&(last, _)) => Run::unbooted(&system.with_epoch(last + system.timing.warm_up)),
            None => Run::unbooted(system),
        };
        chooser.aim_at_flows(&run.system);
        Self {
            send_ends: vec![Time::NEVER; boots.len()],
            run: Run { path: None, ..run },
            chooser,
            faults,
            progress: Progress::default(),
            confirms: true,
            max_steps: u64::MAX,
            early: Vec::new(),
            length,
            guard,
            floods: None,
            leads: Leads::default(),
            boots,
            last_full_check: (Time::ZERO, 0),
            due: Vec::new(),
        }
    }

    /// Keeps the run's steps, so that it can be told.
    pub fn recording(mut self) -> Self {
        self.run.path = Some(Path::default());
        self
    }

    /// Makes it a run of a hunt, which stops as soon as a flood is seen to have no end.
    pub fn for_a_hunt(&mut self) {
        self.floods = Some(FloodWatch::default());
    }

    pub fn play(&mut self) -> Played {
        let rules = self.run.system.rules.clone();
        for (time, node) in std::mem::take(&mut self.boots) {
            self.play_until(time)?;
            self.run.take(Action::Boot(node), &mut self.chooser);
        }
        self.play_until(rules.epoch)?;
        self.chooser.end_warm_up();
        self.run.has_begun = true;
        self.run.steps_at_once = 0;
        self.judge_everyone()?;
        if self.length == Length::Horizon {
            return self.play_through(rules.horizon);
        }
        self.play_through(rules.end)?;
        // The exhaustive search ends only when no message waits. Here sends take time, so those that
        // the last timers began get as long as a packet could need.
        let settled = rules.end + rules.latency * Data::HOP_LIMIT.into();
        while !self.run.is_idle() && self.step(settled)? {}
        self.judge_everyone()?;
        self.judge_end(settled)?;
        if let Length::Whole { steps } = self.length {
            let (end, last) = (self.run.system.timed_end(), self.run.steps.saturating_add(steps));
            while self.run.steps < last && self.step(end)? {}
            self.judge_everyone()?;
        }
        Ok(())
    }

    /// Plays every step before `time`.
    fn play_until(&mut self, time: Time) -> Played {
        while self.run.now() < time && self.step(time)? {}
        Ok(())
    }

    /// Plays every step up to and at `time`.
    fn play_through(&mut self, time: Time) -> Played {
        while self.step(time)? {}
        Ok(())
    }

    /// Takes one step, unless nothing is left to do up to `limit`.
    fn step(&mut self, limit: Time) -> Played<bool> {
        self.run.may_go_on(self.guard).map_err(Interruption::Stopped)?;
        if self.run.steps > self.max_steps {
            return Err(Interruption::Stopped(format!("a run took over {} steps", self.max_steps)));
        }
        if let Some(floods) = &mut self.floods {
            floods.look(&self.run).map_err(Interruption::Stopped)?;
            self.leads.look(&self.run);
        }
        self.begin_sends()?;
        let Self { run, due, send_ends, faults, .. } = self;
        due.clear();
        let is_sent = |node: NodeId| send_ends[node.index()] <= run.now();
        run.system.rules.due_actions(&run.world, &run.summaries, is_sent, due);
        let fault = run.has_begun.then(|| faults.next(run, self.progress, !due.is_empty()));
        if let Some(fault) = fault.flatten() {
            self.take_fault(fault)?;
        } else if !due.is_empty() {
            let action = due[self.chooser.order(due.len())];
            self.take_due(action)?;
        } else if run.now() < limit {
            let fault = if run.has_begun { faults.next_time(run) } else { Time::NEVER };
            let until = send_ends.iter().fold(run.next_deadline(), |first, &end| first.min(end));
            self.pass_time(Action::Wait, until.min(fault).min(limit))?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    /// Each node that has a message waiting, and is not sending, begins to.
    fn begin_sends(&mut self) -> Played {
        for node in self.run.system.nodes() {
            let state = &self.run.nodes[node.index()];
            if state.outbox.is_empty() || self.send_ends[node.index()] != Time::NEVER {
                continue;
            }
            if state.outbox.len() > LONGEST_OUTBOX {
                return Err(Interruption::Stopped(format!(
                    "in a timed run, a node had over {LONGEST_OUTBOX} messages waiting"
                )));
            }
            if state.first_control_message().is_some_and(|at| at > 0)
                && self.chooser.overtakes(node)
            {
                self.run.take(Action::Overtake(node), &mut self.chooser);
            }
            let (run, now) = (&self.run, self.run.now());
            let next_deadline = || {
                let reach = now + run.system.rules.latency;
                let change = if run.has_begun {
                    run.snapshot().next_change(now, reach)
                } else {
                    Time::NEVER
                };
                run.next_deadline().min(change) - now
            };
            let envelope = &run.nodes[node.index()].outbox[0];
            self.send_ends[node.index()] =
                now + self.chooser.latency(node, envelope, next_deadline);
        }
        Ok(())
    }

    fn take_due(&mut self, mut action: Action) -> Played {
        let mut is_traffic = matches!(action, Action::Start(_));
        if let Action::Send { from, faults } = &mut action {
            *faults = self.faults.of_send(&self.run, *from);
            is_traffic = !self.run.nodes[from.index()].outbox[0].message.is_beacon();
            self.send_ends[from.index()] = Time::NEVER;
        }
        self.run.take(action, &mut self.chooser);
        if !self.run.has_begun {
            return Ok(());
        }
        self.progress.steps += 1;
        self.progress.traffic += u64::from(is_traffic);
        if self.is_too_large_to_watch() {
            return Ok(());
        }
        let touched = std::mem::take(&mut self.run.last.touched);
        let judged = self.judge(|snapshot, report| snapshot.judge(&touched, report));
        self.run.last.touched = touched;
        judged
    }

    fn take_fault(&mut self, fault: Action) -> Played {
        match fault {
            Action::Delay(until) => return self.pass_time(Action::Delay, until),
            Action::Reboot(node) | Action::Crash(node) => {
                self.send_ends[node.index()] = Time::NEVER
            }
            _ => {}
        }
        self.run.take(fault, &mut self.chooser);
        self.judge_everyone()
    }

    /// Moves the clock to `until`, or to a stop on the way at which a property is violated.
    fn pass_time(&mut self, action: fn(Time) -> Action, until: Time) -> Played {
        let (now, is_delay) = (self.run.now(), matches!(action(until), Action::Delay(_)));
        if !self.run.has_begun {
            self.run.take(action(until), &mut self.chooser);
            return Ok(());
        }
        let pause = (until - now > FULL_CHECK_EVERY).then(|| self.chooser.pause(now, until));
        let (last_time, last_steps) = self.last_full_check;
        let sees_everyone = self.floods.is_none()
            || self.run.steps - last_steps
                >= HUNT_STEPS_PER_FULL_CHECK * self.run.nodes.len() as u64;
        let mut stops = Vec::new();
        if !is_delay && !self.is_too_large_to_watch() {
            let snapshot = self.run.snapshot();
            // One more nanosecond also finds a change that falls exactly on the end of the wait.
            stops = snapshot.stops(until + Time::nanos(1));
            let stop = |time| {
                if sees_everyone { snapshot.full_stop(time) } else { ClockStop::quiet(time) }
            };
            stops.extend(pause.flatten().map(stop));
            stops.sort_by_key(|stop| stop.time);
        }
        for stop in stops {
            self.judge(|snapshot, report| snapshot.judge_at(&stop, report))
                .inspect_err(|_| self.run.take(action(stop.time), &mut self.chooser))?;
        }
        self.run.take(action(until), &mut self.chooser);
        match until >= last_time + FULL_CHECK_EVERY {
            is_due if is_delay || (is_due && sees_everyone) => self.judge_everyone(),
            true if !self.is_too_large_to_watch() => {
                self.judge(|snapshot, report| snapshot.judge(&[], report))
            }
            _ => Ok(()),
        }
    }

    fn is_too_large_to_watch(&self) -> bool {
        self.floods.is_some() && self.run.nodes.len() > MOST_NODES_WATCHED
    }

    fn judge_everyone(&mut self) -> Played {
        self.last_full_check = (self.run.now(), self.run.steps);
        let everyone: Vec<NodeId> = self.run.system.nodes().collect();
        self.judge(|snapshot, report| snapshot.judge(&everyone, report))
    }

    /// A violation that goes away by the time `settled` is only the sends' latency.
    fn judge_end(&mut self, settled: Time) -> Played {
        let now = self.run.now();
        for property in self.violations(|snapshot, report| snapshot.judge_end(now, report)) {
            let later = self.confirms.then(|| goes_away_at(self.run.clone(), property, self.guard));
            match later.flatten() {
                None => return Err(Interruption::Violated(property)),
                Some(later) if later <= settled => {}
                Some(later) => self.early.push((property, too_short(&self.run.system, later))),
            }
        }
        Ok(())
    }

    fn judge(&mut self, check: impl FnOnce(&Snapshot<'_>, Reporter<'_>)) -> Played {
        self.violations(check).first().map_or(Ok(()), |&first| Err(Interruption::Violated(first)))
    }

    /// The properties that `check` finds violated. It also notes those that are put to the test.
    fn violations(&mut self, check: impl FnOnce(&Snapshot<'_>, Reporter<'_>)) -> Vec<usize> {
        let (mut witnessed, mut violated) = (std::mem::take(&mut self.run.witnessed), Vec::new());
        check(&self.run.snapshot(), &mut |property, finding, _| match finding {
            Finding::Violated(_) => violated.push(property),
            Finding::Witnessed => witnessed[property] = true,
            _ => {}
        });
        self.run.witnessed = witnessed;
        violated
    }
}
