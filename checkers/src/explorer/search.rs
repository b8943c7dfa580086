//! Decides each property on one network.

use std::iter::once;
use std::sync::Arc;

use meshproof_model::{Property, Protocol, Result};

use super::checker::{Ending, Order, Search};
use super::limits::{Guard, Stop};
use super::report::{Judgement, Outcome};
use super::run::{Run, not_deterministic};
use super::space::Space;
use super::state::State;
use super::story::tell;
use super::subject::Subject;

/// All open properties share one search. One that it finds violated is searched for again, alone
/// and breadth first on one thread, so that its trace is shortest and the same on any machine.
/// The rest then start afresh.
pub(super) fn judge<P: Protocol>(
    subject: &Subject<P>,
    properties: &[Property<P>],
    guard: &Guard,
    threads: usize,
) -> Result<Vec<Judgement>> {
    let beginnings = match Run::beginnings(subject, guard) {
        Ok(beginnings) => beginnings,
        Err(stop) => {
            let outcome = Outcome::Unfinished(stop);
            return Ok(vec![Judgement { outcome, states: 0, witnessed: false }; properties.len()]);
        }
    };
    let mut open: Vec<_> = properties.iter().cloned().enumerate().collect();
    let mut judged = Vec::new();
    while !open.is_empty() {
        let (indices, watched): (Vec<_>, Vec<_>) = open.iter().cloned().unzip();
        let space = Space::new(subject, watched.clone());
        let space = if subject.reductions { space.reduced(&beginnings) } else { space };
        let threads = if space.needs_one_thread() { 1 } else { threads };
        let order = Order::DepthFirst { threads, skips_forced_steps: subject.reductions };
        let attempt = Attempt::new(space, &beginnings, guard);
        let (stop, states) = match attempt.search.run(order) {
            (Ending::Violated { property, path }, states) => {
                let (index, property) = open.remove(property);
                let found = attempt.violation(&path, states, &property)?;
                let alone = Space::new(subject, vec![property.clone()]);
                let shortest = Attempt::new(alone, &beginnings, guard).shortest(&property)?;
                judged.push((index, shortest.unwrap_or(found)));
                continue;
            }
            (Ending::Stopped(stop), states) => (Some(stop), states),
            (Ending::Exhausted, states) => (None, states),
            (Ending::Erratic, _) => return Err(not_deterministic()),
        };
        judged.extend(indices.into_iter().zip(attempt.no_violation(&watched, stop, states)));
        break;
    }
    judged.sort_by_key(|&(index, _)| index);
    Ok(judged.into_iter().map(|(_, judgement)| judgement).collect())
}

/// One state space, searched for some of the properties.
struct Attempt<'a, P: Protocol> {
    space: Arc<Space<P>>,
    beginnings: &'a [Run<'a, P>],
    search: Search,
}

impl<'a, P: Protocol> Attempt<'a, P> {
    fn new(space: Space<P>, beginnings: &'a [Run<'a, P>], guard: &Guard) -> Self {
        let space = Arc::new(space);
        let first = beginnings.iter().map(|run| space.intern(&run.world, &run.stations)).collect();
        Self { search: Search { space: space.clone(), first, guard: *guard }, space, beginnings }
    }

    /// The shortest violation of a property that is known to have one, unless a limit comes first.
    fn shortest(self, property: &Property<P>) -> Result<Option<Judgement>> {
        match self.search.run(Order::BreadthFirst) {
            (Ending::Violated { path, .. }, states) => {
                self.violation(&path, states, property).map(Some)
            }
            (Ending::Stopped(_), _) => Ok(None),
            (Ending::Exhausted | Ending::Erratic, _) => Err(not_deterministic()),
        }
    }

    fn violation(self, path: &[State], states: u64, property: &Property<P>) -> Result<Judgement> {
        let beginning = self.search.first.iter().position(|first| *first == path[0]);
        let found = beginning.zip(self.search.transitions(path));
        let (beginning, transitions) = found.ok_or_else(not_deterministic)?;
        let froms = once(&path[0]).chain(transitions.iter().map(|way| &way.next));
        let steps =
            froms.zip(&transitions).map(|(from, way)| (way.step, self.space.draws(from, way)));
        let run = self.beginnings[beginning].clone();
        let outcome = Outcome::Violated(Box::new(tell(run, &steps.collect::<Vec<_>>(), property)?));
        Ok(Judgement { outcome, states, witnessed: true })
    }

    /// The judgements after a search that found nothing, and perhaps came to a `stop`.
    fn no_violation(
        self,
        properties: &[Property<P>],
        stop: Option<Stop>,
        states: u64,
    ) -> Vec<Judgement> {
        // A run that never ends would keep any promise about its end.
        let needs_ends = stop.is_none() && properties.iter().any(Property::looks_at_ends);
        let no_end = needs_ends.then(|| self.search.check_that_runs_end().err()).flatten();
        let judgement = |(index, property): (usize, &Property<P>)| {
            let stop = stop.as_ref().or(no_end.as_ref().filter(|_| property.looks_at_ends()));
            let outcome = stop.cloned().map_or(Outcome::Holds, Outcome::Unfinished);
            Judgement { outcome, states, witnessed: self.space.was_witnessed(index) }
        };
        properties.iter().enumerate().map(judgement).collect()
    }
}
