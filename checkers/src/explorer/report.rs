//! What the explorer found.

use meshproof_model::{Error, FlowSpec, Graph, NodeId, Result, choices};
use serde::{Deserialize, Serialize};

use super::coverage::Coverage;
use super::erased::PropertyInfo;
use super::exploration::{Exploration, Faults};
use super::frames::Frame;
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
    /// What the runs reached, if that was asked for.
    pub coverage: Option<Coverage>,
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
        /// No run of a hunt breaks it. That proves nothing.
        NotFound = "not-found",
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
    /// What a hunt adds. A hunt counts no topologies and no states.
    pub hunt: Option<HuntSummary>,
}

/// How the hunt for one property went.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HuntSummary {
    /// How many runs were tried, up to and with the first that failed.
    pub runs: u64,
    /// How many of them put the property to the test.
    pub witnesses: u64,
    /// The first scenario that failed, after shrinking.
    pub failure: Option<Failure>,
}

/// A scenario that a hunt has found to fail, and has shrunk.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    /// A hunt with the same seed finds it again, if it has at least so many runs.
    pub run: u64,
    /// The network.
    pub graph: Graph,
    /// The traffic.
    pub flows: Vec<FlowSpec>,
    /// How many faults of each kind it needs.
    #[doc(hidden)]
    pub faults: Faults,
    /// What goes wrong.
    pub reason: String,
    /// A check that has been seen to find it too, if there is one.
    #[doc(hidden)]
    pub check: Option<Exploration>,
}

impl Failure {
    /// How many links its network has.
    pub fn links(&self) -> usize {
        let links = self.graph.links();
        links.pairs().count() + links.one_way().count()
    }

    /// How many packets its flows have.
    pub fn packets(&self) -> u64 {
        self.flows.iter().map(|flow| u64::from(flow.packets)).sum()
    }

    /// How many faults it needs.
    pub fn faults(&self) -> u64 {
        self.faults.total()
    }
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
    /// Whether the property excused a flow that a broken link had cut.
    #[serde(default)]
    pub(super) excused: bool,
    /// Whether some run ended with a link broken, and no flow cut by that.
    #[serde(default)]
    pub(super) judged_a_break: bool,
    #[serde(default)]
    pub(super) timed_runs: u64,
    /// Whether a limit stopped the search for a shorter counterexample.
    #[serde(skip)]
    pub(super) met_a_limit: bool,
    /// What the runs on this topology reached. Only the first property's judgement has it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) coverage: Option<Coverage>,
}

impl Judgement {
    pub(super) fn new(outcome: Outcome, states: u64, witnessed: bool) -> Self {
        let (excused, judged_a_break, timed_runs, met_a_limit, coverage) = Default::default();
        Self {
            outcome,
            states,
            witnessed,
            excused,
            judged_a_break,
            timed_runs,
            met_a_limit,
            coverage,
        }
    }

    pub(super) fn is_violated(&self) -> bool {
        matches!(self.outcome, Outcome::Violated(_))
    }

    /// Whether it could be one on `graph`. A damaged shard might name other nodes.
    fn fits(&self, graph: &Graph) -> bool {
        let Outcome::Violated(violation) = &self.outcome else { return true };
        let mut links = violation.links.iter().flatten();
        links.all(|(a, b)| a != b && a.max(b).index() < graph.names().nodes().len())
    }

    /// Takes `outcome` if it is worse than the present one.
    pub(super) fn conclude(&mut self, outcome: Outcome) {
        match (&self.outcome, &outcome) {
            (Outcome::Holds, _) | (Outcome::Unfinished(_), Outcome::Violated(_)) => {
                self.outcome = outcome;
            }
            _ => {}
        }
    }

