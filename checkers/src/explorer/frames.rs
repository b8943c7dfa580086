//! A counterexample as frames, for drawing it step by step.

use meshproof_model::{Envelope, Flow, NodeId, Route};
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
    /// A link that went down or came up.
    toggled: Option<(NodeId, NodeId)>,
    nodes: Vec<(NodeId, NodeSnapshot)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Send {
    from: NodeId,
    reached: Vec<NodeId>,
    missed: Vec<NodeId>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct NodeSnapshot {
    /// Each destination, with the next hop or the whole path.
    routes: Vec<(NodeId, Vec<NodeId>)>,
    outbox: Vec<String>,
}

/// Makes the frames of one run.
pub(super) struct FrameRecorder<'a> {
    destinations: &'a [NodeId],
    last: Vec<NodeSnapshot>,
}

impl Frame {
    /// Begins the frame of a step that `run` is about to take.
    pub(super) fn before(run: &Run, step: Action) -> Self {
        let send = |from: NodeId, lost| {
            let state = &run.nodes[from.index()];
            let to = state.outbox.first()?.to;
            let mut reached =
                to.map_or_else(|| run.world.history.links.hearers(from).to_vec(), |to| vec![to]);
            let missed = if fails(&run.world, from, &state.summary()) {
                reached.clone()
            } else {
                run.lost(from, lost)
            };
            reached.retain(|node| !missed.contains(node));
            Some(Send { from, reached, missed })
        };
        match step {
            Action::Send { from, lost } => Self { send: send(from, lost), ..Self::default() },
            Action::Link(a, b) => Self { toggled: Some((a, b)), ..Self::default() },
            _ => Self::default(),
        }
    }
}

impl<'a> FrameRecorder<'a> {
    pub fn new(nodes: usize, destinations: &'a [NodeId]) -> Self {
        Self { destinations, last: vec![NodeSnapshot::default(); nodes] }
    }

    /// Ends a frame with the state in which `run` now is.
    pub fn after(&mut self, run: &Run, mut frame: Frame, words: String) -> Frame {
        frame.words = words;
        frame.time = (run.now() - run.system.rules.epoch).to_string();
        for (node, last) in NodeId::all(run.nodes.len()).zip(&mut self.last) {
            let snapshot = snapshot(run, node, self.destinations);
            if snapshot != *last {
                last.clone_from(&snapshot);
                frame.nodes.push((node, snapshot));
            }
        }
        frame
    }
}

/// The whole of `run`'s present state, as lines of text.
pub(super) fn describe(run: &Run) -> Vec<String> {
    let names = run.system.graph.names();
    let everyone: Vec<_> = names.nodes().collect();
    let graph = run.system.graph.with_links(run.world.history.links.clone());
    let time = run.now() - run.system.rules.epoch;
    let mut lines = vec![format!("at {time} s, on {graph}")];
    for &node in &everyone {
        let NodeSnapshot { routes, outbox } = snapshot(run, node, &everyone);
        let route = |(to, path): (NodeId, Vec<NodeId>)| {
            format!("  routes to {} via {}", &names[to], names.join(path, ", "))
        };
        lines.push(format!("\nnode {}", &names[node]));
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
        _ if destination == source => None,
        Route::NextHop(next) => Some((destination, vec![next])),
        Route::Path(path) => Some((destination, path)),
    };
    let waiting = |Envelope { to, message }: &Envelope<AnyMessage>| {
        format!("{} → {}", message.describe(names), to.map_or("*", |to| &names[to]))
    };
    NodeSnapshot {
        routes: destinations.iter().filter_map(route).collect(),
        outbox: state.outbox.iter().map(waiting).collect(),
    }
}
