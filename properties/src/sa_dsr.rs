//! What must be true of SA-DSR, beside all that is true of DSR.

use meshproof_model::{Finding, NodeId, Property, Step};
use meshproof_protocols::dsr::{Body, Dsr, Message};
use meshproof_protocols::policy::Base;
use meshproof_protocols::sa_dsr::SaDsr;

/// The chance that a node of each type forwards, from the paper's Table I.
const FORWARDS: [f64; 4] = [1.0, 0.9, 0.5, 0.0];

/// All of SA-DSR's own properties.
pub fn all() -> Vec<Property<Dsr<SaDsr>>> {
    vec![best_path()]
}

/// The paper's §III.B.
pub fn best_path() -> Property<Dsr<SaDsr>> {
    Property::new(
        "best-path",
        "A node that chooses a packet's path knows of none with a higher delivery probability",
        "a node chose among paths whose delivery probabilities differ",
    )
    .each_step(|step: &mut Step<'_, Dsr<SaDsr>>| {
        let forwards =
            |&relay: &NodeId| FORWARDS[usize::from(step.after.policy().type_of(relay).to_bits())];
        let odds = |path: &[NodeId]| path[..path.len() - 1].iter().map(forwards).product::<f64>();
        let beats = |a: &[NodeId], b: &[NodeId]| odds(a) > odds(b) * (1.0 + 1e-9);
        let words = |path: &[NodeId]| {
            format!("{} (SDP {:.3})", step.names.join(path.iter().copied(), "-"), odds(path))
        };
        let judge = |message: &Message<SaDsr>| {
            let Message::Routed(route, Body::Data(packet)) = message else {
                return Finding::Nothing;
            };
            if route.at > 0 {
                return Finding::Nothing;
            }
            let known = || step.after.cache().routes_to(packet.flow.destination, step.now);
            match known().find(|path| beats(path, route.ahead())) {
                Some(better) => Finding::Violated(format!(
                    "{} sends by {}, though it knows {}",
                    &step.names[step.node],
                    words(route.ahead()),
                    words(better)
                )),
                None => Finding::witnessed_if(known().any(|path| beats(route.ahead(), path))),
            }
        };
        step.sent.iter().map(|envelope| judge(&envelope.message)).collect()
    })
}
