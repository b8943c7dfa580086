//! Decides each property on one network, by searching all its states.

use std::sync::Arc;

use meshproof_model::Result;

use super::family::{Families, Family};
use super::limits::{Guard, not_deterministic};
use super::recovery::{goes_away_at, too_short};
use super::report::{Judgement, Outcome};
use super::run::Path;
use super::search::{Ending, Order, Search};
use super::story::tell;
use super::symmetry::Doubt;
use super::system::System;

/// How often a run is made longer, to look for a violation that is not merely early.
const MAX_EXTENSIONS: usize = 4;

/// A judgement for each of the system's properties.
pub(super) fn judge(
    system: &System,
    families: Option<&Families>,
    guard: &Guard,
    threads: usize,
) -> Result<Vec<Judgement>> {
    let count = system.driver.properties().len();
    let search_in = |system: &System, family: Arc<Family>| {
        Search::run(system, &family, Order::DepthFirst { threads }, guard)
    };
    let search = |open: &System| {
        // A node's state holds the open properties' notes, so a search for fewer needs new tables.
        if open.driver.properties().len() < count {
            return search_in(open, Family::with_symmetry(open));
        }
        // If shared tables show a broken promise, the topology is searched again alone. Its verdict
        // must not depend on which topologies came before it.
        let shared = families.map(|families| search_in(open, families.shared(open)));
        let shared = shared.filter(|search| !search.space.family.is_spoiled());
        shared.unwrap_or_else(|| search_in(open, Family::with_symmetry(open)))
    };
    match decide(system, guard, &search)? {
        Ok(judgements) => Ok(judgements),
        Err(doubt) => {
            judge_each_naming(system, guard, &|open| search_in(open, Family::plain(open)), &doubt)
        }
    }
}

/// All open properties share one search. When it finds one violated, the rest start afresh.
fn decide(
    system: &System,
    guard: &Guard,
    search: &dyn Fn(&System) -> Search,
) -> Result<std::result::Result<Vec<Judgement>, Doubt>> {
    let mut open: Vec<usize> = (0..system.driver.properties().len()).collect();
    let mut judged = Vec::new();
    while !open.is_empty() {
        let Search { ending, states, space } = search(&system.watching(&open));
        let outcome = match ending {
            Ending::Violated { property, path } => {
                drop(space);
                let index = open.remove(property);
                judged.push((index, confirm(system.watching(&[index]), path, states, guard)?));
                continue;
            }
            Ending::Exhausted => Outcome::Holds,
            Ending::Stopped(stop) => Outcome::Unfinished(stop),
            Ending::Asymmetric(doubt) => return Ok(Err(doubt)),
            Ending::Erratic => return Err(not_deterministic()),
        };
        judged.extend(open.drain(..).enumerate().map(|(place, index)| {
            let witnessed = space.witnessed[place].get();
            let (excused, judged_a_break) =
                (space.excused[place].get(), space.judged_a_break.get());
            let judgement = Judgement::new(outcome.clone(), states, witnessed);
            (index, Judgement { excused, judged_a_break, ..judgement })
        }));
    }
    judged.sort_by_key(|&(index, _)| index);
    Ok(Ok(judged.into_iter().map(|(_, judgement)| judgement).collect()))
}

/// Judges the one property of `system`, which `path` violates.
///
/// It is searched for again, breadth first on one thread, so that its trace is shortest and the
/// same on any machine. If that run only needed more time, all runs get it, and are searched again.
fn confirm(mut system: System, path: Path, states: u64, guard: &Guard) -> Result<Judgement> {
    let (mut found, mut states, mut unfinished) = (Some(path), states, None);
    for _ in 0..MAX_EXTENSIONS {
        let search = Search::run(&system, &Family::plain(&system), Order::BreadthFirst, guard);
        let met_a_limit = matches!(search.ending, Ending::Stopped(_));
        let path = match (search.ending, found.take()) {
            (Ending::Violated { path, .. }, _) => {
                states = search.states;
                path
            }
            (Ending::Stopped(_), Some(longer)) => longer,
            (Ending::Stopped(_) | Ending::Exhausted, None) => break,
            _ => return Err(not_deterministic()),
        };
        let (violation, ended) = tell(&system, &path)?;
        let Some(later) = ended.and_then(|run| goes_away_at(run, 0, guard)) else {
            let judgement = Judgement::new(Outcome::Violated(Box::new(violation)), states, true);
            return Ok(Judgement { met_a_limit, ..judgement });
        };
        unfinished.get_or_insert_with(|| too_short(&system, later));
        system = system.with_rules(|rules| rules.end = later + (later - rules.end));
    }
    Ok(Judgement::new(Outcome::Unfinished(unfinished.unwrap_or_default()), states, true))
}

/// Searches every graph that the system stands for, relying on no renaming.
fn judge_each_naming(
    system: &System,
    guard: &Guard,
    search: &dyn Fn(&System) -> Search,
    doubt: &Doubt,
) -> Result<Vec<Judgement>> {
    let outcome = doubt.stop().map_or(Outcome::Holds, Outcome::Unfinished);
    let mut judged = vec![Judgement::new(outcome, 0, false); system.driver.properties().len()];
    for links in system.namings() {
        let open: Vec<usize> = (0..judged.len()).filter(|&it| !judged[it].is_violated()).collect();
        let renamed = system.watching(&open).on(&links);
        for (index, mut next) in
            open.into_iter().zip(decide(&renamed, guard, search)?.unwrap_or_default())
        {
            if let Outcome::Violated(violation) = &mut next.outcome {
                violation.links = Some(links.pairs().collect());
            }
            judged[index].add(next);
        }
    }
    Ok(judged)
}
