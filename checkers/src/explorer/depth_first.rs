//! The search that decides a verdict: each step of stateright's is a descent through many states.
//!
//! For each of its steps stateright copies a path and takes several locks, which costs more than a
//! transition does. So a step visits up to [`DESCENT`] states, and its successors are those that it
//! has met and not visited. stateright orders the steps, shares them among its threads, and ends the
//! search. The states within a step never reach its set, so all go into a [`Visited`] set of ours.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::iter::successors;
use std::sync::{Arc, OnceLock};

use stateright::{Checker, Model, Property};
use thread_local::ThreadLocal;

use super::forced::{Skipped, expand_past_forced_steps};
use super::state::{State, Transition};
use super::visited::Visited;
use super::watch::{ALL_IS_WELL, Searched, Watch};

/// The most states that one step visits.
const DESCENT: usize = 4096;

/// A thread that has visited so many states goes on with a batch of them at a time, so that its
/// waits for memory overlap. Until then it goes as deep as it can, as soon as it can.
const BATCHES_FROM: u64 = 1 << 15;
const BATCH: usize = 16;

/// How many shallow states the first step leaves for several threads to share.
const FAN: usize = 8192;

pub(super) fn search(watch: Watch, threads: usize) -> Searched {
    let (visited, workers, violation) =
        (Visited::new(threads), ThreadLocal::new(), OnceLock::new());
    // Under a limit on states, a deep violation must not wait for the shallow states.
    let fans_out = threads > 1 && !watch.guard.counts_states();
    let model = Descents { watch, fans_out, visited, workers, violation };
    let checker = model.checker().threads(threads).spawn_dfs().join();
    let model = checker.model();
    Searched {
        states: model.visited.len() as u64,
        violation: model.violation.get().map(|way| model.retrace(way).unwrap_or_default()),
        stop: model.watch.stop.get().cloned(),
    }
}

struct Descents {
    watch: Watch,
    fans_out: bool,
    visited: Visited,
    workers: ThreadLocal<RefCell<Worker>>,
    /// The fingerprints on the way to the first violation, from its end backwards.
    violation: OnceLock<Vec<u64>>,
}

/// What one thread keeps from step to step. It shares no cache line with another thread's.
#[derive(Default)]
#[repr(align(128))]
struct Worker {
    visits: u64,
    /// The states that its descent has met and not visited.
    stack: Vec<(State, Link)>,
    /// The transitions out of a batch of states, and for each its state's fingerprint and parent.
    transitions: Vec<Transition>,
    fingerprints: Vec<u64>,
    parents: Vec<u32>,
    skipped: Skipped,
}

/// A state's fingerprint, and its parent's place in a [`Trail`].
#[derive(Clone, Copy)]
struct Link {
    fingerprint: u64,
    parent: u32,
}

/// The states that one descent has visited. The parent of the first is in the trail `before`.
#[derive(Default)]
struct Trail {
    links: Vec<Link>,
    before: Option<Arc<Trail>>,
}

impl Trail {
    /// The fingerprints from its last state back to a first state of the search.
    fn way_back(&self) -> Vec<u64> {
        let places = successors(Some((self, self.links.len() - 1)), |&(trail, place)| {
            let parent = trail.links[place].parent as usize;
            Some((if place == 0 { trail.before.as_deref()? } else { trail }, parent))
        });
        places.map(|(trail, place)| trail.links[place].fingerprint).collect()
    }
}

/// Dropping a long chain of trails by recursion could overflow the stack.
impl Drop for Trail {
    fn drop(&mut self) {
        while let Some(mut before) = self.before.take().and_then(Arc::into_inner) {
            self.before = before.before.take();
        }
    }
}

/// A state that waits for a descent of its own, with the trail that led to it.
#[derive(Clone)]
struct Waiting {
    state: State,
    link: Link,
    trail: Option<Arc<Trail>>,
}

impl PartialEq for Waiting {
    fn eq(&self, other: &Self) -> bool {
        self.link.fingerprint == other.link.fingerprint
    }
}

impl Hash for Waiting {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.link.fingerprint);
    }
}

