//! Reads one file of any kind, to show what it holds.

use std::path::Path;

use meshproof_checkers::simulator::{Movement, Stream};
use meshproof_model::{Graph, Links, Names, Result};

use crate::input::graphs::{self, Reading};
use crate::input::movement::{self, MovementFile};
use crate::input::summary::{Summary, links_at_start};
use crate::input::{Dimensions, Format, Inputs, ambiguous, ns2};

/// What a file holds. Only an ns-2 script has more than one part.
#[derive(Default)]
pub struct Contents {
    /// What it was read as, unless it holds only traffic.
    pub summary: Option<Summary>,
    pub graphs: Vec<Graph>,
    /// The movement, and its links at time 0 unless they are too many.
    pub movement: Option<(Movement, Option<Links>)>,
    pub streams: Vec<Stream>,
}

/// A file, and how the user wants it read.
pub struct Request<'a> {
    pub path: &'a Path,
    pub reading: Reading,
    pub dimensions: Option<Dimensions>,
    /// How far apart two moving nodes may be and still have a link, in metres.
    pub range: f64,
}

impl Request<'_> {
    pub fn read(&self, inputs: &Inputs) -> Result<Contents> {
        inputs.read(self.path, |text| match self.reading.format {
            Some(Format::Ns2) => self.script(text, inputs),
            Some(format) if format.is_movement() => self.movement(text, inputs),
            Some(_) => self.graphs(text),
            None if graphs::recognise(text, self.path).is_some() => self.graphs(text),
            None if ns2::is_script(text) => self.script(text, inputs),
            None if self.dimensions.is_some() || movement::is_certain(text) => {
                self.movement(text, inputs)
            }
            None => self.rows(text, inputs),
        })
    }

    fn graphs(&self, text: &str) -> Result<Contents> {
        let file = graphs::parse(text, self.path, self.reading)?;
        Ok(Contents { summary: Some(file.summary), graphs: file.graphs, ..Contents::default() })
    }

    fn movement(&self, text: &str, inputs: &Inputs) -> Result<Contents> {
        let Reading { format, directed, weighted } = self.reading;
        bail_if!(
            directed || weighted,
            "--directed and --weighted are for graphs, and this is movement"
        );
        let MovementFile { movement, format, .. } =
            movement::parse(text, self.path, format, self.dimensions, inputs)?;
        let links = links_at_start(&movement, self.range);
        let summary = Some(Summary::of_movement(format, &movement, links.as_ref(), self.range));
        Ok(Contents { summary, movement: Some((movement, links)), ..Contents::default() })
    }

    /// Plain rows are a graph, unless each starts at time 0 or they have the ONE simulator's header.
    fn rows(&self, text: &str, inputs: &Inputs) -> Result<Contents> {
        if self.reading.directed || self.reading.weighted || !movement::is_plausible(text) {
            return self.graphs(text);
        }
        match (self.graphs(text), self.movement(text, inputs)) {
            (Ok(links), Ok(_)) if !is_numbered(&links.graphs[0]) => {
                let readings = [("links", Format::Edges), ("movement", Format::BonnMotion)];
                Err(ambiguous(&readings).at_line(1))
            }
            (Ok(graphs), _) => Ok(graphs),
            (Err(_), movement) => movement,
        }
    }

    /// A script is shown if one of its two parts can be read. What is wrong with the other is told.
    fn script(&self, text: &str, inputs: &Inputs) -> Result<Contents> {
        let traffic = ns2::traffic(text, None, &Default::default()).map(|script| {
            script.warnings.into_iter().for_each(|warning| inputs.warn(warning.in_file(self.path)));
            script.content
        });
        let (contents, error) = match (self.movement(text, inputs), traffic) {
            (Ok(contents), Ok(streams)) => return Ok(Contents { streams, ..contents }),
            (Ok(contents), Err(error)) => (contents, error),
            (Err(error), Ok(streams)) => (Contents { streams, ..Contents::default() }, error),
            (Err(first), Err(second)) => {
                return Err(if ns2::is_absent(&first) { second } else { first });
            }
        };
        if !ns2::is_absent(&error) {
            inputs.warn(error.in_file(self.path));
        }
        Ok(contents)
    }
}

/// Whether the nodes are called 0, 1, 2 and so on, as coordinates seldom are.
fn is_numbered(graph: &Graph) -> bool {
    *graph.names() == Names::numbered(graph.names().nodes().len())
}
