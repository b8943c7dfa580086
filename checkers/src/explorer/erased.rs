//! A protocol and its properties with their types erased.
//!
//! Only this file is compiled for each protocol. The rest of the explorer sees states, messages
//! and timers as values that it can compare, and runs handlers and properties through a [`Driver`].

use std::any::Any;
use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt::{self, Debug};
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use meshproof_model::engine::{
    Effects, Handled, History, Monitor, Notes, Query, Setup, TimerChange, Turn, View,
};
use meshproof_model::{
    Costs, Data, Envelope, Finding, Flow, Input, Kind, Mark, Message, Names, NodeId, PacketOutcome,
    Percent, Preset, Probability, Property, Protocol, Resource, Resources, Result, Route, Scenario,
    Start, Time, Timing,
};
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

/// A value that can be compared and hashed without its type.
trait Value: Any + Send + Sync {
    fn equals(&self, other: &dyn Any) -> bool;
    fn fingerprint(&self) -> u64;
    fn show(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result;
}

struct Typed<T>(T);

impl<T: Any + Debug + Eq + Hash + Send + Sync> Value for Typed<T> {
    fn equals(&self, other: &dyn Any) -> bool {
        self.0 == *typed(other)
    }

    fn fingerprint(&self) -> u64 {
        FxBuildHasher.hash_one(&self.0)
    }

    fn show(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

const ONE_PROTOCOL: &str = "the values of one exploration belong to one protocol";

#[inline]
fn typed<T: Any>(value: &dyn Any) -> &T {
    &value.downcast_ref::<Typed<T>>().expect(ONE_PROTOCOL).0
}

/// Gives a wrapper around some `dyn Value` the equality, hash and `Debug` text of what it holds.
macro_rules! like_its_value {
    ($($wrapper:ty),+) => {$(
        impl PartialEq for $wrapper {
            fn eq(&self, other: &Self) -> bool {
                std::ptr::addr_eq(&*self.0, &*other.0) || self.0.equals(&*other.0)
            }
        }

        impl Eq for $wrapper {}

        impl Hash for $wrapper {
            fn hash<H: Hasher>(&self, hasher: &mut H) {
                hasher.write_u64(self.0.fingerprint());
            }
        }

        impl Debug for $wrapper {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.show(f)
            }
        }
    )+};
}
like_its_value!(AnyState, AnyMessage, AnyTimer);

/// One node's value of some [`Protocol`].
pub(super) struct AnyState(Box<dyn StateValue>);

trait StateValue: Value {
    fn duplicate(&self) -> AnyState;
    fn route(&self, flow: Flow, now: Time) -> Option<Route>;
}

impl<P: Protocol> StateValue for Typed<P> {
    fn duplicate(&self) -> AnyState {
        AnyState(Box::new(Self(self.0.clone())))
    }

    fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        self.0.route(flow, now)
    }
}

impl Clone for AnyState {
    fn clone(&self) -> Self {
        self.0.duplicate()
    }
}

impl AnyState {
    pub fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        self.0.route(flow, now)
    }

    #[inline]
    fn typed<P: Protocol>(&self) -> &P {
        typed(&*self.0)
    }

    fn typed_mut<P: Protocol>(&mut self) -> &mut P {
        let value: &mut dyn Any = &mut *self.0;
        &mut value.downcast_mut::<Typed<P>>().expect(ONE_PROTOCOL).0
    }
}

/// Some protocol's [`Message`].
#[derive(Clone)]
pub(super) struct AnyMessage(Arc<dyn MessageValue>);

trait MessageValue: Value {
    fn kind(&self) -> Kind;
    fn bytes(&self) -> usize;
    fn describe(&self, names: &Names) -> String;
}

impl<M: Message> MessageValue for Typed<M> {
    fn kind(&self) -> Kind {
        self.0.kind()
    }

    fn bytes(&self) -> usize {
        self.0.bytes()
    }

    fn describe(&self, names: &Names) -> String {
        self.0.describe(names)
    }
}

impl AnyMessage {
    pub fn kind(&self) -> Kind {
        self.0.kind()
    }

