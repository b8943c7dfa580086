//! The protocols, suites and claims that ship with meshproof.

use meshproof_properties::{aodv, dpbr, dsr, fdg, olsr, sa_dsr, siaodv};
use meshproof_protocols::aodv::Aodv;
use meshproof_protocols::dpbr::Dpbr;
use meshproof_protocols::dsr::Dsr;
use meshproof_protocols::fdg::Fdg;
use meshproof_protocols::gossip::Gossip;
use meshproof_protocols::olsr::{GameOlsr, Olsr};
use meshproof_protocols::sa_dsr::SaDsr;
use meshproof_protocols::sarsa::Sarsa;
use meshproof_protocols::siaodv::Siaodv;

use super::registry::{Embedded, Registry};

/// Embeds files of `scenarios/`.
macro_rules! scenarios {
    ($($path:literal),+) => {
        [$((concat!("scenarios/", $path), include_str!(concat!("../../scenarios/", $path)))),+]
    };
}

pub const CLAIMS: &[Embedded] = &scenarios!(
    "claims/fdg.toml",
    "claims/sa-dsr.toml",
    "claims/dpbr.toml",
    "claims/game-olsr.toml",
    "claims/siaodv.toml"
);
const SUITE: &[Embedded] = &scenarios!(
    "suite/aodv.toml",
    "suite/detection.toml",
    "suite/source-routing.toml",
    "suite/proactive.toml"
);
const LONG_SUITE: &[Embedded] = &scenarios!(
    "long/aodv.toml",
    "long/detection.toml",
    "long/source-routing.toml",
    "long/proactive.toml"
);

impl Registry {
    /// The protocols and suites that ship with meshproof.
    pub fn built_in() -> Self {
        with_protocols(Self { suite: SUITE.into(), long_suite: LONG_SUITE.into(), ..Self::new() })
    }
}

fn with_protocols(registry: Registry) -> Registry {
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
        .protocol::<Dsr>("dsr", "Dynamic Source Routing, RFC 4728", dsr::all())
        .protocol::<Dsr<SaDsr>>(
            "sa-dsr",
            "DSR, on the path whose selfish relays are most likely to forward",
            [dsr::all(), sa_dsr::all()].concat(),
        )
        .protocol::<Dsr<Fdg>>(
            "fdg-dsr",
            "DSR, with requests forwarded by the forwarding dilemma game",
            [dsr::all(), vec![fdg::neighbour_list()]].concat(),
        )
        .protocol::<Dpbr>("dpbr", "Routing by each relay's degree of participation", dpbr::all())
        .protocol::<Olsr>("olsr", "Optimized Link State Routing, RFC 3626", olsr::all())
        .protocol::<GameOlsr>(
            "game-olsr",
            "OLSR, in which only nodes with many neighbours relay",
            olsr::all(),
        )
}
