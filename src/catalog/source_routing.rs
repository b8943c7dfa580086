//! DSR, its variants, and DPBR.

use meshproof_properties::{dpbr, dsr, fdg, sa_dsr};
use meshproof_protocols::dpbr::Dpbr;
use meshproof_protocols::dsr::Dsr;
use meshproof_protocols::fdg::Fdg;
use meshproof_protocols::sa_dsr::SaDsr;

use crate::Registry;

pub fn register(registry: Registry) -> Registry {
    registry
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
}
