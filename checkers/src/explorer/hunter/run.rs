//! One run of a hunt: a drawn scenario, and the variations that follow up its leads.

use std::sync::atomic::Ordering::Relaxed;

use meshproof_model::{Flow, NodeId, Result, Time};
use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::Hunter;
use super::case::{Case, Stream};
use super::play::{self, Defect, Ending, Plan, Played};
use super::report::{Catch, Tally};
use crate::explorer::walker::{log_scale, uniform};

/// In how many ways a run goes on from a node's route to itself.
const CONTINUATIONS: usize = 300;

pub(super) struct Run<'a> {
    hunter: &'a Hunter,
    number: u64,
    rng: Pcg64Mcg,
    /// The properties that it has not violated.
    open: Vec<usize>,
    catch: &'a mut Catch,
}

impl<'a> Run<'a> {
    pub fn new(hunter: &'a Hunter, number: u64, open: Vec<usize>, catch: &'a mut Catch) -> Self {
        Self { hunter, number, rng: hunter.seeds(number), open, catch }
    }

    pub fn play(mut self) -> Result<()> {
        let Hunter { hunting, guard, .. } = self.hunter;
        let (case, plan) = (self.hunter.draw(&mut self.rng)?, Plan::Random(self.rng.random()));
        if hunting.exploration.coverage {
            self.catch
                .cover(self.number, play::coverage(&self.hunter.system(&case)?, &plan, guard));
        }
        let may_add_packets = hunting.exploration.scenario.flows.is_empty();
        let moments = if may_add_packets { case.moments() } else { Vec::new() };
        let Some(first) = self.play_case(&case, &plan, &moments)? else { return Ok(()) };
        let watched = self.open.clone();
        self.follow_a_dead_end(case.clone(), &first)?;
        if let Some((node, from)) = first.leads.route_to_itself {
            (0..CONTINUATIONS).try_for_each(|_| self.go_on_from(&case, &first, node, from))?;
        }
        for (place, &property) in
            watched.iter().enumerate().filter(|(_, it)| self.open.contains(it))
        {
            let early = first.early.iter().find(|&&(of, _)| of == place).map(|(_, stop)| stop);
            self.catch.tallies[property].count(first.witnessed[place], early);
        }
        Ok(())
    }

    /// Plays a case again, with a packet from a node at which routes came to an end. That node asks
    /// for a route, and may be answered by those that rely on it.
    fn follow_a_dead_end(&mut self, mut case: Case, played: &Played) -> Result<()> {
        if let Some((flow, start)) = played.leads.dead_end() {
            case.streams.push(Stream::single(flow, start));
            self.play_case(&case, &Plan::Scripted(played.script.clone()), &[])?;
        }
        Ok(())
    }

    /// Plays a case again up to `from`, and then with fresh faults and a few packets, many of them
    /// from `node`.
    fn go_on_from(&mut self, case: &Case, played: &Played, node: NodeId, from: Time) -> Result<()> {
        let (mut case, rng) = (case.until(from), &mut self.rng);
        let (nodes, span) =
            (case.graph.names().nodes().len(), log_scale(rng, Time::millis(50), Time::seconds(3)));
        let mut moments = Vec::new();
        for _ in 0..rng.random_range(2..8) {
            let [any, destination] = [(); 2].map(|()| NodeId::new(rng.random_range(0..nodes)));
            let source = if rng.random_bool(0.6) { node } else { any };
            if source != destination {
                moments.push(from + uniform(rng, Time::ZERO, span));
                case.streams
                    .push(Stream::single(Flow { source, destination }, moments[moments.len() - 1]));
            }
        }
        let plan = Plan::Continued(played.script.clone(), from, rng.random());
        let continued = self.play_case(&case, &plan, &moments)?;
        continued.map_or(Ok(()), |continued| self.follow_a_dead_end(case, &continued))
    }

    /// Plays a case for the open properties. One that it violates is no longer open, and the case is
    /// played again for the others. Returns the play that passed, if any did.
    fn play_case(&mut self, case: &Case, plan: &Plan, moments: &[Time]) -> Result<Option<Played>> {
        let Self { hunter, number, open, catch, .. } = self;
        let system = hunter.system(case)?;
        while !open.is_empty() {
            let played = play::play(&system.watching(open), plan, moments, &hunter.guard);
            let finding = |properties: &[usize], defect| {
                hunter.finding(*number, properties, defect, (case.clone(), played.script.clone()))
            };
            match played.ending {
                Ending::Passed => return Ok(Some(played)),
                Ending::OverLimit(stop) => (catch.stop, *open) = (Some(stop), Vec::new()),
                Ending::Failed(Defect::Violation(place), _) => {
                    let property = open.remove(place);
                    hunter.first_violations[property].fetch_min(*number, Relaxed);
                    let found = finding(&[property], Defect::Violation(0))?;
                    catch.tallies[property].add(Tally::violated(found));
                }
                Ending::Failed(defect, _) => {
                    hunter.first_breakdown.fetch_min(*number, Relaxed);
                    catch.breakdown = Some((defect == Defect::Panic, finding(open, defect)?));
                    open.clear();
                }
            }
        }
        Ok(None)
    }
}
