//! fdg.
