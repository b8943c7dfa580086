//! The policy on AODV: a relay between a source and a node that cannot be found.

use approx::assert_abs_diff_eq;
use meshproof_model::{Kind, Percent};

use super::{Choice, Sarsa};
use crate::aodv::Aodv;
use crate::policy::Base;
use crate::script::Script;

type Net = Script<Aodv<Sarsa>>;

fn relay(settings: &str) -> Net {
    Net::new("0-1,2", &format!("retries=0 expanding_ring=false {settings}"))
}

#[test]
fn a_node_keeps_to_one_action_for_a_period() {
    let mut net = relay("");
    // It explores, passes over the first action and takes the second.
    net.draws = [true, false, true, true, false, false].into();
    net.send(0, 2).wait(3000).send(0, 2).wait(3000).send(0, 2);
    assert_abs_diff_eq!(net.odds[..], [0.1, 1.0 / 3.0, 0.5, 0.5, 0.5, 0.1], epsilon = 1e-12);
    assert_eq!(net.senders(Kind::Request), [0, 1, 0, 0, 1]);
}

#[test]
fn the_reward_is_the_share_forwarded_less_the_strain() {
    let mut net = relay("exploration=0");
    // It spends 20% in 100 s, so the 80% left will last 400 s: a strain of 1.5.
    net.send(0, 2).wait(100_000).change_resources(1, |it| it.battery = Percent::new(80));
    let value = net.send(0, 2).nodes[1].policy().learner.value(Choice { state: 0, action: 0 });
    assert_abs_diff_eq!(value, 0.3 * (1.0 - 1.5), epsilon = 1e-9);
}

#[test]
fn a_node_learns_to_forward_less_only_if_forwarding_shortens_its_life() {
    // Forwarding costs this share of the battery. A hundredth in 5 s is a strain of about 1.2.
    for (cost, is_generous) in [(0.0, true), (0.03, false)] {
        let (mut net, mut forwarded) = (relay("exploration=0"), Vec::new());
        for _ in 0..60 {
            net.draws = [false].into();
            net.log.clear();
            let forwards = net.send(0, 2).senders(Kind::Request).contains(&1);
            let left = if forwards { 1.0 - cost } else { 1.0 };
            net.change_resources(1, |it| it.battery = Percent::clamped(it.battery.get() * left));
            net.wait(5000);
            forwarded.push(forwards);
        }
        assert!(forwarded[0]);
        assert_eq!(forwarded[30..], [is_generous; 30]);
    }
}

#[test]
fn an_empty_battery_gives_a_finite_reward() {
    let mut net = relay("exploration=0");
    net.send(0, 2).wait(5000).change_resources(1, |it| it.battery = Percent::EMPTY);
    let value = net.send(0, 2).nodes[1].policy().learner.value(Choice { state: 0, action: 0 });
    assert_abs_diff_eq!(value, 0.3 * (1.0 - 16.0), epsilon = 1e-9);
}
