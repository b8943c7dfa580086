//! Notes odd routes in a run, which a hunt follows up.
//!
//! They break no property, but often come before a violation. Random traffic and faults seldom fall
//! on just that node while it is in that state.

use std::collections::BTreeMap;

use meshproof_model::{Flow, NodeId, Route, Time};

use crate::explorer::run::Run;

/// Times count from time 0, and are just after the moment at which something was seen.
#[derive(Default)]
pub(in crate::explorer) struct Leads {
    /// The network is looked at when it first comes to rest after each of these. The latest is first.
    moments: Vec<Time>,
    /// Each flow whose source had no route, while another node's route led there: when that was
    /// first seen, and when last.
    dead_ends: BTreeMap<Flow, (Time, Time)>,
    /// The first node that was seen to have a route to itself through a neighbour.
    pub route_to_itself: Option<(NodeId, Time)>,
}

impl Leads {
    pub fn at(mut moments: Vec<Time>) -> Self {
        moments.sort_unstable_by(|a, b| b.cmp(a));
        Self { moments, ..Self::default() }
    }

    /// The dead end that lasted longest, and when it was last seen.
    pub fn dead_end(&self) -> Option<(Flow, Time)> {
        let longest = self.dead_ends.iter().max_by_key(|&(_, &(first, last))| (last - first, last));
        longest.map(|(&flow, &(_, last))| (flow, last))
    }

    /// Looks at `run` before one of its steps.
    pub(super) fn look(&mut self, run: &Run) {
        let now = run.now() - run.system.rules.epoch;
        let has_come = |moment: &Time| *moment <= now;
        let is_at_rest = || run.is_idle() && run.next_deadline() > run.now();
        if !(run.has_begun && self.moments.last().is_some_and(has_come) && is_at_rest()) {
            return;
        }
        self.moments.retain(|moment| !has_come(moment));
        let soon = now + Time::micros(1);
        let route = |source: NodeId, destination| {
            let state = &run.nodes.get(source.index())?.protocol().value;
            state.route(Flow { source, destination }, run.now())
        };
        for node in run.system.nodes() {
            for &destination in run.system.destinations.iter().filter(|&&it| it != node) {
                if let Some(Route::NextHop(source)) = route(node, destination)
                    && source != destination
                    && source.index() < run.nodes.len()
                    && route(source, destination).is_none()
                {
                    self.dead_ends.entry(Flow { source, destination }).or_insert((soon, soon)).1 =
                        soon;
                }
            }
        }
        let has_one =
            |&node: &NodeId| matches!(route(node, node), Some(Route::NextHop(it)) if it != node);
        // Where many nodes have one, it is a default route, and not odd.
        if let ([node], 3..) =
            (&run.system.nodes().filter(has_one).collect::<Vec<_>>()[..], run.nodes.len())
        {
            self.route_to_itself.get_or_insert((*node, soon));
        }
    }
}
