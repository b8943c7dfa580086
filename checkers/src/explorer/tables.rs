//! The interned parts of states, and the reactions that lead from one node state to another.
//!
//! No reaction depends on which links are up, so topologies with the same nodes can share these tables.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use foldhash::quality::FixedState;
use meshproof_model::engine::{History, TimerChange};
use meshproof_model::{Costs, Flow, NodeId, Time};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::causes::Edge;
use super::chance::{Branch, each_branch};
use super::erased::{Output, ProtocolState};
use super::interner::{Id, Interner, NONE, lock};
use super::memo::Key;
use super::node::{NodeState, StepContext, Transmission};
use super::panics::catch_panic;
use super::rules::{Event, Summary, World};
use super::state::Arrival;
use super::system::{SMALL_NETWORK, System};

/// The ids of something's images, one for each renaming, once they are known.
pub(super) type Images = OnceLock<Box<[Id]>>;

/// What is worked out once for each node state. The fields keep their order, so that those which
/// each expansion reads lie together.
#[repr(C)]
pub(super) struct NodeFacts {
    pub images: Images,
    pub summary: Summary,
    /// The ids of its protocol state and of its next transmission, or [`NONE`].
    pub protocol: Id,
    pub transmission: Id,
    /// What it becomes once that transmission has gone, whenever and wherever that is.
    pub after_sending: OnceLock<Arrival>,
}

/// What is worked out once for each world.
pub(super) struct WorldFacts {
    pub moment: Id,
    /// A hash of as much of it as the properties can read, apart from the time.
    pub digest: u64,
    pub images: Images,
}

/// As much of a world as a handler or a step's property can read.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Moment {
    pub now: Time,
    pub rebooted: Vec<NodeId>,
    pub costs: Costs,
}

impl Moment {
    pub fn of(History { now, rebooted, links, .. }: &History) -> Self {
        Self { now: *now, rebooted: rebooted.clone(), costs: links.costs().clone() }
    }
}

/// All that can come of one event at one node.
pub(super) struct Reaction {
    pub outcomes: SmallVec<[Outcome; 1]>,
    /// False if the handler drew too often, so that outcomes were left out.
    pub is_complete: bool,
    /// Once it has been compared with its renamings: the properties that those put to the test.
    pub witnessed_renamed: OnceLock<Box<[usize]>>,
}

/// What comes of an event when its chances fall one way.
#[derive(PartialEq)]
pub(super) struct Outcome {
    pub arrival: Arrival,
    pub branch: Branch,
    /// The properties that it puts to the test.
    pub witnessed: Box<[usize]>,
    /// What it adds to the [`Causes`](super::causes::Causes).
    pub change: Option<Edge>,
    pub effects: Box<[Edge]>,
}

pub(super) struct Tables {
    /// The system that they were made for. Its links are not those of the others that share them.
    pub system: System,
    /// Whether nodes have digests. They cost a look at every route, for every pair of nodes.
    pub has_digests: bool,
    sees_links: bool,
    protocols: Interner<Arc<ProtocolState>>,
    pub nodes: Interner<Box<NodeState>, NodeFacts>,
    pub transmissions: Interner<Transmission, Images>,
    pub worlds: Interner<World, WorldFacts>,
    pub moments: Interner<Moment>,
    reactions: Mutex<FxHashMap<Key, Arc<Reaction>>>,
    digests: Mutex<FxHashMap<(NodeId, Id, Time), u64>>,
    /// Whether some handler was run twice, and did different things.
    pub is_erratic: Flag,
}

/// Something that any thread may find to be true.
#[derive(Default)]
pub(super) struct Flag(AtomicBool);

impl Flag {
    #[inline]
    pub fn set(&self) {
        // Writing each time would make the threads fight over the cache line.
        if !self.get() {
            self.0.store(true, Relaxed);
        }
    }

    #[inline]
    pub fn get(&self) -> bool {
        self.0.load(Relaxed)
    }
}

impl Tables {
    pub fn new(system: &System) -> Self {
        Self {
            system: system.clone(),
            has_digests: system.nodes().len() <= SMALL_NETWORK && system.driver.watches_states(),
            sees_links: system.sees_links(),
            protocols: Interner::default(),
            nodes: Interner::default(),
            transmissions: Interner::default(),
            worlds: Interner::default(),
            moments: Interner::default(),
            reactions: Mutex::default(),
            digests: Mutex::default(),
            is_erratic: Flag::default(),
        }
    }

    /// A reaction, whose handler runs only the first time that it is asked for. A share of handlers
    /// runs twice then, to see that they are deterministic.
    pub fn react(&self, key: Key) -> Arc<Reaction> {
        let count = {
            let all = lock(&self.reactions);
            match all.get(&key) {
                Some(known) => return Arc::clone(known),
                None => all.len(),
            }
        };
        let reaction = self.run(key);
        if (count < 64 || count.is_multiple_of(32)) && self.run(key).outcomes != reaction.outcomes {
            self.is_erratic.set();
        }
        Arc::clone(lock(&self.reactions).entry(key).or_insert(Arc::new(reaction)))
    }

