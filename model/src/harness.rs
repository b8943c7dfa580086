//! One node on its own, for unit tests and benchmarks of a protocol's handlers.

mod baseline;
mod callgrind;

use std::path::Path;

use crate::engine::{Effects, Setup, TimerChange, Turn};
use crate::{
    Costs, Data, Envelope, Error, Input, MAX_NODES, Names, NodeId, PacketOutcome, Probability,
    Protocol, Resources, Result, Scenario, Start, Time,
};

/// One node with no network around it. You give it each input, and read what it did.
///
/// Nothing happens by itself: no message travels, no time passes and no timer runs out. Each input
/// replaces the effects of the one before and reuses their memory, so a loop over inputs measures
/// the handlers and little else.
#[derive(Debug)]
pub struct Harness<P: Protocol> {
    state: P,
    environment: Environment<P>,
}

#[derive(Debug)]
struct Environment<P: Protocol> {
    me: NodeId,
    now: Time,
    config: P::Config,
    resources: Resources,
    network_size: usize,
    costs: Costs,
    draw: fn(Probability) -> bool,
    probabilities: Vec<Probability>,
    effects: Effects<P>,
}

impl<P: Protocol> Harness<P> {
    /// Boots node `me` of a network of `network_size`, at time 0. Each setting is written as for
    /// `--set`, such as `"retries=0"` or `"battery=40"`.
    pub fn boot(me: NodeId, network_size: usize, settings: &[&str]) -> Result<Self> {
        if network_size > MAX_NODES {
            return Err(Error::new(format!("a network has at most {MAX_NODES} nodes")));
        }
        let names = Names::numbered(network_size);
        names.find(&me.index().to_string())?;
        let settings = settings.iter().map(|text| text.parse()).collect::<Result<_>>()?;
        let setup = Setup::<P>::new(&names, &Scenario { settings, ..Scenario::default() })?;
        let mut environment = Environment {
            me,
            now: Time::ZERO,
            config: setup.config(me).clone(),
            resources: setup.resources(me),
            network_size,
            costs: Costs::default(),
            draw: |_| true,
            probabilities: Vec::new(),
            effects: Effects::default(),
        };
        Ok(Self { state: environment.run_handler(|turn| P::boot(turn, Start::Fresh)), environment })
    }

    /// Runs the handler for `input`.
    pub fn handle(&mut self, input: Input<'_, P::Message, P::Timer>) -> &mut Self {
        self.environment.run_handler(|turn| turn.run(&mut self.state, input));
        self
    }

    /// As [`Harness::handle`], and checks that the handler takes at most a tenth more instructions
    /// than the file `baseline` gives for `name`. With `MESHPROOF_ACCEPT=1` in the environment, it
    /// writes the count to that file instead.
    ///
    /// It needs valgrind, under which it runs the current test or program again, up to this call.
    /// So call it from the thread of the test or of `main`, do the same on each run, and give each
    /// call its own `name`. A baseline is for one instruction set and one build profile.
    ///
    /// ```no_run
    /// # use meshproof_model::{Harness, Input, Protocol};
    /// # fn gate<P: Protocol>(node: &mut Harness<P>, request: Input<'_, P::Message, P::Timer>) {
    /// node.assert_instructions("instructions.txt", "relay a request", request);
    /// # }
    /// ```
    ///
    /// # Panics
    /// If the handler takes more, if the file has no figure for `name`, or if nothing could be counted.
    #[track_caller]
    pub fn assert_instructions(
        &mut self,
        baseline: impl AsRef<Path>,
        name: &str,
        input: Input<'_, P::Message, P::Timer>,
    ) -> &mut Self {
        let checked = callgrind::count(name, &mut || _ = self.handle(input)).and_then(|count| {
            count.map_or(Ok(()), |count| baseline::check_or_accept(baseline.as_ref(), name, count))
        });
        if let Err(error) = checked {
            panic!("{name}: {error}");
        }
        self
    }

    /// Moves the clock on.
    pub fn wait(&mut self, span: Time) -> &mut Self {
        self.environment.now += span;
        self
    }

    /// Changes the node's resources, and runs [`Protocol::on_resources_changed`].
    pub fn set_resources(&mut self, resources: Resources) -> &mut Self {
        self.environment.resources = resources;
        self.handle(Input::ResourcesChanged)
    }

    /// Sets what the link to `neighbour` costs.
    pub fn set_link_cost(&mut self, neighbour: NodeId, cost: u32) -> &mut Self {
        self.environment.costs.set(self.environment.me, neighbour, cost);
        self
    }

    /// Decides each later chance that lies strictly between 0 and 1. At first all come out true.
    pub fn draw_with(&mut self, draw: fn(Probability) -> bool) -> &mut Self {
        self.environment.draw = draw;
        self
    }

    /// The node's state.
    pub fn state(&self) -> &P {
        &self.state
    }

    /// Its settings.
    pub fn config(&self) -> &P::Config {
        &self.environment.config
    }

    /// Its clock.
    pub fn now(&self) -> Time {
        self.environment.now
    }

    /// What the last handler sent, in order.
    pub fn sent(&self) -> &[Envelope<P::Message>] {
        &self.environment.effects.sent
    }

    /// The data packets that the last handler delivered or dropped.
    pub fn finished(&self) -> &[(Data, PacketOutcome)] {
        &self.environment.effects.finished
    }

    /// The timers that the last handler changed, in order: each with the latest time at which it
    /// is to run out, or `None` if it was stopped.
    pub fn timers(&self) -> impl Iterator<Item = (P::Timer, Option<Time>)> {
        self.environment.effects.timers.iter().map(|&(timer, change)| match change {
            TimerChange::Set { latest, .. } => (timer, Some(latest)),
            TimerChange::Cancelled => (timer, None),
        })
    }

    /// The probability of each chance that was drawn for the last handler.
    pub fn odds(&self) -> &[Probability] {
        &self.environment.probabilities
    }
}

impl<P: Protocol> Environment<P> {
    fn run_handler<T>(&mut self, act: impl FnOnce(&mut Turn<'_, P>) -> T) -> T {
        self.probabilities.clear();
        self.effects.sent.clear();
        self.effects.finished.clear();
        self.effects.timers.clear();
        act(&mut Turn {
            me: self.me,
            now: self.now,
            config: &self.config,
            resources: self.resources,
            network_size: self.network_size,
            costs: &self.costs,
            draw: &mut |p| {
                self.probabilities.push(p);
                (self.draw)(p)
            },
            effects: &mut self.effects,
        })
    }
}
