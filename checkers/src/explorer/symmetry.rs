//! Checks a protocol's promise to be `SYMMETRIC`, and merges states that only rename each other.
//!
//! A protocol's state is opaque, so nothing here can rename the ids inside it. But if the protocol
//! is symmetric, a renamed node state is the one that the renamed inputs lead to. So each reaction
//! is also run renamed. That gives each node state's images, and shows whether they act alike.

use std::sync::{Mutex, MutexGuard, OnceLock};

use meshproof_model::engine::History;
use meshproof_model::{Flow, NodeId, Route, Start, Time};
use rustc_hash::{FxHashMap, FxHashSet};

use super::interner::{Id, NONE};
use super::limits::Stop;
use super::memo::Key;
use super::node::{NodeState, Timer};
use super::renaming::{Renaming, permutations, symmetries};
use super::rules::{Event, changes};
use super::state::State;
use super::system::System;
use super::tables::{Moment, Reactions, Tables};

/// The most unnamed nodes whose permutations are all checked.
pub(super) const MOST_RENAMED: usize = 4;
/// No larger network can be exhausted, and finding its automorphisms could take long.
const MOST_NODES: usize = 16;

/// Why renamings cannot be relied on.
#[derive(Clone)]
pub(super) enum Doubt {
    /// Nothing shows a difference, but the images could not be followed.
    Unproven,
    /// The renamed run differs, in this way.
    Broken(String),
}

impl Doubt {
    /// Why there is no verdict even if every naming keeps a property.
    pub fn stop(&self) -> Option<Stop> {
        let Self::Broken(how) = self else { return None };
        Some(format!("the protocol is not `SYMMETRIC`, as it declares: {how}"))
    }
}

/// For each id, its image under each renaming.
type Orbits = FxHashMap<Id, Vec<Id>>;

#[derive(Default)]
struct Images {
    nodes: Orbits,
    transmissions: Orbits,
    worlds: Orbits,
    /// Pairs of protocol states whose routes and marks have been compared, with the renaming.
    compared: FxHashSet<(Id, Id, usize)>,
}

pub(super) struct Symmetry {
    /// A group of renamings.
    group: Vec<Renaming>,
    /// `after[p][q]` is the renaming that is `p` and then `q`.
    after: Vec<Vec<usize>>,
    /// Those that keep the links, if states are to be merged under them.
    merging: Vec<usize>,
    images: Mutex<Images>,
    doubt: OnceLock<Doubt>,
}

impl Symmetry {
    /// The renamings that a search of this system relies on, if there are any.
    pub fn of(tables: &Tables) -> Option<Self> {
        let (system, links) = (&tables.system, tables.system.graph.links());
        let may_merge = system.reductions
            && system.driver.claims_symmetry()
            && system.driver.properties().iter().all(|property| property.is_symmetric)
            && !system.warms_up()
            && links.nodes().len() <= MOST_NODES;
        let group = if system.stands_for_renamings {
            let unnamed = system.unnamed();
            permutations(links.nodes().len(), &unnamed[..unnamed.len().min(MOST_RENAMED)])
        } else {
            may_merge.then(|| symmetries(links, &system.named))?
        };
        let both = |p: &Renaming, q: &Renaming| {
            let product: Renaming = p.iter().map(|node| q[node.index()]).collect();
            group.iter().position(|known| *known == product).expect("the renamings form a group")
        };
        let after = group.iter().map(|p| group.iter().map(|q| both(p, q)).collect()).collect();
        let merges = |&p: &usize| may_merge && links.renamed(&group[p]) == *links;
        let merging = (0..group.len()).filter(merges).collect();
        let (images, doubt) = Default::default();
        let symmetry = Self { group, after, merging, images, doubt };
        (symmetry.group.len() > 1).then(|| symmetry.boot(tables))
    }

