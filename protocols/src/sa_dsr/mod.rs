//! sa_dsr.
