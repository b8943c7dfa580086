//! Shows the properties one state of the network: as it is, as it waits, and as the run ends.

use meshproof_model::engine::History;
use meshproof_model::{Finding, NodeId, Time};

use super::erased::{Observation, ProtocolState, Queries, Reporter};
use super::rules::changes;
use super::state::PerNode;
use super::system::System;

pub(super) struct Snapshot<'a> {
    pub system: &'a System,
    pub states: PerNode<&'a ProtocolState>,
    pub history: &'a History,
    pub is_idle: bool,
}

/// An instant within a wait, and the nodes that time alone has just changed.
pub(super) struct ClockStop {
    pub time: Time,
    changed: PerNode<NodeId>,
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
        self.system.driver.judge(&self.observe(self.history.now, changed), report);
    }

    /// Judges the network as it will be at a later stop, if no handler runs until then.
    pub fn judge_at(&self, ClockStop { time, changed }: &ClockStop, report: Reporter<'_>) {
        self.system.driver.judge(&self.observe(*time, changed), report);
    }

    /// Judges the run as one that ends at `now`.
    pub fn judge_end(&self, now: Time, report: Reporter<'_>) {
        let everyone = self.everyone();
        let observation = Observation { is_end: true, ..self.observe(now, &everyone) };
        self.system.driver.judge(&observation, report);
    }

    /// Whether the present state would already fail as an end, if nothing were given more time.
    pub fn fails_as_an_end(&self) -> bool {
        let (everyone, mut fails) = (self.everyone(), false);
        let observation = self.observe(self.history.now, &everyone);
        let observation = Observation { is_end: true, patience: Time::ZERO, ..observation };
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
        let (now, mut stops) = (self.history.now, Vec::new());
        if !self.system.driver.watches_states() {
            return stops;
        }
        for (node, state) in self.system.nodes().zip(&self.states) {
            let next_change =
                |after, until| self.system.next_change(node, &state.value, after, until);
            for time in changes(&next_change, now, until) {
                stops.push(ClockStop::quiet(time - Time::nanos(1)));
                stops.push(ClockStop { time, changed: PerNode::from_slice(&[node]) });
            }
        }
        let horizon = self.system.rules.horizon;
        stops.extend((now < horizon && horizon < until).then(|| self.full_stop(horizon)));
        stops.retain(|stop| now < stop.time && stop.time < until);
        stops.sort_by_key(|stop| stop.time);
        stops.dedup_by(|later, first| {
            let is_same = later.time == first.time;
            if is_same {
                later.changed.retain(|node| !first.changed.contains(node));
                first.changed.append(&mut later.changed);
            }
            is_same
        });
        stops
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
        let patience = timing.recovery + reboot;
        Observation { states, history, now, changed, is_idle: *is_idle, patience, is_end: false }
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
