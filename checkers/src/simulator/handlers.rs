//! The part of a run that depends on the protocol: calling its handlers and applying their effects.
//!
//! It is compiled once for each protocol, so all that can be left to `run` and `world` is there.

use meshproof_model::engine::{History, Setup, TimerChange};
use meshproof_model::{
    Envelope, Input, Mark, Message, Names, NodeId, Probability, Property, Protocol, Resource,
    Result, Start, Time,
};

use super::nodes::{Nodes, Record, StateContext};
use super::random::{Purpose, Random};
use super::run::{Handlers, Run};
use super::timers::{TimerCounts, Timers};
use super::world::{Call, NodeProfile, World};
use super::{Outcome, Sent, Simulation, Tap};

/// Runs `P` as `simulation` describes, with `properties` watching.
///
/// A violation does not end the run. An error means a bad description, or a protocol whose timers
/// keep time from moving on.
pub fn simulate<P: Protocol>(
    simulation: &Simulation,
    properties: Vec<Property<P>>,
) -> Result<Outcome> {
    simulate_into(None, simulation, properties)
}

/// As [`simulate`], showing `tap` each message from time 0 on.
pub fn simulate_into<P: Protocol>(
    tap: Tap<'_>,
    simulation: &Simulation,
    properties: Vec<Property<P>>,
) -> Result<Outcome> {
    simulation.validate()?;
    let names = simulation.placement.names()?;
    for scenario in simulation.shares_in_full() {
        Setup::<P>::new(&Names::numbered(1), &scenario)?;
    }
    let setup = Setup::<P>::new(&names, &simulation.settings(&names)?)?;
    let profiles = names.nodes().map(|node| profile(&setup, node)).collect();
    let property_names = properties.iter().map(Property::name).collect();
    let run = Run::new(simulation, &names, profiles, setup.pace(), property_names)?;
    let mut nodes = Nodes::new(setup, properties);
    nodes.costs = run.costs();
    run.play(&mut ProtocolHandlers {
        nodes,
        messages: Vec::new(),
        timers: Timers::new(),
        timer_counts: TimerCounts::new(names.nodes().len()),
        chances: Random::new(simulation.seed, Purpose::Chances),
        tap,
    })
}

fn profile<P: Protocol>(setup: &Setup<P>, node: NodeId) -> NodeProfile {
    let thresholds = P::thresholds(setup.config(node)).into_iter();
    NodeProfile {
        resources: setup.resources(node),
        overhears: P::overhears(setup.config(node)),
        battery_thresholds: thresholds
            .filter_map(|(resource, level)| (resource == Resource::Battery).then_some(level))
            .collect(),
    }
}

struct ProtocolHandlers<'a, P: Protocol> {
    nodes: Nodes<P>,
    /// The messages that are under way, by slot. All receivers read the one copy.
    messages: Vec<P::Message>,
    timers: Timers<P::Timer>,
    timer_counts: TimerCounts,
    chances: Random,
    tap: Tap<'a>,
}

impl<P: Protocol> Handlers for ProtocolHandlers<'_, P> {
    fn call_all(&mut self, world: &mut World, calls: &[(NodeId, Call)]) -> Result<()> {
        for &(node, call) in calls {
            self.call(world, node, call)?;
        }
        Ok(())
    }

    fn set_watched(&mut self, is_watched: bool) {
        self.nodes.is_watched = is_watched;
    }

    fn history(&mut self) -> &mut History {
        &mut self.nodes.history
    }

    fn check_state(&mut self, context: &StateContext<'_>) {
        self.nodes.check_state(context);
    }

    fn check_end(&mut self, context: &StateContext<'_>) {
        self.nodes.check_end(context);
    }

    fn records(&self) -> &[Record] {
        &self.nodes.records
    }

    fn marks(&self, node: NodeId, now: Time) -> Vec<(Mark, NodeId)> {
        let config = self.nodes.setup.config(node);
        self.nodes.state(node).map_or_else(Vec::new, |state| state.marks(config, now))
    }
}

impl<P: Protocol> ProtocolHandlers<'_, P> {
    #[inline]
    fn call(&mut self, world: &mut World, node: NodeId, call: Call) -> Result<()> {
        let input = match call {
            Call::Boot => Input::Boot(Start::Fresh),
            Call::Reboot => {
                self.timers.cancel_all(node);
                self.nodes.history.note_reboot(node);
                Input::Boot(Start::Reboot)
            }
            Call::Data(packet) => Input::Data(packet),
            Call::Message(from, slot) => Input::Message(from, &self.messages[slot as usize]),
            Call::Overheard(link, slot) => Input::Overheard(link, &self.messages[slot as usize]),
            Call::SendFailed(to, slot) => Input::SendFailed(to, &self.messages[slot as usize]),
            Call::ResourcesChanged => Input::ResourcesChanged,
            Call::Timer(number, event_id) => {
                let Some(timer) = self.timers.run_out(node, number, event_id) else {
                    return Ok(());
                };
                self.timer_counts.add(node, world.now, &timer, self.nodes.setup.names())?;
                Input::Timer(timer)
            }
        };
        let mut draw = |p: Probability| self.chances.fraction() < p.get();
        self.nodes.handle(node, world.now, world.resources(node), input, &mut draw);
        self.apply_effects(world, node);
        Ok(())
    }

    fn apply_effects(&mut self, world: &mut World, node: NodeId) {
        let effects = &mut self.nodes.effects;
        if effects.sent.is_empty() && effects.finished.is_empty() && effects.timers.is_empty() {
            return;
        }
        if let Some((tap, at)) = self.tap.as_mut().zip(world.run_time()) {
            let names = self.nodes.setup.names();
            effects.sent.iter().for_each(|sent| tap(Sent::new(at, node, sent, names)));
        }
        for Envelope { to, message } in effects.sent.drain(..) {
            let slot = world.send(node, to, message.kind(), message.bytes(), message.data());
            match self.messages.get_mut(slot) {
                Some(old) => *old = message,
                None => self.messages.push(message),
            }
        }
        for (packet, outcome) in effects.finished.drain(..) {
            world.finish(node, packet, outcome);
        }
        for (timer, change) in effects.timers.drain(..) {
            match change {
                TimerChange::Set { earliest, latest } => {
                    self.timers.set(node, timer, |it| world.set_timer(node, it, earliest, latest));
                }
                TimerChange::Cancelled => self.timers.cancel(node, timer),
            }
        }
    }
}
