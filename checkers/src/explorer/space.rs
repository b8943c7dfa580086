//! The state space of one network, and what its search has found so far. `successors` adds each
//! state's transitions, and `standing` what the properties make of it.

use std::cell::{RefCell, RefMut};
use std::sync::{Arc, Mutex};

use meshproof_model::{Kind, NodeId, Time};
use thread_local::ThreadLocal;

use super::causes::Causes;
use super::family::Family;
use super::interner::{Id, NONE};
use super::memo::Memo;
use super::node::NodeState;
use super::rules::{Action, Summary, World};
use super::run::Run;
use super::snapshot::Snapshot;
use super::state::{PerNode, State};
use super::symmetry::{Doubt, Symmetry};
use super::system::System;
use super::tables::{Flag, Tables};

pub(super) struct Space {
    pub system: System,
    pub family: Arc<Family>,
    memos: ThreadLocal<RefCell<Memo>>,
    pub postpones_link_changes: bool,
    /// The renamings under which its states are merged, by their places in the family's group.
    pub merging: Vec<usize>,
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

    /// The sum of some node states' digests.
    pub fn digest(&self, nodes: &[Id], now: Time, memo: &mut Memo) -> u64 {
        let tables = self.tables();
        let of = |(node, &id): (NodeId, &Id)| {
            let known = memo.digests.entry((node, tables.nodes[id].1.protocol, now));
            *known.or_insert_with(|| tables.digest(id, now))
        };
        let digests = NodeId::all(nodes.len()).zip(nodes).map(of);
        if tables.has_digests { digests.fold(0, u64::wrapping_add) } else { 0 }
    }
}
