//! meshproof.

pub mod input;
