//! The protocols and suites that ship with meshproof.

mod detection;
mod on_demand;
mod proactive;
mod source_routing;

use crate::Registry;

/// Embeds files of `scenarios/`.
macro_rules! scenarios {
    ($($path:literal),+) => {
        vec![$((concat!("scenarios/", $path), include_str!(concat!("../../scenarios/", $path)))),+]
    };
}

pub fn built_in() -> Registry {
    let suites = Registry {
        entries: Vec::new(),
        suite: scenarios!(
            "suite/aodv.toml",
            "suite/detection.toml",
            "suite/source-routing.toml",
            "suite/proactive.toml"
        ),
        long_suite: scenarios!(
            "long/aodv.toml",
            "long/detection.toml",
            "long/source-routing.toml",
            "long/proactive.toml"
        ),
    };
    proactive::register(source_routing::register(detection::register(on_demand::register(suites))))
}
