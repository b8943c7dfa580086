//! The ways in which a scenario can be made smaller or plainer. Each list has the boldest first.

use std::iter::successors;
use std::ops::Range;

use meshproof_model::{Flow, Graph, NodeId, Time};

use super::case::{Case, Stream};
use super::networks::{self, Networks};
use crate::explorer::walker::{Script, roundings};

#[derive(Clone, Debug)]
pub(super) enum Edit {
    DropStreams(Range<usize>),
    ReplaceStream(usize, Stream),
    /// A node goes. Its links and its flows go too, unless it is merged `into` a neighbour.
    RemoveNode {
        node: NodeId,
        into: Option<NodeId>,
    },
    RemoveLink(NodeId, NodeId),
    /// All that begins `from` some time on begins earlier `by` so much.
    Advance {
        from: Time,
        by: Time,
    },
}

/// Gives the edits of one kind that could be made to a case.
pub(super) type Pass = fn(&Case) -> Vec<Edit>;

/// The passes that make a case smaller, in the order in which to try them.
pub(super) const SMALLER: [Pass; 5] =
    [fewer_streams, fewer_nodes, fewer_packets, fewer_links, earlier];

impl Edit {
    /// The edited case, unless the edit would change what the user has asked for.
    pub fn apply(&self, case: &Case, networks: &Networks) -> Option<Case> {
        let mut case = case.clone();
        match (self.clone(), networks) {
            (Self::DropStreams(range), _) => drop(case.streams.drain(range)),
            (Self::ReplaceStream(place, stream), _) => case.streams[place] = stream,
            (Self::Advance { from, by }, _) => {
                let later = case.streams.iter_mut().filter(|stream| stream.start >= from);
                later.for_each(|stream| stream.start = stream.start - by);
            }
            (_, Networks::Kept(_)) => return None,
            (Self::RemoveLink(a, b), _) => {
                let links = case.graph.links().pairs().filter(|&link| link != (a, b));
                case.graph = Graph::new(case.graph.names().clone(), links);
            }
            (Self::RemoveNode { node, into }, Networks::Drawn { named, .. }) => {
                return without_node(&case, node, into, named);
            }
        }
        Some(case)
    }

    /// `script`, as it would run on the edited case.
    pub fn adapt(&self, script: &Script) -> Script {
        match *self {
            Self::RemoveNode { node, into } => script.renamed(node, &|it| renamed(it, node, into)),
            Self::Advance { from, by } => script.advanced(from, by),
            _ => script.clone(),
        }
    }
}

/// The id of `node` once `gone` has been removed, or merged `into` another.
fn renamed(node: NodeId, gone: NodeId, into: Option<NodeId>) -> Option<NodeId> {
    let node = if node == gone { into? } else { node };
    Some(NodeId::new(node.index() - usize::from(node > gone)))
}

fn without_node(case: &Case, gone: NodeId, into: Option<NodeId>, named: &[String]) -> Option<Case> {
    let (names, rename) = (case.graph.names(), |node| renamed(node, gone, into));
    if names.nodes().len() <= 2 || named.iter().any(|name| *name == names[gone]) {
        return None;
    }
    let kept: Vec<&str> = names.nodes().filter(|&it| it != gone).map(|it| &names[it]).collect();
    // The others are numbered afresh, if that leaves each named node where it is.
    let fresh = networks::names(kept.len(), named);
    let stays =
        |(node, name): (NodeId, &&str)| **name == fresh[node] || !named.iter().any(|it| it == name);
    let names = match fresh.nodes().zip(&kept).all(stays) {
        true => fresh,
        false => kept.into_iter().map(str::to_owned).collect(),
    };
    let links = case.graph.links().pairs().filter_map(|(a, b)| rename(a).zip(rename(b)));
    let stream = |stream: &Stream| {
        let (source, destination) = (rename(stream.flow.source)?, rename(stream.flow.destination)?);
        (source != destination).then_some(Stream { flow: Flow { source, destination }, ..*stream })
    };
    Some(Case {
        graph: Graph::new(names, links),
        streams: case.streams.iter().filter_map(stream).collect(),
    })
}

