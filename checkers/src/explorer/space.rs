//! The state space of one network. Its parts are interned, and its transitions memoised.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use meshproof_model::engine::Monitor;
use meshproof_model::{Finding, Kind, Message, NodeId, Property, Protocol, Time};
use smallvec::{SmallVec, smallvec};
use thread_local::ThreadLocal;

use super::chance::{MAX_DRAWS, Way, each_way};
use super::interner::{Id, Interner, NONE};
use super::memo::{Arrival, Key, Memo, Outcomes};
use super::rules::{Cue, Move, Summary, World, renamed};
use super::run::Run;
use super::state::{Explorable, PerNode, Standing, State, Transition};
use super::station::{Core, Scene, Station, Stations, Transmission};
use super::subject::Subject;
use super::symmetry::{Renamable, Symmetry};

/// Past this many successors of one state, further chances fall only one way, and no verdict holds.
const MAX_SUCCESSORS: usize = 2 << MAX_DRAWS;

/// What a station's id stands for, beside the station.
struct Facts {
    summary: Summary,
    core: Id,
    transmission: Id,
}

/// One way in which a reaction's chances can fall.
#[derive(PartialEq)]
struct Branch {
    station: Id,
    way: Way,
}

pub(super) struct Space<P: Protocol> {
    subject: Subject<P>,
    monitor: Monitor<P>,
    cores: Interner<Arc<Core<P>>>,
    stations: Interner<Station<P>, Facts>,
    transmissions: Interner<Transmission<P::Message>>,
    /// With each world, its moment: as much of it as a handler or a step's property can read.
    worlds: Interner<World, Id>,
    moments: Interner<(Time, Vec<NodeId>)>,
    memos: ThreadLocal<RefCell<Memo>>,
    witnessed: Vec<AtomicBool>,
    overflowed: AtomicBool,
    erratic: AtomicBool,
    postpones_link_changes: bool,
    symmetry: Option<Symmetry>,
}

impl<P: Protocol> Space<P> {
    pub fn new(subject: &Subject<P>, properties: Vec<Property<P>>) -> Self {
        Self {
            subject: subject.clone(),
            postpones_link_changes: false,
            symmetry: None,
            witnessed: properties.iter().map(|_| AtomicBool::new(false)).collect(),
            monitor: Monitor::new(subject.setup.clone(), properties),
            cores: Interner::default(),
            stations: Interner::default(),
            transmissions: Interner::default(),
            worlds: Interner::default(),
            moments: Interner::default(),
            memos: ThreadLocal::new(),
            overflowed: AtomicBool::new(false),
            erratic: AtomicBool::new(false),
        }
    }

