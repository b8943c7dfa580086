//! What a file was read as, in the few figures that show a misreading at a glance.

use std::fmt;

use meshproof_checkers::simulator::Movement;
use meshproof_model::{Graph, Links, NodeId};

use super::Format;
use super::text::counted;

/// The most pairs of nodes whose distance is measured to describe a movement.
const MOST_PAIRS: usize = 20_000_000;

/// One line on a file, in parts.
#[derive(Debug)]
pub struct Summary {
    pub format: Format,
    figures: String,
    /// What was left out or changed.
    pub remarks: Vec<String>,
}

impl Summary {
    pub fn of_graphs(format: Format, graphs: &[Graph], remarks: Vec<String>) -> Self {
        let figures = match graphs {
            [graph] => {
                let links = graph.links();
                format!("{}, {}", counted(links.nodes().len(), "node"), describe(links))
            }
            _ => {
                let range = |count: fn(&Links) -> usize, thing| {
                    let counts = graphs.iter().map(|graph| count(graph.links()));
                    match (counts.clone().min().unwrap_or(0), counts.max().unwrap_or(0)) {
                        (least, most) if least == most => counted(most, thing),
                        (least, most) => format!("{least} to {most} {thing}s"),
                    }
                };
                let (nodes, links) =
                    (range(|it| it.nodes().len(), "node"), range(link_count, "link"));
                let split =
                    graphs.iter().filter(|it| component_sizes(it.links()).len() > 1).count();
                let state = if split == 0 {
                    "all connected".into()
                } else {
                    format!("{split} not connected")
                };
                format!("{} of {nodes} and {links}, {state}", counted(graphs.len(), "graph"))
            }
        };
        Self { format, figures, remarks }
    }

    /// `links` are those of time 0, between nodes at most `range` metres apart.
    pub fn of_movement(
        format: Format,
        movement: &Movement,
        links: Option<&Links>,
        range: f64,
    ) -> Self {
        let (nodes, moves) =
            (counted(movement.starts().len(), "node"), counted(movement.move_count(), "move"));
        let at_start = links.map_or("too many links to count".into(), describe);
        let figures = format!("{nodes}, {moves}; at time 0 and a range of {range} m, {at_start}");
        Self { format, figures, remarks: Vec::new() }
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}", self.format.title(), self.figures)?;
        self.remarks.iter().try_for_each(|remark| write!(f, "; {remark}"))
    }
}

fn describe(links: &Links) -> String {
    let one_way = match links.one_way().count() {
        0 => String::new(),
        count => format!(" ({count} one-way)"),
    };
    let state = match component_sizes(links).len() {
        1 => "connected".into(),
        count => format!("not connected ({count} components)"),
    };
    format!("{}{one_way}, {state}", counted(link_count(links), "link"))
}

/// The links that work in at least one direction.
pub fn link_count(links: &Links) -> usize {
    links.pairs().count() + links.one_way().count()
}

/// The sizes of the parts that two-way links hold together, the largest first.
pub fn component_sizes(links: &Links) -> Vec<usize> {
    Components::of(links.nodes().len(), links.pairs().map(|(a, b)| [a.index(), b.index()])).sizes()
}

/// The links at time 0 between nodes at most `range` metres apart, unless there are too many.
pub fn links_at_start(movement: &Movement, range: f64) -> Option<Links> {
    let starts = movement.starts();
    let mut nodes: Vec<_> = NodeId::all(starts.len()).zip(starts).collect();
    nodes.sort_by(|a, b| a.1.coordinates()[0].total_cmp(&b.1.coordinates()[0]));
    let (mut pairs, mut measured) = (Vec::new(), 0);
    for (place, &(a, here)) in nodes.iter().enumerate() {
        let reach = here.coordinates()[0] + range;
        for &(b, there) in nodes[place + 1..].iter().take_while(|it| it.1.coordinates()[0] <= reach)
        {
            measured += 1;
            pairs.extend((here.distance(*there) <= range).then_some((a, b)));
        }
        if measured > MOST_PAIRS || pairs.len() > MOST_PAIRS / 10 {
            return None;
        }
    }
    Some(Links::new(starts.len(), pairs))
}

/// The connected components of a network, as a forest in which each node points to its parent.
pub struct Components(Vec<usize>);

impl Components {
    pub fn of(nodes: usize, links: impl Iterator<Item = [usize; 2]>) -> Self {
        let mut forest = Self((0..nodes).collect());
        for ends in links {
            let [a, b] = ends.map(|end| forest.root(end));
            forest.0[a] = b;
        }
        forest
    }

    /// The size of each, the largest first.
    pub fn sizes(mut self) -> Vec<usize> {
        let mut sizes = vec![0; self.0.len()];
        (0..self.0.len()).for_each(|node| sizes[self.root(node)] += 1);
        sizes.retain(|&size| size > 0);
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        sizes
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }
}
