//! The selfishness alarm and the credit risk (Eqs. 2 and 4).

use std::fmt;
use std::ops::Add;

use meshproof_model::Percent;

const STEPS_PER_UNIT: f64 = 1e6;

/// P: the share of a node's own requests that one neighbour did not pass on. It starts at 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Alarm {
    served: u32,
    ignored: u32,
}

impl Alarm {
    /// This alarm, after one more request that was passed on.
    #[must_use]
    pub fn served(self) -> Self {
        Self { served: self.served.saturating_add(1), ..self }
    }

    /// This alarm, after `count` more that were not.
    #[must_use]
    pub fn ignored(self, count: u32) -> Self {
        Self { ignored: self.ignored.saturating_add(count), ..self }
    }

    #[inline]
    fn share(self) -> f64 {
        let ignored = f64::from(self.ignored);
        ignored / (ignored + f64::from(self.served)).max(1.0)
    }
}

/// The risk of a node or a path, held as an integer. It may be negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Risk(pub(super) i32);

impl Risk {
    /// No risk.
    pub const ZERO: Self = Self(0);

    /// Eq. 4. If the average battery is empty then so is each, and none differs from it.
    pub fn credit(alarm: Alarm, battery: Percent, average: Percent) -> Self {
        Self::against(alarm, battery, average.get())
    }

    /// As [`Risk::credit`], with the average as a number from 0 to 100.
    #[inline]
    pub(super) fn against(alarm: Alarm, battery: Percent, average: f64) -> Self {
        let surplus = if average == 0.0 { 0.0 } else { (battery.get() - average) / average };
        Self::nearest(alarm.share() + surplus)
    }

    /// P, plus the share of the battery that is spent.
    pub(super) fn repaired(alarm: Alarm, battery: Percent) -> Self {
        Self::nearest(alarm.share() + 1.0 - battery.get() / 100.0)
    }

    #[inline]
    pub(super) fn nearest(risk: f64) -> Self {
        // The same result as `round`, which is a call into the maths library on x86-64.
        let steps = risk * STEPS_PER_UNIT;
        Self((steps + 0.5_f64.next_down().copysign(steps)) as i32)
    }

    /// This risk as a number.
    pub fn get(self) -> f64 {
        f64::from(self.0) / STEPS_PER_UNIT
    }
}

impl From<Alarm> for Risk {
    fn from(alarm: Alarm) -> Self {
        Self::nearest(alarm.share())
    }
}

impl Add for Risk {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl fmt::Display for Risk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2}", self.get())
    }
}
