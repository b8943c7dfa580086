//! Checks a protocol's promise to be `SYMMETRIC`, and merges states that only rename each other.
//!
//! A protocol's state is opaque, so nothing here can rename the ids inside it. But if the protocol
//! is symmetric, a renamed node state is the one that the renamed inputs lead to. So each reaction
//! is also run renamed. That gives each node state's images, and shows whether they act alike.

use std::sync::{Mutex, OnceLock};

use meshproof_model::engine::History;
use meshproof_model::{Flow, NodeId, Route, Start, Time};
use rustc_hash::FxHashMap;

use super::interner::{Id, NONE, lock};
use super::limits::Stop;
use super::memo::Key;
use super::node::{NodeState, Timer};
use super::renaming::{Renaming, permutations, symmetries};
use super::rules::{Event, changes};
use super::state::{PerNode, State, fingerprint, scramble};
use super::system::System;
use super::tables::{Images, Moment, Outcome, Reaction, Tables};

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

/// The renamings that a search of `system` relies on. They are a group, and the first moves no node.
pub(super) fn group(system: &System) -> Vec<Renaming> {
    let nodes = system.nodes().len();
    if system.stands_for_renamings {
        let unnamed = system.unnamed();
        permutations(nodes, &unnamed[..unnamed.len().min(MOST_RENAMED)])
    } else if may_merge(system) {
        symmetries(system.graph.links(), &system.named)
    } else {
        permutations(nodes, &[])
    }
}

fn may_merge(system: &System) -> bool {
    system.reductions
        && system.driver.claims_symmetry()
        && system.driver.properties().iter().all(|property| property.is_symmetric)
        && !system.warms_up()
        && system.nodes().len() <= MOST_NODES
}

/// A group of renamings, and what has been found of them in one set of [`Tables`].
pub(super) struct Symmetry {
    pub group: Vec<Renaming>,
    /// `after[p][q]` is the renaming that is `p` and then `q`.
    after: Vec<Vec<usize>>,
    /// For two protocol states and a renaming: from when on their routes and marks have been compared.
    compared: Mutex<FxHashMap<(Id, Id, usize), Time>>,
    doubt: OnceLock<Doubt>,
}

impl Symmetry {
    pub fn new(group: Vec<Renaming>) -> Self {
        let both = |p: &Renaming, q: &Renaming| {
            let product: Renaming = p.iter().map(|node| q[node.index()]).collect();
            group.iter().position(|known| *known == product).expect("the renamings form a group")
        };
        let after = group.iter().map(|p| group.iter().map(|q| both(p, q)).collect()).collect();
        Self { group, after, compared: Mutex::default(), doubt: OnceLock::new() }
    }

    /// The renamings under which the states of `system` are merged: those that keep its links.
    pub fn merging(&self, system: &System) -> Vec<usize> {
        let links = system.graph.links();
        let merges = |&p: &usize| may_merge(system) && links.renamed(&self.group[p]) == *links;
        (0..self.group.len()).filter(merges).collect()
    }

    /// Finds the images of the nodes of `system` as they boot.
    pub fn boot(&self, tables: &Tables, system: &System) {
        let unbooted = |node| tables.intern_node(NodeState::unbooted(node), NONE);
        let moment = tables.moments.intern(Moment::of(&system.first_world().history));
        for node in system.nodes() {
            let orbit = || self.group.iter().map(|to| unbooted(to[node.index()])).collect();
            tables.nodes[unbooted(node)].1.images.get_or_init(orbit);
            let event = Event::Boot(Start::Fresh);
            let key = Key { node: unbooted(node), moment, on_air: NONE, event };
            self.follow(tables, key, &tables.react(key));
        }
    }

    #[inline]
    pub fn doubt(&self) -> Option<&Doubt> {
        self.doubt.get()
    }

    /// Runs a reaction under each renaming, to find and compare the images of what it leads to.
    pub fn follow(&self, tables: &Tables, key: Key, reaction: &Reaction) {
        if self.doubt().is_none() && reaction.witnessed_renamed.get().is_none() {
            match self.try_to_follow(tables, key, &reaction.outcomes) {
                Ok(witnessed) => drop(reaction.witnessed_renamed.set(witnessed.into())),
                Err(doubt) => drop(self.doubt.set(doubt)),
            }
        }
    }

