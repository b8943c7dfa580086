//! proactive.
