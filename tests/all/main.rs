//! The tests that drive meshproof from outside. They share one binary, since linking is slow.

mod aodv;
mod claims;
mod cli;
mod command;
mod detection;
mod docs;
mod explore;
mod explorer;
mod flawed;
mod graphs;
mod html;
mod input;
mod layers;
mod long_work;
mod pcap;
mod peers;
mod proactive;
mod probability;
mod reductions;
mod second_opinion;
mod simulate;
mod source_routing;
mod spin;
mod stored;
mod sweep;
mod time;
