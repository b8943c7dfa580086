//! A counterexample as frames, for drawing it step by step.

use meshproof_model::{Envelope, Flow, Message, NodeId, Protocol, Route};
use serde::{Deserialize, Serialize};

use super::rules::{Move, fails};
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
    nodes: Vec<(NodeId, Portrait)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Send {
    from: NodeId,
    reached: Vec<NodeId>,
    missed: Vec<NodeId>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Portrait {
    /// Each destination, with the next hop or the whole path.
    routes: Vec<(NodeId, Vec<NodeId>)>,
    outbox: Vec<String>,
}

/// Makes the frames of one run.
pub(super) struct Camera<'a> {
    destinations: &'a [NodeId],
    last: Vec<Portrait>,
}

impl Frame {
    /// Begins the frame of a step that `run` is about to take.
    pub(super) fn before<P: Protocol>(run: &Run<'_, P>, step: Move) -> Self {
        let send = |from: NodeId, lost| {
            let station = &run.stations[from.index()];
            let to = station.outbox.first()?.to;
            let mut reached =
                to.map_or_else(|| run.world.history.links.neighbours(from).to_vec(), |to| vec![to]);
            let missed = if fails(&run.world, from, &station.summary()) {
                reached.clone()
            } else {
                run.lost(from, lost)
            };
            reached.retain(|node| !missed.contains(node));
            Some(Send { from, reached, missed })
        };
        match step {
            Move::Send { from, lost } => Self { send: send(from, lost), ..Self::default() },
            Move::Link(a, b) => Self { toggled: Some((a, b)), ..Self::default() },
            _ => Self::default(),
        }
    }
}

impl<'a> Camera<'a> {
    pub fn new(nodes: usize, destinations: &'a [NodeId]) -> Self {
        Self { destinations, last: vec![Portrait::default(); nodes] }
    }

    /// Ends a frame with the state in which `run` now is.
    pub fn after<P: Protocol>(
        &mut self,
        run: &Run<'_, P>,
        mut frame: Frame,
        words: String,
    ) -> Frame {
        frame.words = words;
        frame.time = (run.now() - run.subject.rules.epoch).to_string();
        for (node, last) in NodeId::all(run.stations.len()).zip(&mut self.last) {
            let portrait = portrait(run, node, self.destinations);
            if portrait != *last {
                last.clone_from(&portrait);
                frame.nodes.push((node, portrait));
            }
        }
        frame
    }
}

/// The whole of `run`'s present state, as lines of text.
pub(super) fn still<P: Protocol>(run: &Run<'_, P>) -> Vec<String> {
    let names = run.subject.graph.names();
    let everyone: Vec<_> = names.nodes().collect();
    let links = run.world.history.links.pairs().map(|(a, b)| names.join([a, b], "-"));
    let time = run.now() - run.subject.rules.epoch;
    let mut lines = vec![format!("at {time} s, on {}", links.collect::<Vec<_>>().join(","))];
    for &node in &everyone {
        let Portrait { routes, outbox } = portrait(run, node, &everyone);
        let route = |(to, way): (NodeId, Vec<NodeId>)| {
            format!("  routes to {} via {}", &names[to], names.join(way, ", "))
        };
        lines.push(format!("\nnode {}", &names[node]));
        lines.extend(routes.into_iter().map(route));
        lines.extend(outbox.iter().map(|message| format!("  will send {message}")));
        lines.push(format!("  {:?}", run.stations[node.index()].core().protocol));
    }
    lines
}

fn portrait<P: Protocol>(run: &Run<'_, P>, source: NodeId, destinations: &[NodeId]) -> Portrait {
    let (station, names) = (&run.stations[source.index()], run.subject.graph.names());
    let route = |&destination| match station
        .core()
        .protocol
        .route(Flow { source, destination }, run.now())?
    {
        _ if destination == source => None,
        Route::NextHop(next) => Some((destination, vec![next])),
        Route::Path(path) => Some((destination, path)),
    };
    let waiting = |Envelope { to, message }: &Envelope<P::Message>| {
        format!("{} → {}", message.describe(names), to.map_or("*", |to| &names[to]))
    };
    Portrait {
        routes: destinations.iter().filter_map(route).collect(),
        outbox: station.outbox.iter().map(waiting).collect(),
    }
}
