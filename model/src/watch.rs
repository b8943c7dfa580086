//! What a property sees: one handler's [`Step`], or the whole [`Network`].

use crate::view::{History, Notes, Query, View};
use crate::{
    Data, Envelope, Flow, Input, Links, Mark, Names, NodeId, PacketOutcome, Protocol, Resources,
    Route, Time, Wrapper,
};

/// One run of one handler.
///
/// A property may keep notes at each node, as numbers under numeric keys. Notes outlive a reboot.
/// They are part of the explorer's states, so keep few, and erase them when they stop mattering.
#[non_exhaustive]
pub struct Step<'a, P: Protocol> {
    /// The node that acted.
    pub node: NodeId,
    /// When.
    pub now: Time,
    /// Its settings.
    pub config: &'a P::Config,
    /// Its resources.
    pub resources: Resources,
    /// Its state before. At a fresh boot there was none, and this is the state after.
    pub before: &'a P,
    /// What made it act.
    pub input: Input<'a, P::Message, P::Timer>,
    /// Its state after.
    pub after: &'a P,
    /// What it sent.
    pub sent: &'a [Envelope<P::Message>],
    /// The data packets that it delivered or dropped.
    pub finished: &'a [(Data, PacketOutcome)],
    /// The nodes' names, for saying what went wrong.
    pub names: &'a Names,
    pub(crate) rebooted: &'a [NodeId],
    pub(crate) notes: &'a mut Notes,
    pub(crate) property: usize,
}

impl<P: Protocol> Step<'_, P> {
    /// Whether `node` has ever lost its state.
    pub fn has_rebooted(&self, node: NodeId) -> bool {
        self.rebooted.contains(&node)
    }

    /// This node's note under `key`.
    pub fn note(&self, key: u64) -> Option<u64> {
        self.notes.get(self.property, key)
    }

    /// All this node's notes, in the order of their keys.
    pub fn notes(&self) -> impl Iterator<Item = (u64, u64)> + '_ {
        self.notes.of(self.property)
    }

    /// Writes a note, and returns the one that it replaces.
    pub fn write(&mut self, key: u64, value: u64) -> Option<u64> {
        self.notes.insert(self.property, key, value)
    }

    /// Erases a note, and returns it.
    pub fn erase(&mut self, key: u64) -> Option<u64> {
        self.notes.remove(self.property, key)
    }

    pub(crate) fn unwrapped(&mut self) -> Step<'_, P::Inner>
    where
        P: Wrapper,
    {
        let input = match self.input {
            Input::Boot(start) => Input::Boot(start),
            Input::Data(packet) => Input::Data(packet),
            Input::Message(from, message) => Input::Message(from, message),
            Input::Overheard(link, message) => Input::Overheard(link, message),
            Input::SendFailed(to, message) => Input::SendFailed(to, message),
            Input::Timer(timer) => P::inner_timer(timer).map_or(Input::WrapperTimer, Input::Timer),
            Input::ResourcesChanged => Input::ResourcesChanged,
            Input::WrapperTimer => Input::WrapperTimer,
        };
        Step {
            node: self.node,
            now: self.now,
            config: P::inner_config(self.config),
            resources: self.resources,
            before: self.before.inner(),
            input,
            after: self.after.inner(),
            sent: self.sent,
            finished: self.finished,
            names: self.names,
            rebooted: self.rebooted,
            notes: self.notes,
            property: self.property,
        }
    }
}

/// The whole network, between two steps.
pub struct Network<'a, P: Protocol> {
    pub(crate) view: &'a dyn View<P>,
    pub(crate) history: &'a History,
    pub(crate) now: Time,
    pub(crate) names: &'a Names,
    pub(crate) property: usize,
    pub(crate) blind_to_links: bool,
}

