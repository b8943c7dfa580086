//! The tests that drive meshproof from outside. They share one binary, since linking is slow.

mod command;
mod graphs;
mod peers;
mod proactive;
mod simulate;
mod source_routing;
