//! The forwarding dilemma's equilibria, against sums over every pure profile and linear algebra.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use meshproof_model::Probability;
use meshproof_model::game::{Dilemma, Game, Response};
use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;

/// A player's gain and cost.
type Stakes = (f64, f64);

fn stakes() -> impl Strategy<Value = Stakes> + Clone {
    (0.1..10.0, 0.01..6.0_f64).prop_map(|(cost, log_gain)| (cost * 10_f64.powf(log_gain), cost))
}

/// Half of these have stakes so near that Eq. 8 holds; in most others it leaves [0, 1].
fn players() -> impl Strategy<Value = Vec<Stakes>> {
    prop_oneof![
        prop::collection::vec(stakes(), 1..7),
        prop::collection::vec((900.0..1100.0, 0.9..1.1), 2..7),
    ]
}

fn dilemma((gain, cost): Stakes) -> Dilemma {
    Dilemma::new(gain, cost).unwrap()
}

fn game(players: &[Stakes]) -> Game {
    Game::new(players.iter().copied().map(dilemma)).unwrap()
}

fn numbers(profile: &[Probability]) -> Vec<f64> {
    profile.iter().map(|p| p.get()).collect()
}

fn supports(players: usize) -> impl Iterator<Item = Vec<usize>> {
    (1..1_u32 << players).map(move |set| (0..players).filter(|at| set >> at & 1 == 1).collect())
}

/// Eq. 2, weighted over every pure profile.
fn summed_payoff(players: &[Stakes], me: usize, profile: &[f64]) -> f64 {
    let (gain, cost) = players[me];
    let weighted = |forwarders: Vec<usize>| {
        let chance = |(at, &p): (usize, &f64)| if forwarders.contains(&at) { p } else { 1.0 - p };
        let weight: f64 = profile.iter().enumerate().map(chance).product();
        weight * if forwarders.contains(&me) { gain - cost } else { gain }
    };
    supports(players.len()).map(weighted).sum()
}

/// How much more `me` gets by playing `p`, as a share of its cost.
fn advantage(players: &[Stakes], me: usize, profile: &[f64], p: f64) -> f64 {
    let mut deviation = profile.to_vec();
    deviation[me] = p;
    (summed_payoff(players, me, &deviation) - summed_payoff(players, me, profile)) / players[me].1
}

fn is_equilibrium(players: &[Stakes], profile: &[f64]) -> bool {
    (0..players.len())
        .all(|me| [0.0, 1.0].iter().all(|&p| advantage(players, me, profile, p) < 1e-6))
}