impl Descents {
    /// Visits the states on the worker's stack, and those that they lead to, until the trail is
    /// long enough. Returns `None` if the search is to end.
    fn descend(&self, worker: &mut Worker, trail: &mut Trail) -> Option<()> {
        let Watch { space, guard, .. } = &self.watch;
        let Worker { visits, stack, transitions, fingerprints, parents, skipped } = worker;
        // stateright hands an idle thread the newer half of the waiting states. Those are deep and
        // lead to little, unless most that wait are shallow. So the first step goes level by level.
        let fans_out = self.fans_out && trail.before.is_none();
        let (longest, widest) = if fans_out { (16 * DESCENT, FAN) } else { (DESCENT, usize::MAX) };
        while trail.links.len() < longest && (1..widest).contains(&stack.len()) {
            let batch = match *visits {
                _ if fans_out => stack.len(),
                ..BATCHES_FROM => 1,
                _ => BATCH,
            };
            let (first, visited) = (stack.len().saturating_sub(batch), trail.links.len());
            for (state, link) in &stack[first..] {
                self.watch.may_visit(visits).then_some(())?;
                trail.links.push(*link);
                if space.judge(state).violation().is_some() {
                    self.violation.get_or_init(|| trail.way_back());
                    return None;
                }
                self.expand(state, transitions, skipped);
                self.watch.heed(guard.allows_successors(transitions.len() - parents.len()));
                parents.resize(transitions.len(), trail.links.len() as u32 - 1);
                if transitions.len() > 8 * FAN {
                    break;
                }
            }
            stack.drain(first..first + trail.links.len() - visited);
            fingerprints.extend(transitions.iter().map(|it| space.fingerprint(&it.next)));
            self.watch.heed(self.visited.insert(fingerprints, guard, |new| {
                let link = Link { fingerprint: fingerprints[new], parent: parents[new] };
                stack.push((transitions[new].next.clone(), link));
            }));
            transitions.clear();
            fingerprints.clear();
            parents.clear();
        }
        Some(())
    }

    #[inline]
    fn expand(&self, state: &State, transitions: &mut Vec<Transition>, skipped: &mut Skipped) {
        let space = &self.watch.space;
        if space.system.reductions {
            let is_well = |next: &State| space.judge(next).violation().is_none();
            expand_past_forced_steps(space, state, transitions, skipped, is_well);
        } else {
            space.expand(state, transitions);
        }
    }

    /// The states with these fingerprints, from the first on.
    fn retrace(&self, way_back: &[u64]) -> Option<Vec<State>> {
        let (mut way, mut choices) = (Vec::new(), self.watch.first.clone());
        for &fingerprint in way_back.iter().rev() {
            let is_next = |state: &State| self.watch.space.fingerprint(state) == fingerprint;
            let (state, mut transitions) = (choices.into_iter().find(is_next)?, Vec::new());
            if way.len() + 1 < way_back.len() {
                self.expand(&state, &mut transitions, &mut Skipped::never());
            }
            choices = transitions.into_iter().map(|transition| transition.next).collect();
            way.push(state);
        }
        Some(way)
    }
}

/// An action is the state that it leads to. Each state's actions can be asked for only once, so
/// stateright cannot walk a path again, and the trails stand in for that.
impl Model for Descents {
    type State = Waiting;
    type Action = Waiting;

    fn init_states(&self) -> Vec<Waiting> {
        let (Watch { space, first, guard, .. }, mut waiting) = (&self.watch, Vec::new());
        let fingerprints: Vec<u64> = first.iter().map(|state| space.fingerprint(state)).collect();
        self.watch.heed(self.visited.insert(&fingerprints, guard, |new| {
            let link = Link { fingerprint: fingerprints[new], parent: 0 };
            waiting.push(Waiting { state: first[new].clone(), link, trail: None });
        }));
        waiting
    }

    fn actions(&self, start: &Waiting, actions: &mut Vec<Waiting>) {
        let worker = &mut *self.workers.get_or_default().borrow_mut();
        worker.stack.push((start.state.clone(), start.link));
        let mut trail = Trail { links: Vec::new(), before: start.trail.clone() };
        if self.descend(worker, &mut trail).is_some() && !worker.stack.is_empty() {
            let trail = Some(Arc::new(trail));
            let waiting = |(state, link)| Waiting { state, link, trail: trail.clone() };
            actions.extend(worker.stack.drain(..).map(waiting));
        }
    }

    fn next_state(&self, _: &Waiting, next: Waiting) -> Option<Waiting> {
        Some(next)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        let is_well = |model: &Self, _: &Waiting| {
            model.violation.get().is_none() && !model.watch.has_stopped()
        };
        vec![Property::always(ALL_IS_WELL, is_well)]
    }
}
