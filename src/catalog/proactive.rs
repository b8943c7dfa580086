//! OLSR and its variant.

use meshproof_properties::olsr;
use meshproof_protocols::olsr::{GameOlsr, Olsr};

use crate::Registry;

pub fn register(registry: Registry) -> Registry {
    registry
        .protocol::<Olsr>("olsr", "Optimized Link State Routing, RFC 3626", olsr::all())
        .protocol::<GameOlsr>(
            "game-olsr",
            "OLSR, in which only nodes with many neighbours relay",
            olsr::all(),
        )
}
