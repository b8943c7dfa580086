//! Time, as a whole number of nanoseconds.

use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Sub};
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::{Error, Quantity, Result};

const NANOS_PER_SECOND: u64 = 1_000_000_000;

/// An instant, counted from the start of a run, or the span between two.
///
/// Arithmetic saturates: no span is negative, and nothing is later than [`Time::NEVER`].
///
/// ```
/// use meshproof_model::Time;
///
/// assert_eq!("250ms".parse::<Time>()? * 4, Time::seconds(1));
/// assert_eq!(Time::seconds(1) - Time::seconds(2), Time::ZERO);
/// # Ok::<(), meshproof_model::Error>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Time(u64);

impl Time {
    /// The start of a run, or no time at all.
    pub const ZERO: Self = Self(0);
    /// Later than any run ends.
    pub const NEVER: Self = Self(u64::MAX);
    /// The longest time that input may name: about 115 days.
    pub const LIMIT: Self = Self::seconds(10_000_000);

    /// So many nanoseconds.
    pub const fn nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// So many microseconds.
    pub const fn micros(micros: u64) -> Self {
        Self(micros.saturating_mul(1_000))
    }

    /// So many milliseconds.
    pub const fn millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    /// So many seconds.
    pub const fn seconds(seconds: u64) -> Self {
        Self(seconds.saturating_mul(NANOS_PER_SECOND))
    }

    /// The nearest time to `seconds`, which must lie between 0 and [`Time::LIMIT`].
    pub fn from_seconds(seconds: f64) -> Result<Self> {
        if (0.0..=Self::LIMIT.as_seconds()).contains(&seconds) {
            Ok(Self((seconds * NANOS_PER_SECOND as f64).round() as u64))
        } else {
            Err(Error::new(format!("{seconds:?} is not a time from 0 to {} seconds", Self::LIMIT)))
        }
    }

    /// This time in nanoseconds.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// This time in seconds.
    pub fn as_seconds(self) -> f64 {
        self.0 as f64 / NANOS_PER_SECOND as f64
    }
}

impl Add for Time {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u64> for Time {
    type Output = Self;
    #[inline]
    fn mul(self, factor: u64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl Div<u64> for Time {
    type Output = Self;
    #[inline]
    fn div(self, divisor: u64) -> Self {
        Self(self.0 / divisor)
    }
}

/// Seconds, exactly and without a unit, so that the text parses back.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = format!("{}.{:09}", self.0 / NANOS_PER_SECOND, self.0 % NANOS_PER_SECOND);
        f.pad(text.trim_end_matches('0').trim_end_matches('.'))
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}s")
    }
}

/// Seconds, or a number with a unit such as `ms` or `min` behind it.
impl FromStr for Time {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::from_seconds(Quantity::TIME.parse(text)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_round_trips() {
        for (text, time) in
            [("0", Time::ZERO), ("10", Time::seconds(10)), ("0.24", Time::millis(240))]
        {
            assert_eq!(text.parse(), Ok(time));
            assert_eq!(time.to_string(), text);
        }
        assert_eq!("40 ms".parse(), Ok(Time::millis(40)));
    }

    #[test]
    fn what_is_no_time_is_refused() {
        for text in ["-1", "NaN", "inf", "1e30", "soon", ""] {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }
}
