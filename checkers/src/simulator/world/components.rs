//! Finds which nodes a path joins, to recognise the drops that no protocol could have avoided.

use meshproof_model::{Flow, NodeId, Time};

use crate::simulator::radio::Radio;

/// While nodes move, the components are found at most once in each period of this length.
const PERIOD: Time = Time::millis(100);

/// The connected components of the nodes that are alive, over the links that work both ways.
#[derive(Default)]
pub(super) struct Components {
    /// The first node of each node's component.
    labels: Vec<Option<NodeId>>,
    stale_from: Time,
    /// The period in which the labels were last used. They were exact at their first use in it.
    period: u64,
}

impl Components {
    pub fn forget(&mut self) {
        self.labels.clear();
    }

    pub fn joins(&mut self, flow: Flow, radio: &mut Radio, now: Time) -> bool {
        let period = now.as_nanos() / PERIOD.as_nanos();
        if self.labels.is_empty() || (period > self.period && now >= self.stale_from) {
            self.find(radio, now);
        }
        self.period = period;
        self.labels.get(flow.source.index()) == self.labels.get(flow.destination.index())
    }

    fn find(&mut self, radio: &mut Radio, now: Time) {
        self.labels.clear();
        self.labels.resize(radio.space.count(), None);
        self.stale_from = Time::NEVER;
        let mut frontier = Vec::new();
        for first in NodeId::all(self.labels.len()) {
            if self.labels[first.index()].is_none() {
                self.labels[first.index()] = Some(first);
                frontier.extend(radio.batteries.is_alive(first).then_some(first));
            }
            while let Some(node) = frontier.pop() {
                radio.space.refresh(node, now);
                self.stale_from = self.stale_from.min(radio.space.stale_from(node));
                for &next in radio.space.two_way(node) {
                    if self.labels[next.index()].is_none() && radio.batteries.is_alive(next) {
                        self.labels[next.index()] = Some(first);
                        frontier.push(next);
                    }
                }
            }
        }
    }
}
