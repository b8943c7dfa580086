//! Plays a simulation: calls the handlers that the world names, and tells it what they did.

use meshproof_model::engine::{Setup, TimerChange};
use meshproof_model::{
    Envelope, Error, Input, Message, Names, NodeId, Probability, Property, Protocol, Resource,
    Result, Start, Time,
};

use super::marks::Marks;
use super::nodes::{Nodes, Scene};
use super::random::{Concern, Random};
use super::timers::Timers;
use super::world::{Call, Chronicle, Moment, Profile, World};
use super::{Outcome, PropertyOutcome, Sent, Simulation, Tap};

/// A node whose timers run out more often than this within [`SPIN_WINDOW`] is taken to be stuck.
const MOST_TIMERS: u32 = 100_000;
const SPIN_WINDOW: Time = Time::seconds(1);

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
    let pace = setup.pace();
    let watched: Vec<&'static str> = properties.iter().map(Property::name).collect();
    let mut run = Run {
        world: World::new(simulation, &names, profiles, pace.warm_up)?,
        nodes: Nodes::new(setup, properties),
        messages: Vec::new(),
        timers: Timers::new(),
        timer_counts: vec![(Time::ZERO, 0); names.nodes().len()],
        chances: Random::new(simulation.seed, Concern::Chances),
        marks: Marks::new(names.nodes().len()),
        chronicle: None,
        recovery: pace.recovery,
        tap,
    };
    run.play()?;

    let mut outcome = Outcome { seed: simulation.seed, ..run.world.report(&names) };
    run.marks.report(&mut outcome);
    for (property, record) in watched.into_iter().zip(run.nodes.records) {
        let (at, violation) = record.violation.unzip();
        let violated_at_s = at.map(|at| (at - run.world.origin).as_seconds());
        let witnessed = record.witnessed;
        outcome.properties.push(PropertyOutcome {
            property: property.into(),
            witnessed,
            violation,
            violated_at_s,
        });
    }
    Ok(outcome)
}

fn profile<P: Protocol>(setup: &Setup<P>, node: NodeId) -> Profile {
    let thresholds = P::thresholds(setup.config(node)).into_iter();
    Profile {
        resources: setup.resources(node),
        overhears: P::overhears(setup.config(node)),
        battery_thresholds: thresholds
            .filter_map(|(resource, level)| (resource == Resource::Battery).then_some(level))
            .collect(),
    }
}

struct Run<'a, P: Protocol> {
    world: World,
    nodes: Nodes<P>,
    /// By place. All receivers read the one copy.
    messages: Vec<P::Message>,
    timers: Timers<P::Timer>,
    /// For each node: since when how many of its timers have run out.
    timer_counts: Vec<(Time, u32)>,
    chances: Random,
    marks: Marks,
    /// From time 0 on, if any property is watching.
    chronicle: Option<Chronicle>,
    recovery: Time,
    tap: Tap<'a>,
}