    /// Leaves out what its properties cannot tell from the rest, given how runs begin.
    pub fn reduced(mut self, beginnings: &[Run<'_, P>]) -> Self {
        let (properties, subject) = (self.monitor.properties(), &self.subject);
        self.postpones_link_changes = !properties.iter().any(Property::sees_links);
        // A warm-up staggers the nodes, and a chance at boot may tell them apart.
        if let [only] = beginnings
            && P::SYMMETRIC
            && !subject.warms_up()
            && properties.iter().all(Property::is_symmetric)
            && let Some(symmetry) = Symmetry::of(subject.graph.links(), &subject.named)
        {
            symmetry.begin(&self, &self.intern(&only.world, &only.stations));
            self.symmetry = Some(symmetry);
        }
        self
    }

    /// Whether its count of states depends on the order in which they are met.
    pub fn needs_one_thread(&self) -> bool {
        self.symmetry.is_some()
    }

    pub fn intern(&self, world: &World, stations: &[Station<P>]) -> State {
        let stations = stations.iter().map(|station| self.intern_station(station.clone(), NONE));
        State {
            ids: stations.chain([self.intern_world(world.clone())]).collect(),
            changed: u64::MAX,
        }
    }

    /// What [`Space::intern`] was given.
    pub fn parts(&self, state: &State) -> (World, Vec<Station<P>>) {
        let stations = state.stations().iter().map(|&station| self.stations[station].0.clone());
        (self.worlds[state.world()].0.clone(), stations.collect())
    }

    pub fn was_witnessed(&self, property: usize) -> bool {
        self.witnessed[property].load(Relaxed)
    }

    /// How the chances must fall for `state` to make `transition`.
    pub fn draws(&self, state: &State, transition: &Transition) -> Vec<bool> {
        let mut draws = Vec::new();
        self.keys(
            state,
            &self.summaries(state),
            transition.step,
            transition.next.world(),
            |node, key| {
                let mut branches = self.branches(key).into_iter();
                let taken =
                    branches.find(|branch| branch.station == transition.next.ids[node.index()]);
                draws.extend(taken.into_iter().flat_map(|branch| branch.way.draws));
            },
        );
        draws
    }

    #[inline]
    fn summaries(&self, state: &State) -> PerNode<&Summary> {
        state.stations().iter().map(|&station| &self.stations[station].1.summary).collect()
    }

    /// The reaction of each node that `step` touches. `next_world` is the world after it.
    #[inline]
    fn keys(
        &self,
        state: &State,
        summaries: &[&Summary],
        step: Move,
        next_world: Id,
        mut each: impl FnMut(NodeId, Key),
    ) {
        let moment = self.worlds[next_world].1;
        let sent = step
            .sender()
            .map_or(NONE, |from| self.stations[state.ids[from.index()]].1.transmission);
        self.subject.rules.cues(&self.worlds[state.world()].0, summaries, step, |node, cue| {
            let on_air = if cue == Cue::Hear { sent } else { NONE };
            each(node, Key { station: state.ids[node.index()], moment, on_air, cue });
        });
    }

    /// Adds a transition for each way in which the chances of `step` can fall.
    #[inline]
    fn take(
        &self,
        state: &State,
        summaries: &[&Summary],
        step: Move,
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
                    self.overflowed.store(true, Relaxed);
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
    fn world_after(&self, world: Id, step: Move) -> Id {
        let mut world = self.worlds[world].0.clone();
        self.subject.rules.advance(&mut world, step);
        self.intern_world(world)
    }

    #[cold]
    fn remember(&self, key: Key, memo: &mut Memo) -> Outcomes {
        let core = |station| self.stations[station].1.core;
        let arrival = |branch: &Branch| Arrival {
            station: branch.station,
            is_changed: core(branch.station) != core(key.station),
        };
        let branches = self.branches(key);
        if memo.is_due_a_second_look() && self.branches(key) != branches {
            self.erratic.store(true, Relaxed);
        }
        if let Some(symmetry) = &self.symmetry {
            symmetry.follow(
                self,
                key,
                &branches.iter().map(|branch| branch.station).collect::<Vec<_>>(),
            );
        }
        let outcomes = match &branches[..] {
            [only] => Outcomes::Certain(arrival(only)),
            many => {
                let start = memo.branches.len() as u32;
                memo.branches
                    .extend(many.iter().map(|branch| (arrival(branch), branch.way.weight)));
                Outcomes::ByChance { start, end: memo.branches.len() as u32 }
            }
        };
        memo.reactions.insert(key, outcomes);
        outcomes
    }

    /// Runs a reaction once for each way in which its chances can fall.
    fn branches(&self, key: Key) -> SmallVec<[Branch; 2]> {
        let (now, rebooted) = &self.moments[key.moment].0;
        let on_air = (key.on_air != NONE).then(|| &self.transmissions[key.on_air].0);
        let scene = Scene {
            subject: &self.subject,
            monitor: Some(&self.monitor),
            now: *now,
            rebooted,
            on_air,
        };
        let mut branches = smallvec![];
        let is_complete = each_way(
            &mut |draw| {
                let reaction = self.stations[key.station].0.react(key.cue, &scene, draw);
                reaction.witnessed.iter().for_each(|&property| self.witness(property));
                self.intern_station(reaction.station, self.stations[key.station].1.core)
            },
            &mut |station, way| branches.push(Branch { station, way }),
        );
        if !is_complete {
            self.overflowed.store(true, Relaxed);
        }
        branches
    }

    /// `likely_core` is the id of a core that the station may well have, or [`NONE`].
    fn intern_station(&self, mut station: Station<P>, likely_core: Id) -> Id {
        let own = station.core.take().expect("every node has booted");
        let is_likely = likely_core != NONE && Arc::ptr_eq(&own, &self.cores[likely_core].0);
        let core = if is_likely { likely_core } else { self.cores.intern(own) };
        station.core = Some(Arc::clone(&self.cores[core].0));
        self.stations.intern_with(station, |station| Facts {
            summary: station.summary(),
            core,
            transmission: station
                .transmission()
                .map_or(NONE, |sent| self.transmissions.intern(sent)),
        })
    }

    fn intern_world(&self, world: World) -> Id {
        self.worlds.intern_with(world, |World { history, .. }| {
            self.moments.intern((history.now, history.rebooted.clone()))
        })
    }

    #[inline]
    fn witness(&self, property: usize) {
        // Writing each time would make the threads fight over the cache line.
        if !self.was_witnessed(property) {
            self.witnessed[property].store(true, Relaxed);
        }
    }
}

impl<P: Protocol> Explorable for Space<P> {
    fn expand(&self, state: &State, transitions: &mut Vec<Transition>) {
        let memo = &mut *self.memos.get_or_default().borrow_mut();
        let (world, summaries) = (&self.worlds[state.world()].0, self.summaries(state));
        let mut moves = std::mem::take(&mut memo.moves);
        self.subject.rules.ordinary_moves(world, &summaries, &mut moves);
        self.subject.rules.faults(world, &summaries, &mut moves);
        // Two thresholds may lead to one level, and a repeated move would count its chances twice.
        moves.dedup();
        if self.postpones_link_changes && world.faults.link_changes > 0 {
            moves.retain(|&step| !self.subject.rules.can_wait(world, &summaries, step));
        }
        for step in moves.drain(..) {
            self.take(state, &summaries, step, memo, transitions);
        }
        memo.moves = moves;
    }

    fn fingerprint(&self, state: &State) -> u64 {
        let shared = self.symmetry.as_ref().and_then(|symmetry| symmetry.fingerprint(self, state));
        shared.unwrap_or_else(|| state.fingerprint())
    }

    fn judge(&self, state: &State) -> Standing {
        let world = &self.worlds[state.world()].0;
        let stations: PerNode<_> =
            state.stations().iter().map(|&station| &self.stations[station].0).collect();
        let changed: PerNode<_> = NodeId::all(stations.len())
            .filter(|node| state.changed >> (node.index() % 64) & 1 == 1)
            .collect();
        let has_ended = stations.iter().all(|station| station.outbox.is_empty())
            && self.subject.rules.next_deadline(world, &self.summaries(state))
                > self.subject.rules.end;
        let view =
            Stations { subject: &self.subject, stations: &stations, changed: &changed, has_ended };
        let note = |violated: &mut Option<usize>, property, finding| match finding {
            Finding::Violated(_) => *violated = violated.or(Some(property)),
            Finding::Witnessed => self.witness(property),
            _ => {}
        };
        let (mut violated, mut violated_by_ending) = (None, None);
        view.judge(&self.monitor, &world.history, |index, found| note(&mut violated, index, found));
        view.judge_end(&self.monitor, &world.history, |index, found| {
            note(&mut violated_by_ending, index, found)
        });
        Standing { violated, has_ended, violated_by_ending }
    }

    fn kind_sent(&self, state: &State, step: Move) -> Option<Kind> {
        let sender = &self.stations[state.ids[step.sender()?.index()]].0;
        sender.outbox.first().map(|envelope| envelope.message.kind())
    }

    fn now(&self, state: &State) -> Time {
        self.worlds[state.world()].0.history.now
    }

    fn is_erratic(&self) -> bool {
        self.erratic.load(Relaxed)
    }

    fn has_overflowed(&self) -> bool {
        self.overflowed.load(Relaxed)
    }
}

impl<P: Protocol> Renamable for Space<P> {
    fn react(&self, key: Key) -> Vec<Id> {
        self.branches(key).iter().map(|branch| branch.station).collect()
    }

    fn transmission(&self, station: Id) -> Id {
        self.stations[station].1.transmission
    }

    fn due(&self, station: Id) -> u16 {
        self.stations[station].1.summary.due
    }

    fn renamed_moment(&self, moment: Id, renaming: &[NodeId]) -> Id {
        let (now, rebooted) = &self.moments[moment].0;
        self.moments.intern((*now, renamed(rebooted, renaming)))
    }

    fn renamed_world(&self, world: Id, renaming: &[NodeId]) -> Id {
        self.intern_world(self.worlds[world].0.renamed(renaming))
    }
}
