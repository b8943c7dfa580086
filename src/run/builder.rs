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

use super::methods::{setters, shared_methods};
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

impl<P: Protocol> Check<P> {
    /// No flows and no faults yet, on `topology`.
    pub fn on(topology: Topology) -> Self {
        Self { topology, spec: CheckSpec::default(), protocol: PhantomData }
    }

    shared_methods!();

    setters! {
        /// Follows the exhaustive search with so many random timed runs. 0 turns them off.
        timed_runs(runs: u32);
        /// Lets so many timers be early, or sends late, in the exhaustive search.
        jitters(most: u8);
        /// Gives up on a topology after so many states.
        max_states(most: u64);
    }

    /// Stores every state.
    pub fn no_reductions(self) -> Self {
        self.with(|it| it.no_reductions = true)
    }

    /// Tries only so many random runs, which can refute a property but not prove it.
    pub fn sample(self, runs: u32, seed: u64) -> Self {
        self.with(|it| it.sample = Some(runs)).seed(seed)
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
