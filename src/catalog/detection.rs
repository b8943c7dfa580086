//! SIAODV, and the baseline that its paper compares it with.

use meshproof_properties::{aodv, siaodv};
use meshproof_protocols::aodv::Aodv;
use meshproof_protocols::sarsa::Sarsa;
use meshproof_protocols::siaodv::Siaodv;

use crate::Registry;

pub fn register(registry: Registry) -> Registry {
    registry
        .protocol::<Aodv<Siaodv>>(
            "siaodv",
            "AODV, with selfish nodes flagged by credit risk and the path of least risk",
            [aodv::all(), siaodv::all()].concat(),
        )
        .protocol::<Aodv<Sarsa>>(
            "sarsa-aodv",
            "AODV, with a share of requests forwarded that each node learns by SARSA",
            aodv::all(),
        )
}
