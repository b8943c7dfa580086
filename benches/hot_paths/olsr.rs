//! OLSR's choice of MPRs, against RFC 3626 §8.3.1 on sets.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use criterion::BatchSize;
use meshproof_model::{Input, NodeId};
use meshproof_protocols::olsr::{Olsr, Packet, Timer};

use crate::{Criterion, ME, SIZES, boot, others, scatter};

/// Each neighbour's strict two-hop neighbours. All are equally willing.
type Reach = BTreeMap<NodeId, BTreeSet<NodeId>>;

fn textbook(reach: &Reach) -> Vec<NodeId> {
    let mut uncovered: BTreeSet<NodeId> = reach.values().flatten().copied().collect();
    let mut relays = BTreeSet::new();
    for far in &uncovered {
        let mut ways = reach.iter().filter(|(_, behind)| behind.contains(far));
        if let (Some((&only, _)), None) = (ways.next(), ways.next()) {
            relays.insert(only);
        }
    }
    uncovered.retain(|far| !relays.iter().any(|relay| reach[relay].contains(far)));
    while !uncovered.is_empty() {
        let merit = |&(&node, behind): &(&NodeId, &BTreeSet<NodeId>)| {
            (behind.intersection(&uncovered).count(), behind.len(), Reverse(node))
        };
        let (&best, behind) = reach.iter().max_by_key(merit).expect("someone reaches the rest");
        uncovered.retain(|far| !behind.contains(far));
        relays.insert(best);
    }
    relays.into_iter().collect()
}

/// Each neighbour reaches up to 8 of twice as many two-hop neighbours.
pub fn relays(c: &mut Criterion) {
    let mut speaker = boot::<Olsr>(NodeId::new(1), &[]);
    let Packet::Hello(mut hello) =
        speaker.handle(Input::Timer(Timer::Hello)).sent()[0].message.clone()
    else {
        panic!("the HELLO timer sent something else");
    };
    for size in SIZES {
        let far = |seed| NodeId::new(size + 1 + scatter(seed, 2 * size));
        let behind = |near: NodeId| (0..8).map(|link| far(8 * near.index() + link)).collect();
        let reach: Reach = others(size).into_iter().map(|near| (near, behind(near))).collect();
        let mut node = boot::<Olsr>(ME, &[]);
        for (&near, behind) in &reach {
            hello.symmetric = [ME].iter().chain(behind).copied().collect();
            node.handle(Input::Message(near, &Packet::Hello(hello.clone())));
        }

        // A node keeps its choice, so each run needs a copy that is yet to make one.
        let undecided = || node.state().clone();
        assert_eq!(undecided().relays(), textbook(&reach));
        c.bench_function(&format!("mpr-selection/{size}/ours"), |b| {
            b.iter_batched_ref(undecided, |node| node.relays().len(), BatchSize::NumIterations(32));
        });
        c.bench_function(&format!("mpr-selection/{size}/textbook"), |b| {
            b.iter(|| textbook(&reach))
        });
    }
}
