//! The least and greatest expected total of a reward.
//!
//! Time never goes back, so most processes have no cycle, and one pass from the ends solves them.
//! Otherwise the answer is the least fixed point of the Bellman operator B. Iterating from 0 stays
//! under it, and any x with B(x) ≤ x lies over it. The lower bound comes from the first, and the
//! upper from guessing such an x and checking it.

use super::mdp::{Mdp, Reward, START};

/// The least and the greatest that a figure can be.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// No scheduler, on any topology, gets less.
    pub min: f64,
    /// None gets more. It is infinite if no bound is known.
    pub max: f64,
}

/// Iteration has converged when no value moves by more than this share of itself.
const PRECISION: f64 = 1e-14;
/// How far above the lower bound an upper one is guessed.
const MARGINS: [f64; 3] = [1e-10, 1e-7, 1e-4];
/// The most states that one iteration visits, over all its passes.
const MOST_VISITS: usize = 20_000_000;

pub(super) struct Solver<'a> {
    mdp: &'a Mdp,
    /// Each state after those that it leads to, as far as cycles allow.
    order: Vec<usize>,
    has_cycle: bool,
}

type Best = fn(f64, f64) -> f64;

impl<'a> Solver<'a> {
    pub fn new(mdp: &'a Mdp) -> Self {
        #[derive(Clone, Copy)]
        enum Mark {
            New,
            OnPath,
            Done,
        }
        let successors = |state| mdp.choices(state).iter().flat_map(|choice| mdp.outcomes(choice));
        let (mut marks, mut order, mut has_cycle) =
            (vec![Mark::New; mdp.states()], Vec::new(), false);
        let mut path = vec![(START, successors(START))];
        while let Some((state, ahead)) = path.last_mut() {
            match ahead.next().map(|&(next, _)| (next, marks[next])) {
                Some((next, Mark::New)) => {
                    marks[next] = Mark::OnPath;
                    path.push((next, successors(next)));
                }
                Some((_, Mark::OnPath)) => has_cycle = true,
                Some((_, Mark::Done)) => {}
                None => {
                    marks[*state] = Mark::Done;
                    order.push(*state);
                    path.pop();
                }
            }
        }
        Self { mdp, order, has_cycle }
    }

    pub fn is_exact(&self) -> bool {
        !self.has_cycle
    }

    pub fn bounds(&self, reward: Reward) -> Bounds {
        let (least, greatest) = (self.lower(reward, f64::min), self.lower(reward, f64::max));
        let proved = |margin| self.upper(reward, &greatest, margin);
        let max = if self.has_cycle {
            MARGINS.into_iter().find_map(proved)
        } else {
            Some(greatest[START])
        };
        Bounds { min: least[START], max: max.unwrap_or(f64::INFINITY) }
    }

    fn lower(&self, reward: Reward, best: Best) -> Vec<f64> {
        let mut values = vec![0.0; self.mdp.states()];
        for _ in 0..self.passes() {
            if self.pass(&mut values, reward, best) <= PRECISION {
                break;
            }
        }
        values
    }

    /// If no value rises in a pass, the values after it are at or over their own B.
    fn upper(&self, reward: Reward, lower: &[f64], margin: f64) -> Option<f64> {
        let mut values: Vec<f64> = lower.iter().map(|value| value * (1.0 + margin)).collect();
        (0..self.passes())
            .any(|_| self.pass(&mut values, reward, f64::max) <= 0.0)
            .then_some(values[START])
    }

    fn passes(&self) -> usize {
        if self.has_cycle { (MOST_VISITS / self.order.len()).clamp(100, 100_000) } else { 1 }
    }

    /// Applies B to each state in turn. Returns the largest rise, as a share of the new value.
    fn pass(&self, values: &mut [f64], reward: Reward, best: Best) -> f64 {
        let mut largest_rise: f64 = 0.0;
        for &state in &self.order {
            let worth = |choice| {
                let ahead: f64 =
                    self.mdp.outcomes(choice).iter().map(|&(next, p)| p * values[next]).sum();
                self.mdp.reward(choice, reward) + ahead
            };
            let value = self.mdp.choices(state).iter().map(worth).reduce(best).unwrap_or(0.0);
            if value > values[state] {
                largest_rise = largest_rise.max((value - values[state]) / value);
            }
            values[state] = value;
        }
        largest_rise
    }
}
