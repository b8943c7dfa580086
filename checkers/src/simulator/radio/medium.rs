//! The air as each node perceives it: what it is receiving, and when it may send.
//!
//! All that a frame does to its neighbours is written down as it begins, in the form of deadlines,
//! so its end concerns only those who want its contents. Signals take no time to travel.
//!
//! A receiver locks on to the first frame that it senses, whether it can decode it or not. That
//! frame survives a later one only if it is stronger by the capture ratio. The later one is lost.

use meshproof_model::{NodeId, Time};

use super::alarms::{Alarms, Edge};
use crate::simulator::RadioSettings;
use crate::simulator::space::Space;

/// A frame on the air.
#[derive(Clone, Copy)]
pub(super) struct Signal {
    pub from: NodeId,
    pub to: Option<NodeId>,
    pub start: Time,
    pub end: Time,
    /// Until when it asks bystanders to keep silent: the NAV that it sets.
    pub reserves: Time,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Lock {
    Decoding,
    TooWeak,
    Garbled,
}

#[derive(Clone)]
struct Listener {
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
struct Spaces {
    slot: Time,
    difs: Time,
    /// EIFS − DIFS: room for the ACK of a frame that could not be decoded.
    after_error: Time,
}

pub(super) struct Medium {
    listeners: Vec<Listener>,
    /// When each node last began to send.
    began: Vec<Time>,
    spaces: Spaces,
    capture_ratio: f64,
}

impl Medium {
    pub fn new(nodes: usize, radio: &RadioSettings, ack: Time) -> Self {
        let listener = Listener {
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
            listeners: vec![listener; nodes],
            began: vec![Time::NEVER; nodes],
            spaces: Spaces { slot, difs: sifs + slot * 2, after_error: sifs + ack },
            capture_ratio: libm::pow(10.0, radio.capture / 10.0),
        }
    }

    /// Whether `node` has decoded the frame of `sender` that ends `now`.
    #[inline]
    pub fn has_decoded(&self, node: NodeId, sender: NodeId, now: Time) -> bool {
        self.listeners.get(node.index()).is_some_and(|listener| {
            (listener.lock, listener.sender, listener.locked_until) == (Lock::Decoding, sender, now)
        })
    }

    /// Whether `node` senses no carrier and has no NAV.
    pub fn is_free(&self, node: NodeId, now: Time) -> bool {
        self.listeners[node.index()].free_at <= now
    }

    /// Starts a backoff, and returns its end.
    pub fn back_off(&mut self, node: NodeId, now: Time, slots: u16) -> Time {
        let listener = &mut self.listeners[node.index()];
        listener.slots_left = slots;
        listener.backoff_ends =
            listener.free_at.max(now) + self.spaces.difs + self.spaces.slot * slots.into();
        listener.backoff_ends
    }

    pub fn backoff_ends(&self, node: NodeId) -> Time {
        self.listeners[node.index()].backoff_ends
    }

    /// Puts a frame on the air.
    pub fn carry(&mut self, signal: &Signal, space: &Space, alarms: &mut Alarms) {
        let (now, spaces) = (signal.start, self.spaces);
        let after_error = signal.end + spaces.after_error;
        self.began[signal.from.index()] = now;

        let own = &mut self.listeners[signal.from.index()];
        own.garble(signal, spaces);
        own.free_at = own.free_at.max(signal.end);
        own.freeze(signal.from, now, &spaces, alarms);

        for &node in space.hearing(signal.from) {
            let listener = &mut self.listeners[node.index()];
            if now >= listener.locked_until {
                listener.decode(node, signal);
                listener.freeze(node, now, &spaces, alarms);
            } else {
                self.overlap(node, signal, Lock::Decoding, space);
                self.listeners[node.index()].freeze(node, now, &spaces, alarms);
            }
        }
        for &node in space.only_sensing(signal.from) {
            let listener = &mut self.listeners[node.index()];
            if now >= listener.locked_until {
                listener.lock_on(signal, Lock::TooWeak);
                listener.free_at = listener.free_at.max(after_error);
                listener.freeze(node, now, &spaces, alarms);
            } else {
                self.overlap(node, signal, Lock::TooWeak, space);
                self.listeners[node.index()].freeze(node, now, &spaces, alarms);
            }
        }
    }

    /// `signal`, which on its own would be `alone`, reaches a node that is locked on to another.
    fn overlap(&mut self, node: NodeId, signal: &Signal, alone: Lock, space: &Space) {
        let listener = &mut self.listeners[node.index()];
        let after_error = signal.end + self.spaces.after_error;
        if listener.lock != Lock::Garbled {
            let (old, new) = (space.loss(listener.sender, node), space.loss(signal.from, node));
            let together = self.began[listener.sender.index()] == signal.start;
            let beats = |strong: f64, weak: f64| {
                strong * self.capture_ratio <= weak && (strong < weak || !together)
            };
            if beats(old, new) {
                listener.free_at = listener.free_at.max(after_error);
                listener.free_if_garbled = listener.free_if_garbled.max(after_error);
                return;
            }
            // Of two frames sent at once, the stronger is the nearer, and so arrives first.
            if together && alone == Lock::Decoding && beats(new, old) {
                listener.lose_frame(self.spaces);
                return listener.decode(node, signal);
            }
        }
        listener.garble(signal, self.spaces);
        listener.free_at = listener.free_at.max(after_error);
    }
}

impl Listener {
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

    fn lose_frame(&mut self, spaces: Spaces) {
        if self.lock == Lock::Decoding {
            self.free_at = self.free_if_garbled.max(self.locked_until + spaces.after_error);
        }
    }

    /// Loses both `signal` and any frame that is arriving.
    #[inline]
    fn garble(&mut self, signal: &Signal, spaces: Spaces) {
        if signal.start < self.locked_until {
            self.lose_frame(spaces);
        }
        self.lock = Lock::Garbled;
        self.locked_until = self.locked_until.max(signal.end);
    }

    /// Stops any backoff until the air is free again. One that ends at this instant cannot be
    /// stopped, which is how two stations that chose the same slot collide.
    #[inline]
    fn freeze(&mut self, me: NodeId, now: Time, spaces: &Spaces, alarms: &mut Alarms) {
        if self.backoff_ends > now {
            self.postpone(me, now, spaces, alarms);
        }
    }

    #[inline(never)]
    fn postpone(&mut self, me: NodeId, now: Time, spaces: &Spaces, alarms: &mut Alarms) {
        let left = self.backoff_ends - now;
        if left < spaces.slot * self.slots_left.into() {
            self.slots_left = left.as_nanos().div_ceil(spaces.slot.as_nanos()) as u16;
        }
        let ends = self.free_at + spaces.difs + spaces.slot * self.slots_left.into();
        // An alarm that rings too early is set again then, which saves moving it for each frame.
        if ends < self.backoff_ends {
            alarms.ring_by(me, ends, Edge::Start);
        }
        self.backoff_ends = ends;
    }
}
