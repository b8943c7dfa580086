//! Laws of DPBR's choice of a route, and of SA-DSR's.

use approx::abs_diff_eq;
use meshproof_model::engine::{Effects, Turn};
use meshproof_model::{
    Data, Flow, Input, NodeId, Percent, Probability, Protocol, Resource, Resources, Route, Start,
    Time,
};
use meshproof_protocols::dpbr::{Cost, select};
use meshproof_protocols::dsr::Dsr;
use meshproof_protocols::sa_dsr::{SaDsr, delivery_probability};
use meshproof_protocols::selfish::Selfishness;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{self, Index};

use crate::seeded;

/// Few levels and short routes, so that ties are common.
fn level() -> impl Strategy<Value = u8> {
    prop_oneof![3 => sample::select(&[40, 60, 80, 100][..]), 1 => 0..=100u8]
}

fn alpha() -> impl Strategy<Value = u32> {
    prop_oneof![3 => Just(20), 1 => 1..200u32]
}

fn routes() -> impl Strategy<Value = Vec<Vec<u8>>> {
    vec(vec(level(), 1..4), 1..7)
}

fn levels(route: &[u8]) -> impl Iterator<Item = Percent> + Clone {
    route.iter().copied().map(Percent::new)
}

fn chosen(routes: &[Vec<u8>], minimum: u8, alpha: u32) -> Option<usize> {
    select(routes.iter().map(|route| levels(route)), Percent::new(minimum), alpha.into())
}

/// The paper's §3.2, in whole numbers: abstention, and then hops.
fn rank(route: &[u8], alpha: u32) -> (u32, usize) {
    (route.iter().map(|&level| 100 - u32::from(level) + alpha).sum(), route.len())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn dpbr_chooses_the_route_that_no_other_beats(routes in routes(), minimum in 0..70u8, alpha in alpha()) {
        let allowed = || (0..routes.len()).filter(|&at| routes[at].iter().all(|&level| level >= minimum));
        let key = |at: usize| (rank(&routes[at], alpha), at);
        let unbeaten = allowed().find(|&one| allowed().all(|other| key(one) <= key(other)));
        prop_assert_eq!(chosen(&routes, minimum, alpha), unbeaten);
    }

    #[test]
    fn the_order_of_routes_that_do_not_tie_does_not_matter(
        (routes, shuffled) in routes().prop_flat_map(|routes| (Just(routes.clone()), Just(routes).prop_shuffle())),
        alpha in alpha(),
    ) {
        let best = |routes: &[Vec<u8>]| routes[chosen(routes, 0, alpha).unwrap()].clone();
        let (one, other) = (best(&routes), best(&shuffled));
        prop_assert_eq!(rank(&one, alpha), rank(&other, alpha));
        if routes.iter().filter(|route| rank(route, alpha) == rank(&one, alpha)).count() == 1 {
            prop_assert_eq!(one, other);
        }
    }

    #[test]
    fn raising_a_relay_never_hurts_its_route(
        mut routes in routes(), relay in any::<Index>(), rise in 0..=100u8, alpha in alpha(),
    ) {
        let best = chosen(&routes, 0, alpha).unwrap();
        let before = Cost::of(levels(&routes[best]), alpha.into());
        let level = relay.get_mut(&mut routes[best]);
        *level = (*level + rise).min(100);
        prop_assert!(Cost::of(levels(&routes[best]), alpha.into()) <= before);
        prop_assert_eq!(chosen(&routes, 0, alpha), Some(best));
    }

    #[test]
    fn a_large_alpha_gives_the_fewest_hops(routes in routes(), alpha in 300..1_000_000_000u32) {
        let fewest = routes.iter().map(Vec::len).min();
        prop_assert_eq!(chosen(&routes, 0, alpha).map(|best| routes[best].len()), fewest);
    }

    #[test]
    fn nothing_under_the_minimum_is_chosen(routes in routes(), minimum in level(), alpha in alpha()) {
        let is_allowed = |route: &Vec<u8>| route.iter().all(|&level| level >= minimum);
        match chosen(&routes, minimum, alpha) {
            Some(best) => prop_assert!(is_allowed(&routes[best])),
            None => prop_assert!(!routes.iter().any(is_allowed)),
        }
    }
}

fn selfishness() -> impl Strategy<Value = Selfishness> {
    sample::select(&Selfishness::ALL[..])
}

/// Table I's chance of forwarding, in tenths.
fn tenths(relay: Selfishness) -> u64 {
    [10, 9, 5, 0][Selfishness::ALL.iter().position(|&each| each == relay).unwrap()]
}

/// The delivery probability of a path of at most four relays, exactly, in ten-thousandths.
fn exact_odds(path: &[Selfishness]) -> u64 {
    path.iter().fold(10_000, |odds, &relay| odds * tenths(relay) / 10)
}

