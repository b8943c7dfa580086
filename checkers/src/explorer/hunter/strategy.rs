//! The hunter's scenarios as a proptest strategy, for laws over whole simulations.

use std::fmt;
use std::sync::Arc;

use meshproof_model::{NodeId, Protocol, Result, Time};
use proptest::prelude::{Strategy, any};
use proptest::strategy::{NewTree, ValueTree};
use proptest::test_runner::TestRunner;
use rand::seq::IteratorRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::case::Case;
use super::edits::{self, SMALLER};
use super::{Hunter, Hunting};
use crate::explorer::erased::factory;
use crate::explorer::walker::uniform;
use crate::simulator::{Access, Fault, Simulation};

/// Draws what `hunting` would, as simulations on the ideal radio, and shrinks them as it would.
///
/// Each has up to the budgets of losses, link changes and reboots, and no other fault.
pub fn scenarios<P: Protocol>(
    hunting: &Hunting,
) -> Result<impl Strategy<Value = Simulation> + use<P>> {
    Ok(Scenarios(Arc::new(Hunter::new(hunting, Box::new(factory::<P>(Vec::new())))?)))
}

struct Scenarios(Arc<Hunter>);

impl fmt::Debug for Scenarios {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.hunting.fmt(f)
    }
}

impl Strategy for Scenarios {
    type Tree = Shrinking;
    type Value = Simulation;

    fn new_tree(&self, runner: &mut TestRunner) -> NewTree<Self> {
        let mut rng = Pcg64Mcg::seed_from_u64(any::<u64>().new_tree(runner)?.current());
        let case = self.0.draw(&mut rng).map_err(|error| error.to_string())?;
        let (hunter, failing) = (Arc::clone(&self.0), case.clone());
        Ok(Shrinking { hunter, seed: rng.random(), case, failing, next_edit: 0, is_trying: false })
    }
}

struct Shrinking {
    hunter: Arc<Hunter>,
    seed: u64,
    /// The case that is being tried, and the smallest that is known to fail.
    case: Case,
    failing: Case,
    next_edit: usize,
    is_trying: bool,
}

impl Shrinking {
    /// Moves on to the next smaller version of the failing case, if there is one.
    fn try_next(&mut self) -> bool {
        let all = SMALLER.iter().flat_map(|pass| pass(&self.failing));
        let mut smaller = all.enumerate().skip(self.next_edit).filter_map(|(place, edit)| {
            let case = edit.apply(&self.failing, &self.hunter.networks)?;
            (edits::size(&case) < edits::size(&self.failing)).then_some((place + 1, case))
        });
        let next = smaller.next();
        self.is_trying = next.is_some();
        (self.next_edit, self.case) = next.unwrap_or_else(|| (usize::MAX, self.failing.clone()));
        self.is_trying
    }
}

impl ValueTree for Shrinking {
    type Value = Simulation;

    fn current(&self) -> Simulation {
        let system = self.hunter.system(&self.case).expect("the hunt's input has been checked");
        let [horizon, end] =
            [system.rules.horizon, system.rules.end].map(|it| it - system.rules.epoch);
        let scenario = self.case.within(&self.hunter.hunting.exploration).scenario;
        let mut run = Simulation::new(self.case.graph.clone(), end.max(Time::seconds(1)));
        run = run.scenario(scenario).radio(Access::Ideal).seed(self.seed);

        let (rng, names) = (&mut Pcg64Mcg::seed_from_u64(self.seed), self.case.graph.names());
        let budgets = [system.faults.losses, system.faults.reboots, system.faults.link_changes];
        for (kind, budget) in budgets.into_iter().enumerate() {
            for _ in 0..rng.random_range(0..=budget) {
                let link = self.case.graph.links().pairs().choose(rng);
                let (a, b) = link.unwrap_or((NodeId::new(0), NodeId::new(1)));
                let one = names[if rng.random() { a } else { b }].to_owned();
                let link = Fault::Link(names[a].into(), names[b].into());
                let fault = [Fault::Loss(one.clone()), Fault::Reboot(one), link][kind].clone();
                run = run.fault(uniform(rng, Time::ZERO, horizon), fault);
            }
        }
        run
    }

    /// proptest calls this when the present case has failed.
    fn simplify(&mut self) -> bool {
        if self.is_trying {
            (self.failing, self.next_edit) = (self.case.clone(), 0);
        }
        self.try_next()
    }

    /// proptest calls this when the present case has passed.
    fn complicate(&mut self) -> bool {
        let was_trying = self.is_trying;
        // When no smaller case is left, this goes back to the failing one, which is a change too.
        self.try_next();
        was_trying
    }
}
