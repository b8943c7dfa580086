//! siaodv.
