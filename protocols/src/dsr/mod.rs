//! dsr.
