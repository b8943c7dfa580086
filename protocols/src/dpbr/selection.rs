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
        let (mut withheld, mut count) = (0, 0);
        for relay in relays {
            withheld += u64::from(Percent::FULL.millionths() - relay.millionths());
            count += 1;
        }
        let alphas = ((alpha * RESOLUTION).round() as u64).saturating_mul(count as u64);
        Self { abstention: alphas.saturating_add(withheld), relays: count }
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
    (routes.into_iter().enumerate())
        .filter(|(_, relays)| relays.clone().into_iter().all(|relay| relay >= minimum))
        .min_by_key(|(_, relays)| Cost::of(relays.clone(), alpha))
        .map(|(place, _)| place)
}
