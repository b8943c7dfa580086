//! Notes where a run's routes lead to a node that has none, so that a hunt can send a packet there.
//!
//! Such a node asks for a route, and may be answered by those that rely on it. Random traffic seldom
//! starts at just that node, for just that destination, while it is in that state.

use meshproof_model::{Flow, NodeId, Route, Time};

use crate::explorer::run::Run;

#[derive(Default)]
pub(in crate::explorer) struct DeadEnds {
    /// The network is looked at in the first idle moment after each of these. The latest is first.
    moments: Vec<Time>,
    /// Each flow whose source was a dead end for its destination, and when. Times count from time 0.
    pub found: Vec<(Flow, Time)>,
}

impl DeadEnds {
    pub fn at(mut moments: Vec<Time>) -> Self {
        moments.sort_unstable_by(|a, b| b.cmp(a));
        Self { moments, found: Vec::new() }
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
        let route = |at: NodeId, destination| {
            let state = run.nodes.get(at.index()).filter(|_| at != destination)?;
            Some(state.protocol().value.route(Flow { source: at, destination }, run.now()))
        };
        for node in run.system.nodes() {
            for &destination in run.system.destinations.iter() {
                if let Some(Some(Route::NextHop(next))) = route(node, destination)
                    && route(next, destination) == Some(None)
                {
                    self.found.push((Flow { source: next, destination }, now + Time::micros(1)));
                }
            }
        }
    }
}
