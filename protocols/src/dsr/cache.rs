//! The route cache, as a path cache (RFC 4728 §4.1).

use meshproof_model::{Link, NodeId, Time};

use super::{Config, Path, uses};
use crate::source_routing::search::MOST_HOPS;
use crate::unordered::Unordered;

/// Lifetimes start on a grid of this many steps to the timeout. So a route in use is rarely
/// rewritten, and caches that learnt the same routes moments apart are equal.
const STEPS: u64 = 128;

/// The order in which a cache keeps its routes to one destination.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Order {
    /// By length, and then as [`Order::NewestFirst`].
    ShortestFirst,
    /// By when the cache learnt them. To hear of a route again does not move it.
    NewestFirst,
}

/// A Bloom filter of nodes, in 64 bits. It rules out most paths without reading them.
type Sketch = u64;

fn sketch(nodes: impl IntoIterator<Item = NodeId>) -> Sketch {
    nodes.into_iter().fold(0, |sketch, node| sketch | 1 << (node.index() % 64))
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Entry {
    /// From the next hop to the destination.
    path: Path,
    nodes: Sketch,
    expires: Time,
}

/// The routes to one destination.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct List {
    entries: Vec<Entry>,
    /// The nodes of all its entries.
    nodes: Sketch,
}

impl List {
    fn live(&self, now: Time) -> impl Iterator<Item = &[NodeId]> {
        self.entries.iter().filter(move |entry| entry.expires > now).map(|entry| &*entry.path)
    }

    /// Adds a route. A full list first drops its least recently heard route, the last one on a tie.
    fn add(&mut self, new: Entry, order: Order, capacity: usize) {
        let entries = &mut self.entries;
        if entries.len() >= capacity
            && let Some(stalest) = (0..entries.len()).rev().min_by_key(|&at| entries[at].expires)
        {
            entries.remove(stalest);
        }
        let place = match order {
            Order::ShortestFirst => entries.partition_point(|old| old.path.len() < new.path.len()),
            Order::NewestFirst => 0,
        };
        entries.insert(place, new);
        self.redraw();
    }

    /// Works out `nodes` again, after the entries have changed.
    fn redraw(&mut self) {
        self.nodes = self.entries.iter().fold(0, |nodes, entry| nodes | entry.nodes);
    }
}

/// The routes that one node knows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RouteCache {
    me: NodeId,
    order: Order,
    /// No list is empty. Every prefix of a path is listed too, under the node at which it ends.
    lists: Unordered<NodeId, List>,
}

impl RouteCache {
    pub(super) fn new(me: NodeId, order: Order) -> Self {
        Self { me, order, lists: Unordered::default() }
    }

    /// The routes to `destination`, each from the next hop on. Of two that are equally long, the
    /// newer comes first; under a policy that weighs paths, it always does.
    pub fn routes_to(&self, destination: NodeId, now: Time) -> impl Iterator<Item = &[NodeId]> {
        self.lists.get(destination).into_iter().flat_map(move |list| list.live(now))
    }

    /// Every route.
    pub fn routes(&self, now: Time) -> impl Iterator<Item = &[NodeId]> {
        self.lists.sorted().into_values().flat_map(move |list| list.live(now))
    }

    /// When the next route expires.
    pub(super) fn next_expiry(&self, now: Time) -> Time {
        let first = |list: &List| {
            let ends = list.entries.iter().map(|entry| entry.expires).filter(|&end| end > now);
            ends.min().unwrap_or(Time::NEVER)
        };
        self.lists.least(first).unwrap_or(Time::NEVER)
    }

    /// Learns, or refreshes, the route along `nodes`, as far as it goes without coming back here.
    pub(super) fn learn(&mut self, nodes: &[NodeId], now: Time, config: &Config) {
        let step = (config.route_cache_timeout / STEPS).as_nanos().max(1);
        let expires = Time::nanos(now.as_nanos() / step * step) + config.route_cache_timeout;
        let reach = nodes.iter().position(|&node| node == self.me).unwrap_or(nodes.len());
        for path in (1..=reach.min(MOST_HOPS.into())).rev().map(|length| &nodes[..length]) {
            let (order, nodes) = (self.order, sketch(path.iter().copied()));
            let list = self.lists.get_or_insert_with(path[path.len() - 1], List::default);
            let is_it = |entry: &Entry| entry.nodes == nodes && entry.path.iter().eq(path);
            match list.entries.iter_mut().find(|entry| is_it(entry) && entry.expires > now) {
                // Its prefixes were refreshed when it was.
                Some(entry) if entry.expires == expires => return,
                Some(entry) => entry.expires = expires,
                None => {
                    let entry = Entry { path: Path::from_slice(path), nodes, expires };
                    list.add(entry, order, config.routes_per_destination.into());
                }
            }
        }
    }

    /// Forgets every route that crosses `link`, in either direction (§8.3.5).
    pub(super) fn forget(&mut self, link: Link) {
        let ends = sketch([link.from, link.to].into_iter().filter(|&end| end != self.me));
        let may_cross = |nodes: Sketch| nodes & ends == ends;
        self.lists.retain(|list| {
            if may_cross(list.nodes) {
                list.entries
                    .retain(|old| !(may_cross(old.nodes) && uses(self.me, &old.path, link)));
                list.redraw();
            }
            !list.entries.is_empty()
        });
    }
}
