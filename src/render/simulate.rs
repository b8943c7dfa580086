//! The results of `simulate`, as text.

use std::collections::BTreeMap;

use meshproof_checkers::simulator::{FlowOutcome, Outcome, PropertyOutcome};

use super::text::grouped;

/// How many unreachable flows the text names. The JSON has them all.
const MOST_FLOWS: usize = 10;

/// One run in full.
pub fn one(protocol: &str, run: &Outcome) -> String {
    let mut rows = vec![
        ("sent", grouped(run.sent)),
        ("delivered", format!("{} ({})", grouped(run.delivered), percent(run.delivery_ratio))),
        ("dropped", itemised(&run.dropped)),
        ("in flight", grouped(run.in_flight)),
        ("mean delay", figure(run.mean_delay_s.map(|delay| delay * 1e3), " ms")),
        ("median delay", figure(run.median_delay_s.map(|delay| delay * 1e3), " ms")),
        ("mean hops", figure(run.mean_hops, "")),
        ("throughput", figure(Some(run.throughput_bps / 1e3), " kb/s")),
        ("control packets", itemised(&run.control_by_kind)),
        ("overhead ratio", figure(run.overhead_ratio, "")),
    ];
    rows.extend((run.mpr_ratio > 0.0).then(|| ("MPR ratio", figure(Some(run.mpr_ratio), ""))));
    rows.extend(run.detection.as_ref().map(|found| {
        let (precision, recall) = (percent(found.precision), percent(found.recall));
        let counts = format!("{} selfish, {} suspected", found.selfish, found.suspected);
        ("detection", format!("{counts}; precision {precision}, recall {recall}"))
    }));
    rows.extend(batteries(run).map(|text| ("batteries", text)));

    let Outcome { seed, nodes, duration_s, warm_up_s, .. } = run;
    let warm_up = if *warm_up_s > 0.0 { &format!(" after a warm-up of {warm_up_s} s") } else { "" };
    let heading = format!("{protocol} on {} nodes for {duration_s} s{warm_up}", nodes.len());
    let mut lines = vec![format!("{heading}, seed {seed}")];
    lines.extend(rows.iter().map(|(name, value)| format!("  {name:<17}{value}")));
    lines.extend(unreachable(run));
    lines.extend(run.properties.iter().map(verdict));
    lines.join("\n")
}

/// A row for each run, with the mean and the standard deviation.
pub fn many(protocol: &str, runs: &[Outcome]) -> String {
    type Column = (&'static str, fn(&Outcome) -> Option<f64>);
    const COLUMNS: [Column; 4] = [
        ("delivered, %", |run| run.delivery_ratio.map(|ratio| ratio * 100.0)),
        ("delay, ms", |run| run.mean_delay_s.map(|delay| delay * 1e3)),
        ("overhead ratio", |run| run.overhead_ratio),
        ("duration, s", |run| Some(run.duration_s)),
    ];
    let row = |name: &str, cells: [String; 4]| {
        format!("  {name:<10}{}", cells.map(|cell| format!("{cell:>16}")).concat())
    };
    let mut lines = vec![
        format!("{protocol} on {} nodes", runs[0].nodes.len()),
        row("seed", COLUMNS.map(|(title, _)| title.into())),
    ];
    for run in runs {
        lines.push(row(&run.seed.to_string(), COLUMNS.map(|(_, value)| figure(value(run), ""))));
    }
    let moments =
        COLUMNS.map(|(_, value)| moments(&runs.iter().filter_map(value).collect::<Vec<_>>()));
    lines.push(row("mean", moments.map(|(mean, _)| figure(mean, ""))));
    lines.push(row("deviation", moments.map(|(_, deviation)| figure(deviation, ""))));
    for run in runs {
        let notes = unreachable(run).into_iter().chain(run.properties.iter().map(verdict));
        lines.extend(notes.map(|note| format!("seed {}: {note}", run.seed)));
    }
    lines.join("\n")
}

/// The mean, and the sample's standard deviation.
fn moments(values: &[f64]) -> (Option<f64>, Option<f64>) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
    ((count > 0.0).then_some(mean), (count > 1.0).then(|| (squares / (count - 1.0)).sqrt()))
}

fn batteries(run: &Outcome) -> Option<String> {
    run.nodes.first()?.joules_left?;
    let mean = run.nodes.iter().map(|node| node.battery).sum::<f64>() / run.nodes.len() as f64;
    let empty = run.nodes.iter().filter(|node| node.died_s.is_some()).count();
    let first = run.first_death_s.map(|at| format!(", the first at {at:.3} s")).unwrap_or_default();
    Some(format!("{mean:.2}% left on average; {empty} empty{first}"))
}

fn unreachable(run: &Outcome) -> Vec<String> {
    let is_cut = |flow: &&FlowOutcome| {
        flow.unreachable > 0 || (!flow.connected_at_end && flow.delivered < flow.sent)
    };
    let describe = |flow @ FlowOutcome { source, destination, .. }: &FlowOutcome| {
        if flow.unreachable == 0 {
            return format!("{source}:{destination} was unreachable when the run ended");
        }
        let when = if flow.delivered > 0 || flow.connected_at_end { " for a time" } else { "" };
        let (dropped, sent) = (grouped(flow.unreachable), grouped(flow.sent));
        format!(
            "{source}:{destination} was unreachable{when}, which is not the protocol's fault: \
             {dropped} of its {sent} packets were dropped while no path joined its ends"
        )
    };
    let mut cut = run.flows.iter().filter(is_cut);
    let mut lines: Vec<String> = cut.by_ref().take(MOST_FLOWS).map(describe).collect();
    lines.extend(match cut.count() {
        0 => None,
        more => Some(format!("so were {more} more flows, which --json lists")),
    });
    lines
}

fn verdict(found: &PropertyOutcome) -> String {
    let name = &found.property;
    match (found.violation.as_ref().zip(found.violated_at_s), found.needs_duration_s) {
        (Some((reason, at)), _) => format!("{name} is violated at {at} s: {reason}"),
        (None, Some(needed)) => format!(
            "{name} was not judged in full: the run ended while the protocol still had time. \
             To judge all that began in it, a run must last {needed} s"
        ),
        _ if found.witnessed => format!("{name} held in this run"),
        _ => format!("{name} was not put to the test in this run"),
    }
}

/// Such as `12 (no-route 9, queue-full 3)`.
fn itemised(counts: &BTreeMap<String, u64>) -> String {
    let total = grouped(counts.values().sum());
    let items: Vec<String> =
        counts.iter().map(|(name, &count)| format!("{name} {}", grouped(count))).collect();
    if items.is_empty() { total } else { format!("{total} ({})", items.join(", ")) }
}

fn figure(value: Option<f64>, unit: &str) -> String {
    value.map_or("-".into(), |value| format!("{value:.2}{unit}"))
}

fn percent(ratio: Option<f64>) -> String {
    figure(ratio.map(|ratio| ratio * 100.0), "%")
}
