//! One node with its outbox and timers, and what a cue does to it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use meshproof_model::engine::{Effects, Handled, History, Monitor, Notes, TimerChange, Turn, View};
use meshproof_model::{
    Data, Envelope, Finding, Input, Link, NodeId, PacketOutcome, Probability, Protocol, Resources,
    Start, Time,
};

use super::rules::{Audience, Cue, Summary};
use super::subject::Subject;
use crate::trace::PACKET_BYTES;

/// The part of a station that handlers and properties change. Many stations share one.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Core<P> {
    pub protocol: P,
    pub resources: Resources,
    pub notes: Notes,
    /// The properties that a step of this node has violated, each with its reason.
    pub violations: Vec<(usize, String)>,
}

/// Two stations are equal only if they share the very same core, so cores must be interned first.
#[derive(Clone)]
pub(super) struct Station<P: Protocol> {
    pub node: NodeId,
    /// `None` until it boots.
    pub core: Option<Arc<Core<P>>>,
    pub outbox: Vec<Envelope<P::Message>>,
    /// In order, soonest first.
    pub timers: Vec<(Time, P::Timer)>,
}

/// A message on the air, with its sender.
pub(super) type Transmission<M> = (NodeId, Envelope<M>);

/// All that a reaction depends on, beside the station, its cue and chance.
pub(super) struct Scene<'a, P: Protocol> {
    pub subject: &'a Subject<P>,
    /// `None` during a warm-up.
    pub monitor: Option<&'a Monitor<P>>,
    pub now: Time,
    pub rebooted: &'a [NodeId],
    /// What a [`Cue::Hear`] hears.
    pub on_air: Option<&'a Transmission<P::Message>>,
}

pub(super) struct Reaction<P: Protocol> {
    pub station: Station<P>,
    pub finished: Vec<(Data, PacketOutcome)>,
    /// The properties that the step put to the test.
    pub witnessed: Vec<usize>,
}

impl<P: Protocol> Station<P> {
    pub fn unbooted(node: NodeId) -> Self {
        Self { node, core: None, outbox: Vec::new(), timers: Vec::new() }
    }

    pub fn core(&self) -> &Core<P> {
        self.core.as_ref().expect("no property looks before every node has booted")
    }

    pub fn summary(&self) -> Summary {
        let deadline = self.timers.first().map_or(Time::NEVER, |&(deadline, _)| deadline);
        Summary {
            deadline,
            due: self.timers.iter().take_while(|&&(due, _)| due == deadline).count() as u16,
            next_send: self
                .outbox
                .first()
                .map(|envelope| envelope.to.map_or(Audience::All, Audience::One)),
            resources: self.core.as_ref().map(|core| core.resources).unwrap_or_default(),
        }
    }

    pub fn transmission(&self) -> Option<Transmission<P::Message>> {
        self.outbox.first().map(|envelope| (self.node, envelope.clone()))
    }

    pub fn react(
        &self,
        cue: Cue,
        scene: &Scene<'_, P>,
        draw: &mut dyn FnMut(Probability) -> bool,
    ) -> Reaction<P> {
        let mut next =
            Reaction { station: self.clone(), finished: Vec::new(), witnessed: Vec::new() };
        let station = &mut next.station;
        let mut resources = self
            .core
            .as_ref()
            .map_or(scene.subject.setup.resources(self.node), |core| core.resources);
        let input = match cue {
            Cue::Boot(start) => {
                station.outbox.clear();
                station.timers.clear();
                Input::Boot(start)
            }
            Cue::Start(index) => {
                let (flow, _) = scene.subject.rules.flows[usize::from(index)];
                Input::Data(Data::new(index.into(), flow, PACKET_BYTES))
            }
            Cue::Timer(place) => Input::Timer(station.timers.remove(place.into()).1),
            Cue::Sent | Cue::Failed => match (station.outbox.remove(0).to, cue) {
                (Some(to), Cue::Failed) => Input::SendFailed(to, &self.outbox[0].message),
                _ => return next,
            },
            Cue::Hear => match scene.on_air.filter(|_| self.core.is_some()) {
                Some(&(from, Envelope { to: Some(to), ref message })) if to != self.node => {
                    Input::Overheard(Link { from, to }, message)
                }
                Some((from, envelope)) => Input::Message(*from, &envelope.message),
                None => return next,
            },
            Cue::Resource(resource, level) => {
                resources = resources.with(resource, level);
                Input::ResourcesChanged
            }
        };
        self.handle(input, resources, scene, draw, &mut next);
        next
    }

