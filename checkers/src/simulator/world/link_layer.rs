//! Passes messages from the protocols to the link layer and back, and keeps the packet accounts.

use meshproof_model::{Data, Kind, Link, NodeId, PacketOutcome, Reason, Time};

use super::{Call, Event, World};
use crate::simulator::accounting::CopyOrigin;
use crate::simulator::radio::{Frame, RadioEvent, SendResult};

/// The slots of the messages that are under way, and the data packet in each.
#[derive(Default)]
pub(super) struct MessageSlots {
    packets: Vec<Option<Data>>,
    free: Vec<u32>,
    /// Slots that are free once the present calls, which may still read them, have been made.
    spent: Vec<u32>,
}

impl MessageSlots {
    fn take(&mut self, carried: Option<Data>) -> u32 {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.packets.push(None);
            self.packets.len() as u32 - 1
        });
        self.packets[slot as usize] = carried;
        slot
    }

    pub fn recycle(&mut self) {
        while let Some(slot) = self.spent.pop() {
            self.free.push(slot);
        }
    }
}

impl World {
    /// Sends a message, and returns the slot under which calls will refer to it. A new slot is
    /// one above the highest so far.
    pub fn send(
        &mut self,
        node: NodeId,
        to: Option<NodeId>,
        kind: Kind,
        bytes: usize,
        carried: Option<Data>,
    ) -> usize {
        let carried = carried.filter(|&packet| self.accounts.knows(packet));
        let bytes = bytes.try_into().unwrap_or(u32::MAX);
        let is_control = kind != Kind::Data;
        if is_control && self.has_begun {
            self.accounts.count_control(node, kind, bytes);
        }
        if let Some(packet) = carried {
            self.accounts.give_to_link_layer(packet, node);
        }
        let jitter = if to.is_none() { self.radio.settings.jitter } else { Time::ZERO };
        let queued = self.jitter.time_between(self.now, self.now + jitter);
        let frame = Frame {
            message: self.slots.take(carried),
            resolves: None,
            to,
            bytes,
            is_control,
            queued,
        };
        if queued > self.now {
            self.queue.schedule(queued, Event::Broadcast(node, frame));
        } else if let Some(to) = to.filter(|_| self.radio.settings.arp) {
            self.arp.send(node, to, frame, &mut self.radio);
        } else {
            self.radio.send(node, frame);
        }
        frame.message as usize
    }

    /// The protocol of `node` has delivered or dropped a packet.
    pub fn finish(&mut self, node: NodeId, packet: Data, outcome: PacketOutcome) {
        if self.accounts.knows(packet) {
            let outcome = match outcome {
                PacketOutcome::Discarded(reason) => {
                    PacketOutcome::Discarded(self.drop_reason(packet, reason))
                }
                PacketOutcome::Delivered => outcome,
            };
            self.accounts.close(packet, node, outcome, self.now);
        }
    }

    /// Whether no message is waiting or on the air.
    pub fn is_idle(&self) -> bool {
        self.slots.packets.len() == self.slots.free.len() + self.slots.spent.len()
    }

    /// Turns the link layer's events into handler calls.
    pub(super) fn read_radio_events(&mut self, calls: &mut Vec<(NodeId, Call)>) {
        let mut events = std::mem::take(&mut self.radio.events);
        for event in events.drain(..) {
            match event {
                RadioEvent::Heard { from, frame } => self.hear(from, frame, calls),
                RadioEvent::Done { frame, .. } if frame.resolves.is_some() => {}
                RadioEvent::Done { node, frame, result } => {
                    calls.extend(self.end(node, frame, result).map(|call| (node, call)));
                }
            }
        }
        // What ARP has just sent may have overfilled a queue.
        events.append(&mut self.radio.events);
        self.radio.events = events;
    }

    /// Hands a frame to each node that has received or overheard it.
    fn hear(&mut self, from: NodeId, frame: Frame, calls: &mut Vec<(NodeId, Call)>) {
        for place in 0..self.radio.heard_by.len() {
            let node = self.radio.heard_by[place];
            if frame.resolves.is_some() {
                self.arp.hear(node, from, frame, self.now, &mut self.radio);
            } else if let Some(call) = self.hear_message(node, from, frame) {
                calls.push((node, call));
            }
        }
    }

    fn hear_message(&mut self, node: NodeId, from: NodeId, frame: Frame) -> Option<Call> {
        let is_lost = !self.pending_losses.is_empty() && self.take_pending_loss(node);
        if let Some(to) = frame.to.filter(|&to| to != node) {
            return (!is_lost).then_some(Call::Overheard(Link { from, to }, frame.message));
        }
        match self.slots.packets[frame.message as usize] {
            Some(packet) if is_lost => {
                let reason = self.drop_reason(packet, Reason::Lost);
                self.accounts.lose(packet, reason);
            }
            Some(packet) => self.accounts.give_to_protocol(packet, node, CopyOrigin::Received),
            None => {}
        }
        (!is_lost).then_some(Call::Message(from, frame.message))
    }

    fn end(&mut self, node: NodeId, frame: Frame, result: SendResult) -> Option<Call> {
        self.slots.spent.push(frame.message);
        self.unsent += u64::from(result != SendResult::Sent);
        let is_returned = result == SendResult::Unanswered && self.radio.settings.feedback;
        if let Some(packet) = self.slots.packets[frame.message as usize] {
            let reason = match result {
                SendResult::Sent => None,
                SendResult::Unanswered if is_returned => None,
                SendResult::Unanswered => Some(Reason::LinkBroken),
                SendResult::QueueFull => Some(Reason::QueueFull),
                SendResult::NodeDown => Some(Reason::NodeDown),
            };
            let reason = reason.map(|reason| self.drop_reason(packet, reason));
            self.accounts.release(packet, reason);
            if is_returned {
                self.accounts.give_to_protocol(packet, node, CopyOrigin::Own);
            }
        }
        frame.to.filter(|_| is_returned).map(|to| Call::SendFailed(to, frame.message))
    }

    /// The reason to record for a drop: the one given, or `Unreachable` if no path joins the ends.
    fn drop_reason(&mut self, packet: Data, reason: Reason) -> Reason {
        if reason == Reason::NodeDown
            || self.components.joins(packet.flow, &mut self.radio, self.now)
        {
            reason
        } else {
            Reason::Unreachable
        }
    }
}
