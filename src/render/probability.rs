//! The results of `probability`.

use meshproof_checkers::explorer::{Bounds, ProbabilityBounds};
use serde_json::{Value, json};

use super::check::preamble;
use super::text::{grouped, range};
use crate::run::check::PreparedCheck;
use crate::run::wording::in_brief;

/// An unknown upper bound is `null`.
pub fn json(property: &str, found: &ProbabilityBounds) -> Value {
    let range = |Bounds { min, max, .. }| json!({ "min": min, "max": max });
    json!({
        "property": property,
        "min": found.probability.min,
        "max": found.probability.max,
        "exact": found.exact,
        "states": found.states,
        "topologies": found.topologies,
        "worst_topology": found.worst.to_string(),
        "control_transmissions": range(found.control_transmissions),
        "request_transmissions": range(found.request_transmissions),
        "vacuous": found.vacuous,
        "unfinished": found.unfinished,
    })
}

pub fn text(check: &PreparedCheck, property: &str, found: &ProbabilityBounds) -> String {
    let mut rows = vec![
        (format!("probability of {property}"), range(found.probability)),
        ("expected control transmissions".into(), range(found.control_transmissions)),
        ("  of which requests".into(), range(found.request_transmissions)),
        ("states".into(), grouped(found.states)),
    ];
    if found.topologies > 1 {
        rows.push((format!("worst of {} topologies", found.topologies), in_brief(&found.worst)));
    }
    let caveat = match found {
        ProbabilityBounds { unfinished: Some(why), .. } => &format!("\n\ninconclusive: {why}"),
        _ if found.vacuous => "\n\nvacuous: no run put the property to the test",
        _ if !found.exact => {
            "\n\nSome steps form a cycle, so these bounds are sound but may be loose."
        }
        _ if check.exploration().faults.link_changes > 0 => {
            "\n\nA run in which a link change excuses the property counts as keeping it."
        }
        _ => "",
    };
    let rows: String =
        rows.iter().map(|(label, value)| format!("\n{label:<36}  {value}")).collect();
    format!("{}{rows}{caveat}", preamble(check.protocol.name, &found.bounds))
}
