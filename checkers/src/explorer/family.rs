//! Keeps the tables of one topology's search for the next.
//!
//! Topologies with the same nodes have most of their node states and reactions in common. A search
//! takes only handlers' results from them, so its verdicts and counts are what they would be alone.

use std::sync::{Arc, Mutex};

use super::limits::Limits;
use super::symmetry::{Symmetry, group};
use super::system::System;
use super::tables::{Tables, lock};

/// For each MiB of the limit on memory, the [size](Tables::size) that all threads together keep.
const KEPT_PER_MIB: u64 = 64;

/// The tables of some topologies, and the renamings that their searches rely on.
pub(super) struct Family {
    pub tables: Tables,
    pub symmetry: Option<Symmetry>,
}

impl Family {
    /// Empty tables, for a search that relies on no renaming.
    pub fn plain(system: &System) -> Arc<Self> {
        Arc::new(Self { tables: Tables::new(system), symmetry: None })
    }

    /// Empty tables, for a search that relies on every renaming that it may.
    pub fn with_symmetry(system: &System) -> Arc<Self> {
        let symmetry = Some(group(system)).filter(|it| it.len() > 1).map(Symmetry::new);
        Arc::new(Self { tables: Tables::new(system), symmetry })
    }

    /// Whether the protocol has broken a promise somewhere in these tables.
    pub fn is_spoiled(&self) -> bool {
        self.tables.is_erratic.get()
            || self.tables.system.refusal.get().is_some()
            || self.symmetry.as_ref().is_some_and(|symmetry| symmetry.doubt().is_some())
    }

    /// Whether it can serve another system of the same check.
    fn admits(&self, system: &System) -> bool {
        let (group, own) = (group(system), self.symmetry.as_ref());
        self.tables.system.graph.names() == system.graph.names()
            && own.map_or(group.len() == 1, |own| own.group == group)
            && system.coverage.is_none()
    }
}

/// The families of one check that no search is using. Each serves one search at a time.
pub(super) struct Families {
    idle: Mutex<Vec<Arc<Family>>>,
    /// The size past which a family is dropped.
    largest: u64,
}

impl Families {
    pub fn new(limits: Limits) -> Self {
        let all = limits.memory.min(Limits::default().memory) * KEPT_PER_MIB;
        Self { idle: Mutex::default(), largest: all / rayon::current_num_threads() as u64 }
    }

    /// For a search that has no other topology to share with.
    pub fn none() -> Self {
        Self { idle: Mutex::default(), largest: 0 }
    }

    /// A family that has served others, and can serve `system`.
    pub fn take(&self, system: &System) -> Option<Arc<Family>> {
        let family = lock(&self.idle).pop();
        family.filter(|family| family.admits(system))
    }

    pub fn keep(&self, family: &Arc<Family>) {
        if family.tables.size() as u64 <= self.largest && !family.is_spoiled() {
            lock(&self.idle).push(Arc::clone(family));
        }
    }
}
