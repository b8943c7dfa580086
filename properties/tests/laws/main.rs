//! Laws of the building blocks, on random inputs.
//!
//! They are seeded. `PROPTEST_CASES` and `QUICKCHECK_TESTS` make them long.

mod detection;
mod exactness;
mod games;
mod neighbours;
mod proactive;
mod source_routing;

use proptest::test_runner::{Config, RngSeed};

/// For `#![proptest_config(seeded())]`.
fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(3561), failure_persistence: None, ..Config::default() }
}
