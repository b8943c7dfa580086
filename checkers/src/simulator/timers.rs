//! Gives the protocols' running timers the numbers by which the world knows them.

use std::hash::Hash;

use meshproof_model::NodeId;
use rustc_hash::FxHashMap;

use super::agenda::Ticket;

pub(super) struct Timers<T> {
    numbers: FxHashMap<(NodeId, T), u32>,
    /// By number: each running timer, and the ticket under which it was last set.
    running: Vec<Option<(T, Ticket)>>,
    free: Vec<u32>,
}

impl<T: Copy + Eq + Hash> Timers<T> {
    pub fn new() -> Self {
        Self { numbers: FxHashMap::default(), running: Vec::new(), free: Vec::new() }
    }

    /// Sets a timer. `book` enters its number in the agenda.
    pub fn set(&mut self, node: NodeId, timer: T, book: impl FnOnce(u32) -> Ticket) {
        let number = *self.numbers.entry((node, timer)).or_insert_with(|| {
            self.free.pop().unwrap_or_else(|| {
                self.running.push(None);
                self.running.len() as u32 - 1
            })
        });
        self.running[number as usize] = Some((timer, book(number)));
    }

    pub fn cancel(&mut self, node: NodeId, timer: T) {
        if let Some(number) = self.numbers.remove(&(node, timer)) {
            self.running[number as usize] = None;
            self.free.push(number);
        }
    }

    /// Stops every timer of `node`.
    pub fn cancel_all(&mut self, node: NodeId) {
        let own = self.numbers.extract_if(|&(owner, _), _| owner == node);
        for (_, number) in own {
            self.running[number as usize] = None;
            self.free.push(number);
        }
    }

    /// Stops and returns the timer that runs out, unless it has since been stopped or set again.
    pub fn run_out(&mut self, node: NodeId, number: u32, ticket: Ticket) -> Option<T> {
        let (timer, _) = self.running[number as usize].filter(|&(_, last)| last == ticket)?;
        self.cancel(node, timer);
        Some(timer)
    }
}
