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

/// Embeds TOML files of a folder of `scenarios/`.
macro_rules! scenarios {
    ($folder:literal: $($name:literal),+) => { &[$((
        concat!("scenarios/", $folder, "/", $name, ".toml"),
        include_str!(concat!("../../scenarios/", $folder, "/", $name, ".toml")),
    )),+] };
}

pub const CLAIMS: &[Embedded] =
    scenarios!("claims": "fdg", "sa-dsr", "dpbr", "game-olsr", "siaodv");
const SUITE: &[Embedded] =
    scenarios!("suite": "aodv", "detection", "source-routing", "proactive", "faults");
const LONG_SUITE: &[Embedded] = scenarios!("long": "aodv", "detection", "source-routing", "proactive", "faults", "survival", "hunted");

/// Registers each protocol under its name, with its own properties, its summary, and any
/// properties that are checked only on request.
macro_rules! protocols {
    ($registry:expr; $($name:literal: $type:ty, $properties:expr, $summary:literal $(, $more:expr)?;)+) => {
        $registry$(.protocol_with::<$type>($name, $summary, $properties, None$(.or(Some($more)))?.unwrap_or_default()))+
    };
}

impl Registry {
    /// The protocols and suites that ship with meshproof.
    // As it is inline, only a program that calls this compiles the engines for all these protocols.
    #[inline]
    pub fn built_in() -> Self {
        protocols! {
            Self { suite: SUITE.into(), long_suite: LONG_SUITE.into(), ..Self::new() };
            "aodv": Aodv, aodv::all(), "Ad hoc On-Demand Distance Vector routing, RFC 3561", aodv::on_request();
            "fdg-aodv": Aodv<Fdg>, [aodv::all(), vec![fdg::neighbour_list()]].concat(),
                "AODV, with requests forwarded by the forwarding dilemma game";
            "gossip-aodv": Aodv<Gossip>, aodv::all(),
                "AODV, with requests forwarded by a fixed probability";
            "siaodv": Aodv<Siaodv>, [aodv::all(), siaodv::all()].concat(),
                "AODV, with selfish nodes flagged by credit risk and the path of least risk";
            "sarsa-aodv": Aodv<Sarsa>, aodv::all(),
                "AODV, with a share of requests forwarded that each node learns by SARSA";
            "dsr": Dsr, dsr::all(), "Dynamic Source Routing, RFC 4728";
            "sa-dsr": Dsr<SaDsr>, [dsr::all(), sa_dsr::all()].concat(),
                "DSR, on the path whose selfish relays are most likely to forward";
            "fdg-dsr": Dsr<Fdg>, [dsr::all(), vec![fdg::neighbour_list()]].concat(),
                "DSR, with requests forwarded by the forwarding dilemma game";
            "dpbr": Dpbr, dpbr::all(), "Routing by each relay's degree of participation";
            "olsr": Olsr, olsr::all(), "Optimized Link State Routing, RFC 3626";
            "game-olsr": GameOlsr, olsr::all(),
                "OLSR, in which only nodes with many neighbours relay";
        }
    }
}