    /// Finds the images of the nodes as they boot.
    fn boot(self, tables: &Tables) -> Self {
        let unbooted = |node| tables.intern_node(NodeState::unbooted(node), NONE);
        let moment = tables.moments.intern(Moment::of(&tables.system.first_world().history));
        for node in tables.system.nodes() {
            let orbit = self.group.iter().map(|to| unbooted(to[node.index()])).collect();
            self.images().nodes.insert(unbooted(node), orbit);
            let event = Event::Boot(Start::Fresh);
            let key = Key { node: unbooted(node), moment, on_air: NONE, event };
            self.follow(tables, key, &tables.react(key));
        }
        self
    }

    #[inline]
    pub fn doubt(&self) -> Option<&Doubt> {
        self.doubt.get()
    }

    /// Runs a reaction under each renaming, to find and compare the images of what it leads to.
    pub fn follow(&self, tables: &Tables, key: Key, reactions: &Reactions) {
        if self.doubt().is_none()
            && let Err(doubt) = self.try_to_follow(tables, key, reactions)
        {
            self.doubt.get_or_init(|| doubt);
        }
    }

    fn try_to_follow(&self, tables: &Tables, key: Key, reactions: &Reactions) -> Result<(), Doubt> {
        let images = &mut *self.images();
        let (node, now) = (tables.nodes[key.node].0.id, tables.moments[key.moment].0.now);
        // Several chances may be drawn in the order of some ids, which only reorders the branches.
        let is_ordered = reactions.iter().all(|(_, branch)| branch.draws.len() <= 1);
        let mut orbits = vec![Vec::with_capacity(self.group.len()); reactions.len()];
        for (p, renaming) in self.group.iter().enumerate() {
            let differs = |what: &str| match is_ordered {
                true => broken(&tables.system, renaming, node, what),
                false => Doubt::Unproven,
            };
            let image = self.renamed_key(tables, images, key, p).ok_or(Doubt::Unproven)?;
            let renamed = (image != key).then(|| tables.react(image));
            let renamed = renamed.as_ref().unwrap_or(reactions);
            if !reactions.iter().map(|it| &it.1).eq(renamed.iter().map(|it| &it.1)) {
                return Err(differs("chances"));
            }
            for (orbit, (&(own, _), &(image, _))) in
                orbits.iter_mut().zip(reactions.iter().zip(renamed))
            {
                // Only the identity is its own square, and it needs no comparing.
                let (protocol, pair) = (|id| tables.nodes[id].1.protocol, [own, image]);
                let is_new = self.after[p][p] != p
                    && images.compared.insert((protocol(own), protocol(image), p));
                let pair = pair.map(|id| &tables.nodes[id].0);
                let difference = queued_difference(pair, renaming).or_else(|| {
                    is_new.then(|| shown_difference(&tables.system, pair, renaming, now))?
                });
                difference.map_or(Ok(()), |what| Err(differs(what)))?;
                orbit.push(image);
            }
        }
        orbits.iter().try_for_each(|orbit| self.record(tables, images, orbit))
    }

    fn renamed_key(&self, tables: &Tables, images: &Images, key: Key, p: usize) -> Option<Key> {
        let (renaming, node) = (&self.group[p], images.nodes.get(&key.node)?[p]);
        let on_air = match key.event {
            Event::HearEarly { .. } => images.nodes.get(&key.on_air)?[p],
            _ if key.on_air == NONE => NONE,
            _ => images.transmissions.get(&key.on_air)?[p],
        };
        let moment = match &tables.moments[key.moment].0 {
            it if it.rebooted.is_empty() && it.costs.given().is_empty() => key.moment,
            Moment { now, rebooted, costs } => tables.moments.intern(Moment {
                now: *now,
                rebooted: renamed_set(rebooted, renaming),
                costs: costs.renamed(renaming),
            }),
        };
        let event = match key.event {
            Event::Timer(place) => {
                let timer = &tables.nodes[key.node].0.timers[usize::from(place)];
                Event::Timer(same_timer(timer, &tables.nodes[node].0.timers, renaming)?)
            }
            Event::SentEarly(place, to) => Event::SentEarly(place, rename(to, renaming)),
            Event::Packet { id, destination } => {
                Event::Packet { id, destination: rename(destination, renaming) }
            }
            event => event,
        };
        Some(Key { node, on_air, moment, event })
    }

