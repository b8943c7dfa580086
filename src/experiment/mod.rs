//! Experiments: simulations over values and seeds.
