//! Groups of renamings of a network's nodes.

use meshproof_model::{Links, NodeId};

/// Each renaming costs a run of each handler, so a larger group is cut down to a subgroup.
const LARGEST_GROUP: usize = 24;

/// Each node's new id, by its index.
pub(super) type Renaming = Vec<NodeId>;

/// Every renaming of `nodes` nodes that moves only those of `free`. The first moves none.
pub(super) fn permutations(nodes: usize, free: &[NodeId]) -> Vec<Renaming> {
    let [first, rest @ ..] = free else { return vec![NodeId::all(nodes).collect()] };
    let of_rest = permutations(nodes, rest);
    let swapped = |other: &NodeId, renaming: &Renaming| {
        let mut renaming = renaming.clone();
        renaming.swap(first.index(), other.index());
        renaming
    };
    free.iter().flat_map(|other| of_rest.iter().map(move |it| swapped(other, it))).collect()
}

/// A group of the renamings that keep `links` and move none of `named`. The first moves none.
pub(super) fn symmetries(links: &Links, named: &[NodeId]) -> Vec<Renaming> {
    let mut fixed = named.to_vec();
    let mut group = automorphisms(links, &fixed);
    while group.len() > LARGEST_GROUP {
        fixed.extend(links.nodes().find(|node| group.iter().any(|to| to[node.index()] != *node)));
        group = automorphisms(links, &fixed);
    }
    group.sort_unstable();
    group
}

/// The renamings that keep `links` and move none of `fixed`, or more than [`LARGEST_GROUP`] of them.
fn automorphisms(links: &Links, fixed: &[NodeId]) -> Vec<Renaming> {
    let (mut found, mut partial) = (Vec::new(), vec![Renaming::new()]);
    while let Some(so_far) = partial.pop().filter(|_| found.len() <= LARGEST_GROUP) {
        let Some(node) = links.nodes().nth(so_far.len()) else {
            found.push(so_far);
            continue;
        };
        let fits = |&image: &NodeId| {
            let keeps_link =
                |(earlier, &renamed)| links.has(node, earlier) == links.has(image, renamed);
            (image == node || !(fixed.contains(&node) || fixed.contains(&image)))
                && !so_far.contains(&image)
                && links.neighbours(node).len() == links.neighbours(image).len()
                && links.nodes().zip(&so_far).all(keeps_link)
        };
        partial.extend(links.nodes().filter(fits).map(|image| [&so_far[..], &[image]].concat()));
    }
    found
}

#[cfg(test)]
mod tests {
    use meshproof_model::Topology;

    use super::*;

    fn order(topology: &str, named: &[usize]) -> usize {
        let graphs = topology.parse::<Topology>().unwrap().graphs(&[]).unwrap();
        let named: Vec<_> = named.iter().map(|&node| NodeId::new(node)).collect();
        symmetries(graphs[0].links(), &named).len()
    }

    #[test]
    fn groups_have_their_textbook_orders() {
        assert_eq!(
            [order("ring:6", &[]), order("ring:6", &[0, 3]), order("ring:6", &[0, 1])],
            [12, 2, 1]
        );
        assert_eq!([order("grid:3x3", &[]), order("grid:3x3", &[0, 8])], [8, 2]);
        // Six leaves have 720, which is cut down to four leaves' 24.
        assert_eq!(order("0-1,0-2,0-3,0-4,0-5,0-6", &[]), 24);
    }

    #[test]
    fn three_free_nodes_have_six_different_permutations() {
        let mut found = permutations(5, &[1, 3, 4].map(NodeId::new));
        assert!(found[0].iter().copied().eq(NodeId::all(5)));
        found.sort();
        found.dedup();
        assert_eq!(found.len(), 6);
        assert!(found.iter().all(|to| (to[0].index(), to[2].index()) == (0, 2)));
    }
}
