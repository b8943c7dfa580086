//! The mean of the connected neighbours' batteries, kept up as they are heard.

use meshproof_model::{Percent, Time};

/// The batteries of the neighbours that are connected throughout a span of time.
#[derive(Clone, Copy, Default)]
pub(super) struct Batteries {
    count: u64,
    millionths: u64,
    average: f64,
    since: Time,
    until: Time,
}

impl Batteries {
    /// From the battery of each neighbour that is connected `now`, and until when it is.
    pub fn new(now: Time, connected: impl Iterator<Item = (Percent, Time)>) -> Self {
        let mut all = Self { since: now, until: Time::NEVER, ..Self::default() };
        for (battery, until) in connected {
            all.count += 1;
            all.millionths += u64::from(battery.millionths());
            all.until = all.until.min(until);
        }
        all.divide();
        all
    }

    /// Their mean, from 0 to 100. It is rounded up to a millionth, so it is 0 only if they all are.
    #[inline]
    pub fn average(&self) -> f64 {
        self.average
    }

    /// Whether `now` is in the span.
    #[inline]
    pub fn hold_at(&self, now: Time) -> bool {
        self.since <= now && now <= self.until
    }

    /// Starts the span at `now`, since the table is about to change.
    #[inline]
    pub fn start_at(&mut self, now: Time) {
        self.since = now;
    }

    /// Counts a neighbour's `new` battery `until` then, in place of its `old` one if it was connected.
    #[inline]
    pub fn replace(&mut self, old: Option<Percent>, new: Percent, until: Time) {
        self.until = self.until.min(until);
        if old != Some(new) {
            self.count += u64::from(old.is_none());
            self.millionths += u64::from(new.millionths());
            self.millionths -= u64::from(old.map_or(0, Percent::millionths));
            self.divide();
        }
    }

    #[inline]
    fn divide(&mut self) {
        self.average = f64::from(self.millionths.div_ceil(self.count.max(1)) as u32) / 1e6;
    }
}
