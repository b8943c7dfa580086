//! DPBR's and SA-DSR's choice among routes, against the papers' formulas in floating point.

use std::collections::HashMap;

use meshproof_model::{Data, Flow, Input, NodeId, Percent, Wrapper};
use meshproof_protocols::dpbr;
use meshproof_protocols::dsr::Dsr;
use meshproof_protocols::policy::{Base, Policy};
use meshproof_protocols::sa_dsr::{self, SaDsr};
use meshproof_protocols::selfish::{Selfish, Selfishness};

use crate::{Criterion, ME, SIZES, boot, compare, others, scatter};

/// A level from 15 to 100.
fn level(seed: usize) -> Percent {
    Percent::new(15 + scatter(seed, 86) as u8)
}

/// Some sets of `size` routes, each of 3 to 8 relays.
fn choices<T>(size: usize, relay: impl Fn(usize) -> T) -> Vec<Vec<Vec<T>>> {
    let route = |seed| (0..3 + scatter(seed, 6)).map(|hop| relay(8 * seed + hop)).collect();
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

/// The usual size is 2: a destination compares each copy of a request with the best so far.
pub fn dp(c: &mut Criterion) {
    let (minimum, alpha) = std::hint::black_box((Percent::new(20), 5.0));
    for size in [2].into_iter().chain(SIZES) {
        compare(
            c,
            &format!("dp-selection/{size}"),
            &choices(size, level),
            |routes| dpbr::select(routes.iter().map(|route| route.iter().copied()), minimum, alpha),
            |routes| least_abstention(routes, minimum, alpha),
        );
    }
}

/// Table I's chance of forwarding, multiplied over the relays.
fn product(relays: impl Iterator<Item = Selfishness>) -> f64 {
    let forwards = |relay| match relay {
        Selfishness::AlwaysAltruistic => 1.0,
        Selfishness::SometimesSelfish => 0.9,
        Selfishness::OftenSelfish => 0.5,
        Selfishness::AlwaysSelfish => 0.0,
    };
    relays.map(forwards).product()
}

/// DSR's choice among its cached routes.
fn best<T>(routes: &[Vec<T>], merit: impl Fn(&[T]) -> f64) -> Option<(usize, f64)> {
    let weighed = routes.iter().map(|relays| merit(relays)).enumerate();
    weighed.reduce(|best, next| if next.1 > best.1 { next } else { best })
}

/// The arithmetic alone, on routes whose types have been looked up.
pub fn sdp_product(c: &mut Criterion) {
    let ours = |relays: &[Selfishness]| sa_dsr::delivery_probability(relays.iter().copied()).get();
    let plain = |relays: &[Selfishness]| product(relays.iter().copied());
    for size in SIZES {
        let sets = choices(size, |seed| Selfishness::at(level(seed)));
        let name = format!("sdp-product/{size}");
        compare(c, &name, &sets, |routes| best(routes, ours), |routes| best(routes, plain));
    }
}

/// As DSR asks: a route is a list of nodes, among 100 whose types the source has heard.
pub fn sdp(c: &mut Criterion) {
    type Node = Selfish<Dsr<SaDsr>>;
    const KNOWN: usize = 100;
    let (mut source, mut types) = (boot::<Node>(ME, &[]), HashMap::new());
    for destination in others(KNOWN) {
        let battery = level(destination.index());
        let packet = Input::Data(Data::new(0, Flow { source: ME, destination }, 512));
        let request = boot::<Node>(ME, &[]).handle(packet).sent()[0].message.clone();
        let mut node = boot::<Node>(destination, &[&format!("battery={battery}")]);
        let reply = &node.handle(Input::Message(ME, &request)).sent()[0].message;
        source.handle(Input::Message(destination, reply));
        types.insert(destination, Selfishness::at(battery));
    }
    let ours = |relays: &[NodeId]| source.state().inner().policy().merit(relays);
    let type_of = |relay| types.get(&relay).copied().unwrap_or_default();
    let plain = |relays: &[NodeId]| product(relays.iter().copied().map(type_of));
    for size in SIZES {
        let sets = choices(size, |seed| NodeId::new(1 + scatter(seed, KNOWN)));
        let name = format!("sdp-selection/{size}");
        compare(c, &name, &sets, |routes| best(routes, ours), |routes| best(routes, plain));
    }
}
