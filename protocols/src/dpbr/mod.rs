//! dpbr.
