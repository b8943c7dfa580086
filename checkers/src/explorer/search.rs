//! Decides each property on one network.

use std::sync::Arc;

use meshproof_model::{Property, Protocol, Result};

use super::checker::{Ending, Order, Search};
use super::limits::Guard;
use super::report::{Judgement, Outcome};
use super::run::{Run, not_deterministic};
use super::space::{Space, State};
use super::story::tell;
use super::subject::Subject;

/// One state space, searched for some of the properties.
struct Attempt<'a, P: Protocol> {
    space: Arc<Space<P>>,
    beginnings: &'a [Run<'a, P>],
    search: Search,
}

/// All open properties share one search. One that it finds violated is searched for again, alone
/// and breadth first on one thread, so that its trace is shortest and the same on any machine.
/// The rest then start afresh.
pub(super) fn judge<P: Protocol>(
    subject: &Subject<P>,
    properties: &[Property<P>],
    guard: &Guard,
    threads: usize,
) -> Result<Vec<Judgement>> {
    let unfinished =
        |stop| Judgement { outcome: Outcome::Unfinished(stop), states: 0, witnessed: false };
    let beginnings = match Run::beginnings(subject, guard) {
        Ok(beginnings) => beginnings,
        Err(stop) => return Ok(vec![unfinished(stop); properties.len()]),
    };
    let mut judgements = vec![None; properties.len()];
    while let open @ [_, ..] =
        &(0..properties.len()).filter(|&index| judgements[index].is_none()).collect::<Vec<_>>()[..]
    {
        let attempt = Attempt::new(
            subject,
            &beginnings,
            open.iter().map(|&index| properties[index].clone()).collect(),
            guard,
        );
        let (ending, states) = attempt
            .search
            .run(Order::DepthFirst { threads, skips_forced_steps: subject.reductions });
        let stop = match ending {
            Ending::Violated { property, path } => {
                let found = attempt.violation(&path, states, &properties[open[property]])?;
                drop(attempt);
                judgements[open[property]] = Some(
                    shortest(subject, &beginnings, &properties[open[property]], guard)?
                        .unwrap_or(found),
                );
                continue;
            }
            Ending::Stopped(stop) => Some(stop),
            Ending::Exhausted => None,
        };
        // A run that never ends would keep any promise about its end.
        let needs_ends =
            stop.is_none() && open.iter().any(|&index| properties[index].looks_at_ends());
        let no_end = needs_ends.then(|| attempt.search.check_that_runs_end().err()).flatten();
        for (place, &index) in open.iter().enumerate() {
            let stop =
                stop.clone().or(no_end.clone().filter(|_| properties[index].looks_at_ends()));
            let (outcome, witnessed) = (
                stop.map_or(Outcome::Holds, Outcome::Unfinished),
                attempt.space.was_witnessed(place),
            );
            judgements[index] = Some(Judgement { outcome, states, witnessed });
        }
    }
    Ok(judgements.into_iter().flatten().collect())
}

/// The shortest violation of a property that is known to have one, unless a limit comes first.
fn shortest<P: Protocol>(
    subject: &Subject<P>,
    beginnings: &[Run<'_, P>],
    property: &Property<P>,
    guard: &Guard,
) -> Result<Option<Judgement>> {
    let attempt = Attempt::new(subject, beginnings, vec![property.clone()], guard);
    match attempt.search.run(Order::BreadthFirst) {
        (Ending::Violated { path, .. }, states) => {
            attempt.violation(&path, states, property).map(Some)
        }
        (Ending::Stopped(_), _) => Ok(None),
        (Ending::Exhausted, _) => Err(not_deterministic()),
    }
}

impl<'a, P: Protocol> Attempt<'a, P> {
    fn new(
        subject: &Subject<P>,
        beginnings: &'a [Run<'a, P>],
        properties: Vec<Property<P>>,
        guard: &Guard,
    ) -> Self {
        let space = Arc::new(Space::new(subject, properties));
        let first = beginnings.iter().map(|run| space.intern(&run.world, &run.stations)).collect();
        Self { search: Search { space: space.clone(), first, guard: *guard }, space, beginnings }
    }

    fn violation(&self, path: &[State], states: u64, property: &Property<P>) -> Result<Judgement> {
        let beginning = self
            .search
            .first
            .iter()
            .position(|first| *first == path[0])
            .ok_or_else(not_deterministic)?;
        let transitions = self.search.transitions(path).ok_or_else(not_deterministic)?;
        let froms =
            [&path[0]].into_iter().chain(transitions.iter().map(|transition| &transition.next));
        let steps: Vec<_> = froms
            .zip(&transitions)
            .map(|(from, transition)| (transition.step, self.space.draws(from, transition)))
            .collect();
        let counterexample = tell(self.beginnings[beginning].clone(), &steps, property)?;
        Ok(Judgement {
            outcome: Outcome::Violated(Box::new(counterexample)),
            states,
            witnessed: true,
        })
    }
}
