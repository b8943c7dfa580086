//! sarsa.
