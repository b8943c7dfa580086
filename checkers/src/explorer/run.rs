//! One run, played step by step by the explorer's rules, with nothing interned.

use meshproof_model::engine::Monitor;
use meshproof_model::{
    Data, Error, Finding, NodeId, PacketOutcome, Probability, Protocol, Result, Time,
};

use super::chance::{Draw, MAX_DRAWS, each_way};
use super::limits::{Guard, Stop};
use super::rules::{Move, Summary, World, is_lost};
use super::station::{Scene, Station, Stations};
use super::subject::{STAGGER, Subject};
use crate::trace::{Action, Event, Trace};

/// More steps than this at one instant, for each node, is taken for an endless loop.
const MAX_STEPS_AT_ONCE: usize = 10_000;

#[derive(Clone)]
pub(super) struct Run<'a, P: Protocol> {
    pub subject: &'a Subject<P>,
    pub world: World,
    pub stations: Vec<Station<P>>,
    pub trace: Trace,
    /// The chance that the network boots as it did.
    pub weight: f64,
    summaries: Vec<Summary>,
    steps_at_once: usize,
}

/// What a step did, beyond the state that it left.
#[derive(Default)]
pub(super) struct Aftermath {
    /// The nodes that took part.
    pub touched: Vec<NodeId>,
    pub finished: Vec<(NodeId, Data, PacketOutcome)>,
    pub draws: Vec<(NodeId, Probability, bool)>,
    pub witnessed: Vec<usize>,
}

impl<'a, P: Protocol> Run<'a, P> {
    /// A run that goes on from some state.
    pub fn at(subject: &'a Subject<P>, world: World, stations: Vec<Station<P>>) -> Self {
        let (horizon, end) = (subject.rules.horizon, subject.rules.end);
        Self {
            subject,
            world,
            summaries: stations.iter().map(Station::summary).collect(),
            stations,
            trace: Trace { prelude: Vec::new(), events: Vec::new(), horizon, end },
            weight: 1.0,
            steps_at_once: 0,
        }
    }

