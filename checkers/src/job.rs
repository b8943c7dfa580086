//! Work in pieces that need nothing of each other, so that threads or machines can share it.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use meshproof_model::Result;
use rayon::prelude::*;

/// Some pieces of work, and how their results make a whole.
///
/// It holds trait objects, so that whatever runs it is compiled once and not for each protocol.
pub struct Job<'a, Piece, Whole> {
    /// What the pieces are, such as `topologies`.
    pub unit: &'static str,
    /// How many there are.
    pub count: usize,
    /// Does one of them.
    pub work: Box<dyn Fn(usize) -> Result<Piece> + Sync + 'a>,
    /// Takes all their results, in order.
    pub join: Box<dyn FnOnce(Vec<Piece>) -> Result<Whole> + 'a>,
}

impl<Piece: Send, Whole> Job<'_, Piece, Whole> {
    /// Does it all, on rayon's threads.
    pub fn run(self) -> Result<Whole> {
        (self.join)(across(self.count, &self.work)?)
    }
}

/// Hands out the pieces one at a time and in order, since they differ a thousandfold in length, and
/// a hunt can stop at the first that fails. The error is that of the first piece that has one, on
/// any number of threads.
pub fn across<T: Send>(count: usize, work: &(dyn Fn(usize) -> Result<T> + Sync)) -> Result<Vec<T>> {
    let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::with_capacity(count)));
    (0..count).into_par_iter().with_max_len(1).for_each(|_| {
        let piece = next.fetch_add(1, Relaxed);
        let result = work(piece);
        done.lock().unwrap_or_else(PoisonError::into_inner).push((piece, result));
    });
    let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
    done.sort_unstable_by_key(|&(piece, _)| piece);
    done.into_iter().map(|(_, result)| result).collect()
}
