//! Credit risk, and SARSA on a problem whose answer is known.

use meshproof_model::{Percent, Probability};
use meshproof_protocols::sarsa::{Choice, Learner};
use meshproof_protocols::siaodv::{Alarm, Risk};
use proptest::prelude::*;
use proptest::test_runner::TestRng;

use crate::seeded;

fn alarm(served: u32, ignored: u32) -> Alarm {
    (0..served).fold(Alarm::default(), |alarm, _| alarm.served()).ignored(ignored)
}

fn level() -> impl Strategy<Value = Percent> {
    prop_oneof![Just(0.0), Just(100.0), 0.0..100.0].prop_map(Percent::clamped)
}

/// In state 0, action 0 earns 1 and stays. Action 1 earns nothing and leads to state 1, where
/// either action earns `prize` and leads back.
fn train(prize: f64, discount: f64, exploration: f64, rng: &mut TestRng) -> Learner<2, 2> {
    const STEPS: u32 = 20_000;
    let mut learner = Learner::default();
    let mut last = Choice { state: 0, action: 0 };
    for step in 0..STEPS {
        let (reward, state) = match last {
            Choice { state: 0, action: 0 } => (1.0, 0),
            Choice { state: 0, .. } => (0.0, 1),
            _ => (prize, 0),
        };
        let next =
            learner.choose(state, Probability::clamped(exploration), |p| rng.random_bool(p.get()));
        learner.learn(last, reward, next, if step < STEPS / 2 { 0.1 } else { 0.01 }, discount);
        last = next;
    }
    learner
}

fn rng() -> impl Strategy<Value = TestRng> {
    Just(()).prop_perturb(|(), rng| rng)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn credit_risk_is_monotone_in_p(
        served in 0..50_u32, ignored in 0..50_u32, battery in level(), average in level(),
    ) {
        let risk = |served, ignored| Risk::credit(alarm(served, ignored), battery, average);
        prop_assert!(risk(served + 1, ignored) <= risk(served, ignored));
        prop_assert!(risk(served, ignored) <= risk(served, ignored + 1));
    }

    #[test]
    fn credit_risk_is_equation_4(
        served in 0..50_u32, ignored in 1..50_u32, battery in 0..=100_u8, average in 1..=100_u8,
    ) {
        let risk = Risk::credit(alarm(served, ignored), Percent::new(battery), Percent::new(average));
        let p = f64::from(ignored) / f64::from(served + ignored);
        prop_assert!((risk.get() - (p + f64::from(battery) / f64::from(average) - 1.0)).abs() < 1e-6);
    }

    #[test]
    fn credit_risk_is_p_when_every_battery_is_empty(served in 0..50_u32, ignored in 0..50_u32) {
        let risk = Risk::credit(alarm(served, ignored), Percent::EMPTY, Percent::EMPTY);
        let p = f64::from(ignored) / f64::from((served + ignored).max(1));
        prop_assert!((risk.get() - p).abs() < 1e-6);
    }

    /// Staying is worth 1/(1 − γ), and going round γ × prize/(1 − γ²). They tie at 1 + 1/γ.
    #[test]
    fn sarsa_learns_whether_a_later_prize_is_worth_the_wait(
        discount in 0.3..0.8_f64, times_the_tie in prop_oneof![0.0..0.7, 1.4..3.0], mut rng in rng(),
    ) {
        let learner = train(times_the_tie * (1.0 + 1.0 / discount), discount, 0.2, &mut rng);
        prop_assert_eq!(learner.best(0), usize::from(times_the_tie > 1.0));
    }

    /// When it always explores, and γ is ½, Bellman's equations give state 0 the value
    /// V = (4 + 2 × prize)/5, so staying is worth 1 + V/2. Q-learning would find more.
    #[test]
    fn sarsa_learns_the_values_of_the_policy_that_it_follows(prize in 0.0..6.0, mut rng in rng()) {
        let learnt = train(prize, 0.5, 1.0, &mut rng).value(Choice { state: 0, action: 0 });
        prop_assert!((learnt - (1.0 + (4.0 + 2.0 * prize) / 10.0)).abs() < 0.15, "{}", learnt);
    }
}
