//! How fast each engine runs AODV, through the public API.
//!
//! Criterion's `elem/s` are states, frames and runs for each second of CPU time.

mod clock;

use std::time::Duration;

use criterion::{SamplingMode, Throughput};
use meshproof::properties::loop_free;
use meshproof::protocols::aodv::Aodv;
use meshproof::simulator::{Placement, Simulation, simulate};
use meshproof::{Check, Hunt, Time, Topology};

use self::clock::Criterion;

/// The exhaustive search of every network of four nodes, with two flows and a link change.
fn explorer_states() -> u64 {
    let check = Check::<Aodv>::on(Topology::all(4)).flow(0, 1).flow(2, 1).link_changes(1);
    check.timed_runs(0).assert_holds(loop_free).states
}

/// 30 seconds of 802.11 on a grid of 49 nodes, with four flows that cross it.
fn simulator_frames() -> u64 {
    let mut run = Simulation::new(Placement::grid(7, 7, 200.0), Time::seconds(30));
    for flow in ["0:48@1", "6:42@2", "21:27@3", "45:3@4"] {
        run = run.flow(flow.parse().expect("the flow is valid"));
    }
    let outcome = simulate::<Aodv>(&run.interval(Time::millis(250)), vec![]);
    outcome.expect("the simulation is valid").transmissions
}

/// Scenarios of 3 to 8 nodes, with up to two link changes and a loss.
fn hunter_runs() -> u64 {
    let hunt = Hunt::<Aodv>::new().nodes(3..=8).link_changes(2).losses(1).runs(200);
    hunt.assert_not_found(loop_free).hunt.expect("a hunt has a summary").runs
}

/// Times `work`, which says how many of `unit` it got through.
fn measure(c: &mut Criterion, engine: &str, unit: &str, work: fn() -> u64) {
    c.benchmark_group(engine)
        .sampling_mode(SamplingMode::Flat)
        .throughput(Throughput::Elements(work()))
        .bench_function(unit, |b| b.iter(work));
}

fn main() {
    let c = &mut clock::criterion().measurement_time(Duration::from_secs(4)).configure_from_args();
    measure(c, "explorer", "states", explorer_states);
    measure(c, "simulator", "frames", simulator_frames);
    measure(c, "hunter", "runs", hunter_runs);
    c.final_summary();
}
