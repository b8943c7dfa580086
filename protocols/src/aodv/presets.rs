//! The settings that make AODV behave like other simulators' versions, and like earlier releases.

use meshproof_model::Preset;

type Values = &'static [(&'static str, &'static str)];

/// What differs in ns-2's AODV.
const NS2: Values = &[
    ("local_repair", "true"),
    ("repair_only_near", "true"),
    ("resend", "false"),
    ("backoff", "false"),
    ("adaptive_timeouts", "true"),
    ("request_memory", "6"),
    ("control_failure_breaks", "false"),
    ("blacklist", "false"),
    // Silence is checked once a second, so it is noticed after 4.5 s on average.
    ("allowed_hello_loss", "4"),
    ("hold_off", "10"),
    ("active_route_timeout", "10"),
    ("my_route_timeout", "10"),
    ("reverse_route_timeout", "6"),
    ("retries", "3"),
    // A first search floods the whole network. Only a search after a break uses rings.
    ("ttl_start", "30"),
    ("ttl_threshold", "8"),
    ("net_diameter", "30"),
    ("node_traversal_time", "30ms"),
];

/// What differs in ns-3's AODV.
const NS3: Values = &[
    ("hello", "true"),
    ("hello_always", "true"),
    ("gratuitous_replies", "true"),
    ("resend", "false"),
    ("blacklist", "false"),
    ("my_route_timeout", "11.2"),
    // Its limit of two counts the first search of the whole network too.
    ("retries", "1"),
];

/// The readings that were the default when traces had format 1.
const FORMAT_1: Values = &[("lifetimes", "own-hop"), ("idle_silence_breaks", "true")];

/// What the preset `ns2` gave otherwise when traces had format 1.
const NS2_FORMAT_1: Values = &[
    ("adaptive_timeouts", "false"),
    ("request_memory", "0"),
    ("control_failure_breaks", "true"),
    ("blacklist", "true"),
    ("allowed_hello_loss", "2"),
    ("ttl_start", "5"),
    ("ttl_threshold", "7"),
];

/// The same for the preset `ns3`, which then left AODV's defaults alone.
const NS3_FORMAT_1: Values = &[
    ("hello", "false"),
    ("hello_always", "false"),
    ("gratuitous_replies", "false"),
    ("resend", "true"),
    ("blacklist", "true"),
    ("my_route_timeout", "0"),
    ("retries", "2"),
];

pub(super) fn of(preset: Option<Preset>) -> Values {
    match preset {
        Some(Preset::Ns2) => NS2,
        Some(Preset::Ns3) => NS3,
        _ => &[],
    }
}

pub(super) fn of_format_1(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
    let of_preset = match preset {
        Some(Preset::Ns2) => NS2_FORMAT_1,
        Some(Preset::Ns3) => NS3_FORMAT_1,
        _ => &[],
    };
    [FORMAT_1, of_preset].concat()
}
