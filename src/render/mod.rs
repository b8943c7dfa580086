//! Results to text, JSON, JUnit, CSV, HTML, plots and packet captures. Nothing here does I/O of its own.

mod chart;
pub mod check;
mod coverage;
pub mod findings;
pub mod findings_page;
pub mod html;
pub mod junit;
pub mod list;
pub mod markdown;
pub mod pcap;
mod plot;
pub mod probability;
pub mod replay;
pub mod show;
pub mod simulate;
pub mod sweep;
pub mod text;
pub mod verify;
