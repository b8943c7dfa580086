//! What the properties make of a state of the search.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;
use meshproof_model::engine::Query;
use meshproof_model::{Finding, NodeId, Time};

use super::erased::{PropertySet, Reporter};
use super::rules::World;
use super::space::Space;
use super::state::{PerNode, State};

/// The most networks that a thread remembers as passed. It then forgets them all.
const MOST_PASSED: usize = 200_000;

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

impl Space {
    #[inline]
    pub fn judge(&self, state: &State) -> Standing {
        let mut judge = Judge::new(self, state, self.tables().has_digests);
        let standing = judge.standing();
        // Each reaction's renamings are compared by what they show. A property that reads more
        // than that must see the renamed states too.
        if let Some(symmetry) = self.symmetry().filter(|_| judge.saw_internals)
            && standing.violation().is_none()
        {
            let violation = |image: &State| Judge::new(self, image, false).standing().violation();
            symmetry.compare_findings(self.tables(), state, violation);
        }
        standing
    }

    /// Whether some flow has been cut whose ends the first links joined.
    fn is_cut_by_a_break(&self, world: &World) -> bool {
        let first = self.system.graph.links();
        world.history.cut.iter().any(|flow| first.distance(flow.source, flow.destination).is_some())
    }

    fn note_any_judged_break(&self, world: &World) {
        let mut first = self.system.graph.links().pairs();
        if first.any(|(a, b)| !world.history.links.has(a, b)) && !self.is_cut_by_a_break(world) {
            self.judged_a_break.set();
        }
    }
}

/// All that an `always` check can read, other than the world and the nodes' internals.
#[derive(Hash)]
enum Shown<'a> {
    Present {
        digest: u64,
        now: Time,
        changed: u64,
        is_idle: bool,
    },
    /// An instant within a wait, at which the network is idle and no step has just been taken.
    Stop {
        digest: u64,
        now: Time,
        changed: &'a [NodeId],
    },
}

/// Runs the properties' checks on one state.
struct Judge<'a> {
    space: &'a Space,
    state: &'a State,
    uses_digests: bool,
    /// Whether some check has read a node's internals.
    saw_internals: bool,
}

impl<'a> Judge<'a> {
    #[inline]
    fn new(space: &'a Space, state: &'a State, uses_digests: bool) -> Self {
        Self { space, state, uses_digests, saw_internals: false }
    }

    #[inline]
    fn standing(&mut self) -> Standing {
        let Self { space, state, .. } = *self;
        let is_idle = space.is_idle(state);
        let shown = Shown::Present {
            digest: state.digest,
            now: space.now(state),
            changed: state.changed,
            is_idle,
        };
        let violated = self.unless_passed(shown, |properties, report| {
            let changed: PerNode<_> = NodeId::all(state.nodes().len())
                .filter(|node| state.changed >> (node.index() % 64) & 1 == 1)
                .collect();
            space.snapshot(state).judge_by(properties, &changed, report);
        });
        let standing = Standing { violated, ..Standing::default() };
        if is_idle { self.wait(standing) } else { standing }
    }

    /// Adds what the properties make of the wait that follows an idle state, and of any end.
    fn wait(&mut self, mut standing: Standing) -> Standing {
        let Self { space, state, .. } = *self;
        let (rules, world, nodes) =
            (&space.system.rules, space.world(state), space.summaries(state));
        if rules.next_deadline(world, &nodes) <= world.history.now {
            return standing;
        }
        let snapshot = space.snapshot(state);
        let until = rules.end_of_wait(world, &nodes, &|a, b| snapshot.next_change(a, b));
        standing.has_ended = until > rules.end;
        let end = (standing.has_ended && world.history.now < rules.end)
            .then(|| snapshot.full_stop(rules.end));
        let until = until.min(rules.end);
        let stops = snapshot.stops_given(until, &mut |node| {
            let protocol = space.tables().nodes[state.node(node)].1.protocol;
            let mut memo = space.memo();
            let known = memo.changes.entry((node, protocol, world.history.now, until));
            known.or_insert_with(|| snapshot.changes(node, until)).iter().copied().collect()
        });
        for stop in stops.into_iter().chain(end) {
            let judge =
                |properties, report: Reporter<'_>| snapshot.judge_at_by(properties, &stop, report);
            // Where no node has changed, checks are quicker than digests.
            let violated = if stop.changed.is_empty() || !self.uses_digests {
                self.run(|report| judge(PropertySet::ALL, report)).0
            } else {
                let digest = space.digest(state.nodes(), stop.time, &mut space.memo());
                self.unless_passed(
                    Shown::Stop { digest, now: stop.time, changed: &stop.changed },
                    judge,
                )
            };
            standing.violated_by_waiting = standing.violated_by_waiting.or(violated);
        }
        if standing.has_ended {
            standing.violated_by_ending =
                self.run(|report| snapshot.judge_end(rules.end, report)).0;
            if world.history.links_changed && !space.judged_a_break.get() {
                space.note_any_judged_break(world);
            }
        }
        standing
    }

    /// Runs the `always` checks, except those that have passed a network which showed the same.
    ///
    /// A check depends only on what it reads, and most states differ from an earlier one only in
    /// what no check reads, such as the waiting messages.
    #[inline]
    fn unless_passed(
        &mut self,
        shown: Shown<'_>,
        checks: impl FnOnce(PropertySet, Reporter<'_>),
    ) -> Option<usize> {
        let world = self.space.tables().worlds[self.state.world()].1.digest;
        let key = self.uses_digests.then(|| FixedState::default().hash_one((shown, world)));
        let open = key.and_then(|key| self.space.memo().passed.get(&key).copied());
        if open == Some(PropertySet::EMPTY) {
            return None;
        }
        let (violated, deep) = self.run(|report| checks(open.unwrap_or(PropertySet::ALL), report));
        if let (Some(key), None, None) = (key, open, violated) {
            let passed = &mut self.space.memo().passed;
            if passed.len() == MOST_PASSED {
                passed.clear();
            }
            passed.insert(key, deep);
        }
        violated
    }

    /// Runs some checks. Returns the first property that is violated, and those that read internals.
    fn run(&mut self, checks: impl FnOnce(Reporter<'_>)) -> (Option<usize>, PropertySet) {
        let (space, mut violated, mut deep) = (self.space, None, PropertySet::EMPTY);
        checks(&mut |property, finding, queries| {
            if queries.has(Query::Internals) {
                deep.insert(property);
            }
            if queries.has(Query::Calm) && !space.system.rules.tracks_calm {
                space.lacks_calm.set();
            }
            if queries.has(Query::CutFlow) && space.is_cut_by_a_break(space.world(self.state)) {
                space.excused[property].set();
            }
            match finding {
                Finding::Violated(_) => violated = violated.or(Some(property)),
                Finding::Witnessed => space.witnessed[property].set(),
                _ => {}
            }
        });
        self.saw_internals |= deep != PropertySet::EMPTY;
        (violated, deep)
    }
}