impl<'a, P: Protocol> Network<'a, P> {
    /// The present time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The nodes' names, for saying what went wrong.
    pub fn names(&self) -> &'a Names {
        self.names
    }

    /// Every node.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<P> {
        self.names.nodes()
    }

    /// Every node whose state, or the routes that follow from it, may have changed since this
    /// property last checked. A check that only such a change can fail may skip the other nodes.
    pub fn changed(&self) -> &'a [NodeId] {
        self.view.changed()
    }

    /// The links as they are now.
    pub fn links(&self) -> &'a Links {
        &self.link_history().links
    }

    /// The run's flows, started or not. A packet of `--packets` adds its flow when it comes.
    pub fn flows(&self) -> &'a [Flow] {
        &self.history.flows
    }

    /// A node's state.
    pub fn node(&self, node: NodeId) -> &'a P {
        self.view.record(Query::Internals);
        self.view.node(node)
    }

    /// A node's settings.
    pub fn config(&self, node: NodeId) -> &'a P::Config {
        self.view.config(node)
    }

    /// A node's resources.
    pub fn resources(&self, node: NodeId) -> Resources {
        self.view.resources(node)
    }

    /// Where `node` would now send a packet of `flow`. A node that has crashed, or that the network
    /// lacks, has no route.
    pub fn route(&self, node: NodeId, flow: Flow) -> Option<Route> {
        if flow.source.max(flow.destination).index() >= self.nodes().len() {
            self.view.record(Query::Internals);
        }
        let is_running = node.index() < self.nodes().len() && !self.has_crashed(node);
        is_running.then(|| self.view.node(node).route(flow, self.now()))?
    }

    /// Whom `node` has singled out. A wrapper's marks count too, such as [`Mark::Selfish`].
    pub fn marks(&self, node: NodeId) -> Vec<(Mark, NodeId)> {
        self.view.marks(node, self.now())
    }

    /// The note that this property's `each_step` check wrote at `node` under `key`.
    pub fn note(&self, node: NodeId, key: u64) -> Option<u64> {
        self.view.record(Query::Internals);
        self.view.notes(node).get(self.property, key)
    }

    /// All this property's notes at `node`, in the order of their keys.
    pub fn notes(&self, node: NodeId) -> impl Iterator<Item = (u64, u64)> + use<'a, P> {
        self.view.record(Query::Internals);
        self.view.notes(node).of(self.property)
    }

    /// Whether no message is waiting or on the air.
    pub fn is_idle(&self) -> bool {
        self.view.is_idle()
    }

    /// Whether the protocol's recovery time has passed since `since`, so that whatever it began
    /// then should be done. After a reboot, the protocol's wait for that is added.
    pub fn is_overdue(&self, since: Time) -> bool {
        self.view.is_overdue(since)
    }

    /// Whether any link has ever changed, or its cost. A crash changes links too.
    pub fn links_have_changed(&self) -> bool {
        self.link_history().links_changed
    }

    /// Whether `node` has ever lost its state.
    pub fn has_rebooted(&self, node: NodeId) -> bool {
        self.history.rebooted.contains(&node)
    }

    /// Whether `node` has stopped for good. It then has no links, and its state stays as it was.
    pub fn has_crashed(&self, node: NodeId) -> bool {
        self.history.crashed.contains(&node)
    }

    /// Whether a path has joined the ends of one of the run's flows ever since it started.
    pub fn stayed_reachable(&self, flow: Flow) -> bool {
        let is_cut = self.link_history().cut.contains(&flow);
        if is_cut {
            self.view.record(Query::CutFlow);
        }
        !is_cut
    }

    /// How long there has been no boot and no fault: no loss, delay, reboot, change or the like.
    ///
    /// A property that asks this costs the explorer more states, since each fault's time then
    /// matters. A run lasts only one recovery time past its last possible fault.
    pub fn calm(&self) -> Time {
        self.view.record(Query::Calm);
        self.now - self.link_history().calm_from
    }

    pub(crate) fn unwrapped<T>(&self, check: &dyn Fn(&Network<'_, P::Inner>) -> T) -> T
    where
        P: Wrapper,
    {
        if !P::KEEPS_ROUTES {
            self.view.record(Query::Internals);
        }
        let view = Unwrapped(self.view);
        let Self { history, now, names, property, blind_to_links, .. } = *self;
        check(&Network { view: &view, history, now, names, property, blind_to_links })
    }

    /// The history, for a question whose answer depends on when links changed.
    fn link_history(&self) -> &'a History {
        assert!(
            !self.blind_to_links,
            "a property that is `blind_to_links` asked about links or faults"
        );
        self.history
    }
}

struct Unwrapped<'a, W: Wrapper>(&'a dyn View<W>);

impl<W: Wrapper> View<W::Inner> for Unwrapped<'_, W> {
    fn node(&self, node: NodeId) -> &W::Inner {
        self.0.node(node).inner()
    }

    fn config(&self, node: NodeId) -> &<W::Inner as Protocol>::Config {
        W::inner_config(self.0.config(node))
    }

    fn resources(&self, node: NodeId) -> Resources {
        self.0.resources(node)
    }

    fn notes(&self, node: NodeId) -> &Notes {
        self.0.notes(node)
    }

    fn changed(&self) -> &[NodeId] {
        self.0.changed()
    }

    fn is_idle(&self) -> bool {
        self.0.is_idle()
    }

    fn is_overdue(&self, since: Time) -> bool {
        self.0.is_overdue(since)
    }

    fn marks(&self, node: NodeId, now: Time) -> Vec<(Mark, NodeId)> {
        self.0.marks(node, now)
    }

    fn record(&self, query: Query) {
        self.0.record(query);
    }
}
