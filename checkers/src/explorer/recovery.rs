//! Checks a protocol's promise that its recovery time covers every retry and wait.

use meshproof_model::{Finding, Time};

use super::limits::{Guard, Stop};
use super::rules::Action;
use super::run::{Run, likelier};
use super::system::System;

/// A run is continued for this long, or for so many recovery times if that is longer.
const LEAST_CONTINUATION: Time = Time::seconds(600);
const RECOVERIES: u64 = 8;
const MAX_STEPS: u64 = 200_000;

/// Continues a run whose end violates `property`, with no further fault. Returns the time from
/// which it could end without a violation, if the protocol's own timers lead to one.
pub(super) fn goes_away_at(mut run: Run, property: usize, guard: &Guard) -> Option<Time> {
    let (end, first_step) = (run.now().max(run.system.rules.end), run.steps);
    let limit = end + LEAST_CONTINUATION.max(run.system.timing.recovery * RECOVERIES);
    let mut gone_since = None;
    run.path = None;
    while run.steps - first_step < MAX_STEPS && run.may_go_on(guard).is_ok() {
        if let Some(action) = run.first_due() {
            run.take(action, &mut likelier);
            continue;
        }
        if run.steps > first_step {
            gone_since.get_or_insert(run.now());
            run.snapshot().judge_end(run.now(), &mut |index, finding, _| {
                if index == property && matches!(finding, Finding::Violated(_)) {
                    gone_since = None;
                }
            });
        }
        match run.next_deadline() {
            deadline if deadline <= limit => run.take(Action::Wait(deadline), &mut likelier),
            _ => break,
        }
    }
    gone_since
}

/// Why there is no verdict, when a violation at a run's end has gone away `later`.
pub(super) fn too_short(system: &System, later: Time) -> Stop {
    let [end, later] = [system.rules.end, later].map(|time| time - system.rules.epoch);
    format!(
        "`pace` does not cover every retry and wait: a run fails at its end, at {end} s, but not \
         if it goes on to {later} s"
    )
}