    /// Runs a handler once for each way in which its chances can fall.
    fn run(&self, key: Key) -> Reaction {
        let Moment { now, rebooted, costs } = &self.moments[key.moment].0;
        let early;
        let on_air = if let Event::HearEarly { place, .. } = key.event {
            early = self.nodes[key.on_air].0.transmission(place);
            early.as_ref()
        } else {
            (key.on_air != NONE).then(|| &self.transmissions[key.on_air].0)
        };
        let cx = StepContext {
            system: &self.system,
            now: *now,
            rebooted,
            costs,
            on_air,
            is_watched: true,
        };
        let (before, facts) = &self.nodes[key.node];
        let mut outcomes = smallvec![];
        let is_complete = each_branch(
            &mut |mut draw| {
                let mut node = NodeState::clone(before);
                let output = node.apply(key.event, &cx, &mut draw);
                (self.intern_node(node, facts.protocol), output)
            },
            &mut |(after, output), branch| {
                outcomes.push(self.outcome(key, after, &cx, &output, branch));
            },
        );
        Reaction { outcomes, is_complete, witnessed_renamed: OnceLock::new() }
    }

    fn outcome(
        &self,
        key: Key,
        after: Id,
        cx: &StepContext<'_>,
        output: &Output,
        branch: Branch,
    ) -> Outcome {
        let node = &self.nodes[key.node].0;
        let [from, to] = [key.node, after].map(|id| self.nodes[id].1.protocol);
        let is_changed = from != to;
        let digests =
            [key.node, after].map(|id| if is_changed { self.digest(id, cx.now) } else { 0 });

        // Only a message or a timer can be caused by another, and so be part of a cycle.
        let cause = match (key.event, cx.on_air) {
            (Event::Hear { .. }, Some((from, envelope))) => Some(name(cx.now, *from, envelope)),
            (Event::Failed, _) => Some(name(cx.now, node.id, &node.outbox[0])),
            (Event::Timer(at), _) => {
                Some(name(cx.now, node.id, &node.timers[usize::from(at)].name))
            }
            _ => None,
        };
        let is_due = |change| matches!(change, TimerChange::Set { latest, .. } if latest <= cx.now);
        let timers = output.timers.iter().filter(|&&(_, change)| is_due(change));
        let timers = timers.map(|(timer, _)| name(cx.now, node.id, timer));
        let sent = output.sent.iter().map(|envelope| name(cx.now, node.id, envelope));
        Outcome {
            arrival: Arrival::new([key.node, after], is_changed, digests),
            branch,
            witnessed: output.witnessed[..].into(),
            change: (is_changed && cause.is_some())
                .then(|| (name(cx.now, node.id, from), name(cx.now, node.id, to))),
            effects: sent.chain(timers).filter_map(|effect| Some((cause?, effect))).collect(),
        }
    }

    /// A hash of all that a node shows at `now` to a property that leaves its internals alone.
    pub fn digest(&self, node: Id, now: Time) -> u64 {
        let (node, NodeFacts { protocol, .. }) = &self.nodes[node];
        let Some(state) = node.protocol.as_deref().filter(|_| self.has_digests) else { return 0 };
        let key = (node.id, *protocol, now);
        if let Some(&known) = lock(&self.digests).get(&key) {
            return known;
        }
        let shown = catch_panic(|| {
            let (mut hasher, nodes) = (FixedState::default().build_hasher(), self.system.nodes());
            let marks = self.system.driver.marks(node.id, &state.value, now);
            (node.id, state.resources, &state.violations, &state.panic, marks).hash(&mut hasher);
            for source in nodes.clone() {
                for flow in nodes.clone().map(|destination| Flow { source, destination }) {
                    state.value.route(flow, now).hash(&mut hasher);
                }
            }
            hasher.finish()
        });
        // A protocol need not answer what no property asks. Its state is then like no other.
        let digest = shown.unwrap_or_else(|_| FixedState::default().hash_one(key));
        *lock(&self.digests).entry(key).or_insert(digest)
    }

    /// A measure of their memory. A node state takes about as much as eight reactions.
    pub fn size(&self) -> usize {
        (self.nodes.len() + self.worlds.len()).max(lock(&self.reactions).len() / 8)
    }

    /// `likely` is the id of a protocol state that the node may well have, or [`NONE`].
    pub fn intern_node(&self, mut node: NodeState, likely: Id) -> Id {
        let protocol = node.protocol.take().map_or(NONE, |own| {
            let is_likely = likely != NONE && own == self.protocols[likely].0;
            if is_likely { likely } else { self.protocols.intern(own) }
        });
        node.protocol = (protocol != NONE).then(|| Arc::clone(&self.protocols[protocol].0));
        self.nodes.intern_with(Box::new(node), |node| NodeFacts {
            summary: node.summary(&self.system),
            protocol,
            transmission: node.transmission(0).map_or(NONE, |sent| self.transmissions.intern(sent)),
            after_sending: OnceLock::new(),
            images: Images::new(),
        })
    }

    pub fn intern_world(&self, world: World) -> Id {
        self.worlds.intern_with(world, |World { history, .. }| {
            let History { flows, rebooted, crashed, .. } = history;
            let visible = (flows, rebooted, crashed, self.sees_links.then_some(history));
            WorldFacts {
                moment: self.moments.intern(Moment::of(history)),
                digest: FixedState::default().hash_one(visible),
                images: Images::new(),
            }
        })
    }
}

/// What the [`Causes`](super::causes::Causes) call a node's message, timer or state at one instant.
fn name(now: Time, owner: NodeId, item: impl Hash) -> u64 {
    FixedState::default().hash_one((now, owner, item))
}
