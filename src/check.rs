//! The explorer, as assertions for `cargo test`.

use std::fmt::Display;
use std::marker::PhantomData;
use std::time::Duration;

use meshproof_checkers::explorer::{
    self, Counterexample, Exploration, ProbabilityBounds, PropertyReport, Report, Verdict,
};
use meshproof_model::{Assignment, FlowSpec, Property, Protocol, Result, Time, Topology};
use meshproof_protocols::selfish::Selfish;

use crate::report;

/// A question about protocol `P`. Each method is the `check` command's flag of the same name.
#[derive(Clone, Debug)]
#[must_use]
pub struct Check<P> {
    exploration: Exploration,
    protocol: PhantomData<P>,
}

impl<P: Protocol> Check<P> {
    /// No flows and no faults yet, on `topology`.
    pub fn on(topology: Topology) -> Self {
        Self { exploration: Exploration::on(topology), protocol: PhantomData }
    }

    /// Hands `source` one packet for `destination`, at any step of the first instant.
    pub fn flow(self, source: impl Display, destination: impl Display) -> Self {
        self.flow_at(source, destination, Time::ZERO)
    }

    /// Hands `source` one packet for `destination` at `start`.
    pub fn flow_at(self, source: impl Display, destination: impl Display, start: Time) -> Self {
        self.with(|it| it.scenario.flows.push(FlowSpec::new(source, destination, start)))
    }

    /// Sets `KEY` at every node, or `NODE.KEY` at one.
    pub fn set(self, key: &str, value: impl Display) -> Self {
        self.with(|it| it.scenario.settings.push(Assignment::new(key, value)))
    }

    /// Lets so many receptions vanish.
    pub fn losses(self, most: u8) -> Self {
        self.with(|it| it.faults.losses = most)
    }

    /// Lets so many links go down or come up.
    pub fn link_changes(self, most: u8) -> Self {
        self.with(|it| it.faults.link_changes = most)
    }

    /// Lets nodes lose their state so many times.
    pub fn reboots(self, most: u8) -> Self {
        self.with(|it| it.faults.reboots = most)
    }

    /// Lets time move on so many times while messages wait.
    pub fn delays(self, most: u8) -> Self {
        self.with(|it| it.faults.delays = most)
    }

    /// Lets batteries and degrees of participation cross so many thresholds.
    pub fn resource_changes(self, most: u8) -> Self {
        self.with(|it| it.faults.resource_changes = most)
    }

    /// Allows no fault after `horizon`.
    pub fn horizon(self, horizon: Time) -> Self {
        self.with(|it| it.horizon = Some(horizon))
    }

    /// Lets one delay hold a message for at most this long.
    pub fn max_delay(self, most: Time) -> Self {
        self.with(|it| it.max_delay = Some(most))
    }

    /// Follows the exhaustive search with so many random timed runs. 0 turns them off.
    pub fn timed_runs(self, runs: u32) -> Self {
        self.with(|it| it.timed_runs = Some(runs))
    }

    /// Lets a send take up to this long, in a timed run or with a jitter.
    pub fn latency(self, most: Time) -> Self {
        self.with(|it| it.latency = most)
    }

    /// Lets so many timers be early, or sends late, in the exhaustive search.
    pub fn jitters(self, most: u8) -> Self {
        self.with(|it| it.jitters = most)
    }

    /// Seeds the random runs.
    pub fn seed(self, seed: u64) -> Self {
        self.with(|it| it.seed = seed)
    }

    /// Explores from boot, without a warm-up.
    pub fn cold(self) -> Self {
        self.with(|it| it.cold = true)
    }

    /// Stores every state.
    pub fn no_reductions(self) -> Self {
        self.with(|it| it.reductions = false)
    }

    /// Tries only so many random runs, which can refute a property but not prove it.
    pub fn sample(self, runs: u32, seed: u64) -> Self {
        self.with(|it| (it.sample, it.seed) = (Some(runs), seed))
    }

    /// Gives up on a topology after so many states.
    pub fn max_states(self, most: u64) -> Self {
        self.with(|it| it.limits.states = Some(most))
    }

    /// Gives up when the process holds so many MiB.
    pub fn max_memory(self, mebibytes: u64) -> Self {
        self.with(|it| it.limits.memory = mebibytes)
    }

    /// Gives up after so long.
    pub fn max_time(self, most: Duration) -> Self {
        self.with(|it| it.limits.time = Some(most))
    }

    /// Checks `properties`. The error is bad input, never a violation.
    pub fn run(&self, properties: Vec<Property<P>>) -> Result<Report> {
        let properties: Vec<Property<Selfish<P>>> =
            properties.into_iter().map(Property::wrapped).collect();
        explorer::explore(&self.exploration, &properties)
    }

    /// The least and greatest probability that a run keeps a property. The error is bad input.
    pub fn probability(&self, property: impl FnOnce() -> Property<P>) -> Result<ProbabilityBounds> {
        explorer::probability(&self.exploration, &property().wrapped::<Selfish<P>>())
    }

    /// Checks that a property holds, and was put to the test.
    ///
    /// # Panics
    /// With the counterexample, or with why nothing was proved.
    #[track_caller]
    pub fn assert_holds(&self, property: impl FnOnce() -> Property<P>) -> PropertyReport {
        let result = self.run_one(property());
        if let Some(counterexample) = &result.counterexample {
            panic!("{}", report::story(result.property, counterexample));
        }
        if let Some(caveat) = report::caveat(&result) {
            panic!("{} is not proved: {caveat}", result.property);
        }
        result
    }

    /// Checks that a property is violated, and gives the shortest counterexample.
    ///
    /// # Panics
    /// If no violation is found.
    #[track_caller]
    pub fn assert_violated(&self, property: impl FnOnce() -> Property<P>) -> Counterexample {
        match self.run_one(property()) {
            PropertyReport { counterexample: Some(counterexample), .. } => counterexample,
            PropertyReport { property, verdict: Verdict::Holds, .. } => panic!("{property} holds"),
            PropertyReport { property, .. } => panic!("no violation of {property} was found"),
        }
    }

    #[track_caller]
    fn run_one(&self, property: Property<P>) -> PropertyReport {
        match self.run(vec![property]) {
            Ok(mut report) => report.results.remove(0),
            Err(error) => panic!("{error}"),
        }
    }

    fn with(mut self, change: impl FnOnce(&mut Exploration)) -> Self {
        change(&mut self.exploration);
        self
    }
}
