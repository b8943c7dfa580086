//! One stream of random numbers for each purpose, so that two protocols on one seed get the same
//! movement and traffic.

use meshproof_model::Time;
use rand::{RngCore, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// What a stream is for. The numbers are part of every seeded result.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Placement = 1,
    Flows = 2,
    Gaps = 3,
    Backoff = 4,
    Jitter = 5,
    Timers = 6,
    Chances = 7,
    Shares = 8,
    Participation = 9,
}

/// A stream. It maps bits to values itself, because `rand` may change how it does so.
pub(super) struct Random(Pcg64Mcg);

impl Random {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        let mixed = Pcg64Mcg::seed_from_u64(seed).next_u64();
        Self(Pcg64Mcg::seed_from_u64(mixed ^ purpose as u64))
    }

    /// Splits off an independent stream, such as one for each node.
    pub fn fork(&mut self) -> Self {
        Self(Pcg64Mcg::seed_from_u64(self.0.next_u64()))
    }

    /// A whole number from 0 up to, but not including, `count`.
    pub fn below(&mut self, count: u64) -> u64 {
        ((u128::from(self.0.next_u64()) * u128::from(count)) >> 64) as u64
    }

    /// A number from 0 up to, but not including, 1.
    pub fn fraction(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.fraction()
    }

    pub fn time_between(&mut self, earliest: Time, latest: Time) -> Time {
        if latest <= earliest {
            return earliest;
        }
        earliest + Time::nanos(self.below((latest - earliest).as_nanos()))
    }
}