    fn handle(
        &self,
        input: Input<'_, P::Message, P::Timer>,
        resources: Resources,
        scene: &Scene<'_, P>,
        draw: &mut dyn FnMut(Probability) -> bool,
        next: &mut Reaction<P>,
    ) {
        let (node, now, setup) = (self.node, scene.now, &scene.subject.setup);
        let mut effects = Effects::default();
        let network_size = setup.names().nodes().len();
        let mut turn = Turn {
            me: node,
            now,
            config: setup.config(node),
            resources,
            network_size,
            draw,
            effects: &mut effects,
        };
        let Some(before) = self.core.as_deref() else {
            let protocol = P::boot(&mut turn, Start::Fresh);
            let core =
                Core { protocol, resources, notes: Notes::default(), violations: Vec::new() };
            next.station.core = Some(Arc::new(core));
            return next.station.apply(effects);
        };
        let mut core = Core { resources, ..before.clone() };
        turn.run(&mut core.protocol, input);
        if let Some(monitor) = scene.monitor {
            let (before, after, rebooted) = (&before.protocol, &core.protocol, scene.rebooted);
            let handled =
                Handled { node, now, resources, before, input, after, effects: &effects, rebooted };
            monitor.step(&handled, &mut core.notes, |property, finding| match finding {
                Finding::Violated(reason) => core.violations.push((property, reason)),
                Finding::Witnessed => next.witnessed.push(property),
                _ => {}
            });
        }
        if core != *before {
            next.station.core = Some(Arc::new(core));
        }
        next.finished = std::mem::take(&mut effects.finished);
        next.station.apply(effects);
    }

    fn apply(&mut self, effects: Effects<P>) {
        self.outbox.extend(effects.sent);
        for (timer, change) in effects.timers {
            self.timers.retain(|&(_, running)| running != timer);
            if let TimerChange::Set { latest, .. } = change {
                self.timers.push((latest, timer));
            }
        }
        self.timers.sort_unstable();
    }

    fn identity(&self) -> impl Eq + Hash + '_ {
        (self.node, self.core.as_ref().map(Arc::as_ptr), &self.outbox, &self.timers)
    }
}

impl<P: Protocol> PartialEq for Station<P> {
    fn eq(&self, other: &Self) -> bool {
        self.identity() == other.identity()
    }
}

impl<P: Protocol> Eq for Station<P> {}

impl<P: Protocol> Hash for Station<P> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.identity().hash(hasher);
    }
}

/// The stations of one state, as properties see them.
pub(super) struct Stations<'a, P: Protocol> {
    pub subject: &'a Subject<P>,
    pub stations: &'a [&'a Station<P>],
    pub changed: &'a [NodeId],
    pub has_ended: bool,
}

impl<P: Protocol> Stations<'_, P> {
    /// Reports what the properties make of this state, and of the step that led to it.
    pub fn judge(
        &self,
        monitor: &Monitor<P>,
        history: &History,
        mut report: impl FnMut(usize, Finding),
    ) {
        for node in self.changed {
            for (property, reason) in &self.stations[node.index()].core().violations {
                report(*property, Finding::Violated(reason.clone()));
            }
        }
        monitor.state(self, history, report);
    }

    /// Reports what the properties make of the run ending here, if it may.
    pub fn judge_end(
        &self,
        monitor: &Monitor<P>,
        history: &History,
        report: impl FnMut(usize, Finding),
    ) {
        if self.has_ended {
            monitor.end(self, history, report);
        }
    }
}

impl<P: Protocol> View<P> for Stations<'_, P> {
    fn node(&self, node: NodeId) -> &P {
        &self.stations[node.index()].core().protocol
    }

    fn config(&self, node: NodeId) -> &P::Config {
        self.subject.setup.config(node)
    }

    fn resources(&self, node: NodeId) -> Resources {
        self.stations[node.index()].core().resources
    }

    fn notes(&self, node: NodeId) -> &Notes {
        &self.stations[node.index()].core().notes
    }

    fn changed(&self) -> &[NodeId] {
        self.changed
    }

    fn is_idle(&self) -> bool {
        self.stations.iter().all(|station| station.outbox.is_empty())
    }

    fn is_overdue(&self, _since: Time) -> bool {
        self.has_ended
    }
}