impl<P: Protocol> Run<'_, P> {
    fn play(&mut self) -> Result<()> {
        let everyone: Vec<NodeId> = self.nodes.setup.names().nodes().collect();
        // Properties see every boot, even where the warm-up that follows is hidden from them.
        self.nodes.is_watched = !self.nodes.records.is_empty();
        for &node in &everyone {
            Self::handle(
                &mut self.nodes,
                &self.world,
                &mut self.chances,
                node,
                Input::Boot(Start::Fresh),
            );
            self.apply_effects(node);
        }
        self.nodes.is_watched = false;
        let (mut calls, mut called) = (Vec::new(), Vec::new());
        loop {
            let moment = self.world.advance(&mut calls);
            if moment == Moment::Beginning && !self.nodes.records.is_empty() {
                self.chronicle = Some(Chronicle::new(&mut self.world, &mut self.nodes.history));
                self.nodes.is_watched = true;
            }
            for &(node, call) in &calls {
                self.call(node, call)?;
            }
            if let Some(chronicle) = &mut self.chronicle {
                let links_changed = chronicle.update(&mut self.world, &mut self.nodes.history);
                called.clear();
                called.extend(calls.iter().map(|&(node, _)| node));
                // Routes also change as time passes, so each second counts as a change to all.
                let is_general = links_changed || moment != Moment::Other;
                self.look(if is_general { &everyone } else { &called }, moment);
            }
            calls.clear();
            if matches!(moment, Moment::Second | Moment::End) {
                self.sample_marks();
            }
            if moment == Moment::End {
                return Ok(());
            }
        }
    }

    fn call(&mut self, node: NodeId, call: Call) -> Result<()> {
        let input = match call {
            Call::Data(packet) => Input::Data(packet),
            Call::Message(from, place) => Input::Message(from, &self.messages[place as usize]),
            Call::Overheard(link, place) => Input::Overheard(link, &self.messages[place as usize]),
            Call::SendFailed(to, place) => Input::SendFailed(to, &self.messages[place as usize]),
            Call::ResourcesChanged => Input::ResourcesChanged,
            Call::Reboot => {
                self.timers.cancel_all(node);
                self.nodes.history.note_reboot(node);
                Input::Boot(Start::Reboot)
            }
            Call::Timer(number, ticket) => {
                let Some(timer) = self.timers.run_out(node, number, ticket) else { return Ok(()) };
                self.count_timer(node, timer)?;
                Input::Timer(timer)
            }
        };
        Self::handle(&mut self.nodes, &self.world, &mut self.chances, node, input);
        self.apply_effects(node);
        Ok(())
    }

    #[inline]
    fn handle(
        nodes: &mut Nodes<P>,
        world: &World,
        chances: &mut Random,
        node: NodeId,
        input: Input<'_, P::Message, P::Timer>,
    ) {
        let mut draw = |p: Probability| chances.fraction() < p.get();
        nodes.handle(node, world.now, world.resources(node), input, &mut draw);
    }

    fn apply_effects(&mut self, node: NodeId) {
        let (effects, world) = (&mut self.nodes.effects, &mut self.world);
        if effects.sent.is_empty() && effects.finished.is_empty() && effects.timers.is_empty() {
            return;
        }
        if let Some((tap, at)) = self.tap.as_mut().zip(world.run_time()) {
            let names = self.nodes.setup.names();
            effects.sent.iter().for_each(|sent| tap(Sent::new(at, node, sent, names)));
        }
        for Envelope { to, message } in effects.sent.drain(..) {
            let place = world.send(node, to, message.kind(), message.bytes(), message.data());
            match self.messages.get_mut(place) {
                Some(old) => *old = message,
                None => self.messages.push(message),
            }
        }
        for (packet, fate) in effects.finished.drain(..) {
            world.finish(node, packet, fate);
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

    /// Every frame takes time, so only timers can hold the clock back.
    fn count_timer(&mut self, node: NodeId, timer: P::Timer) -> Result<()> {
        let now = self.world.now;
        let (since, count) = &mut self.timer_counts[node.index()];
        if now >= *since + SPIN_WINDOW {
            (*since, *count) = (now, 0);
        }
        *count += 1;
        if *count <= MOST_TIMERS {
            return Ok(());
        }
        Err(Error::new(format!(
            "node {} is stuck {now} s after boot: over {MOST_TIMERS} of its timers ran out within \
             {SPIN_WINDOW} s, the last of them {timer:?}",
            &self.nodes.setup.names()[node]
        )))
    }

    fn look(&mut self, changed: &[NodeId], moment: Moment) {
        let scene = Scene {
            resources: &|node| self.world.resources(node),
            changed,
            is_idle: self.world.is_idle(),
            recovery: Some(self.recovery),
        };
        self.nodes.look(&scene);
        if moment == Moment::End {
            self.nodes.look_at_end(&scene);
        }
    }

    fn sample_marks(&mut self) {
        let (nodes, world) = (&self.nodes, &self.world);
        let alive = nodes.setup.names().nodes().filter(|&node| world.is_alive(node));
        let marks = |node| Some(nodes.state(node)?.marks(nodes.setup.config(node), world.now));
        self.marks.sample(&mut alive.filter_map(marks).flatten());
    }
}
