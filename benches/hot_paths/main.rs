//! The protocols' hot paths, each beside a plain textbook version.
//!
//! Each pair is first shown to give the same answers. `cargo test --workspace --bench hot_paths`
//! does only that, and one run of each.

mod aodv;
#[path = "../clock.rs"]
mod clock;
mod fdg;
mod hellos;
mod olsr;
mod selection;
mod siaodv;

use std::hint::black_box;

use meshproof_model::{Data, Flow, Harness, Input, NodeId, Protocol};

use self::clock::Criterion;

/// How many neighbours or routes there are.
const SIZES: [usize; 3] = [10, 100, 1000];

/// The node under test. Its neighbours are numbered from 1.
const ME: NodeId = NodeId::new(0);

/// A node that nobody has heard of.
const STRANGER: NodeId = NodeId::new(3999);

fn main() {
    let c = &mut clock::criterion().configure_from_args();
    fdg::decision(c);
    fdg::neighbours(c);
    fdg::hello_and_count(c);
    aodv::request(c);
    aodv::lookup(c);
    selection::dp(c);
    selection::sdp(c);
    selection::sdp_product(c);
    siaodv::credit_risk(c);
    siaodv::hello_and_risk(c);
    olsr::relays(c);
    c.final_summary();
}

/// Checks that two versions answer `inputs` alike, then times each as it goes round them.
fn compare<I, T: PartialEq + std::fmt::Debug>(
    c: &mut Criterion,
    name: &str,
    inputs: &[I],
    mut ours: impl FnMut(&I) -> T,
    mut textbook: impl FnMut(&I) -> T,
) {
    const ROUNDS: usize = 8;
    for input in inputs.iter().cycle().take(ROUNDS * inputs.len()) {
        assert_eq!(ours(input), textbook(input), "{name}");
    }
    time(c, &format!("{name}/ours"), inputs, ours);
    time(c, &format!("{name}/textbook"), inputs, textbook);
}

fn time<I, T>(c: &mut Criterion, name: &str, inputs: &[I], mut run: impl FnMut(&I) -> T) {
    let mut inputs = inputs.iter().cycle();
    c.bench_function(name, |b| b.iter(|| inputs.next().map(|input| run(black_box(input)))));
}

/// A number below `bound` that looks random, and follows from `seed`.
fn scatter(seed: usize, bound: usize) -> usize {
    let mixed = (seed as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize % bound
}

/// The nodes from 1 to `count`, shuffled.
fn others(count: usize) -> Vec<NodeId> {
    let mut nodes: Vec<NodeId> = (1..=count).map(NodeId::new).collect();
    nodes.sort_by_key(|node| scatter(node.index(), usize::MAX));
    nodes
}

fn boot<P: Protocol>(me: NodeId, settings: &[&str]) -> Harness<P> {
    Harness::boot(me, STRANGER.index() + 1, settings).expect("the settings are valid")
}

/// A packet from `source` to [`STRANGER`].
fn packet<M, T>(source: NodeId) -> Input<'static, M, T> {
    Input::Data(Data::new(0, Flow { source, destination: STRANGER }, 512))
}
