//! source_routing.
