//! The formats of topology and movement files, and what `--format` calls them.

use std::fmt;
use std::str::FromStr;

use meshproof_model::{Error, Result, unknown};

macro_rules! formats {
    ($($variant:ident = [$($name:literal),+], $title:literal;)+) => {
        /// The format of a file of graphs or of movement.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Format {
            $($variant),+
        }

        impl Format {
            const ALL: &[Self] = &[$(Self::$variant),+];

            /// What `--format` calls it. Messages use the first name.
            fn names(self) -> &'static [&'static str] {
                match self { $(Self::$variant => &[$($name),+]),+ }
            }

            /// What a sentence calls it.
            pub fn title(self) -> &'static str {
                match self { $(Self::$variant => $title),+ }
            }
        }
    };
}

formats! {
    Edges = ["edges", "edgelist", "edge-list", "csv", "tsv"], "edge list";
    IdEdges = ["id-edges", "time-edges"], "edge list with an id or a time first";
    CountsEdges = ["counts-edges"], "edge list under a line of counts";
    Tuples = ["tuples"], "list of tuples";
    Adjacency = ["adjacency", "adjlist", "adjacency-list"], "adjacency lists";
    Matrix = ["matrix", "adjacency-matrix"], "adjacency matrix";
    Dimacs = ["dimacs"], "DIMACS";
    Graph6 = ["graph6", "g6"], "graph6";
    GraphMl = ["graphml"], "GraphML";
    Gml = ["gml"], "GML";
    Dot = ["dot", "gv", "graphviz"], "DOT";
    NetJson = ["netjson"], "NetJSON";
    NodeLink = ["node-link", "json", "networkx"], "node-link JSON";
    MeshnetLab = ["meshnet-lab"], "meshnet-lab JSON";
    Meshviewer = ["meshviewer"], "meshviewer JSON";
    OlsrdJson = ["jsoninfo"], "olsrd jsoninfo";
    OlsrdText = ["txtinfo", "olsrd"], "olsrd txtinfo";
    Ns2 = ["ns2", "ns-2"], "ns-2 movement";
    BonnMotion = ["bonnmotion"], "BonnMotion movement";
    One = ["one"], "ONE movement";
    TimeIdXy = ["time-id-x-y", "time-id-x-y-z"], "rows of time, id and position";
    IdTimeXy = ["id-time-x-y", "id-time-x-y-z"], "rows of id, time and position";
    IdXy = ["id-x-y", "id-x-y-z"], "rows of id and position";
    Xy = ["x-y", "x-y-z"], "rows of positions";
}

impl Format {
    /// Whether it places nodes, and so is for `--movement` and not for `--topology`.
    pub fn is_movement(self) -> bool {
        use Format::{BonnMotion, IdTimeXy, IdXy, Ns2, One, TimeIdXy, Xy};
        matches!(self, Ns2 | BonnMotion | One | TimeIdXy | IdTimeXy | IdXy | Xy)
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let name = text.trim().to_lowercase().replace('_', "-");
        let found = Self::ALL.iter().copied().find(|format| format.names().contains(&&*name));
        found.ok_or_else(|| unknown("format", text, Self::ALL.iter().map(|it| it.names()[0])))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.names()[0])
    }
}

/// The refusal of a file that can be read in several ways. Each reading comes with its format.
pub fn ambiguous(readings: &[(&str, Format)]) -> Error {
    let each: Vec<_> =
        readings.iter().map(|(what, it)| format!("{what} (--format {it})")).collect();
    Error::new(format!("this could be {}; say which", each.join(", or ")))
}
