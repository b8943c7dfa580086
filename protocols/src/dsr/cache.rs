//! The route cache, as a path cache (RFC 4728 §4.1).

use std::cell::RefCell;
use std::fmt;

use meshproof_model::{Link, NodeId, Time};

use super::recent::Recent;
use super::{Config, Path, uses};
use crate::source_routing::search::MOST_HOPS;
use crate::unordered::Unordered;

/// Lifetimes start on a grid of this many steps to the timeout. So a route in use is rarely
/// rewritten, and caches that learnt the same routes moments apart are equal.
const STEPS: u64 = 128;

/// A cache with fewer destinations keeps no [`Recent`] routes, so small states stay small.
const MANY_DESTINATIONS: usize = 16;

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
    fn add(&mut self, new: Entry, order: Order, capacity: usize, recent: &mut Recent) {
        let entries = &mut self.entries;
        if entries.len() >= capacity
            && let Some(stalest) = (0..entries.len()).rev().min_by_key(|&at| entries[at].expires)
        {
            let old = entries.remove(stalest);
            if old.expires == new.expires {
                recent.remove(&old.path);
            }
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
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct RouteCache {
    me: NodeId,
    order: Order,
    /// No list is empty. Every prefix of a path is listed too, under the node at which it ends.
    lists: Unordered<NodeId, List>,
    /// Only routes that are in `lists`, and that expire as if they had just been learnt.
    recent: Recent,
}

impl fmt::Debug for RouteCache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { me, order, lists, recent: _ } = self;
        let mut text = f.debug_struct("RouteCache");
        text.field("me", me).field("order", order).field("lists", lists).finish()
    }
}

impl RouteCache {
    pub(super) fn new(me: NodeId, order: Order) -> Self {
        Self { me, order, lists: Unordered::default(), recent: Recent::default() }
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
    #[inline(never)]
    pub(super) fn learn(&mut self, nodes: &[NodeId], now: Time, config: &Config) {
        if !self.is_recent(nodes.iter(), now) {
            self.store(nodes, now, config);
        }
    }

    /// The same, from the last of `nodes` to the first.
    #[inline(never)]
    pub(super) fn learn_reversed(&mut self, nodes: &[NodeId], now: Time, config: &Config) {
        if !self.is_recent(nodes.iter().rev(), now) {
            self.store_reversed(nodes, now, config);
        }
    }

    /// Whether the route along `nodes` has been learnt in this step, as most have.
    #[inline]
    fn is_recent<'a>(&self, nodes: impl Iterator<Item = &'a NodeId>, now: Time) -> bool {
        self.recent.contains(nodes.copied().take_while(|&node| node != self.me), now)
    }

    #[inline(never)]
    fn store_reversed(&mut self, nodes: &[NodeId], now: Time, config: &Config) {
        // A route ends where it comes back here, so this node serves as padding.
        let mut reversed = [self.me; MOST_HOPS as usize];
        reversed.iter_mut().zip(nodes.iter().rev()).for_each(|(place, &node)| *place = node);
        self.store(&reversed, now, config);
    }

    /// Adds or refreshes the route along `nodes`, and each of its prefixes.
    #[inline(never)]
    fn store(&mut self, nodes: &[NodeId], now: Time, config: &Config) {
        let reach = nodes.iter().position(|&node| node == self.me).unwrap_or(nodes.len());
        let route = &nodes[..reach.min(MOST_HOPS.into())];
        let step = (config.route_cache_timeout / STEPS).max(Time::nanos(1));
        let step_began = step * (now.as_nanos() / step.as_nanos());
        let expires = step_began + config.route_cache_timeout;
        if self.lists.len() >= MANY_DESTINATIONS {
            self.recent.insert(route, step_began + step);
        }
        for path in (1..=route.len()).rev().map(|length| &route[..length]) {
            let (order, nodes) = (self.order, sketch(path.iter().copied()));
            let list = self.lists.get_or_insert_with(path[path.len() - 1], List::default);
            let is_it = |entry: &Entry| entry.nodes == nodes && entry.path.iter().eq(path);
            match list.entries.iter_mut().find(|entry| is_it(entry) && entry.expires > now) {
                // Its prefixes were refreshed when it was.
                Some(entry) if entry.expires == expires => return,
                Some(entry) => entry.expires = expires,
                None => {
                    let entry = Entry { path: Path::from_slice(path), nodes, expires };
                    list.add(entry, order, config.routes_per_destination.into(), &mut self.recent);
                }
            }
        }
    }

