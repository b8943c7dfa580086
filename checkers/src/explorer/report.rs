//! What the explorer found.

use meshproof_model::{Error, Graph, Result, choices};
use serde::{Deserialize, Serialize};

use super::film::Frame;
use super::limits::Stop;
use crate::trace::Trace;

/// The answer to an [`Exploration`](super::Exploration).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// What was explored, in words. A `holds` says nothing of anything else.
    pub bounds: Vec<String>,
    /// One for each property, in the order asked.
    pub results: Vec<PropertyReport>,
}

choices! {
    /// What is known of a property.
    pub enum Verdict {
        /// Every run within the bounds keeps it.
        Holds = "holds",
        /// Some run breaks it.
        Violated = "violated",
        /// No run that was tried breaks it, but not all were tried.
        Inconclusive = "inconclusive",
    }
}

/// What the explorer found of one property, over all topologies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PropertyReport {
    /// The property's name.
    pub property: &'static str,
    /// The verdict.
    pub verdict: Verdict,
    /// How many topologies there were.
    pub topologies: usize,
    /// On how many it is violated.
    pub violating_topologies: usize,
    /// On how many the search did not finish.
    pub inconclusive_topologies: usize,
    /// The states stored, summed over topologies. A topology's search stops at its violation.
    pub states: u64,
    /// Whether no run put the property to the test.
    pub vacuous: bool,
    /// Whether it was excused wherever a link broke, since each break cut a flow's ends apart.
    pub faults_excused: bool,
    /// How many random timed runs watched it, over all topologies.
    pub timed_runs: u64,
    /// What a run must do to put it to the test.
    pub witness: &'static str,
    /// Why the first unfinished search did not finish.
    pub unfinished: Option<String>,
    /// The shortest of the counterexamples.
    pub counterexample: Option<Counterexample>,
}

/// A run that violates a property.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    /// The network as the run began.
    pub graph: Graph,
    /// The run, for `replay`.
    pub trace: Trace,
    /// The format of the release that found it, which decides the defaults that replay it.
    #[doc(hidden)]
    pub format: u32,
    /// The run, in the protocol's words.
    pub story: Vec<String>,
    /// The run, for the HTML report. The first frame is the state before any step.
    #[doc(hidden)]
    pub frames: Vec<Frame>,
    /// What is wrong at its end, in the property's words.
    pub reason: String,
}

/// What the explorer found of one property on one topology. Shards store it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Judgement {
    pub(super) outcome: Outcome,
    pub(super) states: u64,
    pub(super) witnessed: bool,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Outcome {
    Holds,
    Violated(Box<Tale>),
    Unfinished(Stop),
}

/// A [`Counterexample`] without its network.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Tale {
    pub trace: Trace,
    pub story: Vec<String>,
    pub frames: Vec<Frame>,
    pub reason: String,
}

impl Report {
    /// `properties` has each one's name and witness, and `judgements` a list for each of `graphs`.
    pub(super) fn new(
        bounds: Vec<String>,
        properties: &[(&'static str, &'static str)],
        graphs: &[&Graph],
        judgements: &[Vec<Judgement>],
    ) -> Result<Self> {
        if judgements.iter().any(|each| each.len() != properties.len()) {
            return Err(Error::new("the saved results are those of other properties"));
        }
        let results = properties.iter().enumerate().map(|(index, &(name, witness))| {
            let judgements = judgements.iter().map(|each| &each[index]);
            PropertyReport::new(name, witness, graphs.iter().copied().zip(judgements))
        });
        Ok(Self { bounds, results: results.collect() })
    }
}

impl PropertyReport {
    fn new<'a>(
        property: &'static str,
        witness: &'static str,
        judgements: impl Iterator<Item = (&'a Graph, &'a Judgement)>,
    ) -> Self {
        let (mut topologies, mut states, mut witnessed) = (0, 0, false);
        let (mut counterexamples, mut stops) = (Vec::new(), Vec::new());
        for (graph, judgement) in judgements {
            topologies += 1;
            states += judgement.states;
            witnessed |= judgement.witnessed;
            match &judgement.outcome {
                Outcome::Holds => {}
                Outcome::Violated(tale) => counterexamples.push((graph, &**tale)),
                Outcome::Unfinished(stop) => stops.push(stop),
            }
        }
        let verdict = match (counterexamples.is_empty(), stops.is_empty()) {
            (false, _) => Verdict::Violated,
            (true, false) => Verdict::Inconclusive,
            (true, true) => Verdict::Holds,
        };
        let shortest = counterexamples.iter().min_by_key(|(_, tale)| tale.trace.events.len());
        Self {
            property,
            verdict,
            topologies,
            violating_topologies: counterexamples.len(),
            inconclusive_topologies: stops.len(),
            states,
            vacuous: !witnessed && verdict != Verdict::Violated,
            faults_excused: false,
            timed_runs: 0,
            witness,
            unfinished: stops.first().map(|&stop| stop.clone()),
            counterexample: shortest.map(|&(graph, tale)| {
                let Tale { trace, story, frames, reason } = tale.clone();
                Counterexample { graph: graph.clone(), format: 1, trace, story, frames, reason }
            }),
        }
    }
}