    /// Gives the properties that the renamed reactions put to the test.
    fn try_to_follow(
        &self,
        tables: &Tables,
        key: Key,
        outcomes: &[Outcome],
    ) -> Result<Vec<usize>, Doubt> {
        let mut witnessed = Vec::new();
        let (node, now) = (tables.nodes[key.node].0.id, tables.moments[key.moment].0.now);
        // Several chances may be drawn in the order of some ids, which only reorders the branches.
        let is_ordered = outcomes.iter().all(|outcome| outcome.branch.draws.len() <= 1);
        let mut orbits: Vec<_> = outcomes.iter().map(|own| vec![own.arrival.node]).collect();
        for (p, renaming) in self.group.iter().enumerate().skip(1) {
            let differs = |what: &str| match is_ordered {
                true => broken(&tables.system, renaming, node, what),
                false => Doubt::Unproven,
            };
            let renamed = tables.react(self.renamed_key(tables, key, p).ok_or(Doubt::Unproven)?);
            let renamed = &renamed.outcomes;
            if !outcomes.iter().map(|it| &it.branch).eq(renamed.iter().map(|it| &it.branch)) {
                return Err(differs("chances"));
            }
            for (orbit, image) in orbits.iter_mut().zip(renamed) {
                witnessed.extend(&image.witnessed);
                let [own, image] = [orbit[0], image.arrival.node];
                let protocol = |id| tables.nodes[id].1.protocol;
                let is_new = self.is_first_comparison((protocol(own), protocol(image), p), now);
                let pair = [own, image].map(|id| &*tables.nodes[id].0);
                let difference = queued_difference(pair, renaming).or_else(|| {
                    is_new.then(|| shown_difference(&tables.system, pair, renaming, now))?
                });
                difference.map_or(Ok(()), |what| Err(differs(what)))?;
                orbit.push(image);
            }
        }
        orbits.iter().try_for_each(|orbit| self.record(tables, orbit))?;
        witnessed.sort_unstable();
        witnessed.dedup();
        Ok(witnessed)
    }

    fn is_first_comparison(&self, states: (Id, Id, usize), now: Time) -> bool {
        let mut compared = lock(&self.compared);
        let from = compared.entry(states).or_insert(Time::NEVER);
        now < std::mem::replace(from, now.min(*from))
    }

    /// The key of the same reaction under a renaming, if the images that it needs are known.
    pub fn renamed_key(&self, tables: &Tables, key: Key, p: usize) -> Option<Key> {
        let (renaming, node) = (&self.group[p], node_image(tables, key.node, p)?);
        let on_air = match key.event {
            Event::HearEarly { .. } => node_image(tables, key.on_air, p)?,
            _ if key.on_air == NONE => NONE,
            _ => tables.transmissions[key.on_air].1.get()?[p],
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
    fn record(&self, tables: &Tables, orbit: &[Id]) -> Result<(), Doubt> {
        fn agree(known: &Images, found: impl Iterator<Item = Id> + Clone) -> bool {
            known.get_or_init(|| found.clone().collect()).iter().copied().eq(found)
        }
        let sent = |node: Id| tables.nodes[node].1.transmission;
        let all_agree = orbit.iter().zip(&self.after).all(|(&node, after)| {
            let images = after.iter().map(|&product| orbit[product]);
            agree(&tables.nodes[node].1.images, images.clone())
                && (sent(node) == NONE
                    || agree(&tables.transmissions[sent(node)].1, images.map(sent)))
        });
        all_agree.then_some(()).ok_or(Doubt::Unproven)
    }

    /// A fingerprint that the images of `state` under `merging` all share.
    #[inline]
    pub fn fingerprint(&self, tables: &Tables, merging: &[usize], state: &State) -> Option<u64> {
        let mut nodes = PerNode::new();
        for &node in state.nodes() {
            nodes.push(&**tables.nodes[node].1.images.get()?);
        }
        let worlds = self.world_images(tables, state.world());
        let images = merging.iter().map(|&p| fingerprint(nodes.iter().map(|it| it[p]), worlds[p]));
        // The least of several numbers tends to be small, which would crowd a hash table.
        images.min().map(scramble)
    }

    /// Looks for a `violation` in the images of a state that has none itself.
    pub fn compare_findings(
        &self,
        tables: &Tables,
        state: &State,
        violation: impl Fn(&State) -> Option<usize>,
    ) {
        for (p, renaming) in self.group.iter().enumerate() {
            let image = self.image(tables, state, p);
            if let Some(property) = image.filter(|it| it != state).and_then(|it| violation(&it)) {
                let name = tables.system.driver.properties()[property].name;
                let under = in_words(&tables.system, renaming);
                self.doubt
                    .get_or_init(|| Doubt::Broken(format!("{under}, {name} finds otherwise")));
            }
        }
    }

    /// The image of `state` under a renaming, without its digest.
    fn image(&self, tables: &Tables, state: &State, p: usize) -> Option<State> {
        let (mut nodes, mut changed) = (state.nodes().to_vec(), 0);
        for (index, (&node, to)) in state.nodes().iter().zip(&self.group[p]).enumerate() {
            nodes[to.index()] = node_image(tables, node, p)?;
            changed |= (state.changed >> index & 1) << to.index();
        }
        let mut image = State::new(nodes, self.world_images(tables, state.world())[p], 0);
        image.changed = changed;
        Some(image)
    }

    #[inline]
    fn world_images<'a>(&self, tables: &'a Tables, world: Id) -> &'a [Id] {
        let (world, facts) = &tables.worlds[world];
        let renamed = |renaming: &Renaming| {
            let mut world = world.clone();
            rename_history(&mut world.history, renaming);
            tables.intern_world(world)
        };
        facts.images.get_or_init(|| self.group.iter().map(renamed).collect())
    }
}

fn node_image(tables: &Tables, node: Id, p: usize) -> Option<Id> {
    Some(tables.nodes[node].1.images.get()?[p])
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
