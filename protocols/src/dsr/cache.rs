//! The route cache, as a path cache (RFC 4728 §4.1).

use std::collections::BTreeMap;

use meshproof_model::{Link, NodeId, Time};

use super::{Config, Path, uses};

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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Entry {
    /// From the next hop to the destination.
    path: Path,
    expires: Time,
}

/// The routes that one node knows.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RouteCache {
    me: NodeId,
    order: Order,
    /// No list is empty. A path's every start is listed too, under the node at which it ends.
    routes: BTreeMap<NodeId, Vec<Entry>>,
}

impl RouteCache {
    pub(super) fn new(me: NodeId, order: Order) -> Self {
        Self { me, order, routes: BTreeMap::new() }
    }

    /// The routes to `destination`, each from the next hop on. Of two that are equally long, the
    /// newer comes first; under a policy that weighs paths, it always does.
    pub fn routes_to(&self, destination: NodeId, now: Time) -> impl Iterator<Item = &[NodeId]> {
        live(self.routes.get(&destination).into_iter().flatten(), now)
    }

    /// Every route.
    pub fn routes(&self, now: Time) -> impl Iterator<Item = &[NodeId]> {
        live(self.routes.values().flatten(), now)
    }

    /// Learns, or refreshes, the route along `nodes`, as far as it goes without coming back here.
    pub(super) fn learn(&mut self, nodes: &[NodeId], now: Time, config: &Config) {
        let step = (config.route_cache_timeout / STEPS).as_nanos().max(1);
        let expires = Time::nanos(now.as_nanos() / step * step) + config.route_cache_timeout;
        let reach = nodes.iter().position(|&node| node == self.me).unwrap_or(nodes.len());
        for path in (1..=reach).rev().map(|length| &nodes[..length]) {
            let entries = self.routes.entry(path[path.len() - 1]).or_default();
            match entries.iter_mut().find(|entry| *entry.path == *path && entry.expires > now) {
                // Then its starts were refreshed with it.
                Some(entry) if entry.expires == expires => return,
                Some(entry) => entry.expires = expires,
                None => {
                    make_room(entries, now, config.routes_per_destination.into());
                    let place = match self.order {
                        Order::ShortestFirst => {
                            entries.partition_point(|entry| entry.path.len() < path.len())
                        }
                        Order::NewestFirst => 0,
                    };
                    entries.insert(place, Entry { path: Path::from_slice(path), expires });
                }
            }
        }
    }

    /// Forgets every route that crosses `link`, in either direction (§8.3.5).
    pub(super) fn forget(&mut self, link: Link) {
        self.routes.retain(|_, entries| {
            entries.retain(|entry| !uses(self.me, &entry.path, link));
            !entries.is_empty()
        });
    }
}

fn live<'a>(
    entries: impl Iterator<Item = &'a Entry>,
    now: Time,
) -> impl Iterator<Item = &'a [NodeId]> {
    entries.filter(move |entry| entry.expires > now).map(|entry| &*entry.path)
}

/// Drops what has expired and, if the list is still full, the route last heard of longest ago.
fn make_room(entries: &mut Vec<Entry>, now: Time, capacity: usize) {
    entries.retain(|entry| entry.expires > now);
    if entries.len() >= capacity
        && let Some(stalest) = (0..entries.len()).rev().min_by_key(|&index| entries[index].expires)
    {
        entries.remove(stalest);
    }
}
