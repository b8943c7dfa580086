//! The results of `replay`.

use serde_json::{Value, json};

use crate::run::trace_file::{MAY_BE_REPAIRED, Replay, TraceFile};

pub fn json(trace: &TraceFile, replay: &Replay) -> Value {
    json!({
        "property": trace.property,
        "violated": replay.reason.is_some(),
        "reason": replay.reason,
        "trace_format": trace.format,
        "former_defaults": former_defaults(replay),
        "repaired_by_defaults": replay.is_repaired_by_defaults,
        "notes": notes(trace, replay),
    })
}

pub fn text(trace @ TraceFile { property, .. }: &TraceFile, replay: &Replay) -> String {
    let story: String = trace.story.iter().map(|line| format!("  {line}\n")).collect();
    let outcome = match &replay.reason {
        Some(reason) => {
            format!("the trace tells:\n{story}{property} is violated in the simulator\n{reason}")
        }
        None => format!("the simulator ran the whole trace, and {property} was not violated"),
    };
    notes(trace, replay).iter().fold(outcome, |text, note| format!("{text}\nnote: {note}"))
}

fn former_defaults(replay: &Replay) -> Vec<String> {
    replay.former_defaults.iter().map(ToString::to_string).collect()
}

/// What a reader should know of a trace from an earlier release.
fn notes(trace: &TraceFile, replay: &Replay) -> Vec<String> {
    let former = former_defaults(replay).join(" ");
    let used = format!("this trace has format 1, so it ran with the former defaults {former}");
    let repaired = "today's defaults repair it: with them, this run does not show the violation";
    let mut notes = Vec::from_iter((!former.is_empty()).then_some(used));
    notes.extend((trace.format == 1 && replay.reason.is_none()).then(|| MAY_BE_REPAIRED.into()));
    notes.extend(replay.is_repaired_by_defaults.then(|| repaired.into()));
    notes
}
