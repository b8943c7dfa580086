//! aodv.
