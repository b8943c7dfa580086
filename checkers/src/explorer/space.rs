//! The state space of one network: each state's successors, and what the properties make of it.

use std::cell::RefCell;

use meshproof_model::engine::Query;
use meshproof_model::{Finding, Kind, NodeId, Time};
use smallvec::SmallVec;
use thread_local::ThreadLocal;

use super::chance::MAX_DRAWS;
use super::erased::Queries;
use super::interner::{Id, NONE};
use super::memo::{Arrival, Key, Memo, Outcomes};
use super::rules::{Action, Event, Summary, World, is_idle};
use super::run::{Run, Step};
use super::snapshot::Snapshot;
use super::state::{PerNode, State, Transition};
use super::symmetry::{Doubt, Symmetry};
use super::system::System;
use super::tables::{Flag, Tables};

/// Past this many successors of one state, further chances fall only one way, and no verdict holds.
const MAX_SUCCESSORS: usize = 2 << MAX_DRAWS;

/// What the properties make of a state. Each field holds the first property that is violated.
#[derive(Default)]
pub(super) struct Standing {
    pub violated: Option<usize>,
    /// Violated during the wait that follows, if the run waits here.
    pub violated_by_waiting: Option<usize>,
    pub violated_by_ending: Option<usize>,
    /// Whether a run may end here. With budgets left to spend, it need not.
    pub has_ended: bool,
}

impl Standing {
    #[inline]
    pub fn violation(&self) -> Option<usize> {
        self.violated.or(self.violated_by_waiting).or(self.violated_by_ending)
    }
}

pub(super) struct Space {
    pub tables: Tables,
    memos: ThreadLocal<RefCell<Memo>>,
    postpones_link_changes: bool,
    symmetry: Option<Symmetry>,
    /// Whether some handler was run twice, and did different things.
    pub is_erratic: Flag,
    /// Whether a property has asked for the time of the last fault, which the states do not hold.
    pub lacks_calm: Flag,
    /// For each property, whether it excused a flow that a broken link had cut.
    pub excused: Vec<Flag>,
    /// Whether some run ended with a link broken and no flow cut by that.
    pub judged_a_break: Flag,
}

impl Space {
    /// Does some `work` on the space of `system`, without the times of faults. If a property turns
    /// out to need those, which `work` says with its result, it is done again with them.
    pub fn smallest<T>(system: &System, work: impl Fn(Self) -> (bool, T)) -> T {
        match work(Self::new(&system.with_rules(|rules| rules.tracks_calm = false))) {
            (false, result) => result,
            (true, _) => work(Self::new(system)).1,
        }
    }

    /// The whole space, with no reduction.
    pub fn new(system: &System) -> Self {
        Self {
            tables: Tables::new(system),
            memos: ThreadLocal::new(),
            postpones_link_changes: false,
            symmetry: None,
            is_erratic: Flag::default(),
            lacks_calm: Flag::default(),
            excused: system.driver.properties().iter().map(|_| Flag::default()).collect(),
            judged_a_break: Flag::default(),
        }
    }

    /// Tries each link change as late as it can, if no property can tell.
    pub fn postponing_link_changes(self) -> Self {
        let sees_links = self.system().driver.properties().iter().any(|it| it.sees_links);
        Self { postpones_link_changes: !sees_links, ..self }
    }

    /// Checks the renamings that the system stands for. With its reductions on, also takes states
    /// that only rename each other for one.
    pub fn with_symmetry(self) -> Self {
        Self { symmetry: Symmetry::of(&self.tables), ..self }
    }

    pub fn system(&self) -> &System {
        &self.tables.system
    }

    /// Whether its count of states depends on the order in which they are met.
    pub fn needs_one_thread(&self) -> bool {
        self.symmetry.is_some()
    }

    /// Why its renamings cannot be relied on, if that has turned out.
    #[inline]
    pub fn doubt(&self) -> Option<&Doubt> {
        self.symmetry.as_ref()?.doubt()
    }

    /// Whether a search must start again on another space, since this one would mislead it.
    #[inline]
    pub fn is_unfit(&self) -> bool {
        self.lacks_calm.get() || self.doubt().is_some()
    }

    /// The state in which `run` is.
    pub fn intern(&self, run: &Run) -> State {
        let witnessed = self.tables.witnessed.iter().zip(&run.witnessed);
        witnessed.filter(|&(_, &is_witnessed)| is_witnessed).for_each(|(flag, _)| flag.set());
        let nodes = run.nodes.iter().map(|node| self.tables.intern_node(node.clone(), NONE));
        let ids = nodes.chain([self.tables.intern_world(run.world.clone())]).collect();
        State { ids, changed: u64::MAX }
    }

    /// A run that goes on from `state`.
    pub fn run_at(&self, state: &State) -> Run {
        let nodes = state.nodes().iter().map(|&node| self.tables.nodes[node].0.clone());
        Run::at(self.system(), self.world(state).clone(), nodes.collect())
    }

