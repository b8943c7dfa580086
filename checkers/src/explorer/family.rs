//! Keeps the tables of one topology's search for the next.
//!
//! Topologies with the same nodes have most of their node states and reactions in common. A search
//! takes only handlers' results from them, so its verdicts and counts are what they would be alone.

use std::sync::{Arc, Mutex, OnceLock};

use super::interner::lock;
use super::limits::{Guard, Limits};
use super::symmetry::{Symmetry, group};
use super::system::System;
use super::tables::Tables;

/// Tables are kept until the process uses one part in so many of its limit on memory.
const MEMORY_PARTS: u64 = 4;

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
    }
}

/// The family that the searches of one check now share, on all threads.
pub(super) struct Families {
    present: Mutex<Option<Arc<Family>>>,
    budget: Guard,
    /// The size at which tables first went over the budget. Freed memory stays with the process, so
    /// later tables are held to that size.
    largest: OnceLock<usize>,
}

impl Families {
    pub fn new(limits: Limits) -> Self {
        let budget = Guard::start(Limits { memory: limits.memory / MEMORY_PARTS, ..limits });
        Self { present: Mutex::default(), budget, largest: OnceLock::new() }
    }

    /// The present family if it can serve `system`, and otherwise a new one that takes its place.
    pub fn shared(&self, system: &System) -> Arc<Family> {
        let mut present = lock(&self.present);
        let serves = |it: &&Arc<Family>| it.admits(system) && !it.is_spoiled() && self.has_room(it);
        if let Some(family) = present.as_ref().filter(serves) {
            return Arc::clone(family);
        }
        // A refusal is an error only for the topology whose own search meets it.
        let family = Family::with_symmetry(&System { refusal: Arc::default(), ..system.clone() });
        let old = present.replace(Arc::clone(&family));
        // Freeing the old tables takes long, so the lock goes first.
        drop((present, old));
        family
    }

    fn has_room(&self, family: &Family) -> bool {
        let size = family.tables.size();
        if self.largest.get().is_none() && self.budget.has_memory().is_err() {
            self.largest.get_or_init(|| size);
        }
        self.largest.get().is_none_or(|&largest| size < largest)
    }
}
