//! Experiments and claims.
