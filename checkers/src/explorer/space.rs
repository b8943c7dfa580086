//! The state space of one network: each state's successors.

use std::cell::{RefCell, RefMut};
use std::iter::once_with;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use meshproof_model::{Kind, NodeId, Time};
use smallvec::SmallVec;
use thread_local::ThreadLocal;

use super::causes::Causes;
use super::chance::MAX_DRAWS;
use super::family::Family;
use super::interner::{Id, NONE};
use super::memo::{Hearing, Key, Memo};
use super::node::NodeState;
use super::rules::{Action, Event, Summary, World};
use super::run::{Run, Step};
use super::snapshot::Snapshot;
use super::state::{Arrival, PerNode, State, Transition};
use super::symmetry::{Doubt, Symmetry};
use super::system::System;
use super::tables::{Flag, Outcome, Tables, lock};

/// Past this many successors of one state, further chances fall only one way, and no verdict holds.
const MAX_SUCCESSORS: usize = 2 << MAX_DRAWS;

pub(super) struct Space {
    pub system: System,
    pub family: Arc<Family>,
    memos: ThreadLocal<RefCell<Memo>>,
    postpones_link_changes: bool,
    /// The renamings under which its states are merged, by their places in the family's group.
    merging: Vec<usize>,
    pub causes: Mutex<Causes>,
    /// Whether some step drew too often, so that branches were left out.
    pub overflowed: Flag,
    /// Whether a property has asked for the time of the last fault, which the states do not hold.
    pub lacks_calm: Flag,
    /// For each property, whether it has been put to the test.
    pub witnessed: Vec<Flag>,
    /// For each property, whether it excused a flow that a broken link had cut.
    pub excused: Vec<Flag>,
    /// Whether some run ended with a link broken and no flow cut by that.
    pub judged_a_break: Flag,
}

impl Space {
    /// Does some `work` on the space of `system`, without the times of faults. If a property turns
    /// out to need those, which `work` says with its result, it is done again with them.
    pub fn smallest<T>(
        system: &System,
        family: &Arc<Family>,
        work: impl Fn(Self) -> (bool, T),
    ) -> T {
        let timeless = system.with_rules(|rules| rules.tracks_calm = false);
        match work(Self::new(&timeless, Arc::clone(family))) {
            (false, result) => result,
            (true, _) => work(Self::new(system, Arc::clone(family))).1,
        }
    }

    /// The space of `system`. It checks the renamings of its `family`, and with the system's
    /// reductions on it takes states that only rename each other for one.
    pub fn new(system: &System, family: Arc<Family>) -> Self {
        let merging = family.symmetry.as_ref().map_or_else(Vec::new, |symmetry| {
            symmetry.boot(&family.tables, system);
            symmetry.merging(system)
        });
        let flags = || system.driver.properties().iter().map(|_| Flag::default()).collect();
        Self {
            system: system.clone(),
            family,
            memos: ThreadLocal::new(),
            postpones_link_changes: false,
            merging,
            causes: Mutex::default(),
            overflowed: Flag::default(),
            lacks_calm: Flag::default(),
            witnessed: flags(),
            excused: flags(),
            judged_a_break: Flag::default(),
        }
    }

    /// Tries each link change as late as it can, if no property can tell.
    pub fn postponing_link_changes(self) -> Self {
        Self { postpones_link_changes: !self.system.sees_links(), ..self }
    }

    #[inline]
    pub fn tables(&self) -> &Tables {
        &self.family.tables
    }

    #[inline]
    pub fn symmetry(&self) -> Option<&Symmetry> {
        self.family.symmetry.as_ref()
    }

