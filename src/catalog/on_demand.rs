//! AODV and its variants.

use meshproof_properties::{aodv, fdg};
use meshproof_protocols::aodv::Aodv;
use meshproof_protocols::fdg::Fdg;
use meshproof_protocols::gossip::Gossip;

use crate::Registry;

pub fn register(registry: Registry) -> Registry {
    registry
        .protocol::<Aodv>("aodv", "Ad hoc On-Demand Distance Vector routing, RFC 3561", aodv::all())
        .protocol::<Aodv<Fdg>>(
            "fdg-aodv",
            "AODV, with requests forwarded by the forwarding dilemma game",
            [aodv::all(), vec![fdg::neighbour_list()]].concat(),
        )
        .protocol::<Aodv<Gossip>>(
            "gossip-aodv",
            "AODV, with requests forwarded by a fixed probability",
            aodv::all(),
        )
}
