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

/// How a receiver fares with the frame that it has locked on to.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reception {
    Decoding,
    TooWeak,
    Garbled,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Lock {
    reception: Reception,
    sender: NodeId,
}

#[derive(Clone)]
struct Receiver {
    /// The last frame that it locked on to, and the end of that frame.
    lock: Lock,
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
    /// Working space, with room for every node: those that a frame finds receiving or backing off.
    busy: Vec<NodeId>,
}

impl Medium {
    pub fn new(nodes: usize, radio: &RadioSettings, ack: Time) -> Self {
        let receiver = Receiver {
            lock: Lock { reception: Reception::Garbled, sender: NodeId::new(0) },
            locked_until: Time::ZERO,
            free_at: Time::ZERO,
            free_if_garbled: Time::ZERO,
            backoff_ends: Time::ZERO,
            slots_left: 0,
        };
        let (slot, sifs) = (radio.slot, radio.sifs);
        Self {
            receivers: vec![receiver; nodes],
            busy: vec![NodeId::new(0); nodes],
            began: vec![Time::NEVER; nodes],
            spaces: InterframeSpaces { slot, difs: sifs + slot * 2, after_error: sifs + ack },
            capture_ratio: libm::pow(10.0, radio.capture / 10.0),
        }
    }

    /// Whether `node` has decoded the frame of `sender` that ends `now`.
    #[inline]
    pub fn has_decoded(&self, node: NodeId, sender: NodeId, now: Time) -> bool {
        let lock = Lock { reception: Reception::Decoding, sender };
        let receiver = &self.receivers[node.index()];
        (receiver.lock == lock) & (receiver.locked_until == now)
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
    pub fn carry(&mut self, signal: Signal, space: &Space, timers: &mut StationTimers) {
        let (now, spaces) = (signal.start, self.spaces);
        self.began[signal.from.index()] = now;

        let own = &mut self.receivers[signal.from.index()];
        own.garble(&signal, spaces);
        own.free_at = own.free_at.max(signal.end);
        own.freeze(signal.from, now, &spaces, timers);

        let (hearing, only_sensing) = (space.hearing(signal.from), space.only_sensing(signal.from));
        let busy = self.reach_idle(hearing, now, move |it, me| it.decode(me, &signal));
        self.reach_busy(busy, &signal, Reception::Decoding, space, timers);
        let busy = self.reach_idle(only_sensing, now, move |it, _| it.sense(&signal, spaces));
        self.reach_busy(busy, &signal, Reception::TooWeak, space, timers);
    }

    /// Has the idle among `nodes` lock on to a frame. Puts the others in `busy`, and counts them.
    /// This is the simulator's hottest loop, and it stands alone so that it fits in the registers.
    #[inline(never)]
    fn reach_idle(
        &mut self,
        nodes: &[NodeId],
        now: Time,
        lock_on: impl Fn(&mut Receiver, NodeId),
    ) -> usize {
        let (receivers, busy, mut count) = (&mut self.receivers[..], &mut self.busy[..], 0);
        for &node in nodes {
            let receiver = &mut receivers[node.index()];
            if receiver.locked_until.max(receiver.backoff_ends) <= now {
                lock_on(receiver, node);
            } else {
                busy[count] = node;
                count += 1;
            }
        }
        count
    }

    /// Handles `signal` at the first `count` nodes of `busy`. `alone` is how they would receive it
    /// without any other frame.
    #[inline(always)]
    fn reach_busy(
        &mut self,
        count: usize,
        signal: &Signal,
        alone: Reception,
        space: &Space,
        timers: &mut StationTimers,
    ) {
        if count == 0 {
            return;
        }
        let (now, spaces, source) = (signal.start, self.spaces, space.position(signal.from));
        for &node in &self.busy[..count] {
            let receiver = &mut self.receivers[node.index()];
            let Lock { reception, sender } = receiver.lock;
            if now >= receiver.locked_until {
                match alone {
                    Reception::Decoding => receiver.decode(node, signal),
                    _ => receiver.sense(signal, spaces),
                }
            } else if reception == Reception::Garbled {
                receiver.collide(signal, spaces);
            } else {
                let here = space.position(node);
                let (old, new) =
                    (space.loss(space.position(sender), here), space.loss(source, here));
                let together = self.began[sender.index()] == now;
                let beats = |strong: f64, weak: f64| {
                    strong * self.capture_ratio <= weak && (strong < weak || !together)
                };
                if beats(old, new) {
                    receiver.keep_frame(signal, spaces);
                } else if together && alone == Reception::Decoding && beats(new, old) {
                    // Of two frames sent at once, the stronger is the nearer, and so arrives first.
                    receiver.lose_frame(spaces);
                    receiver.decode(node, signal);
                } else {
                    receiver.collide(signal, spaces);
                }
            }
            receiver.freeze(node, now, &spaces, timers);
        }
    }
}

impl Receiver {
    #[inline]
    fn lock_on(&mut self, signal: &Signal, reception: Reception) {
        (self.lock, self.locked_until) = (Lock { reception, sender: signal.from }, signal.end);
    }

    /// Locks on to a frame that is too weak to decode.
    #[inline]
    fn sense(&mut self, signal: &Signal, spaces: InterframeSpaces) {
        self.lock_on(signal, Reception::TooWeak);
        self.free_at = self.free_at.max(signal.end + spaces.after_error);
    }

    #[inline]
    fn decode(&mut self, me: NodeId, signal: &Signal) {
        self.lock_on(signal, Reception::Decoding);
        self.free_if_garbled = self.free_at;
        let reserved = if signal.to == Some(me) { signal.end } else { signal.reserves };
        self.free_at = self.free_at.max(reserved);
    }

    fn lose_frame(&mut self, spaces: InterframeSpaces) {
        if self.lock.reception == Reception::Decoding {
            self.free_at = self.free_if_garbled.max(self.locked_until + spaces.after_error);
        }
    }

    /// Loses both `signal` and any frame that is arriving.
    #[inline]
    fn garble(&mut self, signal: &Signal, spaces: InterframeSpaces) {
        if signal.start < self.locked_until {
            self.lose_frame(spaces);
        }
        self.lock.reception = Reception::Garbled;
        self.locked_until = self.locked_until.max(signal.end);
    }

    /// The same for another node's `signal`, which an EIFS follows.
    #[inline]
    fn collide(&mut self, signal: &Signal, spaces: InterframeSpaces) {
        self.garble(signal, spaces);
        self.free_at = self.free_at.max(signal.end + spaces.after_error);
    }

    /// Loses only `signal`, which is too weak to harm the frame that is arriving.
    #[inline]
    fn keep_frame(&mut self, signal: &Signal, spaces: InterframeSpaces) {
        let after_error = signal.end + spaces.after_error;
        self.free_at = self.free_at.max(after_error);
        self.free_if_garbled = self.free_if_garbled.max(after_error);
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
