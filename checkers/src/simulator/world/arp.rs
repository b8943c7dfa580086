//! Address resolution (RFC 826), for the radio setting `arp`.
//!
//! A node that has a first unicast for a neighbour holds it, and broadcasts a question. It holds
//! only the latest (RFC 1122 §2.3.2.2), and asks again only when another comes. Whoever receives
//! a question or its answer knows the sender from then on.

use std::collections::BTreeMap;

use meshproof_model::{NodeId, Time};
use rustc_hash::FxHashSet;

use crate::simulator::radio::{Ending, Frame, Notice, Radio};

const PACKET_BYTES: u32 = 28;
/// After so many questions without an answer, the link counts as broken.
const MOST_QUESTIONS: u8 = 3;

/// Every node's table. Each key is a node and its neighbour.
#[derive(Default)]
pub(super) struct Arp {
    known: FxHashSet<(NodeId, NodeId)>,
    /// With each frame, how many questions have been asked.
    held: BTreeMap<(NodeId, NodeId), (Frame, u8)>,
}

impl Arp {
    /// Passes a unicast to the radio, at once or when its receiver is known.
    pub fn send(&mut self, node: NodeId, to: NodeId, frame: Frame, radio: &mut Radio) {
        if self.known.contains(&(node, to)) {
            return radio.send(node, frame);
        }
        let mut end = |frame, ending| radio.notices.push(Notice::Done { node, frame, ending });
        let asked = match self.held.remove(&(node, to)) {
            Some((older, MOST_QUESTIONS)) => {
                end(older, Ending::Unanswered);
                return end(frame, Ending::Unanswered);
            }
            Some((older, asked)) => {
                end(older, Ending::QueueFull);
                asked
            }
            None => 0,
        };
        self.held.insert((node, to), (frame, asked + 1));
        radio.send(node, packet(to, None, frame.queued));
    }

    /// `node` has received or overheard one of ARP's own frames.
    pub fn hear(&mut self, node: NodeId, from: NodeId, frame: Frame, now: Time, radio: &mut Radio) {
        if frame.to.is_some_and(|to| to != node) {
            return;
        }
        self.known.insert((node, from));
        if let Some((held, _)) = self.held.remove(&(node, from)) {
            radio.send(node, Frame { queued: now, ..held });
        }
        if frame.resolves == Some(node) {
            radio.send(node, packet(node, Some(from), now));
        }
    }

    /// Gives up what a node that has stopped was holding.
    pub fn shut_down(&mut self, node: NodeId, radio: &mut Radio) {
        self.held.retain(|&(holder, _), &mut (frame, _)| {
            let notice = Notice::Done { node, frame, ending: Ending::NodeDown };
            radio.notices.extend((holder == node).then_some(notice));
            holder != node
        });
    }
}

fn packet(sought: NodeId, to: Option<NodeId>, queued: Time) -> Frame {
    Frame { message: 0, resolves: Some(sought), to, bytes: PACKET_BYTES, is_control: false, queued }
}
