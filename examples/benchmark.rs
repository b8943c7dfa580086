//! Times one handler of a protocol:
//! `cargo run --release -p meshproof-benches --example benchmark -- --bench`.
//!
//! In your own crate this goes in `benches/`, with `harness = false`, and your protocol takes the
//! place of `Aodv`.

use std::hint::black_box;

use criterion::{BatchSize, Criterion};
use meshproof::protocols::aodv::Aodv;
use meshproof::{Data, Flow, Harness, Input, NodeId};

fn relay_a_request(c: &mut Criterion) {
    let [source, relay, destination] = [0, 1, 2].map(NodeId::new);
    let boot = |node| Harness::<Aodv>::boot(node, 3, &["expanding_ring=false"]).unwrap();

    // The easy way to make a message is to have another node send it.
    let packet = Data::new(0, Flow { source, destination }, 512);
    let request = boot(source).handle(Input::Data(packet)).sent()[0].message.clone();
    assert_eq!(boot(relay).handle(Input::Message(source, &request)).sent().len(), 1);

    // A node ignores a request that it has seen, so each run takes a new one. Booting is not timed.
    c.bench_function("relay a request", |b| {
        let hear = |node: &mut Harness<Aodv>| {
            node.handle(Input::Message(source, black_box(&request))).sent().len()
        };
        b.iter_batched_ref(|| boot(relay), hear, BatchSize::SmallInput);
    });
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    relay_a_request(&mut criterion);
    criterion.final_summary();
}
