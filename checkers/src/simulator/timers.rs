//! The protocols' running timers. Each gets a number, so that the event queue need not know its type.

use std::fmt::Debug;
use std::hash::Hash;

use meshproof_model::{Error, Names, NodeId, Result, Time};
use rustc_hash::FxHashMap;

use super::event_queue::EventId;

/// A node whose timers run out more often than this within [`COUNT_WINDOW`] is taken to be stuck.
const MOST_TIMERS: u32 = 100_000;
const COUNT_WINDOW: Time = Time::seconds(1);

pub(super) struct Timers<T> {
    numbers: FxHashMap<(NodeId, T), u32>,
    /// By number: each running timer, and the event that its latest setting scheduled.
    running: Vec<Option<(T, EventId)>>,
    free: Vec<u32>,
}

impl<T: Copy + Eq + Hash> Timers<T> {
    pub fn new() -> Self {
        Self { numbers: FxHashMap::default(), running: Vec::new(), free: Vec::new() }
    }

    /// Sets a timer. `schedule` puts its number in the event queue.
    pub fn set(&mut self, node: NodeId, timer: T, schedule: impl FnOnce(u32) -> EventId) {
        let number = *self.numbers.entry((node, timer)).or_insert_with(|| {
            self.free.pop().unwrap_or_else(|| {
                self.running.push(None);
                self.running.len() as u32 - 1
            })
        });
        self.running[number as usize] = Some((timer, schedule(number)));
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
    pub fn run_out(&mut self, node: NodeId, number: u32, event_id: EventId) -> Option<T> {
        let (timer, _) = self.running[number as usize].filter(|&(_, last)| last == event_id)?;
        self.cancel(node, timer);
        Some(timer)
    }
}

/// Detects a protocol whose timers keep time from moving on. Frames cannot, since each takes time.
pub(super) struct TimerCounts {
    /// For each node: when its window began, and how many of its timers have run out since.
    windows: Vec<(Time, u32)>,
}

impl TimerCounts {
    pub fn new(nodes: usize) -> Self {
        Self { windows: vec![(Time::ZERO, 0); nodes] }
    }

    /// Counts a timer that has run out. Returns an error if that makes too many.
    pub fn add(&mut self, node: NodeId, now: Time, timer: &dyn Debug, names: &Names) -> Result<()> {
        let (since, count) = &mut self.windows[node.index()];
        if now >= *since + COUNT_WINDOW {
            (*since, *count) = (now, 0);
        }
        *count += 1;
        if *count <= MOST_TIMERS {
            return Ok(());
        }
        Err(Error::new(format!(
            "node {} is stuck {now} s after boot: over {MOST_TIMERS} of its timers ran out within \
             {COUNT_WINDOW} s, the last of them {timer:?}",
            &names[node]
        )))
    }
}
