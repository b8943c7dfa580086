//! The hunter, as assertions for `cargo test`.

use std::fmt::Display;
use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::time::Duration;

use meshproof_checkers::explorer::{self, Hunting, PropertyReport, Report, Verdict};
use meshproof_model::{
    Assignment, FlowSpec, LinkCost, OneWay, Preset, Property, Protocol, Result, Time, Topology,
};
use meshproof_protocols::selfish::Selfish;

use super::methods::{setters, shared_methods};
use super::wording;
use crate::spec::check::CheckSpec;
use crate::spec::hunt::HuntSpec;

/// How many runs a hunt has, unless it is given a count or a time.
const RUNS: u64 = 1_000;

/// A hunt through scenarios for protocol `P`. Each method is the `hunt` command's flag of the same
/// name, and whatever is not given is drawn.
///
/// ```
/// use meshproof::Hunt;
/// use meshproof::properties::loop_free;
/// use meshproof::protocols::aodv::Aodv;
///
/// let hunt = Hunt::<Aodv>::new().nodes(2..=5).reboots(1).runs(50);
/// hunt.assert_not_found(loop_free);
///
/// let found = hunt.set("reboot_wait", false).runs(20_000).assert_violated(loop_free);
/// let failure = found.hunt.and_then(|hunt| hunt.failure).unwrap();
/// assert_eq!((failure.graph.names().nodes().len(), failure.faults()), (3, 1));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Hunt<P> {
    topology: Option<Topology>,
    spec: HuntSpec,
    protocol: PhantomData<P>,
}

impl<P: Protocol> Default for Hunt<P> {
    fn default() -> Self {
        Self::new()
    }
}

impl<P: Protocol> Hunt<P> {
    /// 1,000 runs on drawn networks, with no faults yet.
    pub fn new() -> Self {
        Self { topology: None, spec: HuntSpec::default(), protocol: PhantomData }
    }

    /// As [`Hunt::new`], but always on `topology`.
    pub fn on(topology: Topology) -> Self {
        Self { topology: Some(topology), ..Self::new() }
    }

    /// Draws networks of so many nodes: by default 2 to 30.
    pub fn nodes(mut self, nodes: RangeInclusive<usize>) -> Self {
        self.spec.nodes = Some(nodes);
        self
    }

    /// Tries so many scenarios.
    pub fn runs(mut self, runs: u64) -> Self {
        self.spec.runs = Some(runs);
        self
    }

    shared_methods!();

    /// Hunts for violations of `properties`. The error is bad input, never a violation.
    ///
    /// A panic or an endless flood adds a violated result, `no-panic` or `floods-end`.
    pub fn run(&self, properties: Vec<Property<P>>) -> Result<Report> {
        let properties: Vec<Property<Selfish<P>>> =
            properties.into_iter().map(Property::wrapped).collect();
        explorer::hunt_job(&self.hunting()?, properties)?.run()
    }

    /// Checks that no run violates a property, panics or floods for ever, and that some run put the
    /// property to the test.
    ///
    /// # Panics
    /// With the shrunk scenario and its story, or with why nothing was shown.
    #[track_caller]
    pub fn assert_not_found(&self, property: impl FnOnce() -> Property<P>) -> PropertyReport {
        let result = self.run_one(property());
        if let Some(failure) = wording::failure(&result) {
            panic!("{failure}");
        }
        if let Some(caveat) = wording::caveat(&result) {
            panic!("{} was not hunted in full: {caveat}", result.property);
        }
        result
    }

    /// Checks that some run violates a property. The result has the shrunk scenario and its story.
    ///
    /// # Panics
    /// If no violation is found.
    #[track_caller]
    pub fn assert_violated(&self, property: impl FnOnce() -> Property<P>) -> PropertyReport {
        let result = self.run_one(property());
        assert!(
            result.verdict == Verdict::Violated,
            "no violation of {} was found",
            result.property
        );
        result
    }

    /// This hunt's scenarios as a proptest strategy, for laws over whole simulations. They are on
    /// the ideal radio, and have up to the budgets of losses, link changes and reboots.
    ///
    /// ```
    /// use meshproof::protocols::aodv::Aodv;
    /// use meshproof::{Hunt, simulator::simulate};
    /// use proptest::prelude::*;
    ///
    /// let scenarios = Hunt::<Aodv>::new().nodes(2..=8).link_changes(2).scenarios();
    /// proptest!(ProptestConfig::with_cases(20), |(run in scenarios)| {
    ///     let outcome = simulate::<Aodv>(&run, vec![]).unwrap();
    ///     prop_assert!(outcome.delivered <= outcome.sent);
    /// });
    /// ```
    ///
    /// # Panics
    /// On bad input.
    #[cfg(feature = "proptest")]
    #[track_caller]
    pub fn scenarios(
        &self,
    ) -> impl proptest::strategy::Strategy<Value = meshproof_checkers::simulator::Simulation> + use<P>
    {
        let scenarios = self.hunting().and_then(|it| explorer::scenarios::<Selfish<P>>(&it));
        scenarios.unwrap_or_else(|error| panic!("{error}"))
    }

    /// The property's result. Bad input, a panic and an endless flood are no result, and panic.
    #[track_caller]
    fn run_one(&self, property: Property<P>) -> PropertyReport {
        let mut results = match self.run(vec![property]) {
            Ok(report) => report.results,
            Err(error) => panic!("{error}"),
        };
        if let Some(breakdown) = results.get(1).and_then(wording::failure) {
            panic!("{breakdown}");
        }
        results.remove(0)
    }

    fn hunting(&self) -> Result<Hunting> {
        let mut hunting = self.spec.hunting(self.topology.clone())?;
        hunting.runs = hunting.runs.or(self.spec.check.max_seconds.is_none().then_some(RUNS));
        Ok(hunting)
    }

    fn with(mut self, change: impl FnOnce(&mut CheckSpec)) -> Self {
        change(&mut self.spec.check);
        self
    }
}
