//! Shows the properties one state of the network: as it is, as it waits, and as the run ends.

use meshproof_model::engine::History;
use meshproof_model::{Finding, NodeId, Time};
use smallvec::SmallVec;

use super::erased::{Checks, Observation, PropertySet, ProtocolState, Queries, Reporter};
use super::rules::changes;
use super::state::PerNode;
use super::system::System;

pub(super) type Changes = SmallVec<[Time; 4]>;

pub(super) struct Snapshot<'a> {
    pub system: &'a System,
    pub states: PerNode<&'a ProtocolState>,
    pub history: &'a History,
    pub is_idle: bool,
}

/// An instant within a wait, and the nodes that time alone has just changed.
pub(super) struct ClockStop {
    pub time: Time,
    pub changed: PerNode<NodeId>,
}

impl ClockStop {
    /// A stop at which no node has changed.
    pub fn quiet(time: Time) -> Self {
        Self { time, changed: PerNode::new() }
    }
}

impl Snapshot<'_> {
    /// Judges the present state, and the step that `changed` these nodes on the way to it.
    #[inline]
    pub fn judge(&self, changed: &[NodeId], report: Reporter<'_>) {
        self.judge_by(PropertySet::ALL, changed, report);
    }

    /// As [`Snapshot::judge`], with the `always` checks of only some properties.
    #[inline]
    pub fn judge_by(&self, properties: PropertySet, changed: &[NodeId], report: Reporter<'_>) {
        for node in changed {
            if let Some(words) = &self.states[node.index()].panic {
                for property in 0..self.system.driver.properties().len() {
                    report(property, Finding::Violated(words.to_string()), Queries::default());
                }
            }
            for (property, reason) in &self.states[node.index()].violations {
                report(*property, Finding::Violated(reason.clone()), Queries::default());
            }
        }
        let observation = self.observe(self.history.now, changed);
        let checks = Checks::Always(properties);
        self.system.driver.judge(&Observation { checks, ..observation }, report);
    }

    /// Judges the network as it will be at a later stop, if no handler runs until then.
    pub fn judge_at(&self, stop: &ClockStop, report: Reporter<'_>) {
        self.judge_at_by(PropertySet::ALL, stop, report);
    }

    /// As [`Snapshot::judge_at`], by only some properties.
    pub fn judge_at_by(&self, properties: PropertySet, stop: &ClockStop, report: Reporter<'_>) {
        let (observation, checks) =
            (self.observe(stop.time, &stop.changed), Checks::Always(properties));
        self.system.driver.judge(&Observation { checks, ..observation }, report);
    }

    /// Judges the run as one that ends at `now`.
    pub fn judge_end(&self, now: Time, report: Reporter<'_>) {
        let everyone = self.everyone();
        let observation = Observation { checks: Checks::AtEnd, ..self.observe(now, &everyone) };
        self.system.driver.judge(&observation, report);
    }

    /// Whether the present state would already fail as an end, if nothing were given more time.
    pub fn fails_as_an_end(&self) -> bool {
        let (everyone, mut fails) = (self.everyone(), false);
        let observation = self.observe(self.history.now, &everyone);
        let observation =
            Observation { checks: Checks::AtEnd, patience: Time::ZERO, ..observation };
        self.system.driver.judge(&observation, &mut |_, finding, _| {
            fails |= matches!(finding, Finding::Violated(_));
        });
        fails
    }

    /// The instants after now and before `until` at which a wait is judged, in order.
    ///
    /// They are the horizon, each change that time alone makes, and the instant before each. A
    /// property may apply only once enough time has passed, so the last instant of a state counts.
    pub fn stops(&self, until: Time) -> Vec<ClockStop> {
        self.stops_given(until, &mut |node| self.changes(node, until))
    }

    /// Each instant after now, and up to `until`, at which time alone changes `node`.
    pub fn changes(&self, node: NodeId, until: Time) -> Changes {
        let state = &self.states[node.index()].value;
        let next_change = |after, until| self.system.next_change(node, state, after, until);
        changes(&next_change, self.history.now, until).collect()
    }

    /// As [`Snapshot::stops`], for a caller that remembers each node's [`Snapshot::changes`].
    pub fn stops_given(
        &self,
        until: Time,
        changes: &mut dyn FnMut(NodeId) -> Changes,
    ) -> Vec<ClockStop> {
        let now = self.history.now;
        if !self.system.driver.watches_states() {
            return Vec::new();
        }
        let mut instants = SmallVec::<[(Time, Option<NodeId>); 32]>::new();
        for node in self.system.nodes() {
            for time in changes(node) {
                instants.extend([(time - Time::nanos(1), None), (time, Some(node))]);
            }
        }
        instants.extend(self.system.nodes().map(|node| (self.system.rules.horizon, Some(node))));
        instants.retain(|&mut (time, _)| now < time && time < until);
        instants.sort_unstable();
        instants.dedup();
        let stop = |alike: &[(Time, Option<NodeId>)]| ClockStop {
            time: alike[0].0,
            changed: alike.iter().filter_map(|&(_, node)| node).collect(),
        };
        instants.chunk_by(|a, b| a.0 == b.0).map(stop).collect()
    }

    /// A stop at which the properties look at every node.
    pub fn full_stop(&self, time: Time) -> ClockStop {
        ClockStop { time, changed: self.everyone() }
    }

    /// See [`NextChange`](super::rules::NextChange).
    pub fn next_change(&self, after: Time, until: Time) -> Time {
        self.system.nodes().zip(&self.states).fold(Time::NEVER, |first, (node, state)| {
            first.min(self.system.next_change(node, &state.value, after, until))
        })
    }

    fn everyone(&self) -> PerNode<NodeId> {
        self.system.nodes().collect()
    }

    #[inline]
    fn observe<'b>(&'b self, now: Time, changed: &'b [NodeId]) -> Observation<'b> {
        let (Self { states, history, is_idle, .. }, timing) = (self, self.system.timing);
        let reboot = if history.rebooted.is_empty() { Time::ZERO } else { timing.reboot };
        let (patience, checks) = (timing.recovery + reboot, Checks::Always(PropertySet::ALL));
        Observation { states, history, now, changed, is_idle: *is_idle, patience, checks }
    }
}

/// The reason for the first violation that `judge` reports.
pub(super) fn first_violation(judge: impl FnOnce(Reporter<'_>)) -> Option<String> {
    let mut first = None;
    judge(&mut |_, finding, _| {
        if let Finding::Violated(reason) = finding {
            first.get_or_insert(reason);
        }
    });
    first
}
