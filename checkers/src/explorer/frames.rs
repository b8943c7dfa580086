//! A counterexample as frames, for drawing it step by step.

use std::collections::BTreeSet;

use meshproof_model::{Envelope, Flow, Links, NodeId, Route};
use serde::{Deserialize, Serialize};

use super::erased::AnyMessage;
use super::rules::{Action, fails};
use super::run::Run;

/// The network after one step. It holds only what the step changed.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Frame {
    words: String,
    /// In seconds from time 0.
    time: String,
    send: Option<Send>,
    /// A link that went down or came up, in a frame from a shard of format 1.
    toggled: Option<(NodeId, NodeId)>,
    /// The links that changed. In the first frame, those that are one-way or do not cost 1.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    links: Vec<DrawnLink>,
    nodes: Vec<(NodeId, NodeSnapshot)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Send {
    from: NodeId,
    reached: Vec<NodeId>,
    missed: Vec<NodeId>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct DrawnLink {
    /// The lower first.
    ends: (NodeId, NodeId),
    /// Whether it works from the first end to the second, and whether back.
    works: (bool, bool),
    cost: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct NodeSnapshot {
    /// Each destination, with the next hop or the whole path.
    routes: Vec<(NodeId, Vec<NodeId>)>,
    outbox: Vec<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    crashed: bool,
}

/// Makes the frames of one run.
pub(super) struct FrameRecorder {
    destinations: Vec<NodeId>,
    last: Vec<NodeSnapshot>,
    links: Links,
}

impl Frame {
    /// Begins the frame of a step that `run` is about to take.
    pub(super) fn before(run: &Run, step: Action) -> Self {
        let only = |from, to| Send { from, reached: vec![to], missed: Vec::new() };
        let send = match step {
            Action::Send { from, faults } => Send::of(run, from, faults.lost),
            Action::Reorder { from, to, .. } => Some(only(from, to)),
            Action::Repeat { node, place, .. } => {
                let copy = run.nodes[node.index()].copies.get(usize::from(place));
                copy.map(|&(_, (from, _))| only(from, node))
            }
            _ => None,
        };
        Self { send, ..Self::default() }
    }
}

impl Send {
    /// The oldest message of `from`, which the nodes in the mask `lost` miss.
    fn of(run: &Run, from: NodeId, lost: u64) -> Option<Self> {
        let (to, summary) =
            (run.nodes[from.index()].outbox.first()?.to, &run.summaries[from.index()]);
        let mut reached =
            to.map_or_else(|| run.world.history.links.hearers(from).to_vec(), |to| vec![to]);
        let missed = if fails(&run.world, from, summary) {
            reached.clone()
        } else {
            run.hearers_in(from, lost)
        };
        reached
            .retain(|&node| !missed.contains(&node) && !summary.heard_early.contains(&(0, node)));
        Some(Self { from, reached, missed })
    }
}

impl FrameRecorder {
    pub fn new(run: &Run, destinations: Vec<NodeId>) -> Self {
        let links = Links::new(run.nodes.len(), run.world.history.links.pairs());
        Self { destinations, last: vec![NodeSnapshot::default(); run.nodes.len()], links }
    }

    /// Ends a frame with the state in which `run` now is.
    pub fn after(&mut self, run: &Run, mut frame: Frame, words: String) -> Frame {
        frame.words = words;
        frame.time = (run.now() - run.system.rules.epoch).to_string();
        if self.links != run.world.history.links {
            frame.links = changed_links(&self.links, &run.world.history.links);
            self.links.clone_from(&run.world.history.links);
        }
        for (node, last) in NodeId::all(run.nodes.len()).zip(&mut self.last) {
            let snapshot = snapshot(run, node, &self.destinations);
            if snapshot != *last {
                last.clone_from(&snapshot);
                frame.nodes.push((node, snapshot));
            }
        }
        frame
    }
}

fn changed_links(before: &Links, after: &Links) -> Vec<DrawnLink> {
    let drawn = |links: &Links, (a, b)| DrawnLink {
        ends: (a, b),
        works: (links.reaches(a, b), links.reaches(b, a)),
        cost: links.cost(a, b),
    };
    let directions = before.directions().chain(after.directions());
    let pairs: BTreeSet<_> = directions.map(|(a, b)| (a.min(b), a.max(b))).collect();
    let links = pairs.into_iter().map(|ends| drawn(after, ends));
    links.filter(|link| *link != drawn(before, link.ends)).collect()
}

/// The whole of `run`'s present state, as lines of text.
pub(super) fn describe(run: &Run) -> Vec<String> {
    let names = run.system.graph.names();
    let everyone: Vec<_> = names.nodes().collect();
    let graph = run.system.graph.with_links(run.world.history.links.clone());
    let time = run.now() - run.system.rules.epoch;
    let mut lines = vec![format!("at {time} s, on {graph}")];
    for &node in &everyone {
        let NodeSnapshot { routes, outbox, crashed } = snapshot(run, node, &everyone);
        let route = |(to, path): (NodeId, Vec<NodeId>)| {
            format!("  routes to {} via {}", &names[to], names.join(path, ", "))
        };
        lines.push(format!("\nnode {}{}", &names[node], if crashed { ", crashed" } else { "" }));
        lines.extend(routes.into_iter().map(route));
        lines.extend(outbox.iter().map(|message| format!("  will send {message}")));
        lines.push(format!("  {:?}", run.nodes[node.index()].protocol().value));
    }
    lines
}

fn snapshot(run: &Run, source: NodeId, destinations: &[NodeId]) -> NodeSnapshot {
    let (state, names) = (&run.nodes[source.index()], run.system.graph.names());
    let route = |&destination| match state
        .protocol()
        .value
        .route(Flow { source, destination }, run.now())?
    {
        _ if destination == source || !run.world.is_running(source) => None,
        Route::NextHop(next) => Some((destination, vec![next])),
        Route::Path(path) => Some((destination, path)),
    };
    let waiting = |Envelope { to, message }: &Envelope<AnyMessage>| {
        format!("{} → {}", message.describe(names), to.map_or("*", |to| &names[to]))
    };
    NodeSnapshot {
        routes: destinations.iter().filter_map(route).collect(),
        outbox: state.outbox.iter().map(waiting).collect(),
        crashed: !run.world.is_running(source),
    }
}
