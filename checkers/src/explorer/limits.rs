//! When a search gives up, and says `inconclusive`.

use std::time::{Duration, Instant};

use meshproof_model::Error;

/// The most that a check may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// The states of one topology.
    pub states: Option<u64>,
    /// The resident memory of the whole process, in MiB.
    pub memory: u64,
    /// The time of the whole check, by the clock on the wall.
    pub time: Option<Duration>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { states: None, memory: 4096, time: None }
    }
}

/// Why a search could not finish, in words for its report.
pub(super) type Stop = String;

/// Watches the limits of one check.
#[derive(Clone, Copy)]
pub(super) struct Guard {
    limits: Limits,
    started: Instant,
}

impl Guard {
    /// Reading the clock and the memory is slow, so it is done once in this many states.
    const POLL_EVERY: u64 = 4096;

    pub fn start(limits: Limits) -> Self {
        Self { limits, started: Instant::now() }
    }

    pub fn unlimited() -> Self {
        Self::start(Limits { memory: u64::MAX, ..Limits::default() })
    }

    pub fn counts_states(&self) -> bool {
        self.limits.states.is_some()
    }

    /// Whether a search may go on to its state number `count`, counted from 1.
    #[inline]
    pub fn allows(&self, count: u64) -> Result<(), Stop> {
        self.allows_states(count).and_then(|()| self.allows_step(count))
    }

    /// Whether so many states are within the limit on states.
    #[inline]
    pub fn allows_states(&self, count: u64) -> Result<(), Stop> {
        match self.limits.states {
            Some(most) if count > most => Err(format!("the limit of {most} states was reached")),
            _ => Ok(()),
        }
    }

    /// As [`Guard::allows`], for steps that store no state.
    #[inline]
    pub fn allows_step(&self, count: u64) -> Result<(), Stop> {
        match count % Self::POLL_EVERY {
            1 => self.has_time(),
            0 => self.has_memory(),
            _ => Ok(()),
        }
    }

    /// Whether a search may go on after a state with so many successors. A few such states can
    /// use as much as thousands of others.
    #[inline]
    pub fn allows_successors(&self, count: usize) -> Result<(), Stop> {
        if count > 64 { self.has_time_and_memory() } else { Ok(()) }
    }

    pub fn has_time_and_memory(&self) -> Result<(), Stop> {
        self.has_time().and(self.has_memory())
    }

    pub fn has_time(&self) -> Result<(), Stop> {
        let is_late = self.limits.time.is_some_and(|most| self.started.elapsed() >= most);
        is_late.then(|| self.out_of_time()).flatten().map_or(Ok(()), Err)
    }

    /// What a search says when it reaches the limit on time, if there is one.
    pub fn out_of_time(&self) -> Option<Stop> {
        self.limits.time.map(|most| format!("the limit of {} s was reached", most.as_secs_f64()))
    }

    pub fn has_memory(&self) -> Result<(), Stop> {
        self.has_memory_for(0)
    }

    /// Whether the process may take so many more bytes.
    pub fn has_memory_for(&self, bytes: usize) -> Result<(), Stop> {
        match memory_stats::memory_stats() {
            Some(used) if (used.physical_mem + bytes) as u64 >> 20 >= self.limits.memory => {
                Err(format!("the limit of {} MiB of memory was reached", self.limits.memory))
            }
            _ => Ok(()),
        }
    }
}

pub(super) fn time_stands_still() -> Stop {
    "time does not go on: some run never ends, since its steps repeat at one instant".into()
}

pub(super) fn not_deterministic() -> Error {
    Error::new(
        "the protocol or a property is not deterministic: a run went differently the second time. \
         It may read a clock, a random number or a global, or iterate in hash order",
    )
}