/// Eq. 6 in logarithms is linear: for each i, the sum of ln q over the others is ln λ.
fn log_linear_solution(players: &[Stakes]) -> Vec<f64> {
    let count = players.len();
    let others = DMatrix::from_fn(count, count, |row, column| f64::from(u8::from(row != column)));
    let logs = DVector::from_iterator(count, players.iter().map(|(gain, cost)| (cost / gain).ln()));
    others.lu().solve(&logs).unwrap().iter().map(|log| 1.0 - log.exp()).collect()
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn payoffs_and_best_responses_match_the_sum_over_pure_profiles(
        (players, profile) in players().prop_flat_map(|players| {
            let chances = prop::collection::vec(prop_oneof![Just(0.0), Just(1.0), 0.0..1.0], players.len());
            (Just(players), chances)
        })
    ) {
        let chances: Vec<_> = profile.iter().copied().map(Probability::clamped).collect();
        for me in 0..players.len() {
            let expected = summed_payoff(&players, me, &profile);
            assert_relative_eq!(game(&players).payoff(me, &chances), expected, max_relative = 1e-9);
            let margin = advantage(&players, me, &profile, 1.0) - advantage(&players, me, &profile, 0.0);
            let best = if margin > 0.0 { Response::Forward } else { Response::Drop };
            prop_assert_eq!(game(&players).best_response(me, &chances), best);
        }
    }

    #[test]
    fn the_pure_equilibria_are_the_n_profiles_with_one_forwarder(players in players()) {
        let count = players.len();
        let pure = |set: u32| (0..count).map(|at| f64::from(set >> at & 1)).collect::<Vec<_>>();
        let searched: Vec<_> =
            (0..1 << count).map(pure).filter(|profile| is_equilibrium(&players, profile)).collect();
        let given: Vec<_> = game(&players).pure_equilibria().map(|profile| numbers(&profile)).collect();
        prop_assert_eq!(given.len(), count);
        prop_assert_eq!(given, searched);
    }

    #[test]
    fn a_support_has_an_equilibrium_exactly_if_nobody_gains_by_leaving_its_solution(
        players in players()
    ) {
        for support in supports(players.len()).filter(|support| support.len() > 1) {
            let members: Vec<_> = support.iter().map(|&at| players[at]).collect();
            let mut solution = vec![0.0; players.len()];
            for (&at, p) in support.iter().zip(log_linear_solution(&members)) {
                solution[at] = p;
            }
            let is_sound = solution.iter().all(|&p| p >= 0.0) && is_equilibrium(&players, &solution);
            let given = game(&players).equilibrium_among(&support);
            prop_assert_eq!(given.is_some(), is_sound);
            if let Some(given) = given {
                assert_abs_diff_eq!(numbers(&given)[..], solution[..], epsilon = 1e-9);
            }
        }
    }

    #[test]
    fn the_mixed_equilibrium_is_one_and_no_other_has_more_players(players in players()) {
        let game = game(&players);
        let profile = numbers(&game.mixed_equilibrium());
        prop_assert!(is_equilibrium(&players, &profile));
        let sound = supports(players.len()).filter(|support| game.equilibrium_among(support).is_some());
        let mixing = profile.iter().filter(|&&p| p > 0.0).count();
        prop_assert_eq!(Some(mixing), sound.map(|support| support.len()).max());
    }

    #[test]
    fn equation_8_solves_the_log_linear_system(players in prop::collection::vec(stakes(), 2..30)) {
        let (given, solved) = (game(&players).equation_8(), log_linear_solution(&players));
        assert_relative_eq!(given[..], solved[..], epsilon = 1e-9, max_relative = 1e-9);
    }

    #[test]
    fn equation_8_reduces_to_equation_10_for_equal_stakes(stakes in stakes(), count in 1..500_usize) {
        let p = dilemma(stakes).forwarding_probability(count).get();
        let given = Game::symmetric(dilemma(stakes), count).unwrap().equation_8();
        assert_relative_eq!(given[..], vec![p; count][..], max_relative = 1e-9);
    }

    #[test]
    fn under_equation_10_players_are_indifferent(stakes in stakes(), count in 2..9_usize) {
        let p = dilemma(stakes).forwarding_probability(count);
        for deviation in [0.0, 1.0] {
            let advantage = advantage(&vec![stakes; count], 0, &vec![p.get(); count], deviation);
            assert_abs_diff_eq!(advantage, 0.0, epsilon = 1e-6);
        }
        let game = Game::symmetric(dilemma(stakes), count).unwrap();
        prop_assert_eq!(game.best_response(0, &vec![p; count]), Response::Either);
    }

    #[test]
    fn forwarding_falls_with_the_players_and_rises_with_the_gain(
        (gain, cost) in stakes(), count in 2..1000_usize
    ) {
        let p = |gain, count| dilemma((gain, cost)).forwarding_probability(count).get();
        prop_assert!(0.0 < p(gain, count + 1) && p(gain, count + 1) < p(gain, count));
        prop_assert!(p(gain, count) < p(gain * 1.1, count) && p(gain * 1.1, count) < 1.0);
    }

    #[test]
    fn nobody_forwards_with_the_closed_forms_chance((gain, cost) in stakes(), count in 2..200_i32) {
        let q = dilemma((gain, cost)).forwarding_probability(count as usize).complement().get();
        let expected = (cost / gain).powf(f64::from(count) / f64::from(count - 1));
        assert_relative_eq!(q.powi(count), expected, max_relative = 1e-8);
    }

    #[test]
    fn the_price_of_anarchy_is_the_best_welfare_over_that_of_the_worst_equilibrium(
        players in prop_oneof![players(), (stakes(), 1..7_usize).prop_map(|(all, count)| vec![all; count])]
    ) {
        let (game, count) = (game(&players), players.len());
        let welfare = |profile: Vec<f64>| (0..count).map(|me| summed_payoff(&players, me, &profile)).sum();
        let pure = |set: u32| (0..count).map(|at| f64::from(set >> at & 1)).collect();
        let best = (0..1 << count).map(pure).map(welfare).fold(0.0, f64::max);
        let equilibria = supports(count).filter_map(|support| game.equilibrium_among(&support));
        let worst = equilibria.map(|profile| welfare(numbers(&profile))).fold(f64::MAX, f64::min);
        assert_relative_eq!(game.price_of_anarchy().unwrap(), best / worst, max_relative = 1e-9);
    }
}

#[test]
fn at_the_edges_a_lone_player_forwards_and_a_game_without_a_dilemma_is_refused() {
    let p = |count| dilemma((10.0, 1.0)).forwarding_probability(count).get();
    assert_eq!([p(0), p(1)], [1.0, 1.0]);
    assert_relative_eq!(p(2), 0.9);
    assert_abs_diff_eq!(p(usize::MAX), 0.0, epsilon = 1e-15);
    for (gain, cost) in [(1.0, 1.0), (1.0, 2.0), (1.0, 0.0), (f64::INFINITY, 1.0), (f64::NAN, 1.0)]
    {
        assert!(Dilemma::new(gain, cost).is_err(), "{gain} {cost}");
    }
    assert!(Game::new([]).is_err());
    let unlike: Vec<_> = (0..21).map(|at| (100.0 + f64::from(at), 1.0)).collect();
    assert!(game(&unlike).price_of_anarchy().is_err());
}

#[test]
fn where_equation_8_is_no_probability_the_dearest_player_drops_out() {
    // √(0.1 × 0.5 × 0.9) = 0.2121, which is above the first player's λ.
    let game = game(&[(1.0, 0.1), (1.0, 0.5), (1.0, 0.9)]);
    assert_abs_diff_eq!(game.equation_8()[..], [-1.121, 0.576, 0.764][..], epsilon = 5e-4);
    assert_eq!(game.equilibrium_among(&[0, 1, 2]), None);
    assert_relative_eq!(
        numbers(&game.mixed_equilibrium())[..],
        [0.5, 0.9, 0.0][..],
        epsilon = 1e-12
    );
}
