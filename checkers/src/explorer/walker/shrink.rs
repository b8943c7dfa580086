//! Makes a random run that violates a property as plain as it can be, so that its story is short.
//!
//! It drops faults, sets choices to their plainest, and rounds the times that are left. Each change
//! stays only if the run, played again, still violates the property.

use meshproof_model::Time;

use super::choices::Stream;
use super::script::Script;
use super::walk::Walk;
use crate::explorer::exploration::SHORTEST_SEND;
use crate::explorer::limits::Guard;
use crate::explorer::system::System;

/// Plays a walk, and tells whether it fails in the way that is to be kept.
type Fails<'a> = &'a dyn Fn(&mut Walk<'_>) -> bool;

/// Shrinks a script that `fails`, in about so many `steps`.
pub(in crate::explorer) fn shrink(
    system: &System,
    script: Script,
    steps: u64,
    guard: &Guard,
    fails: Fails<'_>,
) -> Script {
    let mut shrinker = Shrinker { system, guard, fails, best: script, steps_left: steps };
    shrinker.drop_faults();
    shrinker.zero_choices();
    shrinker.drop_faults();
    shrinker.round_times();
    shrinker.best
}

struct Shrinker<'a> {
    system: &'a System,
    guard: &'a Guard,
    fails: Fails<'a>,
    best: Script,
    steps_left: u64,
}

impl Shrinker<'_> {
    /// Keeps a change if the property is still violated, and returns whether it did.
    fn attempt(&mut self, change: impl FnOnce(&mut Script)) -> bool {
        if self.steps_left == 0 {
            return false;
        }
        let mut script = self.best.clone();
        change(&mut script);
        let mut walk = script.walk(self.system, self.guard);
        // A run that has grown much longer is no plainer.
        walk.max_steps = 2 * script.steps();
        let is_violated = (self.fails)(&mut walk);
        self.steps_left = self.steps_left.saturating_sub(walk.run.steps);
        if is_violated {
            self.best = Script::of(walk);
        }
        is_violated
    }

    fn drop_faults(&mut self) {
        for place in (0..self.best.faults.len()).rev() {
            self.attempt(|script| {
                script.faults.remove(place);
            });
        }
    }

    /// Zeroes all the choices that are not yet 0, then each half of them, and so on to single ones.
    fn zero_choices(&mut self) {
        let odd = |script: &Script| -> Vec<usize> {
            (0..script.choices.len()).filter(|&place| script.choices[place].1 != 0).collect()
        };
        let mut size = odd(&self.best).len();
        while size > 0 && self.steps_left > 0 {
            // From the back, since later choices cannot matter to earlier ones.
            let mut kept = 0;
            while self.steps_left > 0 {
                let chunk: Vec<_> =
                    odd(&self.best).into_iter().rev().skip(kept).take(size).collect();
                if chunk.is_empty() {
                    break;
                }
                if !self
                    .attempt(|script| chunk.iter().for_each(|&place| script.choices[place].1 = 0))
                {
                    kept += size;
                }
            }
            size = (size / 2).min(odd(&self.best).len());
        }
    }

    fn round_times(&mut self) {
        let latencies = SHORTEST_SEND.as_nanos()..=self.system.rules.latency.as_nanos();
        let mut place = 0;
        while let Some(&(stream, value)) = self.best.choices.get(place) {
            let is_allowed = |time: &u64| match stream {
                Stream::Latency(_) => latencies.contains(time),
                Stream::Boot(_) | Stream::Earliness(_) | Stream::Pause => true,
                Stream::Order | Stream::Overtake(_) | Stream::Chance(_) => false,
            };
            let mut rounder = roundings(value).filter(is_allowed);
            rounder.any(|round| self.attempt(|script| script.choices[place].1 = round));
            place += 1;
        }
        for place in 0..self.best.faults.len() {
            roundings(self.best.faults[place].at.as_nanos())
                .any(|round| self.attempt(|script| script.faults[place].at = Time::nanos(round)));
        }
    }
}

/// `value` rounded down and up, to one significant digit and then to more, short of `value` itself.
pub(in crate::explorer) fn roundings(value: u64) -> impl Iterator<Item = u64> {
    let units = (1..=value.checked_ilog10().unwrap_or(0)).rev().map(|power| 10u64.pow(power));
    units
        .take_while(move |&unit| !value.is_multiple_of(unit))
        .flat_map(move |unit| [value / unit * unit, value.div_ceil(unit).saturating_mul(unit)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_roundest_values_come_first() {
        assert!(roundings(2_340).eq([2_000, 3_000, 2_300, 2_400]));
        assert_eq!(roundings(0).count() + roundings(7_000).count(), 0);
    }
}