    /// The step by which `state` makes `transition`.
    pub fn step(&self, state: &State, Transition { step, next, .. }: &Transition) -> Step {
        let mut draws = Vec::new();
        self.keys(state, &self.summaries(state), *step, next.world(), |node, key| {
            let mut reactions = self.tables.react(key).into_iter();
            let taken = reactions.find(|(after, _)| *after == next.ids[node.index()]);
            draws.extend(taken.into_iter().flat_map(|(_, branch)| branch.draws));
        });
        Step { action: *step, draws, moments: Vec::new() }
    }

    /// Adds the transitions out of `state`, in an order that depends on nothing else.
    pub fn expand(&self, state: &State, transitions: &mut Vec<Transition>) {
        let memo = &mut *self.memos.get_or_default().borrow_mut();
        let (rules, world, nodes) =
            (&self.system().rules, self.world(state), self.summaries(state));
        let next_change = |after, until| self.snapshot(state, &nodes).next_change(after, until);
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
        for action in actions.drain(..) {
            self.take(state, &nodes, action, memo, transitions);
        }
        memo.actions = actions;
    }

    /// What a search knows `state` by. States that share it need not both be explored.
    #[inline]
    pub fn fingerprint(&self, state: &State) -> u64 {
        let shared = self.symmetry.as_ref().and_then(|it| it.fingerprint(&self.tables, state));
        shared.unwrap_or_else(|| state.fingerprint())
    }

    pub fn judge(&self, state: &State) -> Standing {
        let (standing, saw_internals) = self.judge_one(state);
        // Each reaction's renamings are compared by what they show. A property that reads more
        // than that must see the renamed states too.
        if let Some(symmetry) = self.symmetry.as_ref().filter(|_| saw_internals)
            && standing.violation().is_none()
        {
            symmetry.compare_findings(&self.tables, state, |it| self.judge_one(it).0.violation());
        }
        standing
    }

    /// Also returns whether some property read a node's own state or notes.
    #[inline]
    fn judge_one(&self, state: &State) -> (Standing, bool) {
        let (rules, world, nodes) =
            (&self.system().rules, self.world(state), self.summaries(state));
        let snapshot = self.snapshot(state, &nodes);
        let changed: PerNode<_> = NodeId::all(nodes.len())
            .filter(|node| state.changed >> (node.index() % 64) & 1 == 1)
            .collect();
        let (mut standing, mut saw_internals) = (Standing::default(), false);
        let mut note =
            |violated: &mut Option<usize>, property: usize, finding, queries: Queries| {
                saw_internals |= queries.has(Query::Internals);
                if queries.has(Query::Calm) && !rules.tracks_calm {
                    self.lacks_calm.set();
                }
                if queries.has(Query::CutFlow) && self.is_cut_by_a_break(world) {
                    self.excused[property].set();
                }
                match finding {
                    Finding::Violated(_) => *violated = violated.or(Some(property)),
                    Finding::Witnessed => self.tables.witnessed[property].set(),
                    _ => {}
                }
            };
        let Standing { violated, violated_by_waiting, violated_by_ending, has_ended } =
            &mut standing;
        snapshot.judge(&changed, &mut |property, it, asked| note(violated, property, it, asked));
        if snapshot.is_idle && rules.next_deadline(world, &nodes) > world.history.now {
            let until = rules.end_of_wait(world, &nodes, &|a, b| snapshot.next_change(a, b));
            *has_ended = until > rules.end;
            let end = (*has_ended && world.history.now < rules.end)
                .then(|| snapshot.full_stop(rules.end));
            for stop in snapshot.stops(until.min(rules.end)).into_iter().chain(end) {
                snapshot.judge_at(&stop, &mut |property, it, asked| {
                    note(violated_by_waiting, property, it, asked);
                });
            }
        }
        if *has_ended {
            snapshot.judge_end(rules.end, &mut |property, it, asked| {
                note(violated_by_ending, property, it, asked);
            });
            if world.history.links_changed && !self.judged_a_break.get() {
                self.note_any_judged_break(world);
            }
        }
        (standing, saw_internals)
    }

    /// Whether some flow has been cut whose ends the first links joined.
    fn is_cut_by_a_break(&self, world: &World) -> bool {
        let first = self.system().graph.links();
        world.history.cut.iter().any(|flow| first.distance(flow.source, flow.destination).is_some())
    }

    fn note_any_judged_break(&self, world: &World) {
        let mut first = self.system().graph.links().pairs();
        if first.any(|(a, b)| !world.history.links.has(a, b)) && !self.is_cut_by_a_break(world) {
            self.judged_a_break.set();
        }
    }