    /// Forgets every route that crosses `link`, in either direction (§8.3.5).
    pub(super) fn forget(&mut self, link: Link) {
        let ends = sketch([link.from, link.to].into_iter().filter(|&end| end != self.me));
        let may_cross = |nodes: Sketch| nodes & ends == ends;
        // The table visits its lists in no fixed order, but removals from `recent` commute.
        let recent = RefCell::new(&mut self.recent);
        self.lists.retain(|list| {
            if may_cross(list.nodes) {
                list.entries.retain(|old| {
                    let crosses = may_cross(old.nodes) && uses(self.me, &old.path, link);
                    if crosses {
                        recent.borrow_mut().remove(&old.path);
                    }
                    !crosses
                });
                list.redraw();
            }
            !list.entries.is_empty()
        });
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::hash::BuildHasher;

    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use rustc_hash::FxBuildHasher;

    use super::*;
    use crate::script::id;

    const ME: NodeId = NodeId::new(0);
    /// With this timeout a step is one second.
    const TIMEOUT: Time = Time::seconds(STEPS);

    /// The same cache, with no shortcuts: for each destination, paths and their expiry times.
    #[derive(Default)]
    struct Model(BTreeMap<NodeId, Vec<(Vec<NodeId>, Time)>>);

    impl Model {
        fn learn(&mut self, nodes: &[NodeId], now: Time, order: Order, capacity: usize) {
            let expires = Time::seconds(now.as_seconds() as u64) + TIMEOUT;
            let mut path: Vec<_> = nodes.iter().copied().take_while(|&node| node != ME).collect();
            while let Some(&destination) = path.last() {
                let list = self.0.entry(destination).or_default();
                match list.iter_mut().find(|(old, until)| *old == path && now < *until) {
                    Some((_, until)) if *until == expires => return,
                    Some((_, until)) => *until = expires,
                    None => {
                        if list.len() == capacity {
                            list.remove((0..capacity).rev().min_by_key(|&at| list[at].1).unwrap());
                        }
                        list.insert(0, (path.clone(), expires));
                        if order == Order::ShortestFirst {
                            list.sort_by_key(|(path, _)| path.len());
                        }
                    }
                }
                path.pop();
            }
        }

        fn forget(&mut self, Link { from, to }: Link) {
            let crosses = |path: &[NodeId]| {
                [&[ME], path].concat().windows(2).any(|hop| hop == [from, to] || hop == [to, from])
            };
            self.0.values_mut().for_each(|list| list.retain(|(path, _)| !crosses(path)));
        }

        fn routes(&self, now: Time) -> Vec<&[NodeId]> {
            let live = self.0.values().flatten().filter(|(_, until)| now < *until);
            live.map(|(path, _)| &path[..]).collect()
        }
    }

    /// Few enough nodes to fill lists, some of which share a bit of a sketch and a row of `Recent`.
    fn node() -> impl Strategy<Value = NodeId> {
        prop_oneof![6 => 1..4usize, 2 => 65..67usize, 1 => 0..40usize].prop_map(id)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::with_cases(64)
        })]

        #[test]
        fn the_cache_agrees_with_plain_lists(
            order in prop_oneof![Just(Order::ShortestFirst), Just(Order::NewestFirst)],
            routes_per_destination in 1..12u8,
            routes in vec(vec(node(), 2..12), 2..40),
            events in vec((0..40u8, any::<prop::sample::Index>()), 0..400),
        ) {
            let route_cache_timeout = TIMEOUT;
            let config =
                Config { routes_per_destination, route_cache_timeout, ..Config::default() };
            let (mut cache, mut model) = (RouteCache::new(ME, order), Model::default());
            let (mut now, capacity) = (Time::ZERO, routes_per_destination.into());
            let many: Vec<_> = (100..100 + MANY_DESTINATIONS).map(id).collect();
            cache.learn(&many, now, &config);
            model.learn(&many, now, order, capacity);
            for (event, route) in events {
                let route = route.get(&routes);
                // A copy has no recent routes, and must come to the same state without them.
                let mut copy = cache.clone();
                match event {
                    0 => now += TIMEOUT / 3,
                    1..4 => now += Time::millis(250),
                    4..8 => {
                        let from = if event == 4 { ME } else { route[1] };
                        let link = Link { from, to: route[0] };
                        cache.forget(link);
                        copy.forget(link);
                        model.forget(link);
                    }
                    _ => {
                        let reversed: Vec<_> = route.iter().rev().copied().collect();
                        if event % 2 == 0 {
                            cache.learn(route, now, &config);
                        } else {
                            cache.learn_reversed(&reversed, now, &config);
                        }
                        copy.learn(route, now, &config);
                        model.learn(route, now, order, capacity);
                    }
                }
                prop_assert_eq!(Vec::from_iter(cache.routes(now)), model.routes(now));
                prop_assert_eq!(&cache, &copy);
                prop_assert_eq!(FxBuildHasher.hash_one(&cache), FxBuildHasher.hash_one(&copy));
            }
        }
    }
}