    /// `orbit` is one node state's images. It gives those of each of them, and of what they will
    /// send. A state that is reached again by another way must get the same images.
    fn record(&self, tables: &Tables, images: &mut Images, orbit: &[Id]) -> Result<(), Doubt> {
        let sent = |node: Id| tables.nodes[node].1.transmission;
        for (&node, after) in orbit.iter().zip(&self.after) {
            let own = || after.iter().map(|&product| orbit[product]);
            let known = images.nodes.entry(node).or_insert_with(|| own().collect());
            let known_sent =
                images.transmissions.entry(sent(node)).or_insert_with(|| own().map(sent).collect());
            if !own().eq(known.iter().copied()) || !own().map(sent).eq(known_sent.iter().copied()) {
                return Err(Doubt::Unproven);
            }
        }
        Ok(())
    }

    /// The least fingerprint among the states that `state` is merged with, which they all share.
    pub fn fingerprint(&self, tables: &Tables, state: &State) -> Option<u64> {
        if self.merging.len() < 2 {
            return None;
        }
        let images = &mut *self.images();
        self.merging.iter().try_fold(u64::MAX, |least, &p| {
            Some(least.min(self.image(tables, images, state, p)?.fingerprint()))
        })
    }

    /// Looks for a `violation` in the images of a state that has none itself.
    pub fn compare_findings(
        &self,
        tables: &Tables,
        state: &State,
        violation: impl Fn(&State) -> Option<usize>,
    ) {
        for (p, renaming) in self.group.iter().enumerate() {
            let image = self.image(tables, &mut self.images(), state, p);
            if let Some(property) = image.filter(|it| it != state).and_then(|it| violation(&it)) {
                let name = tables.system.driver.properties()[property].name;
                let under = in_words(&tables.system, renaming);
                self.doubt
                    .get_or_init(|| Doubt::Broken(format!("{under}, {name} finds otherwise")));
            }
        }
    }

    fn image(
        &self,
        tables: &Tables,
        images: &mut Images,
        state: &State,
        p: usize,
    ) -> Option<State> {
        let worlds = images.worlds.entry(state.world()).or_insert_with(|| {
            let renamed = |renaming: &Renaming| {
                let mut world = tables.worlds[state.world()].0.clone();
                rename_history(&mut world.history, renaming);
                tables.intern_world(world)
            };
            self.group.iter().map(renamed).collect()
        });
        let mut image = State { ids: state.ids.clone(), changed: 0 };
        for (index, (node, to)) in state.nodes().iter().zip(&self.group[p]).enumerate() {
            image.ids[to.index()] = images.nodes.get(node)?[p];
            image.changed |= (state.changed >> index & 1) << to.index();
        }
        image.ids[state.nodes().len()] = worlds[p];
        Some(image)
    }

    fn images(&self) -> MutexGuard<'_, Images> {
        self.images.lock().expect("another thread of the search has panicked")
    }
}

/// A faulty protocol may make up a node, which keeps its id.
fn rename(node: NodeId, renaming: &[NodeId]) -> NodeId {
    renaming.get(node.index()).copied().unwrap_or(node)
}

fn rename_history(history: &mut History, renaming: &[NodeId]) {
    history.links = history.links.renamed(renaming);
    history.rebooted = renamed_set(&history.rebooted, renaming);
    history.crashed = renamed_set(&history.crashed, renaming);
    for Flow { source, destination } in history.flows.iter_mut().chain(&mut history.cut) {
        (*source, *destination) = (rename(*source, renaming), rename(*destination, renaming));
    }
    history.cut.sort_unstable();
}

