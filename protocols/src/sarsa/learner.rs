//! Tabular SARSA (Sutton and Barto, "Reinforcement Learning"), in integers.

use meshproof_model::Probability;

const STEPS_PER_UNIT: f64 = 1e4;

/// A state, and the action taken in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Choice {
    /// The state's place in the table.
    pub state: usize,
    /// The action's place in the table.
    pub action: usize,
}

/// Q: the value of each action in each state. Every value starts at 0.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Learner<const STATES: usize, const ACTIONS: usize>([[i32; ACTIONS]; STATES]);

impl<const STATES: usize, const ACTIONS: usize> Default for Learner<STATES, ACTIONS> {
    fn default() -> Self {
        Self([[0; ACTIONS]; STATES])
    }
}

impl<const STATES: usize, const ACTIONS: usize> Learner<STATES, ACTIONS> {
    /// What it has learnt that a choice is worth.
    pub fn value(&self, choice: Choice) -> f64 {
        f64::from(self.0[choice.state][choice.action]) / STEPS_PER_UNIT
    }

    /// The action of the highest value, and of equals the first.
    pub fn best(&self, state: usize) -> usize {
        (0..ACTIONS).rev().max_by_key(|&action| self.0[state][action]).unwrap_or(0)
    }

    /// ε-greedy: with probability `exploration` any action, and otherwise the best.
    pub fn choose(
        &self,
        state: usize,
        exploration: Probability,
        mut chance: impl FnMut(Probability) -> bool,
    ) -> Choice {
        let one_in = |count: usize| Probability::clamped(1.0 / count as f64);
        let action = if chance(exploration) {
            (0..ACTIONS - 1).find(|passed| chance(one_in(ACTIONS - passed))).unwrap_or(ACTIONS - 1)
        } else {
            self.best(state)
        };
        Choice { state, action }
    }

    /// Q(s, a) ← Q(s, a) + α (r + γ Q(s′, a′) − Q(s, a)), where α is `rate` and γ is `discount`.
    pub fn learn(&mut self, last: Choice, reward: f64, next: Choice, rate: f64, discount: f64) {
        let surprise = reward + discount * self.value(next) - self.value(last);
        let value = self.value(last) + rate * surprise;
        self.0[last.state][last.action] = (value * STEPS_PER_UNIT).round() as i32;
    }
}
