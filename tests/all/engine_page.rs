//! The code of `docs/engines.md`, whose test is meant to fail.

use std::collections::HashMap;

use meshproof::adapter::{Adapter, Engine, Host};
use meshproof::{Check, NodeId, Time, Timing, Topology, properties};

/// A distance-vector router: bytes go in, and a beacon comes out.
struct Router {
    me: u8,
    /// For each destination, the next hop, the hops, and the beacons since it was last heard of.
    table: HashMap<u8, (u8, u8, u8)>,
}

impl Router {
    fn on_beacon(&mut self, from: u8, beacon: &[u8]) {
        for pair in beacon.chunks(2).filter(|pair| pair[0] != self.me && pair[1] < 15) {
            let (to, hops) = (pair[0], pair[1] + 1);
            if self.table.get(&to).is_none_or(|old| old.0 == from || hops < old.1) {
                self.table.insert(to, (from, hops, 0));
            }
        }
    }

    fn next_beacon(&mut self) -> Vec<u8> {
        self.table.values_mut().for_each(|entry| entry.2 += 1);
        self.table.retain(|_, entry| entry.2 < 3);
        let mut pairs: Vec<[u8; 2]> = self.table.iter().map(|(&to, it)| [to, it.1]).collect();
        pairs.sort();
        [&[self.me, 0], pairs.as_flattened()].concat()
    }
}

impl Engine for Router {
    type Config = ();

    fn timing(_: &()) -> Timing {
        Timing::recovers_in(Time::seconds(20)).after_warm_up(Time::seconds(5))
    }

    fn tick(_: &()) -> Option<Time> {
        Some(Time::seconds(1))
    }

    fn create(host: &mut Host<()>) -> Self {
        Self { me: host.me().index() as u8, table: HashMap::new() }
    }

    fn receive(&mut self, _: &mut Host<()>, from: NodeId, bytes: &[u8]) {
        self.on_beacon(from.index() as u8, bytes);
    }

    fn wake(&mut self, host: &mut Host<()>) {
        host.broadcast(self.next_beacon());
    }

    fn next_hops(&self) -> Vec<(NodeId, NodeId)> {
        let node = |index: u8| NodeId::new(index.into());
        self.table.iter().map(|(&to, entry)| (node(to), node(entry.0))).collect()
    }
}

#[test]
#[should_panic = "loop-free is violated on 0-1,0-2"]
fn no_loop_survives_a_broken_link() {
    let check = Check::<Adapter<Router>>::on(Topology::all(3)).link_changes(1);
    check.assert_holds(properties::loop_free);
}
