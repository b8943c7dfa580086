//! What release 0.1.0 had built in. Its shards, of format 1, do not carry that themselves.

use super::registry::Embedded;

/// The built-in properties that it lacked. Its `check` without `--property` did not judge them.
pub const LATER_PROPERTIES: &[&str] = &["no-premature-expiry"];

/// Embeds files of `scenarios/format-1/`, under the names that they had.
macro_rules! released {
    ($($folder:literal: $($name:literal)+;)+) => {
        &[$($((
            concat!("scenarios/", $folder, "/", $name, ".toml"),
            include_str!(concat!("../../scenarios/format-1/", $folder, "/", $name, ".toml")),
        )),+),+]
    };
}

/// Its suites and claims, in the order in which it ran them.
pub const FILES: &[Embedded] = released! {
    "suite": "aodv" "detection" "source-routing" "proactive";
    "long": "aodv" "detection" "source-routing" "proactive";
    "claims": "fdg" "sa-dsr" "dpbr" "game-olsr" "siaodv";
};
