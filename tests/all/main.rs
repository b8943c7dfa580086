//! The tests that drive meshproof from outside. They share one binary, since linking is slow.

mod command;
mod detection;
mod graphs;
mod peers;
mod proactive;
mod simulate;
mod source_routing;
