//! Says in words what a verdict covers.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use meshproof_model::Time;

use super::exploration::Exploration;
use super::rules::Rules;
use super::symmetry::MOST_RENAMED;
use super::system::System;

/// The bounds of a check of so many `topologies`, of which `system` is the last.
pub(super) fn of_check(
    system: &System,
    exploration: &Exploration,
    topologies: usize,
) -> Vec<String> {
    let mut bounds = common(system, exploration);
    let Exploration { sample, seed, latency, .. } = *exploration;
    bounds.extend(sample.map(|runs| format!("{runs} random runs, seed {seed}")));
    if exploration.from_format_1 {
        bounds.push(
            "no timed runs: shards of format 1, with their release's defaults and model of time"
                .into(),
        );
        return bounds;
    }
    if sample.is_none() {
        bounds.push(format!("exhaustive where {}", exhaustive_timing(exploration)));
    }
    let length = system.timed_end() - system.rules.epoch;
    bounds.push(match exploration.timed_runs_on(topologies) {
        0 => "no timed runs, so no other timing was tried".into(),
        runs => format!(
            "other timing only sampled: {runs} timed runs of up to {length} s, with sends of up to \
             {latency} s, seed {seed}"
        ),
    });
    bounds
}

/// What a hunt drew from: networks of so many `nodes`, or else the exploration's own.
pub(super) fn of_hunt(
    exploration: &Exploration,
    nodes: Option<RangeInclusive<usize>>,
    runs: Option<u64>,
) -> Vec<String> {
    let Exploration { topology, scenario, faults, latency, seed, limits, .. } = exploration;
    let drawn = |nodes: RangeInclusive<_>| {
        format!("drawn networks of {} to {} nodes", nodes.start(), nodes.end())
    };
    let mut bounds = vec![nodes.map_or_else(|| format!("topology {topology}"), drawn)];
    bounds.push(list("flows", &scenario.flows).unwrap_or("drawn traffic".into()));
    bounds.extend(scenario.preset.map(|preset| format!("preset {preset}")));
    bounds.extend(list("settings", &scenario.settings));
    bounds.push(match faults.in_words().join(", ") {
        words if words.is_empty() => "no faults".into(),
        words => format!("at most {words}"),
    });
    bounds.extend(exploration.horizon.map(|horizon| format!("no fault after {horizon} s")));
    bounds.extend(exploration.max_delay.map(|most| format!("a delay lasts at most {most} s")));
    bounds.extend(exploration.cold.then(|| "no warm-up".into()));
    bounds.push(format!("sends of up to {latency} s"));
    bounds.extend(runs.map(|runs| format!("up to {runs} runs")));
    bounds.extend(limits.time.map(|time| format!("for up to {} s", time.as_secs_f64())));
    bounds.push(format!("seed {seed}"));
    bounds
}

/// The bounds of a probability.
pub(super) fn of_probability(system: &System, exploration: &Exploration) -> Vec<String> {
    let mut bounds = common(system, exploration);
    bounds.push(format!("figures only for timing where {}", exhaustive_timing(exploration)));
    bounds
}

fn exhaustive_timing(&Exploration { jitters, latency, .. }: &Exploration) -> String {
    let but = match jitters {
        0 => String::new(),
        1 => format!(", but for 1 jitter (an early timer, or a send of up to {latency} s)"),
        _ => format!(", but for {jitters} jitters (early timers, or sends of up to {latency} s)"),
    };
    format!("sends take no time and timers run to the end of their windows{but}")
}

fn common(system: &System, exploration: &Exploration) -> Vec<String> {
    let Rules { epoch, horizon, end, .. } = *system.rules;
    let Exploration { topology, scenario, faults, from_format_1, .. } = exploration;
    let mut bounds = vec![format!("topology {topology}")];
    if topology.is_up_to_renaming() && !system.stands_for_renamings {
        bounds.push("one naming of each".into());
    } else if system.stands_for_renamings && system.unnamed().len() > MOST_RENAMED && !from_format_1
    {
        bounds.push(format!(
            "SYMMETRIC checked for {MOST_RENAMED} unnamed nodes, trusted for the rest"
        ));
    }
    bounds.extend(list("one-way links", &scenario.one_way));
    bounds.extend(list("link costs", &scenario.costs));
    let names_links = !(scenario.one_way.is_empty() && scenario.costs.is_empty());
    if names_links && topology.graphs(&scenario.named()).is_ok_and(|graphs| graphs.len() > 1) {
        bounds.push("only the graphs that have those links".into());
    }
    bounds.extend(list("flows", &scenario.flows));
    bounds.extend(
        exploration.ordered_flows.then(|| "each flow starts once the one before has sent".into()),
    );
    bounds.extend(scenario.preset.map(|preset| format!("preset {preset}")));
    bounds.extend(list("settings", &scenario.settings));
    bounds.push(match faults.in_words().join(", ") {
        words if words.is_empty() => "no faults".into(),
        words => format!("at most {words}, up to {} s", horizon - epoch),
    });
    if faults.resource_changes > 0 && system.rules.thresholds.iter().all(Vec::is_empty) {
        bounds.push("no resource has a threshold to cross".into());
    }
    if faults.delays > 0 && !from_format_1 {
        bounds.push(match exploration.max_delay {
            Some(most) => format!("a delay lasts at most {most} s"),
            None => "no bound on a delay but the next deadline".into(),
        });
    }
    if faults.delays > 0 && system.timing.warm_up > Time::ZERO {
        bounds.push("a delay lasts at most until the next beacon".into());
    }
    bounds.extend(of_faults(exploration));
    bounds.push(format!("runs of {} s", end - epoch));
    if system.warms_up() {
        bounds.push(format!("after one fault-free warm-up of {} s", system.timing.warm_up));
        bounds.push("beacons staggered by 1 ms".into());
    }
    let assumptions = system.nodes().flat_map(|node| system.driver.assumptions(node));
    bounds.extend(assumptions.collect::<BTreeSet<_>>());
    bounds
}

/// How far the reorderings, duplicates and cost changes go, if there are any.
fn of_faults(&Exploration { faults, max_delay, .. }: &Exploration) -> impl Iterator<Item = String> {
    let lateness = max_delay.map_or("by the horizon".into(), |most| format!("within {most} s"));
    let bounds = [
        (faults.reorderings, "only messages that wait together are reordered".into()),
        (faults.duplicates, format!("a duplicate arrives {lateness}")),
        (
            faults.cost_changes,
            "a cost becomes 1, its first value, or more than all together".into(),
        ),
    ];
    bounds.into_iter().filter(|&(budget, _)| budget > 0).map(|(_, words)| words)
}

fn list(label: &str, items: &[impl ToString]) -> Option<String> {
    let items: Vec<String> = items.iter().map(ToString::to_string).collect();
    (!items.is_empty()).then(|| format!("{label} {}", items.join(" ")))
}
