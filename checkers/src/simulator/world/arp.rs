//! Address resolution (RFC 826), for the radio setting `arp`.
//!
//! A node that has a first unicast for a neighbour holds it, and broadcasts a question. If the
//! question goes unanswered, it is asked again only when a later packet takes the held one's place
//! (RFC 1122 §2.3.2.2). As in ns-2, nothing times out: a packet may be held for minutes, and whoever
//! receives a question or an answer knows its sender for good.

use std::collections::BTreeMap;

use meshproof_model::{NodeId, Time};
use rustc_hash::FxHashSet;

use crate::simulator::radio::{Frame, Radio, RadioEvent, SendResult};

const PACKET_BYTES: u32 = 28;
/// After so many questions without an answer, the link counts as broken.
const MOST_QUESTIONS: u8 = 3;

/// Packets that come so soon after a question wait together. ns-2's protocols get the same effect
/// by spacing out the packets that they release.
const BURST_WINDOW: Time = Time::millis(30);

/// Every node's table. Each key is a node and its neighbour.
#[derive(Default)]
pub(super) struct Arp {
    known: FxHashSet<(NodeId, NodeId)>,
    waiting: BTreeMap<(NodeId, NodeId), Waiting>,
}

#[derive(Default)]
struct Waiting {
    frames: Vec<Frame>,
    questions: u8,
}

impl Arp {
    /// Passes a unicast to the radio, at once or when its receiver is known.
    pub fn send(&mut self, node: NodeId, to: NodeId, frame: Frame, radio: &mut Radio) {
        if self.known.contains(&(node, to)) {
            return radio.send(node, frame);
        }
        let waiting = self.waiting.entry((node, to)).or_default();
        if waiting.frames.first().is_some_and(|first| frame.queued < first.queued + BURST_WINDOW) {
            waiting.frames.push(frame);
        } else if waiting.questions == MOST_QUESTIONS {
            waiting.frames.push(frame);
            std::mem::take(waiting).give_up(node, SendResult::Unanswered, radio);
        } else {
            waiting.give_up(node, SendResult::QueueFull, radio);
            waiting.frames.push(frame);
            waiting.questions += 1;
            radio.send(node, packet(to, None, frame.queued));
        }
    }

    /// `node` has received or overheard one of ARP's own frames.
    pub fn hear(&mut self, node: NodeId, from: NodeId, frame: Frame, now: Time, radio: &mut Radio) {
        if frame.to.is_some_and(|to| to != node) {
            return;
        }
        self.known.insert((node, from));
        for held in self.waiting.remove(&(node, from)).unwrap_or_default().frames {
            radio.send(node, Frame { queued: now, ..held });
        }
        if frame.resolves == Some(node) {
            radio.send(node, packet(node, Some(from), now));
        }
    }

    /// Empties the table of a node that has stopped, and gives up what it was holding.
    pub fn shut_down(&mut self, node: NodeId, radio: &mut Radio) {
        self.known.retain(|&(owner, _)| owner != node);
        for (_, waiting) in self.waiting.iter_mut().filter(|((holder, _), _)| *holder == node) {
            std::mem::take(waiting).give_up(node, SendResult::NodeDown, radio);
        }
    }
}

impl Waiting {
    fn give_up(&mut self, node: NodeId, result: SendResult, radio: &mut Radio) {
        radio.events.extend(self.frames.drain(..).map(|frame| RadioEvent::Done {
            node,
            frame,
            result,
        }));
    }
}

fn packet(sought: NodeId, to: Option<NodeId>, queued: Time) -> Frame {
    Frame { message: 0, resolves: Some(sought), to, bytes: PACKET_BYTES, is_control: false, queued }
}
