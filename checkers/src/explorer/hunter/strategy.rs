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

#[cfg(test)]
mod tests {
    use std::convert::Infallible;

    use meshproof_model::{Context, Data, Flow, Kind, Message, Route, Start, Timing, Topology};
    use proptest::test_runner::{TestCaseError, TestError};

    use super::*;
    use crate::explorer::Exploration;
    use crate::simulator::simulate;

    /// Sends each packet straight to its destination, and so reaches only its neighbours.
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    struct Direct;

    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    struct Frame(Data);

    impl Message for Frame {
        fn kind(&self) -> Kind {
            Kind::Data
        }
        fn origin(&self) -> Option<NodeId> {
            None
        }
        fn bytes(&self) -> usize {
            self.0.ip_bytes()
        }
        fn data(&self) -> Option<Data> {
            Some(self.0)
        }
    }

    impl Protocol for Direct {
        type Config = ();
        type Message = Frame;
        type Timer = Infallible;

        fn pace(_: &()) -> Timing {
            Timing::recovers_in(Time::seconds(1))
        }
        fn boot(_: &mut impl Context<Self>, _: Start) -> Self {
            Self
        }
        fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
            cx.unicast(packet.flow.destination, Frame(packet));
        }
        fn on_message(&mut self, cx: &mut impl Context<Self>, _: NodeId, frame: &Frame) {
            cx.deliver(frame.0);
        }
        fn on_timer(&mut self, _: &mut impl Context<Self>, _: Infallible) {}
        fn route(&self, _: Flow, _: Time) -> Option<Route> {
            None
        }
    }

    #[test]
    fn a_broken_law_shrinks_to_one_packet_on_a_line_of_three() {
        let mut hunting = Hunting::new(Exploration::on(Topology::line(2)));
        hunting.nodes = Some(8..=12);
        let law = |run: Simulation| {
            let outcome = simulate::<Direct>(&run, vec![]).unwrap();
            let is_lost = outcome.flows.iter().any(|it| it.connected_at_end && it.delivered == 0);
            if is_lost { Err(TestCaseError::fail("lost")) } else { Ok(()) }
        };
        let result = TestRunner::deterministic().run(&scenarios::<Direct>(&hunting).unwrap(), law);
        let Err(TestError::Fail(_, smallest)) = result else { panic!("the law held") };
        let outcome = simulate::<Direct>(&smallest, vec![]).unwrap();
        assert_eq!((outcome.nodes.len(), outcome.sent), (3, 1));
    }
}
