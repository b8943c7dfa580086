//! Takes states that differ only by a renaming of the nodes for one state.
//!
//! A protocol's state is opaque, so nothing here can rename the ids inside it. But if the protocol
//! is symmetric, a station renamed is the station that the renamed inputs lead to. So when a
//! reaction gives a new station, the renamed reactions are run too, and give its images.

use std::sync::Mutex;

use meshproof_model::{Links, NodeId};
use rustc_hash::FxHashMap;

use super::interner::{Id, NONE};
use super::memo::Key;
use super::rules::Cue;
use super::state::State;

/// Each renaming costs a look at each transition, so a larger group is cut down to a subgroup.
const LARGEST_GROUP: usize = 24;
/// No larger network can be exhausted, and finding its automorphisms could take long.
const MOST_NODES: usize = 16;

/// Each node's new name, by its index.
pub(super) type Renaming = Vec<NodeId>;

/// What symmetry needs of a state space.
pub(super) trait Renamable {
    /// The stations that a reaction may lead to, in the order of its draws.
    fn react(&self, key: Key) -> Vec<Id>;
    fn transmission(&self, station: Id) -> Id;
    /// How many of a station's timers run out first.
    fn due(&self, station: Id) -> u16;
    fn renamed_moment(&self, moment: Id, renaming: &[NodeId]) -> Id;
    fn renamed_world(&self, world: Id, renaming: &[NodeId]) -> Id;
}

/// For each id that has them, its image under each renaming.
type Orbits = FxHashMap<Id, Vec<Id>>;

#[derive(Default)]
struct Images {
    stations: Orbits,
    transmissions: Orbits,
    worlds: Orbits,
}

pub(super) struct Symmetry {
    /// A group of automorphisms.
    group: Vec<Renaming>,
    /// `after[p][q]` is the renaming that is `p` and then `q`.
    after: Vec<Vec<usize>>,
    images: Mutex<Images>,
}

impl Symmetry {
    /// The symmetry of a network that keeps the `named` nodes in place, if it has any.
    pub fn of(links: &Links, named: &[NodeId]) -> Option<Self> {
        let mut fixed = named.to_vec();
        let mut group =
            (links.nodes().len() <= MOST_NODES).then(|| automorphisms(links, &fixed))?;
        while group.len() > LARGEST_GROUP {
            fixed.extend(
                links.nodes().find(|node| group.iter().any(|to| to[node.index()] != *node)),
            );
            group = automorphisms(links, &fixed);
        }
        let both = |p: &Renaming, q: &Renaming| {
            let product: Renaming = p.iter().map(|node| q[node.index()]).collect();
            group.iter().position(|known| *known == product).expect("automorphisms form a group")
        };
        let after = group.iter().map(|p| group.iter().map(|q| both(p, q)).collect()).collect();
        (group.len() > 1).then(|| Self { group, after, images: Mutex::default() })
    }

    /// The only first state is its own image: alike nodes boot alike.
    pub fn begin(&self, space: &dyn Renamable, first: &State) {
        let (stations, images) = (first.stations(), &mut self.images());
        for node in 0..stations.len() {
            let orbit: Vec<Id> = self.group.iter().map(|to| stations[to[node].index()]).collect();
            self.record(space, images, &orbit);
        }
    }

    /// Finds the images of the `stations` that a reaction leads to. One whose images stay unknown
    /// only keeps its states from being merged.
    pub fn follow(&self, space: &dyn Renamable, key: Key, stations: &[Id]) {
        let images = &mut self.images();
        // Timers that run out together are told apart by their order, which renaming may change.
        let is_ambiguous = matches!(key.cue, Cue::Timer(_)) && space.due(key.station) > 1;
        if is_ambiguous || stations.iter().all(|station| images.stations.contains_key(station)) {
            return;
        }
        let renamed = |(p, renaming): (usize, &Renaming)| {
            let station = images.stations.get(&key.station)?[p];
            let on_air =
                if key.on_air == NONE { NONE } else { images.transmissions.get(&key.on_air)?[p] };
            let moment = space.renamed_moment(key.moment, renaming);
            Some(space.react(Key { station, on_air, moment, ..key }))
                .filter(|found| found.len() == stations.len())
        };
        let Some(reactions) =
            self.group.iter().enumerate().map(renamed).collect::<Option<Vec<_>>>()
        else {
            return;
        };
        for branch in 0..stations.len() {
            let orbit: Vec<Id> = reactions.iter().map(|found| found[branch]).collect();
            self.record(space, images, &orbit);
        }
    }

    /// The least fingerprint among the images of `state`, which all its images share.
    pub fn fingerprint(&self, space: &dyn Renamable, state: &State) -> Option<u64> {
        let Images { stations, worlds, .. } = &mut *self.images();
        let worlds = worlds.entry(state.world()).or_insert_with(|| {
            self.group.iter().map(|renaming| space.renamed_world(state.world(), renaming)).collect()
        });
        let (mut image, mut least) = (state.clone(), u64::MAX);
        for (p, renaming) in self.group.iter().enumerate() {
            for (station, node) in state.stations().iter().zip(renaming) {
                image.ids[node.index()] = stations.get(station)?[p];
            }
            image.ids[renaming.len()] = worlds[p];
            least = least.min(image.fingerprint());
        }
        Some(least)
    }

    /// `orbit` is one station's images. It gives those of each of them, and of what they will send.
    fn record(&self, space: &dyn Renamable, images: &mut Images, orbit: &[Id]) {
        for (&station, after) in orbit.iter().zip(&self.after) {
            let own = || after.iter().map(|&product| orbit[product]);
            images.stations.entry(station).or_insert_with(|| own().collect());
            let sent = || own().map(|image| space.transmission(image)).collect();
            images.transmissions.entry(space.transmission(station)).or_insert_with(sent);
        }
    }

    fn images(&self) -> std::sync::MutexGuard<'_, Images> {
        self.images.lock().expect("another thread of the search has panicked")
    }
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
        Symmetry::of(graphs[0].links(), &named).map_or(1, |symmetry| symmetry.group.len())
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
}
