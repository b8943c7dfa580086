//! Which nodes a path joins, so that a drop that no protocol could avoid is told from others.

use meshproof_model::{Flow, NodeId, Time};

use crate::simulator::radio::Radio;

/// How old the components may be by which a drop is judged, while nodes move.
const MAX_AGE: Time = Time::millis(100);

/// The connected components of the nodes that are alive, each found when first asked for.
#[derive(Default)]
pub(super) struct Components {
    /// The first node found of each node's component.
    labels: Vec<Option<NodeId>>,
    found_at: Time,
    stale_from: Time,
    frontier: Vec<NodeId>,
}

impl Components {
    pub fn forget(&mut self) {
        self.labels.clear();
    }

    pub fn joins(&mut self, flow: Flow, radio: &mut Radio, now: Time) -> bool {
        if self.labels.is_empty() || now >= self.stale_from.max(self.found_at + MAX_AGE) {
            self.labels.clear();
            self.labels.resize(radio.space.count(), None);
            (self.found_at, self.stale_from) = (now, Time::NEVER);
        }
        let label =
            |labels: &[Option<NodeId>], node: NodeId| labels.get(node.index()).copied().flatten();
        if self.labels.get(flow.source.index()) == Some(&None) {
            self.spread_from(flow.source, radio, now);
        }
        label(&self.labels, flow.source)
            .is_some_and(|it| Some(it) == label(&self.labels, flow.destination))
    }

    fn spread_from(&mut self, first: NodeId, radio: &mut Radio, now: Time) {
        self.labels[first.index()] = Some(first);
        self.frontier.extend(radio.batteries.is_alive(first).then_some(first));
        while let Some(node) = self.frontier.pop() {
            radio.space.refresh(node, now);
            self.stale_from = self.stale_from.min(radio.space.stale_from(node));
            for &next in radio.space.hearing(node) {
                if self.labels[next.index()].is_none() && radio.batteries.is_alive(next) {
                    self.labels[next.index()] = Some(first);
                    self.frontier.push(next);
                }
            }
        }
    }
}