fn renamed_set(nodes: &[NodeId], renaming: &[NodeId]) -> Vec<NodeId> {
    let mut nodes: Vec<_> = nodes.iter().map(|&node| rename(node, renaming)).collect();
    nodes.sort_unstable();
    nodes
}

/// The place among an image's `timers` of the one that is `timer` renamed. Timers with the same
/// window are told apart by their `Debug` text.
fn same_timer(timer: &Timer, timers: &[Timer], renaming: &[NodeId]) -> Option<u16> {
    let window = |timer: &Timer| (timer.earliest, timer.latest);
    let mut alike = timers.iter().zip(0..).filter(|(other, _)| window(other) == window(timer));
    if alike.clone().count() == 1 {
        return alike.next().map(|(_, place)| place);
    }
    let text = timer.text_with(|index| Some(format!("{:?}", renaming.get(index)?)));
    alike.find(|(other, _)| format!("{:?}", other.name) == text).map(|(_, place)| place)
}

/// How a node state and its image differ in what they have queued, or in what their steps violated.
fn queued_difference([own, image]: [&NodeState; 2], renaming: &[NodeId]) -> Option<&'static str> {
    let audiences = own.outbox.iter().map(|it| it.to.map(|to| rename(to, renaming)));
    let kinds = [own, image].map(|node| node.outbox.iter().map(|it| it.message.kind()));
    let windows = [own, image].map(|node| {
        let mut windows: Vec<_> = node.timers.iter().map(|it| (it.latest, it.earliest)).collect();
        windows.sort_unstable();
        windows
    });
    let violated = [own, image].map(|node| node.protocol().violations.iter().map(|it| it.0));
    if !audiences.eq(image.outbox.iter().map(|it| it.to)) {
        Some("audiences for its messages")
    } else if !kinds[0].clone().eq(kinds[1].clone()) {
        Some("kinds of message")
    } else if windows[0] != windows[1] {
        Some("timers")
    } else {
        (!violated[0].clone().eq(violated[1].clone())).then_some("findings")
    }
}

/// How a node state and its image differ in their routes or marks, from `now` to the run's end.
fn shown_difference(
    system: &System,
    [own, image]: [&NodeState; 2],
    renaming: &[NodeId],
    now: Time,
) -> Option<&'static str> {
    let to = |node| rename(node, renaming);
    let states = [own, image].map(|node| (node.id, &node.protocol().value));
    let next_change = |after, until| {
        let [a, b] = states.map(|(node, state)| system.next_change(node, state, after, until));
        a.min(b)
    };
    let differs_at = |time| {
        let routes_differ = system.flows_at(own.id).any(|flow| {
            let route = states[0].1.route(flow, time).map(|route| match route {
                Route::NextHop(next) => Route::NextHop(to(next)),
                Route::Path(path) => Route::Path(path.into_iter().map(to).collect()),
            });
            let flow = Flow { source: to(flow.source), destination: to(flow.destination) };
            route != states[1].1.route(flow, time)
        });
        let [mut marks, mut theirs] = states.map(|(node, it)| system.driver.marks(node, it, time));
        marks.iter_mut().for_each(|(_, node)| *node = to(*node));
        marks.sort_unstable();
        theirs.sort_unstable();
        routes_differ.then_some("routes").or((marks != theirs).then_some("marks"))
    };
    [now].into_iter().chain(changes(&next_change, now, system.rules.end)).find_map(differs_at)
}

fn broken(system: &System, renaming: &[NodeId], node: NodeId, what: &str) -> Doubt {
    let (under, node) = (in_words(system, renaming), &system.graph.names()[node]);
    Doubt::Broken(format!("{under}, node {node} has other {what}"))
}

fn in_words(system: &System, renaming: &[NodeId]) -> String {
    let moved = || system.nodes().filter(|&node| rename(node, renaming) != node);
    let names = system.graph.names();
    let images = names.join(moved().map(|node| rename(node, renaming)), ", ");
    format!("with {} renamed {images}", names.join(moved(), ", "))
}
