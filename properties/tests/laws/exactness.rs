//! The hot paths give the very results of plain code, and their caches never tell two states apart.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};

use meshproof_model::game::Dilemma;
use meshproof_model::{Flow, Harness, Input, NodeId, Percent, Time};
use meshproof_protocols::aodv::{Aodv, Message, Timer};
use meshproof_protocols::dpbr::Cost;
use meshproof_protocols::fdg::{self, Fdg, Neighbours};
use meshproof_protocols::policy::Base;
use meshproof_protocols::sa_dsr::delivery_probability;
use meshproof_protocols::selfish::Selfishness;
use meshproof_protocols::siaodv::{self, Alarm, Risk, Siaodv};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::seeded;

fn hash(value: &impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

fn level() -> impl Strategy<Value = Percent> {
    prop_oneof![Just(0.0), Just(100.0), 0.0..100.0].prop_map(Percent::clamped)
}

/// Coarse, so that events often fall on the very instant of an expiry.
fn span(most: u64) -> impl Strategy<Value = Time> {
    (0..=most).prop_map(|halves| Time::millis(500) * halves)
}

fn node() -> impl Strategy<Value = NodeId> {
    (1..6_usize).prop_map(NodeId::new)
}

/// Eq. 4 in millionths, by `round`.
fn plain_risk(p: f64, battery: Percent, average: Percent) -> f64 {
    let surplus = if average == Percent::EMPTY {
        0.0
    } else {
        (battery.get() - average.get()) / average.get()
    };
    f64::from(((p + surplus) * 1e6).round() as i32) / 1e6
}

proptest! {
    #![proptest_config(seeded())]

    /// The numbers of players are few and 256 apart, so that they meet in the cache.
    #[test]
    fn a_decision_has_the_chance_of_equation_10_whatever_came_before(
        games in vec((select(&[4.0, 1e5][..]), select(&[1.0, 2.0][..]), 0..4_u16, 0..3_u16), 1..40),
    ) {
        let flow = Flow { source: NodeId::new(0), destination: NodeId::new(1) };
        for (gain, cost, low, high) in games {
            let (mut config, players, mut chance) = (fdg::Config::default(), low + 256 * high, None);
            (config.gain, config.cost) = (gain, cost);
            Fdg::default().decide(flow, players, &config, Time::ZERO, |p| chance.replace(p).is_none());
            let game = Dilemma::new(gain, cost).unwrap();
            prop_assert_eq!(chance, Some(game.forwarding_probability(players.into())));
        }
    }

    #[test]
    fn a_neighbour_list_is_its_entries_and_nothing_else(
        steps in vec((span(2), prop::option::of((node(), span(6)))), 0..60),
    ) {
        let (mut list, mut plain, mut now) = (Neighbours::default(), BTreeMap::new(), Time::ZERO);
        for (pause, hello) in steps {
            now += pause;
            let before = (list.clone(), plain.clone());
            if let Some((from, hold)) = hello {
                list.refresh(from, now, hold);
                plain.insert(from, now + hold);
            } else {
                plain.retain(|_, until| now <= *until);
                prop_assert_eq!(list.count(now), plain.len());
            }
            let mut fresh = Neighbours::default();
            plain.iter().for_each(|(&from, &until)| fresh.refresh(from, until, Time::ZERO));
            prop_assert_eq!((&list, hash(&list)), (&fresh, hash(&fresh)));
            prop_assert_eq!(list == before.0, plain == before.1);
        }
    }

    /// The node hears HELLOs and says its own, at which it forgets those that have left.
    #[test]
    fn credit_risk_is_against_the_mean_of_those_connected_at_any_time(
        steps in vec((span(3), prop::option::weighted(0.8, (node(), level())), span(8)), 0..40),
    ) {
        let boot = |me| Harness::<Aodv<Siaodv>>::boot(NodeId::new(me), 6, &[]).unwrap();
        let Message::Hello(mut hello) = boot(1).handle(Input::Timer(Timer::Hello)).sent()[0].message.clone() else {
            panic!("the HELLO timer sent something else");
        };
        let (mut node, mut plain) = (boot(0), BTreeMap::new());
        for (pause, heard, shift) in steps {
            let now = node.wait(pause).now();
            if let Some((from, battery)) = heard {
                hello.extension.battery = battery;
                node.handle(Input::Message(from, &Message::Hello(hello.clone())));
                plain.insert(from, (battery, now + hello.lifetime));
            } else if !node.handle(Input::Timer(Timer::Hello)).sent().is_empty() {
                plain.retain(|_, (_, until)| now <= *until);
            }
            let policy = node.state().policy();
            for time in [now, now + shift, now - shift] {
                let connected = || plain.values().filter(|(_, until)| time <= *until);
                let sum: u64 = connected().map(|(battery, _)| u64::from(battery.millionths())).sum();
                let average = Percent::clamped(sum.div_ceil(connected().count().max(1) as u64) as f64 / 1e6);
                for (&id, &(battery, _)) in &plain {
                    let risk = policy.relay_risk(id, &siaodv::Config::default(), time);
                    prop_assert_eq!(risk.get(), plain_risk(0.0, battery, average));
                }
            }
            let mut fresh = Siaodv::default();
            plain.iter().for_each(|(&id, &(battery, until))| fresh.refresh(id, battery, Time::ZERO, until));
            prop_assert_eq!((policy, hash(policy)), (&fresh, hash(&fresh)));
        }
    }

    /// An odd number of 128ths is an odd number of half millionths.
    #[test]
    fn risk_is_rounded_to_the_nearest_millionth(
        ignored in 0..=128_u32, battery in level(), average in level(),
    ) {
        let alarm = (ignored..128).fold(Alarm::default(), |alarm, _| alarm.served()).ignored(ignored);
        let risk = plain_risk(f64::from(ignored) / 128.0, battery, average);
        prop_assert_eq!(Risk::credit(alarm, battery, average).get(), risk);
    }

    #[test]
    fn abstention_is_summed_in_whole_millionths(
        relays in vec(level(), 0..9),
        alpha in prop_oneof![1e-6..1e9_f64, 1e-6..1e-3, (1..999).prop_map(|steps| f64::from(steps) / 128.0)],
    ) {
        let each = |relay: &Percent| u64::from(100_000_000 - relay.millionths()) + (alpha * 1e6).round() as u64;
        let sum: u64 = relays.iter().map(each).sum();
        prop_assert_eq!(Cost::of(relays, alpha).abstention(), sum as f64 / 1e6);
    }

    #[test]
    fn a_paths_chance_is_the_product_of_what_its_relays_do_not_drop(
        path in vec(select(&Selfishness::ALL[..]), 0..12),
    ) {
        let product: f64 = path.iter().map(|relay| relay.drops(0.0).complement().get()).product();
        prop_assert_eq!(delivery_probability(path).get(), product);
    }
}
