//! One network: its nodes' names, and the links between them.

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;

use crate::links::parse_cost;
use crate::{Error, Links, MAX_NODES, Names, NodeId, Result};

/// A network with named nodes.
///
/// ```
/// let graph: meshproof_model::Graph = "ann-bob,bob-cy".parse()?;
/// let (ann, cy) = (graph.names().find("ann")?, graph.names().find("cy")?);
/// assert_eq!(graph.links().distance(ann, cy), Some(2));
/// # Ok::<(), meshproof_model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Graph {
    names: Names,
    links: Links,
}

impl Graph {
    /// The nodes of `names`, joined by `links`.
    pub fn new(names: Names, links: impl IntoIterator<Item = (NodeId, NodeId)>) -> Self {
        Self { links: Links::new(names.nodes().len(), links), names }
    }

    /// The network of `links` and any further `nodes`, all given by name.
    ///
    /// If every name is a number, ids follow the numbers. Otherwise they follow first mention,
    /// `nodes` before `links`.
    pub fn from_names(nodes: &[&str], links: &[(&str, &str)]) -> Result<Self> {
        if let Some((name, _)) = links.iter().find(|(a, b)| a == b) {
            return Err(Error::new(format!("a link joins `{name}` to itself")));
        }
        let mut ids = HashMap::new();
        let mentioned = nodes.iter().copied().chain(links.iter().flat_map(|&(a, b)| [a, b]));
        let mut names: Vec<&str> =
            mentioned.filter(|&name| ids.insert(name, 0).is_none()).collect();
        if names.is_empty() || names.len() > MAX_NODES {
            return Err(Error::new(format!(
                "a network has 1 to {MAX_NODES} nodes, not {}",
                names.len()
            )));
        }
        if names.iter().all(|name| name.parse::<u64>().is_ok()) {
            names.sort_by_key(|name| name.parse::<u64>().ok());
        }
        ids.extend(names.iter().copied().zip(0..));
        let links = links.iter().map(|(a, b)| (NodeId::new(ids[a]), NodeId::new(ids[b])));
        Ok(Self::new(names.into_iter().map(str::to_owned).collect(), links))
    }

    /// The same nodes with other links, which may be one-way or have costs.
    ///
    /// # Panics
    /// If `links` is for another number of nodes.
    #[must_use]
    pub fn with_links(&self, links: Links) -> Self {
        assert_eq!(links.nodes().len(), self.names.nodes().len(), "the links are for other nodes");
        Self { names: self.names.clone(), links }
    }

    /// What its nodes are called.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// Its links.
    pub fn links(&self) -> &Links {
        &self.links
    }
}

/// Links such as `0-1,1-2` or `A-B,B-C`. A name alone is a node with no link of its own. `0>1`
/// works only from 0 to 1, and `0-1=5` costs 5.
impl FromStr for Graph {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (mut nodes, mut links, mut details) = (Vec::new(), Vec::new(), Vec::new());
        for item in text.split(',') {
            let (separator, ends) = split_link(item);
            match ends[..] {
                [node] if !node.is_empty() => nodes.push(node),
                [a, b] if !a.is_empty() && !b.is_empty() => {
                    let (b, cost) = split_cost(b)?;
                    links.push((a, b));
                    details.push((separator == '-', cost));
                }
                _ => return Err(Error::new(format!("`{item}` is not a link, such as 0-1"))),
            }
        }
        let graph = Self::from_names(&nodes, &links)?;
        if details.iter().all(|&it| it == (true, 1)) {
            return Ok(graph);
        }
        let (mut directions, mut costs) = (Vec::new(), Vec::new());
        for ((a, b), (is_two_way, cost)) in links.into_iter().zip(details) {
            let (a, b) = (graph.names.find(a)?, graph.names.find(b)?);
            directions.extend([(a, b)].into_iter().chain(is_two_way.then_some((b, a))));
            costs.extend((cost != 1).then_some((a, b, cost)));
        }
        let mut links = Links::directed(graph.names.nodes().len(), directions);
        costs.into_iter().for_each(|(a, b, cost)| links.set_cost(a, b, cost));
        Ok(graph.with_links(links))
    }
}

/// An item's separator and names. A `>` is part of a name, unless it alone stands between two.
fn split_link(item: &str) -> (char, Vec<&str>) {
    let split = |separator| (separator, item.split(separator).map(str::trim).collect::<Vec<_>>());
    let is_one_way =
        !item.contains('-') && matches!(split('>').1[..], [a, b] if a.len().min(b.len()) > 0);
    split(if is_one_way { '>' } else { '-' })
}

/// A link's second end, and its cost. An `=` is part of the name, unless a number follows the name.
fn split_cost(end: &str) -> Result<(&str, u32)> {
    match end.rsplit_once('=') {
        Some((name, cost)) if !name.is_empty() && cost.trim().parse::<f64>().is_ok() => {
            Ok((name.trim(), parse_cost(cost)?))
        }
        _ => Ok((end, 1)),
    }
}

/// The form that [`Graph::from_str`] reads.
impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let two_way = self.links.pairs().map(|(a, b)| (a, b, "-"));
        let one_way = self.links.one_way().map(|link| (link.from, link.to, ">"));
        let mut is_alone = vec![true; self.names.nodes().len()];
        let mut items = Vec::new();
        for (a, b, separator) in two_way.chain(one_way) {
            (is_alone[a.index()], is_alone[b.index()]) = (false, false);
            items.push(match (self.names.join([a, b], separator), self.links.cost(a, b)) {
                (link, 1) => link,
                (link, cost) => format!("{link}={cost}"),
            });
        }
        let loners = self.names.nodes().filter(|node| is_alone[node.index()]);
        items.extend(loners.map(|node| self.names[node].to_owned()));
        f.write_str(&items.join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_give_the_order_of_ids_and_other_names_follow_first_mention() {
        let order = |text: &str| {
            let graph: Graph = text.parse().unwrap();
            graph.names().join(graph.names().nodes(), " ")
        };
        assert_eq!(order("10-2, 2-0"), "0 2 10");
        assert_eq!(order("S-B,B-A"), "S B A");
    }

    #[test]
    fn one_way_links_and_costs_read_back_as_they_are_written() {
        let text = "0-1=5,2>1,2>3=2,4";
        assert_eq!(text.parse::<Graph>().unwrap().to_string(), text);
    }

    #[test]
    fn names_may_hold_the_signs_of_directions_and_costs() {
        let graph: Graph = "<a>-=1+1,b-c=d,<e>".parse().unwrap();
        assert_eq!(graph.names().join(graph.names().nodes(), " "), "<e> <a> =1+1 b c=d");
    }

    #[test]
    fn broken_lists_are_refused() {
        for text in ["", "0-", "0-1,,1-2", "0-1-2", "0-0", "0-1=0", "0-1=1.5"] {
            assert!(text.parse::<Graph>().is_err(), "{text}");
        }
    }
}
