//! ns-2 files.
