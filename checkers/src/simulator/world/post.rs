//! Takes messages from the protocols to the link layer and back, and tells the ledger.

use meshproof_model::{Data, Kind, Link, NodeId, PacketOutcome, Reason, Time};

use super::{Call, Event, World};
use crate::simulator::ledger::Custody;
use crate::simulator::radio::{Ending, Frame, Notice};

/// The places of the messages that are under way, and the data packet in each.
#[derive(Default)]
pub(super) struct Places {
    cargo: Vec<Option<Data>>,
    free: Vec<u32>,
    /// Places that are free once the present calls, which may still read them, have been made.
    spent: Vec<u32>,
}

impl Places {
    fn take(&mut self, cargo: Option<Data>) -> u32 {
        let place = self.free.pop().unwrap_or_else(|| {
            self.cargo.push(None);
            self.cargo.len() as u32 - 1
        });
        self.cargo[place as usize] = cargo;
        place
    }

    pub fn recycle(&mut self) {
        while let Some(place) = self.spent.pop() {
            self.free.push(place);
        }
    }
}

impl World {
    /// Sends a message, and returns the place under which calls will refer to it. A new place is
    /// one above the highest so far.
    pub fn send(
        &mut self,
        node: NodeId,
        to: Option<NodeId>,
        kind: Kind,
        bytes: usize,
        cargo: Option<Data>,
    ) -> usize {
        let cargo = cargo.filter(|&packet| self.ledger.knows(packet));
        let bytes = bytes.try_into().unwrap_or(u32::MAX);
        let is_control = kind != Kind::Data;
        if is_control && self.has_begun {
            self.ledger.count_control(node, kind, bytes);
        }
        if let Some(packet) = cargo {
            self.ledger.hand_down(packet, node);
        }
        let jitter = if to.is_none() { self.radio.settings.jitter } else { Time::ZERO };
        let queued = self.jitter.time_between(self.now, self.now + jitter);
        let frame = Frame {
            message: self.places.take(cargo),
            resolves: None,
            to,
            bytes,
            is_control,
            queued,
        };
        if queued > self.now {
            self.agenda.add(queued, Event::Broadcast(node, frame));
        } else if let Some(to) = to.filter(|_| self.radio.settings.arp) {
            self.arp.send(node, to, frame, &mut self.radio);
        } else {
            self.radio.send(node, frame);
        }
        frame.message as usize
    }

    /// The protocol of `node` has delivered or dropped a packet.
    pub fn finish(&mut self, node: NodeId, packet: Data, fate: PacketOutcome) {
        if self.ledger.knows(packet) {
            let fate = match fate {
                PacketOutcome::Discarded(reason) => {
                    PacketOutcome::Discarded(self.judge(packet, reason))
                }
                PacketOutcome::Delivered => fate,
            };
            self.ledger.close(packet, node, fate, self.now);
        }
    }

    /// Whether no message is waiting or on the air.
    pub fn is_idle(&self) -> bool {
        self.places.cargo.len() == self.places.free.len() + self.places.spent.len()
    }

    /// Turns the link layer's notices into calls.
    pub(super) fn read_notices(&mut self, calls: &mut Vec<(NodeId, Call)>) {
        let mut notices = std::mem::take(&mut self.radio.notices);
        for notice in notices.drain(..) {
            match notice {
                Notice::Heard { node, from, frame } if frame.resolves.is_some() => {
                    self.arp.hear(node, from, frame, self.now, &mut self.radio);
                }
                Notice::Done { frame, .. } if frame.resolves.is_some() => {}
                Notice::Heard { node, from, frame } => {
                    calls.extend(self.hear(node, from, frame).map(|call| (node, call)));
                }
                Notice::Done { node, frame, ending } => {
                    calls.extend(self.end(node, frame, ending).map(|call| (node, call)));
                }
            }
        }
        // What ARP has just sent may have overfilled a queue.
        notices.append(&mut self.radio.notices);
        self.radio.notices = notices;
    }

    fn hear(&mut self, node: NodeId, from: NodeId, frame: Frame) -> Option<Call> {
        let is_lost = !self.pending_losses.is_empty() && self.take_pending_loss(node);
        if let Some(to) = frame.to.filter(|&to| to != node) {
            return (!is_lost).then_some(Call::Overheard(Link { from, to }, frame.message));
        }
        match self.places.cargo[frame.message as usize] {
            Some(packet) if is_lost => {
                let reason = self.judge(packet, Reason::Lost);
                self.ledger.lose(packet, reason);
            }
            Some(packet) => self.ledger.hand_up(packet, node, Custody::Received),
            None => {}
        }
        (!is_lost).then_some(Call::Message(from, frame.message))
    }

    fn end(&mut self, node: NodeId, frame: Frame, ending: Ending) -> Option<Call> {
        self.places.spent.push(frame.message);
        self.unsent += u64::from(ending != Ending::Sent);
        let is_returned = ending == Ending::Unanswered && self.radio.settings.feedback;
        if let Some(packet) = self.places.cargo[frame.message as usize] {
            let reason = match ending {
                Ending::Sent => None,
                Ending::Unanswered if is_returned => None,
                Ending::Unanswered => Some(Reason::LinkBroken),
                Ending::QueueFull => Some(Reason::QueueFull),
                Ending::NodeDown => Some(Reason::NodeDown),
            };
            let reason = reason.map(|reason| self.judge(packet, reason));
            self.ledger.release(packet, reason);
            if is_returned {
                self.ledger.hand_up(packet, node, Custody::Own);
            }
        }
        frame.to.filter(|_| is_returned).map(|to| Call::SendFailed(to, frame.message))
    }

    /// Why a packet is dropped: for the reason given, unless no path joins its ends.
    fn judge(&mut self, packet: Data, reason: Reason) -> Reason {
        if reason == Reason::NodeDown
            || self.components.joins(packet.flow, &mut self.radio, self.now)
        {
            reason
        } else {
            Reason::Unreachable
        }
    }
}
