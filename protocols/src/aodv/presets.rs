//! The settings that make AODV behave like other simulators' versions, and like earlier releases.

use meshproof_model::Preset;

type Values = &'static [(&'static str, &'static str)];

/// What differs in ns-2's AODV.
const NS2: Values = &[
    ("local_repair", "true"),
    ("repair_only_near", "true"),
    ("resend", "false"),
    ("backoff", "false"),
    ("hold_off", "10"),
    ("active_route_timeout", "10"),
    ("my_route_timeout", "10"),
    ("reverse_route_timeout", "6"),
    ("retries", "3"),
    ("ttl_start", "5"),
    ("net_diameter", "30"),
    ("node_traversal_time", "30ms"),
];

/// The readings that were the default when traces had format 1.
const FORMAT_1: Values = &[("lifetimes", "own-hop"), ("idle_silence_breaks", "true")];

pub(super) fn of(preset: Option<Preset>) -> Values {
    if preset == Some(Preset::Ns2) { NS2 } else { &[] }
}

pub(super) fn of_format_1(_: Option<Preset>) -> Vec<(&'static str, &'static str)> {
    FORMAT_1.to_vec()
}
