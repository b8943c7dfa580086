//! Runs the properties' checks for an engine, and stores the notes that they keep.

use std::collections::BTreeMap;

use super::{Effects, Setup};
use crate::{
    Finding, Flow, Input, Links, Mark, Network, NodeId, Property, Protocol, Resources, Step, Time,
};

/// All properties' notes at one node.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Notes(BTreeMap<(usize, u64), u64>);

impl Notes {
    #[inline]
    pub(crate) fn get(&self, property: usize, key: u64) -> Option<u64> {
        self.0.get(&(property, key)).copied()
    }

    pub(crate) fn of(&self, property: usize) -> impl Iterator<Item = (u64, u64)> + '_ {
        self.0.range((property, 0)..=(property, u64::MAX)).map(|(&(_, key), &value)| (key, value))
    }

    pub(crate) fn insert(&mut self, property: usize, key: u64, value: u64) -> Option<u64> {
        self.0.insert((property, key), value)
    }

    pub(crate) fn remove(&mut self, property: usize, key: u64) -> Option<u64> {
        self.0.remove(&(property, key))
    }
}

/// The time, the links, and what has happened to the network so far.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct History {
    /// The present time.
    pub now: Time,
    /// The present links.
    pub links: Links,
    /// The run's flows, started or not.
    pub flows: Vec<Flow>,
    /// The flows whose ends have been apart at some time since they started, in order.
    pub cut: Vec<Flow>,
    /// The nodes that have rebooted, in order.
    pub rebooted: Vec<NodeId>,
    /// Whether any link has changed.
    pub links_changed: bool,
    /// When the last fault or boot was.
    pub calm_from: Time,
}

impl History {
    /// Adds to [`History::cut`] those `started` flows whose ends are now apart.
    /// Call it when a flow starts and when links change.
    pub fn note_cuts(&mut self, started: impl IntoIterator<Item = Flow>) {
        for flow in started {
            if let Err(place) = self.cut.binary_search(&flow)
                && self.links.distance(flow.source, flow.destination).is_none()
            {
                self.cut.insert(place, flow);
            }
        }
    }

    /// Adds to [`History::rebooted`].
    pub fn note_reboot(&mut self, node: NodeId) {
        if let Err(place) = self.rebooted.binary_search(&node) {
            self.rebooted.insert(place, node);
        }
    }
}

/// Something that a property has asked of the network, and that an engine may need to know of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// How long ago the last fault was.
    Calm,
    /// A node's own state or notes, and not only its routes and marks.
    Internals,
    /// Whether a flow's ends stayed joined, and they had not.
    CutFlow,
}

/// An engine's nodes. Each method answers the method of the same name on [`Network`].
pub trait View<P: Protocol> {
    /// See [`Network::node`].
    fn node(&self, node: NodeId) -> &P;
    /// See [`Network::config`].
    fn config(&self, node: NodeId) -> &P::Config;
    /// See [`Network::resources`].
    fn resources(&self, node: NodeId) -> Resources;
    /// See [`Network::notes`].
    fn notes(&self, node: NodeId) -> &Notes;
    /// See [`Network::changed`].
    fn changed(&self) -> &[NodeId];
    /// See [`Network::is_idle`].
    fn is_idle(&self) -> bool;
    /// See [`Network::is_overdue`].
    fn is_overdue(&self, since: Time) -> bool;
    /// See [`Network::marks`].
    fn marks(&self, node: NodeId, now: Time) -> Vec<(Mark, NodeId)> {
        self.node(node).marks(self.config(node), now)
    }
    /// Is told what a property has asked.
    fn record(&self, query: Query) {
        let _ = query;
    }
}

/// A run of a handler, as the engine saw it. Each field is the one of the same name on [`Step`].
#[allow(missing_docs)]
pub struct Handled<'a, P: Protocol> {
    pub node: NodeId,
    pub now: Time,
    pub resources: Resources,
    pub before: &'a P,
    pub input: Input<'a, P::Message, P::Timer>,
    pub after: &'a P,
    pub effects: &'a Effects<P>,
    pub rebooted: &'a [NodeId],
}

/// Some properties, watching one network. Findings go to `report`, with the property's index.
#[derive(Clone, Debug)]
pub struct Monitor<P: Protocol> {
    setup: Setup<P>,
    properties: Vec<Property<P>>,
}

impl<P: Protocol> Monitor<P> {
    /// Watches `properties` on the nodes of `setup`.
    pub fn new(setup: Setup<P>, properties: Vec<Property<P>>) -> Self {
        Self { setup, properties }
    }

    /// The nodes that it watches.
    pub fn setup(&self) -> &Setup<P> {
        &self.setup
    }

    /// What it watches.
    pub fn properties(&self) -> &[Property<P>] {
        &self.properties
    }

    /// Whether any of them checks steps.
    pub fn watches_steps(&self) -> bool {
        self.properties.iter().any(|property| property.each_step.is_some())
    }

    /// Whether any of them checks every state.
    pub fn watches_states(&self) -> bool {
        self.properties.iter().any(|property| property.always.is_some())
    }

    /// Checks a handler's step. `notes` are those of the node that acted.
    pub fn step(
        &self,
        handled: &Handled<'_, P>,
        notes: &mut Notes,
        mut report: impl FnMut(usize, Finding),
    ) {
        for (index, property) in self.properties.iter().enumerate() {
            let Some(check) = &property.each_step else { continue };
            let mut step = Step {
                node: handled.node,
                now: handled.now,
                config: self.setup.config(handled.node),
                resources: handled.resources,
                before: handled.before,
                input: handled.input,
                after: handled.after,
                sent: &handled.effects.sent,
                finished: &handled.effects.finished,
                names: self.setup.names(),
                rebooted: handled.rebooted,
                notes,
                property: index,
            };
            report(index, check(&mut step));
        }
    }

    /// Checks a state as it is at `now`, which may be later than the history's own time.
    pub fn state(
        &self,
        view: &dyn View<P>,
        history: &History,
        now: Time,
        mut report: impl FnMut(usize, Finding),
    ) {
        for (index, property) in self.properties.iter().enumerate() {
            if let Some(check) = &property.always {
                report(index, check(&self.network(view, history, now, index)));
            }
        }
    }

    /// Checks a state in which the run may end.
    pub fn end(
        &self,
        view: &dyn View<P>,
        history: &History,
        now: Time,
        mut report: impl FnMut(usize, Finding),
    ) {
        for (index, property) in self.properties.iter().enumerate() {
            if let Some(check) = &property.at_end {
                report(index, check(&self.network(view, history, now, index)));
            }
        }
    }

    fn network<'a>(
        &'a self,
        view: &'a dyn View<P>,
        history: &'a History,
        now: Time,
        property: usize,
    ) -> Network<'a, P> {
        let blind_to_links = self.properties[property].blind_to_links;
        Network { view, history, now, names: self.setup.names(), property, blind_to_links }
    }
}