    /// The kind of message that `action` sends from `state`.
    pub fn kind_sent(&self, state: &State, action: Action) -> Option<Kind> {
        let sender = &self.tables.nodes[state.ids[action.sender()?.index()]].0;
        sender.outbox.first().map(|envelope| envelope.message.kind())
    }

    #[inline]
    pub fn now(&self, state: &State) -> Time {
        self.world(state).history.now
    }

    #[inline]
    fn world(&self, state: &State) -> &World {
        &self.tables.worlds[state.world()].0
    }

    #[inline]
    fn summaries(&self, state: &State) -> PerNode<&Summary> {
        state.nodes().iter().map(|&node| &self.tables.nodes[node].1.summary).collect()
    }

    #[inline]
    fn snapshot(&self, state: &State, summaries: &[&Summary]) -> Snapshot<'_> {
        Snapshot {
            system: self.system(),
            states: state
                .nodes()
                .iter()
                .map(|&node| self.tables.nodes[node].0.protocol())
                .collect(),
            history: &self.world(state).history,
            is_idle: is_idle(summaries),
        }
    }

    /// The reaction of each node that `action` touches. `next_world` is the world after it.
    #[inline]
    fn keys(
        &self,
        state: &State,
        summaries: &[&Summary],
        action: Action,
        next_world: Id,
        mut each: impl FnMut(NodeId, Key),
    ) {
        let Tables { worlds, nodes, system, .. } = &self.tables;
        let moment = worlds[next_world].1;
        let sent =
            action.sender().map_or(NONE, |from| nodes[state.ids[from.index()]].1.transmission);
        system.rules.events(self.world(state), summaries, action, |node, event| {
            let on_air = match (event, action) {
                (Event::Hear { .. }, _) => sent,
                (Event::HearEarly { .. }, Action::Reorder { from, .. }) => state.ids[from.index()],
                _ => NONE,
            };
            each(node, Key { node: state.ids[node.index()], moment, on_air, event });
        });
    }

    /// Adds a transition for each way in which the chances of `step` can fall.
    #[inline]
    fn take(
        &self,
        state: &State,
        summaries: &[&Summary],
        step: Action,
        memo: &mut Memo,
        out: &mut Vec<Transition>,
    ) {
        let mut next = State { ids: SmallVec::from_slice(&state.ids), changed: 0 };
        if !step.keeps_world() {
            let world = memo
                .worlds
                .entry((state.world(), step))
                .or_insert_with(|| self.world_after(state.world(), step));
            (next.ids[summaries.len()], next.changed) = (*world, u64::MAX);
        }
        let (first, next_world) = (out.len(), next.world());
        out.push(Transition { step, next, weight: 1.0 });
        self.keys(state, summaries, step, next_world, |node, key| {
            let outcomes = match memo.reactions.get(&key) {
                Some(&outcomes) => outcomes,
                None => self.remember(key, memo),
            };
            match outcomes {
                Outcomes::Certain(arrival) => {
                    out[first..].iter_mut().for_each(|each| each.next.place(node, arrival))
                }
                Outcomes::ByChance { start, end }
                    if out.len() * (end - start) as usize > MAX_SUCCESSORS =>
                {
                    self.tables.overflowed.set();
                    let (arrival, _) = memo.branches[start as usize];
                    out[first..].iter_mut().for_each(|each| each.next.place(node, arrival));
                }
                Outcomes::ByChance { start, end } => {
                    let so_far = out.split_off(first);
                    for &(arrival, weight) in &memo.branches[start as usize..end as usize] {
                        out.extend(so_far.iter().cloned().map(|mut each| {
                            each.next.place(node, arrival);
                            each.weight *= weight;
                            each
                        }));
                    }
                }
            }
        });
    }

    #[cold]
    fn world_after(&self, world: Id, action: Action) -> Id {
        let mut world = self.tables.worlds[world].0.clone();
        self.system().rules.advance(&mut world, action);
        self.tables.intern_world(world)
    }

    #[cold]
    fn remember(&self, key: Key, memo: &mut Memo) -> Outcomes {
        let protocol = |node| self.tables.nodes[node].1.protocol;
        let arrival = |node| Arrival { node, is_changed: protocol(node) != protocol(key.node) };
        let reactions = self.tables.react(key);
        if memo.should_run_twice() && self.tables.react(key) != reactions {
            self.is_erratic.set();
        }
        if let Some(symmetry) = &self.symmetry {
            symmetry.follow(&self.tables, key, &reactions);
        }
        let outcomes = match &reactions[..] {
            [(only, _)] => Outcomes::Certain(arrival(*only)),
            many => {
                let start = memo.branches.len() as u32;
                memo.branches.extend(many.iter().map(|(node, it)| (arrival(*node), it.weight)));
                Outcomes::ByChance { start, end: memo.branches.len() as u32 }
            }
        };
        memo.reactions.insert(key, outcomes);
        outcomes
    }
}