/// All the streams, then each half of them, and so on to single ones.
fn fewer_streams(case: &Case) -> Vec<Edit> {
    let count = case.streams.len();
    let sizes = successors(Some(count), |&size| (size > 1).then(|| size.div_ceil(2)));
    let chunks =
        |size: usize| (0..count).step_by(size.max(1)).map(move |at| at..count.min(at + size));
    sizes.flat_map(chunks).map(Edit::DropStreams).collect()
}

pub(super) fn fewer_nodes(case: &Case) -> Vec<Edit> {
    let links = case.graph.links();
    let removals = links.nodes().rev().map(|node| Edit::RemoveNode { node, into: None });
    let merge = |(into, node)| [(node, into), (into, node)];
    let merges = links.pairs().flat_map(merge);
    removals.chain(merges.map(|(node, into)| Edit::RemoveNode { node, into: Some(into) })).collect()
}

fn fewer_links(case: &Case) -> Vec<Edit> {
    case.graph.links().pairs().map(|(a, b)| Edit::RemoveLink(a, b)).collect()
}

/// Each stream loses its last packets, or its first, or has fewer over the same time.
fn fewer_packets(case: &Case) -> Vec<Edit> {
    let mut edits = Vec::new();
    for (place, &stream) in case.streams.iter().enumerate() {
        let Stream { start, gap, packets: all, .. } = stream;
        let mut counts = vec![1, 2, all / 2, all * 3 / 4, all * 7 / 8, all - 1];
        counts.retain(|count| (1..all).contains(count));
        counts.sort_unstable();
        counts.dedup();
        for packets in counts {
            let thinned = stream.span() / u64::from(packets - 1).max(1);
            let variants = [
                Stream { packets, ..stream },
                Stream { packets, start: start + gap * u64::from(all - packets), ..stream },
                Stream { packets, gap: thinned, ..stream },
            ];
            let variants = variants.into_iter().take(if packets > 1 { 3 } else { 2 });
            edits.extend(variants.map(|variant| Edit::ReplaceStream(place, variant)));
        }
    }
    edits
}

/// The wait before a stream is cut out or halved, for all that follows or for that stream alone.
fn earlier(case: &Case) -> Vec<Edit> {
    let mut edits = Vec::new();
    for (place, &stream) in case.streams.iter().enumerate() {
        let starts = case.streams.iter().map(|other| other.start);
        let wait = stream.start - starts.filter(|&it| it < stream.start).max().unwrap_or_default();
        let is_worth_it =
            |&by: &Time| by == wait || (by * 32 > stream.start && by >= Time::millis(1));
        edits.push(Edit::ReplaceStream(place, Stream { start: Time::ZERO, ..stream }));
        for by in [wait, wait / 2, wait / 8].into_iter().filter(is_worth_it) {
            edits.push(Edit::Advance { from: stream.start, by });
            edits.push(Edit::ReplaceStream(place, Stream { start: stream.start - by, ..stream }));
        }
    }
    edits
}

/// For the stream at `place`: its start with fewer digits, and its gap with fewer digits.
pub(super) fn rounder(stream: Stream, place: usize) -> [Vec<Edit>; 2] {
    let rounded = |time: Time| roundings(time.as_nanos()).map(Time::nanos);
    let starts = rounded(stream.start).map(|start| Stream { start, ..stream });
    let gaps =
        rounded(stream.gap).filter(|_| stream.packets > 1).map(|gap| Stream { gap, ..stream });
    let replace = |stream| Edit::ReplaceStream(place, stream);
    [starts.map(replace).collect(), gaps.map(replace).collect()]
}

/// What shrinking lowers. Each of these outweighs all that follow it.
pub(super) fn size(case: &Case) -> impl Ord + use<> {
    let (links, starts) = (case.graph.links(), case.streams.iter().map(|it| it.start.as_nanos()));
    (
        links.nodes().len(),
        case.packets(),
        case.streams.len(),
        links.pairs().count(),
        starts.sum::<u64>(),
    )
}
