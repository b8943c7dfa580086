//! Finds the spans of time that a protocol uses: those of its timers, and its routes' lifetimes.
//!
//! Bugs of timing lie just either side of these. They are read off a few plain runs, so the hunter
//! needs to be told nothing of any protocol.

use std::collections::BTreeSet;

use meshproof_model::{Flow, Graph, NodeId, Result, Time};

use super::Hunter;
use super::case::{Case, Stream};
use crate::explorer::panics::catch_panic;
use crate::explorer::rules::{Action, changes};
use crate::explorer::run::{Run, likelier};
use crate::explorer::system::System;

const PROBES: u64 = 4;
const STEPS_IN_A_PROBE: u64 = 2_000;

/// The protocol's times in order, to a millisecond. Its recovery time is among them.
pub(super) fn of_protocol(hunter: &Hunter) -> Result<Vec<Time>> {
    let mut times = BTreeSet::new();
    for probe in 0..PROBES {
        let mut graph = hunter.networks.draw(1.0, &mut hunter.seeds(probe));
        let distances = graph.links().distances(NodeId::new(0));
        let others = graph.names().nodes().skip(1);
        let destination =
            others.max_by_key(|node| distances[node.index()]).unwrap_or(NodeId::new(1));
        // With no links, a search goes through all its retries.
        if probe == 0 && hunter.hunting.nodes.is_some() {
            graph = Graph::new(graph.names().clone(), []);
        }
        let streams =
            vec![Stream::single(Flow { source: NodeId::new(0), destination }, Time::ZERO)];
        let system = hunter.system(&Case { graph, streams })?;
        times.insert(system.timing.recovery);
        // If it panics, so will the hunt's own runs, and they will say where.
        let _ = catch_panic(|| watch(&system, &mut times));
    }
    Ok(times.into_iter().filter(|&time| time > Time::ZERO).collect())
}

/// Plays the start of a plain run, and adds how far ahead each new deadline is set.
fn watch(system: &System, times: &mut BTreeSet<Time>) {
    let (mut run, mut seen) = (Run { path: None, ..Run::unbooted(system) }, BTreeSet::new());
    let (mut boots, end) = (system.nodes(), system.rules.end);
    while run.steps < STEPS_IN_A_PROBE && run.now() < end {
        let action = boots.next().map(Action::Boot).or_else(|| run.first_due());
        run.take(action.unwrap_or(Action::Wait(run.next_deadline().min(end))), &mut likelier);
        for &node in &run.last.touched {
            let state = &run.nodes[node.index()];
            let Some(protocol) = &state.protocol else { continue };
            let next_change =
                |after, until| system.next_change(node, &protocol.value, after, until);
            let timers = state.timers.iter().map(|timer| timer.latest);
            for deadline in timers.chain(changes(&next_change, run.now(), end)) {
                if deadline <= end && seen.insert((node, deadline)) {
                    times.insert(Time::millis((deadline - run.now()).as_nanos() / 1_000_000));
                }
            }
        }
    }
}
