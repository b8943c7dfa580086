//! The transitions out of a state.

use std::iter::once_with;
use std::ops::Range;

use meshproof_model::NodeId;
use smallvec::SmallVec;

use super::chance::MAX_DRAWS;
use super::interner::{Id, NONE, lock};
use super::memo::{Hearing, Key, Memo};
use super::rules::{Action, Event, Summary, World};
use super::run::Step;
use super::space::Space;
use super::state::{Arrival, State, Transition};
use super::tables::{Outcome, Reaction};

/// Past this many successors of one state, further chances fall only one way, and no verdict holds.
const MAX_SUCCESSORS: usize = 2 << MAX_DRAWS;

impl Space {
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
        // Nearly every event is a send or its hearing, so those have quick tables of their own.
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
            let key = self.key(origin.state, *step, moment, node, event);
            self.branch(node, key, memo, (out, first..most));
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
        let known = memo.worlds.entry((world, step));
        state.move_to(*known.or_insert_with(|| self.world_after(world, step)));
        if self.now(state) != then {
            state.digest = self.digest(state.nodes(), self.now(state), memo);
        }
    }

    /// Applies a node's reaction to one action's transitions, which are the last of `out`. Each is
    /// copied once for every outcome. `room` is where they start, and how far they may grow.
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

    #[cold]
    fn world_after(&self, world: Id, action: Action) -> Id {
        let mut world = self.tables().worlds[world].0.clone();
        self.system.rules.advance(&mut world, action);
        self.tables().intern_world(world)
    }

    /// Takes a reaction from the family's tables into this space, and gives its outcomes.
    fn remember(&self, key: Key, memo: &mut Memo) -> SmallVec<[(Arrival, f64); 1]> {
        let reaction = self.tables().react(key);
        self.record(&reaction);
        if let Some(symmetry) = self.symmetry() {
            symmetry.follow(self.tables(), key, &reaction);
            self.witness(reaction.witnessed_renamed.get().map_or(&[], |it| it));
            // A merged state is never expanded, yet its reactions may close a cycle of causes.
            let merged = self.merging.iter().skip(1);
            for image in merged.filter_map(|&p| symmetry.renamed_key(self.tables(), key, p)) {
                self.record(&self.tables().react(image));
            }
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

    /// Records that a reaction can happen in this space.
    fn record(&self, reaction: &Reaction) {
        if !reaction.is_complete {
            self.overflowed.set();
        }
        for Outcome { witnessed, change, effects, .. } in &reaction.outcomes {
            self.witness(witnessed);
            lock(&self.causes).add(*change, effects);
        }
    }

    fn witness(&self, properties: &[usize]) {
        properties.iter().for_each(|&property| self.witnessed[property].set());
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
