//! How a battery makes a node selfish.

use std::fmt;

use meshproof_model::{Percent, Probability};

/// The four types of Table I in Kampitaki and Economides, *Novel Routing Protocol for Mobile Ad hoc
/// Networks with Selfish and Altruistic Nodes*, from the most helpful to the least.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Selfishness {
    /// From 80% of battery up. It drops no request.
    #[default]
    AlwaysAltruistic,
    /// From 50%. It drops a tenth.
    SometimesSelfish,
    /// From 20%. It drops half.
    OftenSelfish,
    /// Below 20%. It drops them all.
    AlwaysSelfish,
}

impl Selfishness {
    /// Every type, in the order of its two bits.
    pub const ALL: [Self; 4] =
        [Self::AlwaysAltruistic, Self::SometimesSelfish, Self::OftenSelfish, Self::AlwaysSelfish];

    /// The lowest battery of each type but the last.
    pub(crate) const THRESHOLDS: [Percent; 3] =
        [Percent::new(80), Percent::new(50), Percent::new(20)];

    /// The type of a node with this much battery.
    pub fn at(battery: Percent) -> Self {
        Self::ALL[Self::THRESHOLDS.iter().filter(|&&threshold| battery < threshold).count()]
    }

    /// The chance that a node of this type drops a request, given its altruism from −1 to 1.
    #[inline]
    pub fn drops(self, altruism: f64) -> Probability {
        Probability::clamped([0.0, 0.1, 0.5, 1.0][self as usize] * (1.0 - altruism))
    }

    /// The type whose row of the table is nearest to `drops`, or the more selfish of two.
    pub fn nearest(drops: Probability) -> Self {
        // Halfway between the rows, less a margin so that rounding cannot decide a tie.
        let is_past = |&&halfway: &&f64| drops.get() > halfway - 1e-9;
        Self::ALL[[0.05, 0.3, 0.75].iter().filter(is_past).count()]
    }

    /// Its two bits.
    pub const fn to_bits(self) -> u8 {
        self as u8
    }

    /// The type in the two lowest of `bits`.
    pub const fn from_bits(bits: u8) -> Self {
        Self::ALL[(bits & 0b11) as usize]
    }
}

/// The paper's abbreviation.
impl fmt::Display for Selfishness {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["AA", "SS", "OS", "AS"][*self as usize])
    }
}