fn paths() -> impl Strategy<Value = Vec<Vec<Selfishness>>> {
    vec(vec(selfishness(), 1..=4), 1..7)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn sa_dsr_takes_the_likeliest_path_and_of_equals_the_newest(paths in paths()) {
        let best = (0..paths.len()).max_by_key(|&at| (exact_odds(&paths[at]), at));
        prop_assert_eq!(Some(sa_dsr_choice(&paths)), best);
    }

    #[test]
    fn the_order_of_paths_that_do_not_tie_does_not_matter(
        (paths, shuffled) in paths().prop_flat_map(|paths| (Just(paths.clone()), Just(paths).prop_shuffle())),
    ) {
        let odds = |paths: &[Vec<Selfishness>]| exact_odds(&paths[sa_dsr_choice(paths)]);
        prop_assert_eq!(odds(&paths), odds(&shuffled));
    }

    #[test]
    fn delivery_probability_is_the_product_of_table_one(path in vec(selfishness(), 0..=4)) {
        let exact = exact_odds(&path) as f64 / 1e4;
        prop_assert!(abs_diff_eq!(delivery_probability(path).get(), exact, epsilon = 1e-12));
    }

    #[test]
    fn another_relay_never_raises_it(
        mut path in vec(selfishness(), 0..40), relay in selfishness(), place in any::<Index>(),
    ) {
        let before = delivery_probability(path.clone()).get();
        path.insert(place.index(path.len() + 1), relay);
        prop_assert!((0.0..=before).contains(&delivery_probability(path).get()) && before <= 1.0);
    }

    #[test]
    fn more_altruism_or_more_battery_never_forwards_less(
        batteries in [0.0..=100.0, 0.0..=100.0f64], altruisms in [-1.0..=1.0, -1.0..=1.0f64],
    ) {
        let drops = |pick: fn(f64, f64) -> f64| {
            let battery = Percent::clamped(pick(batteries[0], batteries[1]));
            Selfishness::at(battery).drops(pick(altruisms[0], altruisms[1]))
        };
        prop_assert!(drops(f64::max) <= drops(f64::min));
        prop_assert!(Selfishness::nearest(drops(f64::max)) <= Selfishness::nearest(drops(f64::min)));
    }

    #[test]
    fn the_two_bits_round_trip_and_name_the_nearest_type(drops in 0.0..=1.0f64, others: u8) {
        let announced = Selfishness::nearest(Probability::clamped(drops));
        prop_assert!(announced.to_bits() < 4);
        prop_assert_eq!(Selfishness::from_bits(others << 2 | announced.to_bits()), announced);
        let distance = |of| (1.0 - tenths(of) as f64 / 10.0 - drops).abs();
        prop_assert!(Selfishness::ALL.iter().all(|&of| distance(announced) <= distance(of) + 1e-8));
    }
}

type Node = Dsr<SaDsr>;
type Message = <Node as Protocol>::Message;

/// Runs a handler at node `me`, which boots first if it has not, and gives what it sends.
fn handle(
    node: &mut Option<Node>,
    (me, battery): (usize, u8),
    input: Input<'_, Message, <Node as Protocol>::Timer>,
) -> Option<(NodeId, Message)> {
    let mut config = <Node as Protocol>::Config::default();
    config.0.0.expanding_ring = false;
    let mut effects = Effects::default();
    let mut turn = Turn {
        me: NodeId::new(me),
        now: Time::ZERO,
        config: &config,
        resources: Resources::default().with(Resource::Battery, Percent::new(battery)),
        network_size: 100,
        costs: &Default::default(),
        draw: &mut |_| unreachable!("only the selfish wrapper draws"),
        effects: &mut effects,
    };
    let node = node.get_or_insert_with(|| Node::boot(&mut turn, Start::Fresh));
    turn.run(node, input);
    effects.sent.pop().map(|sent| (NodeId::new(me), sent.message))
}

/// Has node 0 discover node 1 along each of `paths` in turn, and says which it would then take.
fn sa_dsr_choice(paths: &[Vec<Selfishness>]) -> usize {
    let flow = Flow { source: NodeId::new(0), destination: NodeId::new(1) };
    let mut source = None;
    let request = handle(&mut source, (0, 100), Input::Data(Data::new(0, flow, 64))).unwrap();
    for (number, types) in paths.iter().enumerate() {
        let relays = types.iter().enumerate().map(|(place, of)| {
            (10 * (number + 1) + place, [90, 60, 30, 10][usize::from(of.to_bits())])
        });
        let there_and_back = relays.clone().chain([(1, 100)]).chain(relays.rev());
        let (from, reply) = there_and_back.fold(request.clone(), |(from, message), node| {
            handle(&mut None, node, Input::Message(from, &message)).unwrap()
        });
        handle(&mut source, (0, 100), Input::Message(from, &reply));
    }
    let route = source.unwrap().route(flow, Time::ZERO);
    let Some(Route::Path(path)) = route else { panic!("the source has no path") };
    path[0].index() / 10 - 1
}