    /// This thread's memo.
    #[inline]
    pub fn memo(&self) -> RefMut<'_, Memo> {
        self.memos.get_or_default().borrow_mut()
    }

    /// Whether its count of states, or the doubt that it meets first, depends on the order of a search.
    pub fn needs_one_thread(&self) -> bool {
        self.symmetry().is_some()
    }

    /// Why its renamings cannot be relied on, if that has turned out.
    #[inline]
    pub fn doubt(&self) -> Option<&Doubt> {
        self.symmetry()?.doubt()
    }

    /// Whether a search must start again on another space, since this one would mislead it.
    #[inline]
    pub fn is_unfit(&self) -> bool {
        self.lacks_calm.get() || self.doubt().is_some()
    }

    /// The state in which `run` is.
    pub fn intern(&self, run: &Run) -> State {
        let witnessed = self.witnessed.iter().zip(&run.witnessed);
        witnessed.filter(|&(_, &is_witnessed)| is_witnessed).for_each(|(flag, _)| flag.set());
        let nodes = run.nodes.iter().map(|node| self.tables().intern_node(node.clone(), NONE));
        let nodes: Vec<_> = nodes.collect();
        let digest = self.digest(&nodes, run.now(), &mut self.memo());
        State::new(nodes, self.tables().intern_world(run.world.clone()), digest)
    }

    /// A run that goes on from `state`.
    pub fn run_at(&self, state: &State) -> Run {
        let nodes =
            state.nodes().iter().map(|&node| NodeState::clone(&self.tables().nodes[node].0));
        Run::at(&self.system, self.world(state).clone(), nodes.collect())
    }

    /// The step by which `state` makes `transition`.
    pub fn step(&self, state: &State, Transition { step, next, .. }: &Transition) -> Step {
        let (mut draws, moment) = (Vec::new(), self.tables().worlds[next.world()].1.moment);
        self.system.rules.events(
            self.world(state),
            &self.summaries(state),
            *step,
            |node, event| {
                let reaction = self.tables().react(self.key(state, *step, moment, node, event));
                let is_taken = |outcome: &&Outcome| outcome.arrival.node == next.node(node);
                let taken = reaction.outcomes.iter().find(is_taken);
                draws.extend(taken.into_iter().flat_map(|outcome| &outcome.branch.draws));
            },
        );
        Step { action: *step, draws, moments: Vec::new() }
    }

    /// Adds the transitions out of `state`, in an order that depends on nothing else.
    pub fn expand(&self, state: &State, transitions: &mut Vec<Transition>) {
        let memo = &mut *self.memo();
        let (rules, world, nodes) = (&self.system.rules, self.world(state), self.summaries(state));
        let next_change = |after, until| self.snapshot(state).next_change(after, until);
        let mut actions = std::mem::take(&mut memo.actions);
        rules.ordinary_actions(world, &nodes, &next_change, &mut actions);
        rules.faults(world, &nodes, &next_change, &mut actions);
        rules.jitters(world, &nodes, &next_change, &mut actions);
        // Two thresholds may lead to one level, and a repeated action would count its chances twice.
        actions.dedup();
        if self.postpones_link_changes
            && (world.faults.link_changes | world.faults.half_changes) > 0
        {
            actions.retain(|&action| !rules.can_wait(world, &nodes, action));
        }
        let moment = self.tables().worlds[state.world()].1.moment;
        let origin = Origin { state, nodes: state.nodes(), summaries: &nodes, world, moment };
        let most = transitions.len() + MAX_SUCCESSORS;
        for action in &actions {
            self.take(&origin, action, memo, (transitions, most));
        }
        actions.clear();
        memo.actions = actions;
    }

    /// What a search knows `state` by. States that share it need not both be explored.
    #[inline]
    pub fn fingerprint(&self, state: &State) -> u64 {
        let symmetry = self.symmetry().filter(|_| self.merging.len() > 1);
        let shared = symmetry.and_then(|it| it.fingerprint(self.tables(), &self.merging, state));
        shared.unwrap_or(state.fingerprint)
    }

    /// The kind of message that `action` sends from `state`.
    pub fn kind_sent(&self, state: &State, action: Action) -> Option<Kind> {
        let sender = &self.tables().nodes[state.node(action.sender()?)].0;
        sender.outbox.first().map(|envelope| envelope.message.kind())
    }

    #[inline]
    pub fn now(&self, state: &State) -> Time {
        self.world(state).history.now
    }

    #[inline]
    pub fn world(&self, state: &State) -> &World {
        &self.tables().worlds[state.world()].0
    }

    #[inline]
    pub fn is_idle(&self, state: &State) -> bool {
        state.nodes().iter().all(|&node| self.tables().nodes[node].1.summary.next_send.is_none())
    }

    #[inline]
    pub fn summaries(&self, state: &State) -> PerNode<&Summary> {
        let (nodes, mut summaries) = (&self.tables().nodes, PerNode::new());
        state.nodes().iter().for_each(|&node| summaries.push(&nodes[node].1.summary));
        summaries
    }

    #[inline]
    pub fn snapshot(&self, state: &State) -> Snapshot<'_> {
        let states = state.nodes().iter().map(|&node| self.tables().nodes[node].0.protocol());
        Snapshot {
            system: &self.system,
            states: states.collect(),
            history: &self.world(state).history,
            is_idle: self.is_idle(state),
        }
    }

    /// Adds a transition for each way in which the chances of `step` can fall, until `out` holds `most`.
    #[inline]
    fn take(
        &self,
        origin: &Origin<'_>,
        step: &Action,
        memo: &mut Memo,
        (out, most): (&mut Vec<Transition>, usize),
    ) {
        let first = out.len();
        out.extend(once_with(|| Transition {
            step: *step,
            next: origin.state.clone(),
            weight: 1.0,
        }));
        let (next, mut moment) = (&mut out[first].next, origin.moment);
        next.changed = 0;
        if !step.keeps_world() {
            self.change_world(next, *step, memo);
            moment = self.tables().worlds[next.world()].1.moment;
        }
        // Nearly every reaction is one of two kinds, which have tables of their own.
        let sender = step.sender().map(|from| &self.tables().nodes[origin.nodes[from.index()]].1);
        let (sent, mut others) = (sender.map_or(NONE, |it| it.transmission), Vec::new());
        self.system.rules.events(
            origin.world,
            origin.summaries,
            *step,
            #[inline(always)]
            |node, event| {
                let known = match event {
                    Event::Sent => sender.and_then(|it| it.after_sending.get()),
                    Event::Hear { is_copied: false } => {
                        memo.hearings.get(&Hearing::new(origin.nodes[node.index()], sent, moment))
                    }
                    _ => None,
                };
                match known {
                    Some(arrival) => next.place(node, arrival),
                    None => others.push((node, event)),
                }
            },
        );
        for (node, event) in others {
            self.branch(
                node,
                self.key(origin.state, *step, moment, node, event),
                memo,
                (out, first..most),
            );
        }
    }

    /// The key of one node's part in `action`. `moment` is that of the world after it.
    fn key(&self, state: &State, action: Action, moment: Id, node: NodeId, event: Event) -> Key {
        let on_air = match (event, action) {
            (Event::Hear { .. }, Action::Send { from, .. }) => {
                self.tables().nodes[state.node(from)].1.transmission
            }
            (Event::HearEarly { .. }, Action::Reorder { from, .. }) => state.node(from),
            _ => NONE,
        };
        Key { node: state.node(node), moment, on_air, event }
    }

    fn change_world(&self, state: &mut State, step: Action, memo: &mut Memo) {
        let (world, then) = (state.world(), self.now(state));
        state.move_to(
            *memo.worlds.entry((world, step)).or_insert_with(|| self.world_after(world, step)),
        );
        if self.now(state) != then {
            state.digest = self.digest(state.nodes(), self.now(state), memo);
        }
    }

    /// Lets a node react in the transitions of `out` from the start of `room` on. Each becomes one
    /// for every outcome, if they fit.
    fn branch(
        &self,
        node: NodeId,
        key: Key,
        memo: &mut Memo,
        (out, room): (&mut Vec<Transition>, Range<usize>),
    ) {
        let fresh;
        let mut outcomes = match memo.reactions.get(&key) {
            Some(known) => &known[..],
            None => {
                fresh = self.remember(key, memo);
                &fresh[..]
            }
        };
        let count = out.len() - room.start;
        if outcomes.len() > 1 && count * outcomes.len() > room.len() {
            self.overflowed.set();
            outcomes = &outcomes[..1];
        }
        (1..outcomes.len()).for_each(|_| out.extend_from_within(room.start..room.start + count));
        for (transitions, (arrival, weight)) in out[room.start..].chunks_mut(count).zip(outcomes) {
            for transition in transitions {
                transition.next.place(node, arrival);
                transition.weight *= weight;
            }
        }
    }

    /// The sum of some node states' digests.
    pub fn digest(&self, nodes: &[Id], now: Time, memo: &mut Memo) -> u64 {
        let tables = self.tables();
        let digests = NodeId::all(nodes.len()).zip(nodes).filter(|_| tables.has_digests).map(
            |(node, &id)| {
                let known = memo.digests.entry((node, tables.nodes[id].1.protocol, now));
                *known.or_insert_with(|| tables.digest(id, now))
            },
        );
        digests.fold(0, u64::wrapping_add)
    }

    #[cold]
    fn world_after(&self, world: Id, action: Action) -> Id {
        let mut world = self.tables().worlds[world].0.clone();
        self.system.rules.advance(&mut world, action);
        self.tables().intern_world(world)
    }

    /// Takes a reaction from the family's tables into this space, and gives its outcomes.
    fn remember(&self, key: Key, memo: &mut Memo) -> SmallVec<[(Arrival, f64); 1]> {
        let reaction = self.tables().react(key);
        if let Some(symmetry) = self.symmetry() {
            symmetry.follow(self.tables(), key, &reaction);
        }
        if !reaction.is_complete {
            self.overflowed.set();
        }
        for Outcome { witnessed, change, effects, .. } in &reaction.outcomes {
            witnessed.iter().for_each(|&property| self.witnessed[property].set());
            lock(&self.causes).add(*change, effects);
        }
        let outcomes: SmallVec<_> =
            reaction.outcomes.iter().map(|it| (it.arrival, it.branch.weight)).collect();
        match (&outcomes[..], key.event) {
            (&[(only, _)], Event::Sent) => {
                self.tables().nodes[key.node].1.after_sending.get_or_init(|| only);
            }
            (&[(only, _)], Event::Hear { is_copied: false }) => {
                memo.hearings.insert(Hearing::new(key.node, key.on_air, key.moment), only);
            }
            _ => drop(memo.reactions.insert(key, outcomes.clone())),
        }
        outcomes
    }
}

/// A state that is being expanded, with what each of its transitions needs of it.
struct Origin<'a> {
    state: &'a State,
    nodes: &'a [Id],
    summaries: &'a [&'a Summary],
    world: &'a World,
    moment: Id,
}
