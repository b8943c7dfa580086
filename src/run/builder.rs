//! The explorer, as assertions for `cargo test`.

use std::fmt::Display;
use std::marker::PhantomData;
use std::time::Duration;

use meshproof_checkers::explorer::{
    self, Counterexample, Exploration, ProbabilityBounds, PropertyReport, Report, Verdict,
};
use meshproof_model::{
    Assignment, FlowSpec, LinkCost, OneWay, Preset, Property, Protocol, Result, Time, Topology,
};
use meshproof_protocols::selfish::Selfish;

use super::wording;
use crate::spec::check::CheckSpec;

/// A check of protocol `P`. Each method is the `check` command's flag of the same name.
///
/// ```
/// use meshproof::properties::delivered;
/// use meshproof::protocols::aodv::Aodv;
/// use meshproof::{Check, Topology};
///
/// let check = Check::<Aodv>::on(Topology::line(3)).flow(0, 2).losses(1);
/// println!("{}", check.assert_violated(delivered).story.join("\n"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Check<P> {
    topology: Topology,
    spec: CheckSpec,
    protocol: PhantomData<P>,
}

/// Declares a builder method for each field of [`CheckSpec`] that is set as it is.
macro_rules! setters {
    ($($(#[$doc:meta])+ $field:ident($value:ident: $type:ty);)+) => {$(
        $(#[$doc])+
        pub fn $field(self, $value: $type) -> Self {
            self.with(|spec| spec.$field = $value.into())
        }
    )+};
}

impl<P: Protocol> Check<P> {
    /// No flows and no faults yet, on `topology`.
    pub fn on(topology: Topology) -> Self {
        Self { topology, spec: CheckSpec::default(), protocol: PhantomData }
    }

    /// Hands `source` one packet for `destination`, at any step of the first instant.
    pub fn flow(self, source: impl Display, destination: impl Display) -> Self {
        self.flow_at(source, destination, Time::ZERO)
    }

    /// Hands `source` one packet for `destination` at `start`.
    pub fn flow_at(self, source: impl Display, destination: impl Display, start: Time) -> Self {
        self.with(|it| it.flow.push(FlowSpec::new(source, destination, start)))
    }

    /// Makes a link work only from `from` to `to`.
    pub fn one_way(self, from: impl Display, to: impl Display) -> Self {
        self.with(|it| it.one_way.push(OneWay::new(from, to)))
    }

    /// Sets what the link between `a` and `b` costs.
    pub fn cost(self, a: impl Display, b: impl Display, cost: u32) -> Self {
        self.with(|it| it.cost.push(LinkCost::new(a, b, cost)))
    }

    /// Sets `KEY` at every node, or `NODE.KEY` at one.
    pub fn set(self, key: &str, value: impl Display) -> Self {
        self.with(|it| it.set.push(Assignment::new(key, value)))
    }

    setters! {
        /// Starts from another simulator's protocol settings.
        preset(preset: Preset);
        /// Lets so many receptions vanish.
        losses(most: u8);
        /// Lets so many links go down or come up.
        link_changes(most: u8);
        /// Lets nodes lose their state so many times.
        reboots(most: u8);
        /// Lets time move on so many times while messages wait.
        delays(most: u8);
        /// Lets batteries and degrees of participation cross so many thresholds.
        resource_changes(most: u8);
        /// Lets a message overtake the one before it so many times, on its way to one receiver.
        reorderings(most: u8);
        /// Lets so many receptions happen again, later.
        duplicates(most: u8);
        /// Lets so many unicasts arrive while their sender is told that they failed.
        false_failures(most: u8);
        /// Lets so many nodes stop for good.
        crashes(most: u8);
        /// Lets one direction of a link go down or come up so many times.
        half_changes(most: u8);
        /// Lets a link's cost change so many times.
        cost_changes(most: u8);
        /// Lets any nodes get so many further packets for any others.
        packets(most: u8);
        /// Allows no fault after `horizon`.
        horizon(horizon: Time);
        /// Lets one delay hold a message, or a duplicate take, at most this long.
        max_delay(most: Time);
        /// Follows the exhaustive search with so many random timed runs. 0 turns them off.
        timed_runs(runs: u32);
        /// Lets a send take up to this long, in a timed run or with a jitter.
        latency(most: Time);
        /// Lets so many timers be early, or sends late, in the exhaustive search.
        jitters(most: u8);
        /// Seeds the random runs.
        seed(seed: u64);
        /// Gives up on a topology after so many states.
        max_states(most: u64);
        /// Gives up when the process holds so many MiB.
        max_memory(mebibytes: u64);
    }

    /// Starts the flows of one instant in the order in which they were added.
    pub fn ordered_flows(self) -> Self {
        self.with(|it| it.ordered_flows = true)
    }

    /// Explores from boot, without a warm-up.
    pub fn cold(self) -> Self {
        self.with(|it| it.cold = true)
    }

    /// Stores every state.
    pub fn no_reductions(self) -> Self {
        self.with(|it| it.no_reductions = true)
    }

    /// Tries only so many random runs, which can refute a property but not prove it.
    pub fn sample(self, runs: u32, seed: u64) -> Self {
        self.with(|it| it.sample = Some(runs)).seed(seed)
    }

    /// Gives up after so long.
    pub fn max_time(self, most: Duration) -> Self {
        let most = most.as_nanos().try_into().map_or(Time::NEVER, Time::nanos);
        self.with(|it| it.max_seconds = Some(most))
    }

    /// Checks `properties`. The error is bad input, never a violation.
    pub fn run(&self, properties: Vec<Property<P>>) -> Result<Report> {
        let properties: Vec<Property<Selfish<P>>> =
            properties.into_iter().map(Property::wrapped).collect();
        explorer::explore(&self.exploration(), &properties)
    }

    /// The least and greatest probability that a run keeps a property. The error is bad input.
    pub fn probability(&self, property: impl FnOnce() -> Property<P>) -> Result<ProbabilityBounds> {
        self.spec.refuse_timed_runs("probability")?;
        explorer::probability(&self.exploration(), &property().wrapped::<Selfish<P>>())
    }

    /// Checks that a property holds, and was put to the test.
    ///
    /// # Panics
    /// With the counterexample, or with why nothing was proved.
    #[track_caller]
    pub fn assert_holds(&self, property: impl FnOnce() -> Property<P>) -> PropertyReport {
        let result = self.run_one(property());
        if let Some(counterexample) = &result.counterexample {
            panic!("{}", wording::story(result.property, counterexample));
        }
        if let Some(caveat) = wording::caveat(&result) {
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

    fn exploration(&self) -> Exploration {
        self.spec.exploration(self.topology.clone())
    }

    fn with(mut self, change: impl FnOnce(&mut CheckSpec)) -> Self {
        change(&mut self.spec);
        self
    }
}
