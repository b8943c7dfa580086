//! Keeps the properties' [`History`] up to date. It is used only in a run that has properties.

use meshproof_model::engine::History;
use meshproof_model::{Flow, Links, NodeId, Time};

use super::World;

pub(in crate::simulator) struct HistoryRecorder {
    /// When each node's links must next be compared with the history's.
    compare_from: Vec<Time>,
    /// The earliest time in `compare_from`.
    next_comparison: Time,
    started: Vec<Flow>,
    faults: u64,
    topology_changes: u64,
}

impl HistoryRecorder {
    /// Begins `history` at the run's time 0.
    pub fn new(world: &mut World, history: &mut History) -> Self {
        let nodes = world.radio.space.count();
        let mut recorder = Self {
            compare_from: vec![Time::ZERO; nodes],
            next_comparison: Time::ZERO,
            started: Vec::new(),
            faults: world.faults(),
            topology_changes: 0,
        };
        history.now = world.now;
        history.flows = world.sources.iter().map(|source| source.flow).collect();
        history.links = world.graph().cloned().unwrap_or_else(|| Links::new(nodes, []));
        history.calm_from = if recorder.faults > 0 { world.now } else { Time::ZERO };
        recorder.compare_links(world, &mut history.links);
        recorder
    }

    /// Brings `history` up to the world's present. Returns whether any link has changed.
    pub fn update(&mut self, world: &mut World, history: &mut History) -> bool {
        history.now = world.now;
        if self.topology_changes != world.topology_changes {
            self.topology_changes = world.topology_changes;
            self.compare_from.fill(Time::ZERO);
            self.next_comparison = Time::ZERO;
        }
        let changed =
            world.now >= self.next_comparison && self.compare_links(world, &mut history.links);
        if std::mem::replace(&mut self.faults, world.faults()) != self.faults || changed {
            history.calm_from = world.now;
        }
        history.links_changed |= changed;
        let known = if changed { 0 } else { self.started.len() };
        self.started.extend(&world.started[self.started.len()..]);
        history.note_cuts(self.started[known..].iter().copied());
        changed
    }

    fn compare_links(&mut self, world: &mut World, links: &mut Links) -> bool {
        let (space, batteries) = (&mut world.radio.space, &world.radio.batteries);
        if let Some(graph) = space.graph() {
            let mut present = graph.clone();
            let dead = graph.nodes().filter(|&node| !batteries.is_alive(node));
            dead.for_each(|node| present.isolate(node));
            self.next_comparison = Time::NEVER;
            return std::mem::replace(links, present) != *links;
        }
        let mut changed = false;
        for node in links.nodes() {
            if world.now < self.compare_from[node.index()] {
                continue;
            }
            space.refresh(node, world.now);
            self.compare_from[node.index()] = space.stale_from(node);
            let is_up = |other: &NodeId| batteries.is_alive(node) && batteries.is_alive(*other);
            let mut now: Vec<NodeId> = space.hearing(node).iter().copied().filter(is_up).collect();
            now.sort_unstable();
            let before = links.neighbours(node);
            let gone = before.iter().filter(|other| now.binary_search(other).is_err());
            let new = now.iter().filter(|other| before.binary_search(other).is_err());
            for other in gone.chain(new).copied().collect::<Vec<_>>() {
                links.toggle(node, other);
                changed = true;
            }
        }
        self.next_comparison = self.compare_from.iter().copied().min().unwrap_or(Time::NEVER);
        changed
    }
}
