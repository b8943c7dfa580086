//! meshproof's command line for Babel (RFC 8966), as the crate `babel-protocol` implements it.

mod glue;
mod hash_order;

use meshproof::Registry;
use meshproof::adapter::Adapter;

fn main() -> std::process::ExitCode {
    let summary = "Babel, RFC 8966, by the crate babel-protocol 0.8.1";
    let registry = Registry::new().protocol::<Adapter<glue::Babel>>("babel", summary, vec![]);
    registry.suite("suite.toml", include_str!("../suite.toml")).main()
}
