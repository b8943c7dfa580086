//! The air as each node perceives it: what it is receiving, and when it may send.
//!
//! When a frame begins, each neighbour records until when the air is busy. So when it ends, only
//! the nodes that receive it need an event. Signals take no time to travel.
//!
//! A receiver locks on to the first frame that it senses, whether it can decode it or not. That
//! frame survives a later one only if it is stronger by the capture ratio. The later one is lost.

use meshproof_model::{NodeId, Time};

use super::timers::{Edge, StationTimers};
use crate::simulator::RadioSettings;
use crate::simulator::space::Space;

/// A frame on the air.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    pub from: NodeId,
    pub to: Option<NodeId>,
    pub start: Time,
    pub end: Time,
    /// The NAV that it sets: until when other nodes must keep silent.
    pub reserves: Time,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Lock {
    Decoding,
    TooWeak,
    Garbled,
}

#[derive(Clone)]
struct Receiver {
    /// The last frame that it locked on to: its state, its sender and its end.
    lock: Lock,
    sender: NodeId,
    locked_until: Time,
    /// When carrier, NAV and any EIFS are over, and a DIFS can begin.
    free_at: Time,
    /// `free_at` without the NAV of the frame that it is decoding, which may yet be garbled.
    free_if_garbled: Time,
    /// When its backoff ends if nothing more is heard. In the past, unless it is backing off.
    backoff_ends: Time,
    slots_left: u16,
}

/// The interframe spaces of IEEE 802.11.
#[derive(Clone, Copy)]
struct InterframeSpaces {
    slot: Time,
    difs: Time,
    /// EIFS − DIFS: room for the ACK of a frame that could not be decoded.
    after_error: Time,
}

pub(super) struct Medium {
    receivers: Vec<Receiver>,
    /// When each node last began to send.
    began: Vec<Time>,
    spaces: InterframeSpaces,
    capture_ratio: f64,
}

impl Medium {
    pub fn new(nodes: usize, radio: &RadioSettings, ack: Time) -> Self {
        let receiver = Receiver {
            lock: Lock::Garbled,
            sender: NodeId::new(0),
            locked_until: Time::ZERO,
            free_at: Time::ZERO,
            free_if_garbled: Time::ZERO,
            backoff_ends: Time::ZERO,
            slots_left: 0,
        };
        let (slot, sifs) = (radio.slot, radio.sifs);
        Self {
            receivers: vec![receiver; nodes],
            began: vec![Time::NEVER; nodes],
            spaces: InterframeSpaces { slot, difs: sifs + slot * 2, after_error: sifs + ack },
            capture_ratio: libm::pow(10.0, radio.capture / 10.0),
        }
    }

    /// Whether `node` has decoded the frame of `sender` that ends `now`.
    #[inline]
    pub fn has_decoded(&self, node: NodeId, sender: NodeId, now: Time) -> bool {
        self.receivers.get(node.index()).is_some_and(|receiver| {
            (receiver.lock, receiver.sender, receiver.locked_until) == (Lock::Decoding, sender, now)
        })
    }

    /// Whether `node` senses no carrier and has no NAV.
    pub fn is_free(&self, node: NodeId, now: Time) -> bool {
        self.receivers[node.index()].free_at <= now
    }

    /// Starts a backoff, and returns its end.
    pub fn back_off(&mut self, node: NodeId, now: Time, slots: u16) -> Time {
        let receiver = &mut self.receivers[node.index()];
        receiver.slots_left = slots;
        receiver.backoff_ends =
            receiver.free_at.max(now) + self.spaces.difs + self.spaces.slot * slots.into();
        receiver.backoff_ends
    }

    pub fn backoff_ends(&self, node: NodeId) -> Time {
        self.receivers[node.index()].backoff_ends
    }

