//! Families of networks: `line:N`, `ring:N`, `grid:WxH`, `all:N`, or some given graphs.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Graph, Links, MAX_NODES, Names, NodeId, Result, Value, unknown};

/// The largest N of `all:N`.
pub const MAX_ALL: usize = 7;
/// With more named nodes than this, `all:7` would have over 100,000 graphs.
const MOST_NAMED_AT_MAX_ALL: usize = 3;

/// The network, or networks, that something runs on. Generated nodes are numbered from 0.
///
/// ```
/// use meshproof_model::Topology;
///
/// assert_eq!(Topology::ring(3).graphs(&[])?[0].to_string(), "0-1,0-2,1-2");
/// // With 0 and 1 named: their link alone, three lines of three nodes, and the triangle.
/// assert_eq!("all:3".parse::<Topology>()?.graphs(&["0", "1"])?.len(), 5);
/// # Ok::<(), meshproof_model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topology(Shape);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Shape {
    Line(usize),
    Ring(usize),
    Grid(usize, usize),
    All(usize),
    Given(String, Vec<Graph>),
}

impl Topology {
    /// Nodes in a row.
    pub fn line(nodes: usize) -> Self {
        Self(Shape::Line(nodes))
    }

    /// Nodes in a circle.
    pub fn ring(nodes: usize) -> Self {
        Self(Shape::Ring(nodes))
    }

    /// Nodes in rows and columns, numbered row by row.
    pub fn grid(width: usize, height: usize) -> Self {
        Self(Shape::Grid(width, height))
    }

    /// Every connected graph on at most `nodes` nodes that holds the nodes which flows and
    /// settings name, up to renaming the others.
    pub fn all(nodes: usize) -> Self {
        Self(Shape::All(nodes))
    }

    /// These graphs. `source` is what `--topology` would take for them, such as a file's path.
    pub fn given(source: impl Into<String>, graphs: Vec<Graph>) -> Self {
        Self(Shape::Given(source.into(), graphs))
    }

    /// Whether [`Topology::graphs`] leaves out graphs that only rename another.
    pub fn is_up_to_renaming(&self) -> bool {
        matches!(self.0, Shape::All(_))
    }

    /// The graphs, given the names that flows and settings use. `all:N` gives the smallest first.
    pub fn graphs(&self, named: &[&str]) -> Result<Vec<Graph>> {
        let graphs = match self.0 {
            Shape::Line(nodes) => grid(nodes, 1).map(|graph| vec![graph]),
            Shape::Ring(nodes) => ring(nodes).map(|graph| vec![graph]),
            Shape::Grid(width, height) => grid(width, height).map(|graph| vec![graph]),
            Shape::All(nodes) => all(nodes, named),
            Shape::Given(_, ref graphs) if graphs.is_empty() => {
                Err(Error::new("it holds no graph"))
            }
            Shape::Given(_, ref graphs) => Ok(graphs.clone()),
        };
        graphs.map_err(|error| error.about(format!("topology {self}")))
    }
}

impl From<Graph> for Topology {
    fn from(graph: Graph) -> Self {
        Self::given(graph.to_string(), vec![graph])
    }
}

impl FromStr for Topology {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        const SHAPES: [&str; 4] = ["line", "ring", "grid", "all"];
        let lower = text.trim().to_lowercase();
        let shape = match lower.split_once(':') {
            Some(("line", nodes)) => usize::parse(nodes).map(Self::line),
            Some(("ring", nodes)) => usize::parse(nodes).map(Self::ring),
            Some(("all", nodes)) => usize::parse(nodes).map(Self::all),
            Some(("grid", size)) => match size.split_once(['x', '×']) {
                Some((width, height)) => {
                    Ok(Self::grid(usize::parse(width)?, usize::parse(height)?))
                }
                None => Err(Error::new("a grid's size is WxH, such as 3x2")),
            },
            _ if text.contains(['-', '>', ',']) => text.parse::<Graph>().map(Self::from),
            Some((shape, _)) => Err(unknown("shape", shape, SHAPES)),
            None => {
                Err(Error::new("expected line:N, ring:N, grid:WxH, all:N or links such as 0-1,1-2"))
            }
        };
        shape.map_err(|error| error.about(format!("topology `{text}`")))
    }
}

impl fmt::Display for Topology {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Shape::Line(nodes) => write!(f, "line:{nodes}"),
            Shape::Ring(nodes) => write!(f, "ring:{nodes}"),
            Shape::Grid(width, height) => write!(f, "grid:{width}x{height}"),
            Shape::All(nodes) => write!(f, "all:{nodes}"),
            Shape::Given(source, _) => f.write_str(source),
        }
    }
}

fn sized(nodes: usize, least: usize, most: usize) -> Result<usize> {
    if (least..=most).contains(&nodes) {
        Ok(nodes)
    } else {
        Err(Error::new(format!("it takes {least} to {most} nodes")))
    }
}

fn ids((a, b): (usize, usize)) -> (NodeId, NodeId) {
    (NodeId::new(a), NodeId::new(b))
}

fn grid(width: usize, height: usize) -> Result<Graph> {
    let nodes = sized(width.saturating_mul(height), 1, MAX_NODES)?;
    let across = (1..nodes).filter(|node| node % width != 0).map(|node| (node - 1, node));
    let down = (width..nodes).map(|node| (node - width, node));
    Ok(Graph::new(Names::numbered(nodes), across.chain(down).map(ids)))
}