    /// The network at time 0: after the warm-up, or else in each way that it can boot.
    pub fn beginnings(
        subject: &'a Subject<P>,
        guard: &Guard,
    ) -> std::result::Result<Vec<Self>, Stop> {
        let stations = subject.graph.names().nodes().map(Station::unbooted).collect();
        let unbooted = Self::at(subject, subject.first_world(), stations);
        if subject.warms_up() {
            return Ok(vec![unbooted.warm_up(guard)?]);
        }
        let mut beginnings = Vec::new();
        let mut boot_all = |draw: Draw<'_>| {
            let mut run = unbooted.clone();
            subject
                .graph
                .names()
                .nodes()
                .for_each(|node| drop(run.take(Move::Boot(node), None, draw)));
            run
        };
        if each_way(&mut boot_all, &mut |run, way| {
            beginnings.push(Self { weight: way.weight, ..run })
        }) {
            Ok(beginnings)
        } else {
            Err(too_many_draws())
        }
    }

    /// One fixed run: nodes boot in turn, the first possible step is taken, and each chance falls
    /// the likelier way.
    fn warm_up(mut self, guard: &Guard) -> std::result::Result<Self, Stop> {
        let epoch = self.subject.rules.epoch;
        let boots = self
            .subject
            .graph
            .names()
            .nodes()
            .map(|node| (STAGGER * (node.index() as u64 + 1), Move::Boot(node)));
        let mut boots = boots.peekable();
        while self.now() < epoch {
            let next_boot = boots.peek().map_or(epoch, |&(time, _)| time);
            let step = match (
                boots.next_if(|&(time, _)| time == self.now()),
                self.ordinary_moves().first(),
            ) {
                (Some((_, boot)), _) => boot,
                (None, Some(&Move::Wait(until))) => Move::Wait(until.min(next_boot)),
                (None, Some(&step)) => step,
                (None, None) => Move::Wait(next_boot),
            };
            self.take(step, None, &mut |p| p.get() >= 0.5);
            self.may_go_on(guard, self.trace.prelude.len() as u64)?;
        }
        Ok(self)
    }

    /// Whether time is still moving, and the limits allow step number `count`.
    pub fn may_go_on(&self, guard: &Guard, count: u64) -> std::result::Result<(), Stop> {
        if self.steps_at_once > MAX_STEPS_AT_ONCE * self.stations.len() {
            return Err(endless());
        }
        guard.allows_step(count)
    }

    pub fn now(&self) -> Time {
        self.world.history.now
    }

    pub fn ordinary_moves(&self) -> Vec<Move> {
        let mut moves = Vec::new();
        self.subject.rules.ordinary_moves(&self.world, &self.summaries(), &mut moves);
        moves
    }

    pub fn faults(&self) -> Vec<Move> {
        let mut moves = Vec::new();
        self.subject.rules.faults(&self.world, &self.summaries(), &mut moves);
        moves
    }

    /// Takes a step that the rules allow. Without a monitor it is part of the prelude.
    pub fn take(&mut self, step: Move, monitor: Option<&Monitor<P>>, draw: Draw<'_>) -> Aftermath {
        let (subject, action, then) = (self.subject, self.action(step), self.now());
        let on_air = step.sender().and_then(|from| self.stations[from.index()].transmission());
        let mut cues = Vec::new();
        subject
            .rules
            .cues(&self.world, &self.summaries(), step, |node, cue| cues.push((node, cue)));
        subject.rules.advance(&mut self.world, step);
        self.steps_at_once = if self.now() == then { self.steps_at_once + 1 } else { 0 };

        let scene = Scene {
            subject,
            monitor,
            now: self.now(),
            rebooted: &self.world.history.rebooted,
            on_air: on_air.as_ref(),
        };
        let mut aftermath = Aftermath::default();
        for (node, cue) in cues {
            let reaction = self.stations[node.index()].react(cue, &scene, &mut |p| {
                let drawn = draw(p);
                aftermath.draws.push((node, p, drawn));
                drawn
            });
            aftermath.touched.push(node);
            aftermath
                .finished
                .extend(reaction.finished.into_iter().map(|(packet, fate)| (node, packet, fate)));
            aftermath.witnessed.extend(reaction.witnessed);
            self.summaries[node.index()] = reaction.station.summary();
            self.stations[node.index()] = reaction.station;
        }
        let events =
            if monitor.is_some() { &mut self.trace.events } else { &mut self.trace.prelude };
        events.push(Event {
            action,
            draws: aftermath.draws.iter().map(|&(.., drawn)| drawn).collect(),
        });
        aftermath
    }

    /// As [`Run::take`], for a step found earlier, which the protocol should allow again.
    pub fn retake(
        &mut self,
        step: Move,
        draws: &[bool],
        monitor: &Monitor<P>,
    ) -> Result<Aftermath> {
        if !self.ordinary_moves().contains(&step) && !self.faults().contains(&step) {
            return Err(not_deterministic());
        }
        let mut draws = draws.iter().copied().chain([true, false].into_iter().cycle());
        Ok(self.take(step, Some(monitor), &mut |_| draws.next() == Some(true)))
    }

    /// Reports what the properties make of the present state. `changed` is `None` for all nodes.
    pub fn judge(
        &self,
        monitor: &Monitor<P>,
        changed: Option<&[NodeId]>,
        mut report: impl FnMut(usize, Finding),
    ) {
        let (stations, all): (Vec<_>, Vec<_>) =
            self.stations.iter().map(|station| (station, station.node)).unzip();
        let has_ended = self.ordinary_moves().is_empty();
        let view = Stations {
            subject: self.subject,
            stations: &stations,
            changed: changed.unwrap_or(&all),
            has_ended,
        };
        view.judge(monitor, &self.world.history, &mut report);
        view.judge_end(monitor, &self.world.history, report);
    }

    /// The neighbours of `from` that are in the mask `lost`.
    pub fn lost(&self, from: NodeId, lost: u64) -> Vec<NodeId> {
        let neighbours = self.world.history.links.neighbours(from).iter().enumerate();
        neighbours.filter(|&(place, _)| is_lost(lost, place)).map(|(_, &node)| node).collect()
    }

    pub fn timer_name(&self, node: NodeId, place: u16) -> String {
        format!("{:?}", self.stations[node.index()].timers[usize::from(place)].1)
    }

    fn action(&self, step: Move) -> Action {
        match step {
            Move::Boot(node) => Action::Boot { node },
            Move::Start(flow) => Action::Start { flow: flow.into() },
            Move::Timer(node, place) => Action::Timer { node, timer: self.timer_name(node, place) },
            Move::Send { from, lost } => Action::Send { node: from, lost: self.lost(from, lost) },
            Move::Wait(until) | Move::Delay(until) => Action::Wait { until },
            Move::Link(a, b) => Action::Link { a, b },
            Move::Reboot(node) => Action::Reboot { node },
            Move::Resource(node, resource, level) => Action::Resource { node, resource, level },
        }
    }

    fn summaries(&self) -> Vec<&Summary> {
        self.summaries.iter().collect()
    }
}

pub(super) fn too_many_draws() -> Stop {
    format!("one step draws more than {MAX_DRAWS} chances")
}

pub(super) fn endless() -> Stop {
    "some run never ends: its steps repeat while time stands still".into()
}

pub(super) fn not_deterministic() -> Error {
    Error::new(
        "the protocol or a property is not deterministic: a run went differently the second time. \
         It may read a clock, a random number or a global, or iterate in hash order",
    )
}
