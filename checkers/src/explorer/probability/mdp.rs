//! A state space as a Markov decision process.

use std::collections::VecDeque;
use std::ops::Range;

use meshproof_model::Kind;
use rustc_hash::FxHashMap;

use crate::explorer::chance::too_many_draws;
use crate::explorer::limits::{Guard, Stop, not_deterministic};
use crate::explorer::rules::Action;
use crate::explorer::run::Run;
use crate::explorer::space::Space;
use crate::explorer::state::{State, Transition};

/// The network boots from here.
pub(super) const START: usize = 0;
/// Runs end in one of these two, which have no choices.
pub(super) const HELD: usize = 1;
pub(super) const FAILED: usize = 2;
const FIRST_OF_NETWORK: usize = 3;

/// Something that is summed along a run.
#[derive(Clone, Copy)]
pub(super) enum Reward {
    /// 1 for ending in [`HELD`], so that its expectation is the property's probability.
    Holds,
    Control,
    Requests,
}

/// Something that the scheduler may do.
pub(super) struct Choice {
    outcomes: Range<usize>,
    sends: Option<Kind>,
}

#[derive(Default)]
pub(super) struct Mdp {
    /// Each state's part of `choices`.
    states: Vec<Range<usize>>,
    choices: Vec<Choice>,
    /// States, each with its probability.
    outcomes: Vec<(usize, f64)>,
    /// Whether the property was put to the test.
    pub was_tested: bool,
}

/// A state, and whether the run into it has violated the property. A run goes on after that, so
/// that all its transmissions are counted.
type Place = (State, bool);

/// Numbers places in the order in which they are met.
#[derive(Default)]
struct Frontier {
    numbers: FxHashMap<Place, usize>,
    waiting: VecDeque<Place>,
}

impl Frontier {
    fn number(&mut self, place: Place) -> usize {
        let next = FIRST_OF_NETWORK + self.numbers.len();
        *self.numbers.entry(place).or_insert_with_key(|place| {
            self.waiting.push_back(place.clone());
            next
        })
    }
}

impl Mdp {
    /// The process of a space with one property. It is incomplete if the space turns out unfit.
    pub fn build(space: &Space, guard: &Guard) -> Result<Self, Stop> {
        let first = Run::beginnings(&space.system, guard)?;
        let (mut mdp, mut frontier) = (Self::default(), Frontier::default());
        mdp.add_choice(
            None,
            first
                .iter()
                .map(|(run, weight)| (frontier.number((space.intern(run), false)), *weight)),
        );
        (START..FIRST_OF_NETWORK).for_each(|_| mdp.close_state());

        let mut transitions: Vec<Transition> = Vec::new();
        while let Some((state, had_failed)) = frontier.waiting.pop_front()
            && !space.is_unfit()
        {
            guard.allows(mdp.network_states() as u64 + 1)?;
            let standing = space.judge(&state);
            let has_failed = had_failed || standing.violated.is_some();
            let fails_by_waiting = has_failed || standing.violated_by_waiting.is_some();
            if standing.has_ended {
                let fails = fails_by_waiting || standing.violated_by_ending.is_some();
                mdp.add_choice(None, [(if fails { FAILED } else { HELD }, 1.0)]);
                mdp.was_tested |= fails;
            }
            transitions.clear();
            space.expand(&state, &mut transitions);
            guard.allows_successors(transitions.len())?;
            for branches in transitions.chunk_by(|a, b| a.step == b.step) {
                let is_wait = matches!(branches[0].step, Action::Wait(_));
                let has_failed = if is_wait { fails_by_waiting } else { has_failed };
                let outcomes = branches.iter().map(|branch| {
                    (frontier.number((branch.next.clone(), has_failed)), branch.weight)
                });
                mdp.add_choice(space.kind_sent(&state, branches[0].step), outcomes);
            }
            mdp.close_state();
        }
        mdp.was_tested |= space.witnessed[0].get();
        if space.tables().is_erratic.get() {
            return Err(not_deterministic().to_string());
        }
        if space.overflowed.get() { Err(too_many_draws()) } else { Ok(mdp) }
    }

    /// Adds a choice to the state under construction. Outcomes that are one state become one.
    fn add_choice(
        &mut self,
        sends: Option<Kind>,
        outcomes: impl IntoIterator<Item = (usize, f64)>,
    ) {
        let mut outcomes: Vec<_> = outcomes.into_iter().collect();
        outcomes.sort_by_key(|&(state, _)| state);
        let start = self.outcomes.len();
        let merged = outcomes
            .chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|&(_, p)| p).sum()));
        self.outcomes.extend(merged);
        self.choices.push(Choice { outcomes: start..self.outcomes.len(), sends });
    }

    fn close_state(&mut self) {
        self.states.push(self.states.last().map_or(0, |last| last.end)..self.choices.len());
    }

    pub fn states(&self) -> usize {
        self.states.len()
    }

    pub fn network_states(&self) -> usize {
        self.states.len() - FIRST_OF_NETWORK
    }

    pub fn choices(&self, state: usize) -> &[Choice] {
        &self.choices[self.states[state].clone()]
    }

    pub fn outcomes(&self, choice: &Choice) -> &[(usize, f64)] {
        &self.outcomes[choice.outcomes.clone()]
    }

    pub fn reward(&self, choice: &Choice, reward: Reward) -> f64 {
        let is_earned = match reward {
            Reward::Holds => self.outcomes(choice)[0].0 == HELD,
            Reward::Control => choice.sends.is_some_and(|kind| kind != Kind::Data),
            Reward::Requests => choice.sends == Some(Kind::Request),
        };
        f64::from(u8::from(is_earned))
    }
}
