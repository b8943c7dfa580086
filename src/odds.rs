//! A property's probability, in words and as JSON.

use meshproof_checkers::explorer::{Bounds, ProbabilityBounds};
use serde_json::{Value, json};

/// An unknown upper bound is `null`.
pub fn as_json(property: &str, odds: &ProbabilityBounds) -> Value {
    let range = |Bounds { min, max, .. }| json!({ "min": min, "max": max });
    json!({
        "property": property,
        "min": odds.probability.min,
        "max": odds.probability.max,
        "exact": odds.exact,
        "states": odds.states,
        "topologies": odds.topologies,
        "worst_topology": odds.worst.to_string(),
        "control_transmissions": range(odds.control_transmissions),
        "request_transmissions": range(odds.request_transmissions),
        "vacuous": odds.vacuous,
        "unfinished": odds.unfinished,
    })
}

/// Such as `0.9`, or `0.729 to 1`.
pub fn range(Bounds { min, max, .. }: Bounds) -> String {
    let digits =
        |value: f64| match format!("{value:.12}").trim_end_matches('0').trim_end_matches('.') {
            "0" if value > 0.0 => format!("{value:.3e}"),
            "1" if value < 1.0 - 1e-14 => format!("1 − {:.1e}", 1.0 - value),
            digits => digits.to_owned(),
        };
    match (digits(min), digits(max)) {
        (least, _) if max.is_infinite() => format!("at least {least}"),
        (least, most) if least == most => least,
        (least, most) => format!("{least} to {most}"),
    }
}
