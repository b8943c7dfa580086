//! A number between 0 and 1.

use std::fmt;

/// The chance of something. It is not `Hash`: a protocol's state holds integers.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Probability(f64);

impl Probability {
    /// 0.
    pub const NEVER: Self = Self(0.0);
    /// 1.
    pub const CERTAIN: Self = Self(1.0);

    /// The nearest probability to `value`.
    ///
    /// # Panics
    /// If `value` is not a number, since no verdict could be trusted after that.
    #[inline]
    pub const fn clamped(value: f64) -> Self {
        // The numbers from 0 to 1 have the lowest bit patterns, so the usual case is one comparison.
        if value.to_bits() <= Self::CERTAIN.0.to_bits() {
            return Self(value);
        }
        assert!(!value.is_nan(), "a probability must be a number");
        Self(value.clamp(0.0, 1.0))
    }

    /// This probability as a number.
    pub const fn get(self) -> f64 {
        self.0
    }

    /// The chance of the opposite.
    #[must_use]
    pub const fn complement(self) -> Self {
        Self(1.0 - self.0)
    }
}

impl fmt::Display for Probability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