    /// Takes in the judgement of a further search.
    pub(super) fn add(&mut self, other: Self) {
        self.states += other.states;
        self.witnessed |= other.witnessed;
        self.excused |= other.excused;
        self.judged_a_break |= other.judged_a_break;
        self.conclude(other.outcome);
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Outcome {
    Holds,
    Violated(Box<Violation>),
    Unfinished(Stop),
}

/// A [`Counterexample`] without its network.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Violation {
    pub trace: Trace,
    pub story: Vec<String>,
    pub frames: Vec<Frame>,
    pub reason: String,
    #[serde(default = "first_format")]
    pub format: u32,
    /// The network's two-way links, if the run is on another naming than the topology's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub links: Option<Vec<(NodeId, NodeId)>>,
}

impl Violation {
    /// The counterexample that this is, on the topology `graph`.
    pub fn on(self, graph: &Graph) -> Counterexample {
        let Self { trace, story, frames, reason, format, links } = self;
        let graph = links.map_or_else(|| graph.clone(), |pairs| with_pairs(graph, pairs));
        Counterexample { graph, trace, format, story, frames, reason }
    }
}

fn first_format() -> u32 {
    1
}

impl Report {
    /// `judgements` has a list for each of `graphs`, with an entry for each of `properties`.
    pub(super) fn new(
        bounds: Vec<String>,
        properties: &[PropertyInfo],
        graphs: &[&Graph],
        judgements: &[Vec<Judgement>],
    ) -> Result<Self> {
        let fits = |(each, graph): (&Vec<Judgement>, &&Graph)| {
            each.len() == properties.len() && each.iter().all(|judgement| judgement.fits(graph))
        };
        if !judgements.iter().zip(graphs).all(fits) {
            return Err(Error::new("the saved results are those of other properties"));
        }
        let results =
            properties.iter().enumerate().map(|(index, &PropertyInfo { name, witness, .. })| {
                let judgements = judgements.iter().map(|each| &each[index]);
                PropertyReport::new(name, witness, graphs.iter().copied().zip(judgements))
            });
        let mut coverage = None::<Coverage>;
        for reached in judgements.iter().flatten().filter_map(|it| it.coverage.as_ref()) {
            coverage.get_or_insert_default().add(reached);
        }
        Ok(Self { bounds, results: results.collect(), coverage })
    }
}

impl PropertyReport {
    /// The report of no topology at all.
    pub(super) fn empty(property: &'static str, witness: &'static str) -> Self {
        Self { vacuous: false, ..Self::new(property, witness, std::iter::empty()) }
    }

    fn new<'a>(
        property: &'static str,
        witness: &'static str,
        judgements: impl Iterator<Item = (&'a Graph, &'a Judgement)>,
    ) -> Self {
        let (mut topologies, mut states, mut witnessed) = (0, 0, false);
        let (mut counterexamples, mut stops) = (Vec::new(), Vec::new());
        let (mut excused, mut judged_a_break, mut timed_runs) = (false, false, 0);
        for (graph, judgement) in judgements {
            excused |= judgement.excused;
            judged_a_break |= judgement.judged_a_break;
            timed_runs += judgement.timed_runs;
            topologies += 1;
            states += judgement.states;
            witnessed |= judgement.witnessed;
            match &judgement.outcome {
                Outcome::Holds => {}
                Outcome::Violated(violation) => counterexamples.push((graph, &**violation)),
                Outcome::Unfinished(stop) => stops.push(stop),
            }
        }
        let verdict = match (counterexamples.is_empty(), stops.is_empty()) {
            (false, _) => Verdict::Violated,
            (true, false) => Verdict::Inconclusive,
            (true, true) => Verdict::Holds,
        };
        let shortest =
            counterexamples.iter().min_by_key(|(_, violation)| violation.trace.events.len());
        Self {
            property,
            verdict,
            topologies,
            violating_topologies: counterexamples.len(),
            inconclusive_topologies: stops.len(),
            states,
            vacuous: !witnessed && verdict != Verdict::Violated,
            faults_excused: excused && !judged_a_break && verdict == Verdict::Holds,
            timed_runs,
            witness,
            unfinished: stops.first().map(|&stop| stop.clone()),
            counterexample: shortest.map(|&(graph, violation)| violation.clone().on(graph)),
            hunt: None,
        }
    }
}

/// Another naming of `graph`, whose two-way links are `pairs`. Its one-way links and costs are
/// between named nodes, and so are the same in every naming.
fn with_pairs(graph: &Graph, pairs: Vec<(NodeId, NodeId)>) -> Graph {
    let mut links = graph.links().clone();
    graph.links().pairs().chain(pairs).for_each(|(a, b)| links.toggle(a, b));
    graph.with_links(links)
}
