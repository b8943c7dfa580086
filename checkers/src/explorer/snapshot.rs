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

impl Snapshot<'_> {
    /// Judges the present state, and the step that `changed` these nodes on the way to it.
    #[inline]
    pub fn judge(&self, changed: &[NodeId], report: Reporter<'_>) {
        for node in changed {
            for (property, reason) in &self.states[node.index()].violations {
                report(*property, Finding::Violated(reason.clone()), Queries::default());
            }
        }
        self.system.driver.judge(&self.observe(self.history.now, changed), report);
    }

    /// Judges every node as it will be at `now`, if no handler runs until then.
    pub fn judge_at(&self, now: Time, report: Reporter<'_>) {
        self.system.driver.judge(&self.observe(now, &self.everyone()), report);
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

    /// The instants at which a wait until `until` is judged, but for `until` itself, in order.
    ///
    /// They are the horizon, each change that time alone makes, and the instant before each. A
    /// property may apply only once enough time has passed, so the last instant of a state counts.
    pub fn stops(&self, until: Time) -> Vec<Time> {
        if !self.system.driver.watches_states() {
            return Vec::new();
        }
        let (now, next_change) = (self.history.now, |after, until| self.next_change(after, until));
        let changes = changes(&next_change, now, until).flat_map(|it| [it - Time::nanos(1), it]);
        let stops = changes.chain([self.system.rules.horizon]);
        let mut stops: Vec<Time> = stops.filter(|&stop| now < stop && stop < until).collect();
        stops.sort_unstable();
        stops.dedup();
        stops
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