    /// Whether it is of a kind that nodes send periodically.
    pub fn is_beacon(&self) -> bool {
        matches!(self.kind(), Kind::Hello | Kind::Topology)
    }

    pub fn bytes(&self) -> usize {
        self.0.bytes()
    }

    pub fn describe(&self, names: &Names) -> String {
        self.0.describe(names)
    }
}

/// Some protocol's [`Protocol::Timer`].
#[derive(Clone)]
pub(super) struct AnyTimer(Arc<dyn TimerValue>);

trait TimerValue: Value {
    fn compare(&self, other: &dyn Any) -> Ordering;
}

impl<T: Any + Debug + Ord + Hash + Send + Sync> TimerValue for Typed<T> {
    fn compare(&self, other: &dyn Any) -> Ordering {
        self.0.cmp(typed(other))
    }
}

impl Ord for AnyTimer {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.compare(&*other.0)
    }
}

impl PartialOrd for AnyTimer {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The part of a node's state that handlers and properties change.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct ProtocolState {
    pub value: AnyState,
    pub resources: Resources,
    notes: Notes,
    /// The properties that a step of this node has violated, each with its reason.
    pub violations: Vec<(usize, String)>,
    /// Where and why one of its handlers has panicked, which violates every property.
    pub panic: Option<Arc<str>>,
}

/// One call of a handler.
pub(super) struct Call<'a> {
    pub node: NodeId,
    pub now: Time,
    pub resources: Resources,
    pub input: Input<'a, AnyMessage, &'a AnyTimer>,
    pub rebooted: &'a [NodeId],
    pub costs: &'a Costs,
    /// Whether the properties see it.
    pub is_watched: bool,
}

/// What a handler asked for, and which properties its step put to the test.
#[derive(Default)]
pub(super) struct Output {
    pub sent: SmallVec<[Envelope<AnyMessage>; 2]>,
    pub timers: SmallVec<[(AnyTimer, TimerChange); 2]>,
    pub finished: Vec<(Data, PacketOutcome)>,
    pub witnessed: SmallVec<[usize; 4]>,
}

/// The network as the properties are to see it.
pub(super) struct Observation<'a> {
    pub states: &'a [&'a ProtocolState],
    pub history: &'a History,
    pub now: Time,
    pub changed: &'a [NodeId],
    pub is_idle: bool,
    /// How long after its start anything is overdue.
    pub patience: Time,
    pub checks: Checks,
}

/// Which of the properties' checks run.
#[derive(Clone, Copy)]
pub(super) enum Checks {
    Always(PropertySet),
    AtEnd,
}

/// Some properties, by their indices. Those whose indices are 64 apart come and go together.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct PropertySet(u64);

impl PropertySet {
    pub const ALL: Self = Self(u64::MAX);
    pub const EMPTY: Self = Self(0);

    pub fn insert(&mut self, property: usize) {
        self.0 |= 1 << (property % 64);
    }

    #[inline]
    fn contains(self, property: usize) -> bool {
        self.0 >> (property % 64) & 1 == 1
    }
}

/// The queries that one property made in one check.
#[derive(Clone, Copy, Default)]
pub(super) struct Queries(u8);

impl Queries {
    #[inline]
    pub fn has(self, query: Query) -> bool {
        self.0 >> query as u8 & 1 == 1
    }
}

/// Takes a property's index, what it found, and what it asked.
pub(super) type Reporter<'a> = &'a mut dyn FnMut(usize, Finding, Queries);

/// What the explorer must know of a property.
#[derive(Clone, Copy)]
pub(super) struct PropertyInfo {
    pub name: &'static str,
    pub witness: &'static str,
    pub is_symmetric: bool,
    pub sees_links: bool,
}

/// A protocol with each node's settings, and the properties that watch it.
pub(super) trait Driver: Send + Sync {
    fn timing(&self) -> Timing;
    fn claims_symmetry(&self) -> bool;
    fn format_1_defaults(&self, preset: Option<Preset>) -> Vec<(&'static str, &'static str)>;
    fn assumptions(&self, node: NodeId) -> Vec<String>;
    fn overhears(&self, node: NodeId) -> bool;
    fn thresholds(&self, node: NodeId) -> Vec<(Resource, Percent)>;
    fn first_resources(&self, node: NodeId) -> Resources;
    fn marks(&self, node: NodeId, state: &AnyState, now: Time) -> Vec<(Mark, NodeId)>;
    fn next_change(&self, node: NodeId, state: &AnyState, now: Time) -> Option<Time>;

