//! `show`: what a file of graphs, movement or traffic is read as.

use std::path::PathBuf;

use clap::Args;
use meshproof_checkers::simulator::RadioSettings;
use meshproof_model::Result;

use super::context::Context;
use crate::input::graphs::Reading;
use crate::input::{Dimensions, Format};
use crate::render::{html, show};
use crate::run::check::Status;
use crate::run::show::Request;
use crate::spec::values::{Metres, Parse};

#[derive(Args)]
pub struct Arguments {
    /// What --topology, --movement or --traffic would take
    file: PathBuf,
    /// The file's format, such as edges, graphml or bonnmotion [default: as its content shows]
    #[arg(long, value_name = "NAME", value_parser = Format::parse)]
    format: Option<Format>,
    /// Keep the directions of the file's links
    #[arg(long)]
    directed: bool,
    /// Take the file's weights as the links' costs
    #[arg(long)]
    weighted: bool,
    /// Whether a BonnMotion file's waypoints have 2 coordinates or 3, where it does not show
    #[arg(long, value_name = "2|3", value_parser = Dimensions::parse)]
    dimensions: Option<Dimensions>,
    /// How far apart two nodes with positions may be and still have a link [default: 250]
    #[arg(long, value_name = "METRES", value_parser = Metres::parse)]
    range: Option<Metres>,
    /// Also write a page that draws the network, or plays the movement
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, cx: &Context) -> Result<Status> {
        let Self { file, format, directed, weighted, dimensions, range, html } = self;
        let range = range.map_or(RadioSettings::default().range, |Metres(range)| range);
        bail_if!(range <= 0.0, "--range must be above 0");
        let reading = Reading { format, directed, weighted };
        let contents = Request { path: &file, reading, dimensions, range }.read(&cx.work.inputs)?;
        let name = file.display().to_string();
        cx.show(|| show::text(&name, &contents), || show::json(&name, &contents))?;
        cx.save(html.as_deref(), || Ok(html::page(&show::sections(&name, &contents, range))))?;
        Ok(Status::AsExpected)
    }
}