    /// Puts a frame on the air.
    pub fn carry(&mut self, signal: &Signal, space: &Space, timers: &mut StationTimers) {
        let (now, spaces) = (signal.start, self.spaces);
        let after_error = signal.end + spaces.after_error;
        self.began[signal.from.index()] = now;

        let own = &mut self.receivers[signal.from.index()];
        own.garble(signal, spaces);
        own.free_at = own.free_at.max(signal.end);
        own.freeze(signal.from, now, &spaces, timers);

        for &node in space.hearing(signal.from) {
            let receiver = &mut self.receivers[node.index()];
            if now >= receiver.locked_until {
                receiver.decode(node, signal);
                receiver.freeze(node, now, &spaces, timers);
            } else {
                self.overlap(node, signal, Lock::Decoding, space);
                self.receivers[node.index()].freeze(node, now, &spaces, timers);
            }
        }
        for &node in space.only_sensing(signal.from) {
            let receiver = &mut self.receivers[node.index()];
            if now >= receiver.locked_until {
                receiver.lock_on(signal, Lock::TooWeak);
                receiver.free_at = receiver.free_at.max(after_error);
                receiver.freeze(node, now, &spaces, timers);
            } else {
                self.overlap(node, signal, Lock::TooWeak, space);
                self.receivers[node.index()].freeze(node, now, &spaces, timers);
            }
        }
    }

    /// Handles `signal` at a node that is locked on to another frame. `alone` is how the node would
    /// have received `signal` without that frame.
    fn overlap(&mut self, node: NodeId, signal: &Signal, alone: Lock, space: &Space) {
        let receiver = &mut self.receivers[node.index()];
        let after_error = signal.end + self.spaces.after_error;
        if receiver.lock != Lock::Garbled {
            let (old, new) = (space.loss(receiver.sender, node), space.loss(signal.from, node));
            let together = self.began[receiver.sender.index()] == signal.start;
            let beats = |strong: f64, weak: f64| {
                strong * self.capture_ratio <= weak && (strong < weak || !together)
            };
            if beats(old, new) {
                receiver.free_at = receiver.free_at.max(after_error);
                receiver.free_if_garbled = receiver.free_if_garbled.max(after_error);
                return;
            }
            // Of two frames sent at once, the stronger is the nearer, and so arrives first.
            if together && alone == Lock::Decoding && beats(new, old) {
                receiver.lose_frame(self.spaces);
                return receiver.decode(node, signal);
            }
        }
        receiver.garble(signal, self.spaces);
        receiver.free_at = receiver.free_at.max(after_error);
    }
}

impl Receiver {
    #[inline]
    fn lock_on(&mut self, signal: &Signal, lock: Lock) {
        (self.lock, self.sender, self.locked_until) = (lock, signal.from, signal.end);
    }

    #[inline]
    fn decode(&mut self, me: NodeId, signal: &Signal) {
        self.lock_on(signal, Lock::Decoding);
        self.free_if_garbled = self.free_at;
        let silent_until = if signal.to == Some(me) { signal.end } else { signal.reserves };
        self.free_at = self.free_at.max(silent_until);
    }

    fn lose_frame(&mut self, spaces: InterframeSpaces) {
        if self.lock == Lock::Decoding {
            self.free_at = self.free_if_garbled.max(self.locked_until + spaces.after_error);
        }
    }

    /// Loses both `signal` and any frame that is arriving.
    #[inline]
    fn garble(&mut self, signal: &Signal, spaces: InterframeSpaces) {
        if signal.start < self.locked_until {
            self.lose_frame(spaces);
        }
        self.lock = Lock::Garbled;
        self.locked_until = self.locked_until.max(signal.end);
    }

    /// Stops any backoff until the air is free again. One that ends at this instant cannot be
    /// stopped, which is how two stations that chose the same slot collide.
    #[inline]
    fn freeze(
        &mut self,
        me: NodeId,
        now: Time,
        spaces: &InterframeSpaces,
        timers: &mut StationTimers,
    ) {
        if self.backoff_ends > now {
            self.postpone(me, now, spaces, timers);
        }
    }

    #[inline(never)]
    fn postpone(
        &mut self,
        me: NodeId,
        now: Time,
        spaces: &InterframeSpaces,
        timers: &mut StationTimers,
    ) {
        let left = self.backoff_ends - now;
        if left < spaces.slot * self.slots_left.into() {
            self.slots_left = left.as_nanos().div_ceil(spaces.slot.as_nanos()) as u16;
        }
        let ends = self.free_at + spaces.difs + spaces.slot * self.slots_left.into();
        // A timer that runs out too early is set again then, which saves moving it for each frame.
        if ends < self.backoff_ends {
            timers.set_by(me, ends, Edge::Start);
        }
        self.backoff_ends = ends;
    }
}