fn ring(nodes: usize) -> Result<Graph> {
    let nodes = sized(nodes, 3, MAX_NODES)?;
    Ok(Graph::new(Names::numbered(nodes), (0..nodes).map(|node| ids((node, (node + 1) % nodes)))))
}

fn all(most: usize, named: &[&str]) -> Result<Vec<Graph>> {
    let everyone = Names::numbered(sized(most, 1, MAX_ALL)?);
    let named: Vec<NodeId> = named.iter().map(|name| everyone.find(name)).collect::<Result<_>>()?;
    let (named, others): (Vec<_>, Vec<_>) = everyone.nodes().partition(|node| named.contains(node));
    if most == MAX_ALL && named.len() > MOST_NAMED_AT_MAX_ALL {
        return Err(Error::new(format!(
            "at most {MOST_NAMED_AT_MAX_ALL} of its nodes may be named"
        )));
    }
    let mut graphs = Vec::new();
    for extra in usize::from(named.is_empty())..=others.len() {
        let mut members = [&named[..], &others[..extra]].concat();
        members.sort_unstable();
        let names: Names = members.iter().map(|&node| everyone[node].to_owned()).collect();
        let unnamed: Vec<usize> =
            (0..members.len()).filter(|&at| !named.contains(&members[at])).collect();
        let found = connected_graphs(members.len(), &unnamed);
        let unlinked = Graph::new(names, []);
        graphs.extend(found.into_iter().map(|links| unlinked.with_links(links)));
    }
    Ok(graphs)
}

/// One graph for each class under renaming of `unnamed`, fewest links first.
/// A graph is a bit mask over the pairs of nodes, and the least mask stands for its class.
fn connected_graphs(nodes: usize, unnamed: &[usize]) -> Vec<Links> {
    let pairs: Vec<(usize, usize)> = (0..nodes).flat_map(|b| (0..b).map(move |a| (a, b))).collect();
    let bit = |a: usize, b: usize| 1u32 << (a.max(b) * (a.max(b) - 1) / 2 + a.min(b));
    // A renamed mask is the sum of its renamed bytes, which are looked up.
    let renamed_bytes = |to: &Vec<usize>| {
        let mut table = vec![[0u32; 256]; pairs.len().div_ceil(8)];
        for (pair, &(a, b)) in pairs.iter().enumerate() {
            let bytes = (0..256).filter(|byte| byte >> (pair % 8) & 1 == 1);
            bytes.for_each(|byte| table[pair / 8][byte] += bit(to[a], to[b]));
        }
        table
    };
    let renamings: Vec<_> =
        permutations((0..nodes).collect(), unnamed).iter().skip(1).map(renamed_bytes).collect();
    let present = |mask: u32| (0..pairs.len()).filter(move |pair| mask >> pair & 1 == 1);
    let is_least = |&mask: &u32| {
        let renamed = |table: &[[u32; 256]]| {
            table
                .iter()
                .zip(mask.to_le_bytes())
                .map(|(row, byte)| row[usize::from(byte)])
                .sum::<u32>()
        };
        renamings.iter().all(|table| renamed(table) >= mask)
    };
    let mut masks: Vec<u32> = (0..1 << pairs.len()).filter(is_least).collect();
    masks.sort_by_key(|mask| mask.count_ones());
    (masks.into_iter())
        .map(|mask| Links::new(nodes, present(mask).map(|pair| ids(pairs[pair]))))
        .filter(|links| links.distances(NodeId::new(0)).iter().all(Option::is_some))
        .collect()
}

/// Every reordering of `items` that moves only the given `places`.
fn permutations(items: Vec<usize>, places: &[usize]) -> Vec<Vec<usize>> {
    let [first, rest @ ..] = places else { return vec![items] };
    let with_first = |&place: &usize| {
        let mut items = items.clone();
        items.swap(*first, place);
        permutations(items, rest)
    };
    places.iter().flat_map(with_first).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(topology: &str, named: &[&str]) -> Vec<String> {
        let graphs = topology.parse::<Topology>().unwrap().graphs(named).unwrap();
        graphs.iter().map(Graph::to_string).collect()
    }

    #[test]
    fn shapes_number_their_nodes_row_by_row() {
        assert_eq!(texts("line:3", &[]), ["0-1,1-2"]);
        assert_eq!(texts("ring:4", &[]), ["0-1,0-3,1-2,2-3"]);
        assert_eq!(texts("Grid:3X2", &[]), ["0-1,0-3,1-2,1-4,2-5,3-4,4-5"]);
    }

    #[test]
    fn all_counts_the_connected_graphs() {
        // OEIS A001349 without names, and A001187 with every node named.
        assert_eq!(texts("all:6", &[]).len(), 1 + 1 + 2 + 6 + 21 + 112);
        assert_eq!(texts("all:5", &["0", "1", "2", "3", "4"]).len(), 728);
        assert_eq!(texts("all:5", &["0", "1", "2", "1"]).len(), 4 + 38 + 402);
    }

    #[test]
    fn all_keeps_the_names_in_use() {
        assert_eq!(
            texts("all:3", &["0", "2"]),
            ["0-2", "0-1,0-2", "0-1,1-2", "0-2,1-2", "0-1,0-2,1-2"]
        );
    }

    #[test]
    fn sizes_past_the_limits_are_refused() {
        for text in
            ["line:0", "ring:2", "all:8", "grid:0x3", "grid:99999999999x99999999999", "line:65001"]
        {
            assert!(text.parse::<Topology>().unwrap().graphs(&[]).is_err(), "{text}");
        }
        assert!(Topology::all(3).graphs(&["3"]).is_err());
    }
}
