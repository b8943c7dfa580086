//! Abstention, and the choice of a route (the paper's §3.2).

use meshproof_model::Percent;

/// Abstentions are summed in millionths of a point, so that ties are exact.
pub(super) const RESOLUTION: f64 = 1e6;

/// What a route costs. The less the better: first by abstention, then by length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cost {
    abstention: u64,
    relays: usize,
}

impl Cost {
    /// The cost of a route whose relays have these degrees of participation.
    pub fn of(relays: impl IntoIterator<Item = Percent>, alpha: f64) -> Self {
        Self::unless_under(Percent::EMPTY, relays, millionths(alpha)).expect("no level is negative")
    }

    /// The cost, if no relay is under `minimum`. `alpha` is in millionths.
    fn unless_under(
        minimum: Percent,
        relays: impl IntoIterator<Item = Percent>,
        alpha: u64,
    ) -> Option<Self> {
        let (mut offered, mut count) = (0, 0);
        for relay in relays {
            if relay < minimum {
                return None;
            }
            offered += u64::from(relay.millionths());
            count += 1;
        }
        let withheld = u64::from(Percent::FULL.millionths()) * count - offered;
        let abstention = alpha.saturating_mul(count).saturating_add(withheld);
        Some(Self { abstention, relays: count as usize })
    }

    /// The sum of Δ = 100 − DP + α over the relays.
    pub fn abstention(self) -> f64 {
        self.abstention as f64 / RESOLUTION
    }
}

/// §3.2.1: the place of the cheapest route that has no relay under `minimum`; of equals, the first.
///
/// A route is its relays' degrees of participation.
pub fn select<R>(routes: impl IntoIterator<Item = R>, minimum: Percent, alpha: f64) -> Option<usize>
where
    R: IntoIterator<Item = Percent> + Clone,
{
    let alpha = millionths(alpha);
    let mut best = None;
    for (place, relays) in routes.into_iter().enumerate() {
        if let Some(cost) = Cost::unless_under(minimum, relays, alpha)
            && best.is_none_or(|(least, _)| cost < least)
        {
            best = Some((cost, place));
        }
    }
    best.map(|(_, place)| place)
}

/// The same result as `round`, which is a call into the maths library on x86-64.
#[inline]
fn millionths(points: f64) -> u64 {
    (points * RESOLUTION + 0.5_f64.next_down()) as u64
}
