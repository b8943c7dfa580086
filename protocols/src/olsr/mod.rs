//! olsr.
