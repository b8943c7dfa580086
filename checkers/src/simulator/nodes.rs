//! The nodes' protocols, and the properties that watch them. Runs and replays share them.

use std::cell::Cell;

use meshproof_model::engine::{Effects, Handled, History, Monitor, Notes, Setup, Turn, View};
use meshproof_model::{
    Costs, Finding, Input, NodeId, Probability, Property, Protocol, Resources, Start, Time, Timing,
};

/// What has been found of one property.
#[derive(Clone, Default)]
pub(super) struct Record {
    pub witnessed: bool,
    /// The first violation, and its time.
    pub violation: Option<(Time, String)>,
    /// If the run ended before something that the property waits for was due, when all is due.
    pub due: Option<Time>,
}

impl Record {
    fn add(&mut self, finding: Finding, now: Time) {
        self.witnessed |= finding != Finding::Nothing;
        if let Finding::Violated(reason) = finding {
            self.violation.get_or_insert((now, reason));
        }
    }
}

/// What a check of the whole network needs to know, besides the nodes' states.
pub(super) struct StateContext<'a> {
    pub resources: &'a dyn Fn(NodeId) -> Resources,
    pub changed: &'a [NodeId],
    pub is_idle: bool,
    /// The protocol's times, which say when something is overdue.
    pub timing: Timing,
}

pub(super) struct Nodes<P: Protocol> {
    pub setup: Setup<P>,
    /// What the last handler asked for. The caller drains it.
    pub effects: Effects<P>,
    pub history: History,
    /// What handlers read. The history has links only while properties are watching.
    pub costs: Costs,
    pub records: Vec<Record>,
    /// Whether properties see each handler's step.
    pub is_watched: bool,
    /// `None` until a node has booted.
    states: Vec<Option<P>>,
    /// While properties are watching: the state in which the last handler found its node.
    before: Option<P>,
    notes: Vec<Notes>,
    monitor: Monitor<P>,
}

impl<P: Protocol> Nodes<P> {
    pub fn new(setup: Setup<P>, properties: Vec<Property<P>>) -> Self {
        let count = setup.names().nodes().len();
        Self {
            effects: Effects::default(),
            history: History::default(),
            costs: Costs::default(),
            records: vec![Record::default(); properties.len()],
            is_watched: false,
            states: vec![None; count],
            before: None,
            notes: vec![Notes::default(); count],
            monitor: Monitor::new(setup.clone(), properties),
            setup,
        }
    }

    pub fn state(&self, node: NodeId) -> Option<&P> {
        self.states[node.index()].as_ref()
    }

    /// Runs one handler. A node that has not booted ignores all but a boot.
    #[inline]
    pub fn handle(
        &mut self,
        me: NodeId,
        now: Time,
        resources: Resources,
        input: Input<'_, P::Message, P::Timer>,
        draw: &mut dyn FnMut(Probability) -> bool,
    ) {
        let (config, network_size) = (self.setup.config(me), self.states.len());
        let (costs, effects) = (&self.costs, &mut self.effects);
        let mut turn = Turn { me, now, config, resources, network_size, costs, draw, effects };
        let state = &mut self.states[me.index()];
        if self.is_watched {
            self.before.clone_from(state);
        }
        match (state, input) {
            (Some(state), _) => turn.run(state, input),
            (state, Input::Boot(_)) => *state = Some(P::boot(&mut turn, Start::Fresh)),
            (None, _) => {}
        }
        if self.is_watched {
            self.check_step(me, now, resources, input);
        }
    }

    /// Shows the properties what the last handler did.
    #[inline(never)]
    fn check_step(
        &mut self,
        node: NodeId,
        now: Time,
        resources: Resources,
        input: Input<'_, P::Message, P::Timer>,
    ) {
        let Some(after) = &self.states[node.index()] else { return };
        let handled = Handled {
            node,
            now,
            resources,
            before: self.before.as_ref().unwrap_or(after),
            input,
            after,
            effects: &self.effects,
            rebooted: &self.history.rebooted,
        };
        let report = |index: usize, finding| self.records[index].add(finding, now);
        self.monitor.step(&handled, &mut self.notes[node.index()], report);
    }

    /// Checks the present state. Every node must have booted.
    pub fn check_state(&mut self, context: &StateContext<'_>) {
        let mut records = std::mem::take(&mut self.records);
        let report = |index: usize, finding| records[index].add(finding, self.history.now);
        self.monitor.state(
            &NetworkView { nodes: self, context, due: Cell::new(None) },
            &self.history,
            self.history.now,
            report,
        );
        self.records = records;
    }

    /// Checks the present state as the one in which the run ends.
    pub fn check_end(&mut self, context: &StateContext<'_>) {
        let mut records = std::mem::take(&mut self.records);
        let view = NetworkView { nodes: self, context, due: Cell::new(None) };
        let report = |index: usize, finding| {
            records[index].add(finding, self.history.now);
            records[index].due = view.due.take();
        };
        self.monitor.end(&view, &self.history, self.history.now, report);
        self.records = records;
    }
}

struct NetworkView<'a, P: Protocol> {
    nodes: &'a Nodes<P>,
    context: &'a StateContext<'a>,
    /// The latest time that a property has asked about, and that has not come yet.
    due: Cell<Option<Time>>,
}

impl<P: Protocol> View<P> for NetworkView<'_, P> {
    fn node(&self, node: NodeId) -> &P {
        self.nodes.state(node).expect("every node boots before properties are checked")
    }

    fn config(&self, node: NodeId) -> &P::Config {
        self.nodes.setup.config(node)
    }

    fn resources(&self, node: NodeId) -> Resources {
        (self.context.resources)(node)
    }

    fn notes(&self, node: NodeId) -> &Notes {
        &self.nodes.notes[node.index()]
    }

    fn changed(&self) -> &[NodeId] {
        self.context.changed
    }

    fn is_idle(&self) -> bool {
        self.context.is_idle
    }

    fn is_overdue(&self, since: Time) -> bool {
        let (history, timing) = (&self.nodes.history, self.context.timing);
        let reboot = if history.rebooted.is_empty() { Time::ZERO } else { timing.reboot };
        let due = since + timing.recovery + reboot;
        if history.now < due {
            self.due.set(self.due.get().max(Some(due)));
        }
        history.now >= due
    }
}
