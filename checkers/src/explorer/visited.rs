//! The fingerprints of the states that a search has met, in one table that all its threads share.

use std::hint::black_box;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};
use std::thread::scope;

use super::limits::{Guard, Stop};

/// A slot that holds no fingerprint. The fingerprint 0 is stored as 1.
const EMPTY: u64 = 0;

const FEWEST_SLOTS: usize = 1 << 10;

/// Up to this many slots fit in a processor's own cache.
const CACHED_SLOTS: usize = 1 << 16;

/// An open-addressing hash set. Threads insert side by side, and wait only while it grows.
/// They all write its lock and its count, so it shares its cache lines with nothing else.
#[repr(align(128))]
pub(super) struct Visited {
    slots: RwLock<Slots>,
    /// How many fingerprints it holds, with those that some thread is about to insert.
    len: AtomicUsize,
    threads: usize,
}

impl Visited {
    pub fn new(threads: usize) -> Self {
        Self { slots: RwLock::new(Slots::new(FEWEST_SLOTS)), len: AtomicUsize::new(0), threads }
    }

    pub fn len(&self) -> usize {
        self.len.load(Relaxed)
    }

    /// Inserts some fingerprints, and tells `is_new` the place among them of each that it lacked.
    /// It fails if it would have to outgrow the limit on memory.
    #[inline]
    pub fn insert(
        &self,
        fingerprints: &[u64],
        guard: &Guard,
        mut is_new: impl FnMut(usize),
    ) -> Result<(), Stop> {
        let needed = self.len.fetch_add(fingerprints.len(), Relaxed) + fingerprints.len();
        let mut slots = self.slots.read().unwrap_or_else(PoisonError::into_inner);
        if !slots.has_room_for(needed) {
            drop(slots);
            if let Err(stop) = self.grow(needed, guard) {
                self.len.fetch_sub(fingerprints.len(), Relaxed);
                return Err(stop);
            }
            slots = self.slots.read().unwrap_or_else(PoisonError::into_inner);
        }
        if slots.0.len() > CACHED_SLOTS {
            // Reading all their slots first lets the cache misses overlap.
            let read = fingerprints.iter().map(|&it| slots.0[slots.home(it)].load(Relaxed));
            black_box(read.fold(0, |all, slot| all ^ slot));
        }
        let mut repeats = 0;
        for (place, &fingerprint) in fingerprints.iter().enumerate() {
            if slots.insert(fingerprint.max(1)) { is_new(place) } else { repeats += 1 }
        }
        self.len.fetch_sub(repeats, Relaxed);
        Ok(())
    }

    #[cold]
    fn grow(&self, needed: usize, guard: &Guard) -> Result<(), Stop> {
        let slots = &mut *self.slots.write().unwrap_or_else(PoisonError::into_inner);
        while !slots.has_room_for(needed) {
            let count = 2 * slots.0.len();
            let is_large = count > CACHED_SLOTS;
            if is_large {
                guard.has_memory_for(count * size_of::<u64>())?;
            }
            let old = std::mem::replace(slots, Slots::new(count)).0;
            let (new, threads) = (&*slots, if is_large { self.threads } else { 1 });
            // The search's other threads are waiting, so their cores are free.
            scope(|scope| {
                let mut parts = old.chunks(old.len().div_ceil(threads));
                let own = parts.next().unwrap_or_default();
                parts.for_each(|part| drop(scope.spawn(|| new.copy(part))));
                new.copy(own);
            });
        }
        Ok(())
    }
}

/// A power of two of slots.
struct Slots(Vec<AtomicU64>);

impl Slots {
    fn new(count: usize) -> Self {
        Self((0..count).map(|_| AtomicU64::new(EMPTY)).collect())
    }

    #[inline]
    fn has_room_for(&self, fingerprints: usize) -> bool {
        fingerprints <= self.0.len() / 4 * 3
    }

    /// The first slot to try. It goes by the high bits, so growing reads and writes in order.
    #[inline]
    fn home(&self, fingerprint: u64) -> usize {
        (fingerprint >> (u64::BITS - self.0.len().ilog2())) as usize
    }

    /// Returns whether `fingerprint` is new.
    #[inline]
    fn insert(&self, fingerprint: u64) -> bool {
        let mut place = self.home(fingerprint);
        loop {
            let mut held = self.0[place].load(Relaxed);
            if held == EMPTY {
                match self.0[place].compare_exchange(EMPTY, fingerprint, Relaxed, Relaxed) {
                    Ok(_) => return true,
                    Err(other) => held = other,
                }
            }
            if held == fingerprint {
                return false;
            }
            place = (place + 1) & (self.0.len() - 1);
        }
    }

    /// Inserts the fingerprints of some other slots, which are known to be new. It writes before it
    /// reads, since reading a fresh page first would make the system map it twice.
    fn copy(&self, slots: &[AtomicU64]) {
        for fingerprint in slots.iter().map(|it| it.load(Relaxed)).filter(|&it| it != EMPTY) {
            let mut place = self.home(fingerprint);
            while self.0[place].compare_exchange(EMPTY, fingerprint, Relaxed, Relaxed).is_err() {
                place = (place + 1) & (self.0.len() - 1);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explorer::Limits;

    #[test]
    fn each_fingerprint_is_new_to_exactly_one_of_the_threads_that_insert_it() {
        // They come in runs of four that share a slot, and the last run wraps round the table's end.
        let first = |run: u64| run.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let runs = (1..50_000).map(first).chain([u64::MAX]);
        let all: Vec<u64> = runs.flat_map(|it| [it, it ^ 1, it ^ 2, it ^ 3]).collect();
        let visited = Visited::new(3);
        let insert_all = |batch: usize| {
            let mut new = Vec::new();
            for some in all.chunks(batch) {
                visited.insert(some, &Guard::unlimited(), |place| new.push(some[place])).unwrap();
            }
            new
        };
        let mut new = scope(|scope| {
            let threads = [1, 7, 64, 5000].map(|batch| scope.spawn(move || insert_all(batch)));
            threads.map(|thread| thread.join().unwrap()).concat()
        });
        let mut expected = all.clone();
        new.sort_unstable();
        expected.sort_unstable();
        assert!(new == expected && visited.len() == all.len());
    }

    #[test]
    fn it_does_not_grow_past_the_limit_on_memory() {
        let (visited, guard) =
            (Visited::new(3), Guard::start(Limits { memory: 1, ..Limits::default() }));
        let stop = visited.insert(&[7; CACHED_SLOTS], &guard, drop).unwrap_err();
        assert!(stop.contains("1 MiB") && visited.len() == 0, "{stop}");
    }
}