    fn properties(&self) -> Vec<PropertyInfo>;
    /// Whether any property has an `always` check.
    fn watches_states(&self) -> bool;
    /// The same protocol, with only the properties at these indices.
    fn watching(&self, properties: &[usize]) -> Arc<dyn Driver>;

    /// Runs a handler. `state` is `None` until the node has booted, and is copied if it is shared.
    fn handle(
        &self,
        call: Call<'_>,
        state: &mut Option<Arc<ProtocolState>>,
        draw: &mut dyn FnMut(Probability) -> bool,
    ) -> Output;

    fn judge(&self, observation: &Observation<'_>, report: Reporter<'_>);
}

/// Makes a [`Driver`] for the nodes of one network.
pub(super) type DriverFactory<'a> = &'a dyn Fn(&Names, &Scenario) -> Result<Arc<dyn Driver>>;
pub(super) type OwnedFactory =
    Box<dyn Fn(&Names, &Scenario) -> Result<Arc<dyn Driver>> + Send + Sync>;

pub(super) fn factory<P: Protocol>(
    properties: Vec<Property<P>>,
) -> impl Fn(&Names, &Scenario) -> Result<Arc<dyn Driver>> {
    move |names, scenario| {
        Ok(Arc::new(Monitor::new(Setup::<P>::new(names, scenario)?, properties.clone())))
    }
}

impl<P: Protocol> Driver for Monitor<P> {
    fn timing(&self) -> Timing {
        self.setup().pace()
    }

    fn claims_symmetry(&self) -> bool {
        P::SYMMETRIC
    }

    fn format_1_defaults(&self, preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        P::format_1_defaults(preset)
    }

    fn assumptions(&self, node: NodeId) -> Vec<String> {
        P::assumptions(self.setup().config(node))
    }

    fn overhears(&self, node: NodeId) -> bool {
        P::overhears(self.setup().config(node))
    }

    fn thresholds(&self, node: NodeId) -> Vec<(Resource, Percent)> {
        P::thresholds(self.setup().config(node))
    }

    fn first_resources(&self, node: NodeId) -> Resources {
        self.setup().resources(node)
    }

    fn marks(&self, node: NodeId, state: &AnyState, now: Time) -> Vec<(Mark, NodeId)> {
        state.typed::<P>().marks(self.setup().config(node), now)
    }

    fn next_change(&self, node: NodeId, state: &AnyState, now: Time) -> Option<Time> {
        state.typed::<P>().next_change(self.setup().config(node), now)
    }

    fn properties(&self) -> Vec<PropertyInfo> {
        let info = |property: &Property<P>| PropertyInfo {
            name: property.name(),
            witness: property.witness(),
            is_symmetric: property.is_symmetric(),
            sees_links: property.sees_links(),
        };
        Monitor::properties(self).iter().map(info).collect()
    }

    fn watches_states(&self) -> bool {
        Monitor::watches_states(self)
    }

    fn watching(&self, properties: &[usize]) -> Arc<dyn Driver> {
        let chosen = properties.iter().map(|&index| Monitor::properties(self)[index].clone());
        Arc::new(Self::new(self.setup().clone(), chosen.collect()))
    }

