//! The interned parts of a state space, and the reactions that lead from one node state to another.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use foldhash::quality::FixedState;
use meshproof_model::engine::{History, TimerChange};
use meshproof_model::{Costs, NodeId, Time};
use smallvec::{SmallVec, smallvec};

use super::causes::Causes;
use super::chance::{Branch, each_branch};
use super::erased::{Output, ProtocolState};
use super::interner::{Id, Interner, NONE};
use super::memo::Key;
use super::node::{NodeState, StepContext, Transmission};
use super::rules::{Event, Summary, World};
use super::system::System;

/// What is worked out once for each node state.
pub(super) struct Facts {
    pub summary: Summary,
    /// The ids of its protocol state and of its next transmission, or [`NONE`].
    pub protocol: Id,
    pub transmission: Id,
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

/// Each node state that a reaction can lead to, with how the chances fall for it.
pub(super) type Reactions = SmallVec<[(Id, Branch); 2]>;

pub(super) struct Tables {
    pub system: System,
    protocols: Interner<Arc<ProtocolState>>,
    pub nodes: Interner<NodeState, Facts>,
    transmissions: Interner<Transmission>,
    /// With each world, its moment.
    pub worlds: Interner<World, Id>,
    pub moments: Interner<Moment>,
    pub causes: Mutex<Causes>,
    /// For each property, whether it has been put to the test.
    pub witnessed: Vec<Flag>,
    /// Whether some handler drew too often, so that branches were left out.
    pub overflowed: Flag,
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
            protocols: Interner::default(),
            nodes: Interner::default(),
            transmissions: Interner::default(),
            worlds: Interner::default(),
            moments: Interner::default(),
            causes: Mutex::default(),
            witnessed: system.driver.properties().iter().map(|_| Flag::default()).collect(),
            overflowed: Flag::default(),
        }
    }

    /// Runs a reaction once for each way in which its chances can fall.
    pub fn react(&self, key: Key) -> Reactions {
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
        let mut reactions = smallvec![];
        let is_complete = each_branch(
            &mut |mut draw| {
                let mut node = before.clone();
                let output = node.apply(key.event, &cx, &mut draw);
                output.witnessed.iter().for_each(|&property| self.witnessed[property].set());
                let after = self.intern_node(node, facts.protocol);
                self.record_causes(key, after, &cx, &output);
                after
            },
            &mut |node, branch| reactions.push((node, branch)),
        );
        if !is_complete {
            self.overflowed.set();
        }
        reactions
    }

    /// Records how an event changed a node, and the messages and timers that the event's own
    /// message or timer made due at once.
    fn record_causes(&self, key: Key, after: Id, cx: &StepContext<'_>, output: &Output) {
        fn name(now: Time, owner: NodeId, item: impl Hash) -> u64 {
            FixedState::default().hash_one((now, owner, item))
        }
        let node = &self.nodes[key.node].0;
        let is_due = |change| matches!(change, TimerChange::Set { latest, .. } if latest <= cx.now);
        let timers = output.timers.iter().filter(|&&(_, change)| is_due(change));
        let timers = timers.map(|(timer, _)| name(cx.now, node.id, timer));
        let sent = output.sent.iter().map(|envelope| name(cx.now, node.id, envelope));
        let cause = match (key.event, cx.on_air) {
            (Event::Hear { .. }, Some((from, envelope))) => name(cx.now, *from, envelope),
            (Event::Failed, _) => name(cx.now, node.id, &node.outbox[0]),
            (Event::Timer(at), _) => name(cx.now, node.id, &node.timers[usize::from(at)].name),
            _ => return,
        };
        let effects: SmallVec<[_; 4]> = sent.chain(timers).map(|effect| (cause, effect)).collect();
        let [from, to] = [key.node, after].map(|id| self.nodes[id].1.protocol);
        let change = (from != to).then(|| (name(cx.now, node.id, from), name(cx.now, node.id, to)));
        self.causes
            .lock()
            .expect("another thread of the search has panicked")
            .add(change, &effects);
    }

    /// `likely` is the id of a protocol state that the node may well have, or [`NONE`].
    pub fn intern_node(&self, mut node: NodeState, likely: Id) -> Id {
        let protocol = node.protocol.take().map_or(NONE, |own| {
            let is_likely = likely != NONE && own == self.protocols[likely].0;
            if is_likely { likely } else { self.protocols.intern(own) }
        });
        node.protocol = (protocol != NONE).then(|| Arc::clone(&self.protocols[protocol].0));
        self.nodes.intern_with(node, |node| Facts {
            summary: node.summary(&self.system),
            protocol,
            transmission: node.transmission(0).map_or(NONE, |sent| self.transmissions.intern(sent)),
        })
    }

    pub fn intern_world(&self, world: World) -> Id {
        self.worlds
            .intern_with(world, |World { history, .. }| self.moments.intern(Moment::of(history)))
    }
}
