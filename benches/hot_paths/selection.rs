//! DPBR's and SA-DSR's choice among routes, against the papers' formulas in floating point.

use meshproof_model::Percent;
use meshproof_protocols::selfish::Selfishness;
use meshproof_protocols::{dpbr, sa_dsr};

use crate::{Criterion, SIZES, compare, scatter};

/// Some sets of `size` routes, each of 3 to 8 relays, whose levels lie from 15 to 100.
fn choices(size: usize) -> Vec<Vec<Vec<Percent>>> {
    let level = |seed| Percent::new(15 + scatter(seed, 86) as u8);
    let route = |seed| (0..3 + scatter(seed, 6)).map(|hop| level(8 * seed + hop)).collect();
    (0..8).map(|set| (0..size).map(|place| route(set * size + place)).collect()).collect()
}

/// The least sum of 100 − DP + α, among the routes with no relay under the minimum.
fn least_abstention(routes: &[Vec<Percent>], minimum: Percent, alpha: f64) -> Option<usize> {
    let mut best = None;
    for (place, relays) in routes.iter().enumerate() {
        if relays.iter().all(|&relay| relay >= minimum) {
            let abstention: f64 = relays.iter().map(|relay| 100.0 - relay.get() + alpha).sum();
            if best.is_none_or(|(least, _)| (abstention, relays.len()) < least) {
                best = Some(((abstention, relays.len()), place));
            }
        }
    }
    best.map(|(_, place)| place)
}

pub fn dp(c: &mut Criterion) {
    let (minimum, alpha) = std::hint::black_box((Percent::new(20), 5.0));
    for size in SIZES {
        compare(
            c,
            &format!("dp-selection/{size}"),
            &choices(size),
            |routes| dpbr::select(routes.iter().map(|route| route.iter().copied()), minimum, alpha),
            |routes| least_abstention(routes, minimum, alpha),
        );
    }
}

/// Table I's chance of forwarding, multiplied over the relays.
fn product(relays: &[Selfishness]) -> f64 {
    let forwards = |relay: &Selfishness| match relay {
        Selfishness::AlwaysAltruistic => 1.0,
        Selfishness::SometimesSelfish => 0.9,
        Selfishness::OftenSelfish => 0.5,
        Selfishness::AlwaysSelfish => 0.0,
    };
    relays.iter().map(forwards).product()
}

fn best(
    routes: &[Vec<Selfishness>],
    merit: impl Fn(&[Selfishness]) -> f64,
) -> Option<(usize, f64)> {
    let weighed = routes.iter().map(|relays| merit(relays)).enumerate();
    weighed.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

pub fn sdp(c: &mut Criterion) {
    let types = |route: &Vec<Percent>| route.iter().copied().map(Selfishness::at).collect();
    let ours = |relays: &[Selfishness]| sa_dsr::delivery_probability(relays.iter().copied()).get();
    for size in SIZES {
        let sets: Vec<Vec<_>> =
            choices(size).iter().map(|set| set.iter().map(types).collect()).collect();
        let name = format!("sdp-selection/{size}");
        compare(c, &name, &sets, |routes| best(routes, ours), |routes| best(routes, product));
    }
}