    fn handle(
        &self,
        Call { node, now, resources, input, rebooted, costs, is_watched }: Call<'_>,
        state: &mut Option<Arc<ProtocolState>>,
        draw: &mut dyn FnMut(Probability) -> bool,
    ) -> Output {
        let (input, is_watched) = (typed_input::<P>(input), is_watched && self.watches_steps());
        let (config, network_size) =
            (self.setup().config(node), self.setup().names().nodes().len());
        let mut effects = Effects::default();
        let mut turn = Turn {
            me: node,
            now,
            config,
            resources,
            network_size,
            costs,
            draw,
            effects: &mut effects,
        };

        // A shared state is copied before it changes, so the original can serve as the one before.
        let shared = state.as_ref().filter(|it| Arc::strong_count(it) > 1).cloned();
        let own =
            state.as_ref().filter(|_| is_watched && shared.is_none()).map(|it| it.value.clone());
        let state = match state {
            Some(state) => {
                let state = Arc::make_mut(state);
                turn.run(state.value.typed_mut::<P>(), input);
                state
            }
            None => {
                let value = AnyState(Box::new(Typed(P::boot(&mut turn, Start::Fresh))));
                let (notes, violations, panic) = Default::default();
                let booted = ProtocolState { value, resources, notes, violations, panic };
                Arc::make_mut(state.insert(Arc::new(booted)))
            }
        };
        state.resources = resources;

        let mut output = Output::default();
        if is_watched {
            let before = own.as_ref().or(shared.as_ref().map(|it| &it.value));
            let (before, after) = (before.unwrap_or(&state.value).typed(), state.value.typed());
            let handled =
                Handled { node, now, resources, before, input, after, effects: &effects, rebooted };
            self.step(&handled, &mut state.notes, |property, finding| match finding {
                Finding::Violated(reason) => state.violations.push((property, reason)),
                Finding::Witnessed => output.witnessed.push(property),
                _ => {}
            });
        }
        for Envelope { to, message } in effects.sent {
            output.sent.push(Envelope { to, message: AnyMessage(Arc::new(Typed(message))) });
        }
        for (timer, change) in effects.timers {
            output.timers.push((AnyTimer(Arc::new(Typed(timer))), change));
        }
        Output { finished: effects.finished, ..output }
    }

    fn judge(&self, observation: &Observation<'_>, report: Reporter<'_>) {
        let view = TypedView { setup: self.setup(), observation, queries: Cell::default() };
        let mut report = |property, finding| report(property, finding, view.queries.take());
        let &Observation { history, now, checks, .. } = observation;
        let Checks::Always(wanted) = checks else { return self.end(&view, history, now, report) };
        for property in (0..Monitor::properties(self).len()).filter(|&it| wanted.contains(it)) {
            if let Some(finding) = self.always(property, &view, history, now) {
                report(property, finding);
            }
        }
    }
}

fn typed_input<'a, P: Protocol>(
    input: Input<'a, AnyMessage, &AnyTimer>,
) -> Input<'a, P::Message, P::Timer> {
    match input {
        Input::Boot(start) => Input::Boot(start),
        Input::Data(packet) => Input::Data(packet),
        Input::Message(from, message) => Input::Message(from, typed(&*message.0)),
        Input::Overheard(link, message) => Input::Overheard(link, typed(&*message.0)),
        Input::SendFailed(to, message) => Input::SendFailed(to, typed(&*message.0)),
        Input::Timer(timer) => Input::Timer(*typed(&*timer.0)),
        Input::ResourcesChanged => Input::ResourcesChanged,
        _ => unreachable!("the explorer gives a node no other input"),
    }
}

struct TypedView<'a, P: Protocol> {
    setup: &'a Setup<P>,
    observation: &'a Observation<'a>,
    queries: Cell<Queries>,
}

impl<P: Protocol> View<P> for TypedView<'_, P> {
    fn node(&self, node: NodeId) -> &P {
        self.observation.states[node.index()].value.typed()
    }

    fn config(&self, node: NodeId) -> &P::Config {
        self.setup.config(node)
    }

    fn resources(&self, node: NodeId) -> Resources {
        self.observation.states[node.index()].resources
    }

    fn notes(&self, node: NodeId) -> &Notes {
        &self.observation.states[node.index()].notes
    }

    fn changed(&self) -> &[NodeId] {
        self.observation.changed
    }

    fn is_idle(&self) -> bool {
        self.observation.is_idle
    }

    fn is_overdue(&self, since: Time) -> bool {
        self.observation.now >= since + self.observation.patience
    }

    fn record(&self, query: Query) {
        self.queries.set(Queries(self.queries.get().0 | 1 << query as u8));
    }
}
