//! The distributed coordination function of IEEE 802.11: backoff, RTS, CTS, data, ACK and retries.
//!
//! The sender's timer drives the whole exchange, including the receiver's answers. Every frame is
//! preceded by a backoff, even if the air has long been free.

use meshproof_model::{NodeId, Time};

use super::medium::Signal;
use super::timers::Edge;
use super::{Frame, Radio, SendResult};

pub(super) const RTS_BYTES: u32 = 20;
/// The size of a CTS, and of an ACK.
pub(super) const ANSWER_BYTES: u32 = 14;

/// What happens when a station's timer next runs out.
#[derive(Clone, Copy, Default)]
pub(super) enum DcfStep {
    #[default]
    BackoffEnds,
    RtsEnds,
    CtsStarts,
    CtsEnds,
    CtsIsMissed,
    DataStarts,
    DataEnds,
    AckStarts,
    AckEnds,
    AckIsMissed,
}

/// How far a station has got with one frame.
#[derive(Clone, Copy, Default)]
pub(super) struct Attempt {
    next: DcfStep,
    short_failures: u8,
    long_failures: u8,
    /// How often the contention window has doubled.
    doublings: u8,
    /// Whether the receiver has the frame already, and so will ignore a repeat.
    has_arrived: bool,
}

impl Radio {
    pub(super) fn contend(&mut self, node: NodeId) {
        let doublings = self.stations[node.index()].attempt.doublings.min(16);
        let window = (u64::from(self.settings.cw_min) + 1) << doublings;
        let slots = self.random.below(window.min(u64::from(self.settings.cw_max) + 1));
        let ends = self.medium.back_off(node, self.now, slots as u16);
        self.expect(node, DcfStep::BackoffEnds, ends, Edge::Start);
    }

    /// Takes the next step in sending `frame`, now that the timer of `node` has run out.
    pub(super) fn step_dcf(&mut self, node: NodeId, frame: Frame) {
        let next = self.stations[node.index()].attempt.next;
        let (now, sifs, answer) = (self.now, self.settings.sifs, self.answer_time);
        let data_and_ack = sifs + self.stations[node.index()].airtime + sifs + answer;
        match (next, frame.to) {
            (DcfStep::BackoffEnds, _) if self.medium.backoff_ends(node) > now => {
                self.timers.set_by(node, self.medium.backoff_ends(node), Edge::Start);
            }
            (DcfStep::BackoffEnds, _) if now - frame.queued > self.settings.lifetime => {
                let was_tried = self.stations[node.index()].attempt.doublings > 0;
                self.finish(
                    node,
                    if was_tried { SendResult::Unanswered } else { SendResult::QueueFull },
                );
            }
            (DcfStep::BackoffEnds, Some(_)) if self.needs_rts(frame) => {
                let end = self.emit(node, frame.to, self.rts_time, sifs + answer + data_and_ack);
                self.expect(node, DcfStep::RtsEnds, end, Edge::End);
            }
            (DcfStep::BackoffEnds | DcfStep::DataStarts, _) => self.start_data(node, frame),
            (DcfStep::RtsEnds, Some(to)) => {
                if self.has_received(to, node) && self.medium.is_free(to, now) {
                    self.expect(node, DcfStep::CtsStarts, now + sifs, Edge::Start);
                } else {
                    self.expect(node, DcfStep::CtsIsMissed, now + sifs + answer, Edge::End);
                }
            }
            (DcfStep::CtsStarts, Some(to)) => {
                let end = self.emit(to, Some(node), answer, data_and_ack);
                self.expect(node, DcfStep::CtsEnds, end, Edge::End);
            }
            (DcfStep::CtsEnds, Some(to)) if self.has_received(node, to) => {
                self.stations[node.index()].attempt.short_failures = 0;
                self.expect(node, DcfStep::DataStarts, now + sifs, Edge::Start);
            }
            (DcfStep::DataEnds, Some(to)) => self.end_unicast(node, to, frame),
            (DcfStep::AckStarts, Some(to)) => {
                let end = self.emit(to, Some(node), answer, Time::ZERO);
                self.expect(node, DcfStep::AckEnds, end, Edge::End);
            }
            (DcfStep::AckEnds, Some(to)) if self.has_received(node, to) => {
                self.finish(node, SendResult::Sent);
            }
            (DcfStep::AckEnds | DcfStep::AckIsMissed, Some(_)) if self.needs_rts(frame) => {
                self.stations[node.index()].attempt.long_failures += 1;
                self.retry(node);
            }
            (
                DcfStep::CtsEnds | DcfStep::CtsIsMissed | DcfStep::AckEnds | DcfStep::AckIsMissed,
                Some(_),
            ) => {
                self.stations[node.index()].attempt.short_failures += 1;
                self.retry(node);
            }
            (_, None) => {
                self.deliver(node, None, frame);
                self.finish(node, SendResult::Sent);
            }
        }
    }

    fn needs_rts(&self, frame: Frame) -> bool {
        self.bytes_on_air(frame) > self.settings.rts_threshold
    }

    fn start_data(&mut self, node: NodeId, frame: Frame) {
        let ack = frame.to.map_or(Time::ZERO, |_| self.settings.sifs + self.answer_time);
        let end = self.emit(node, frame.to, self.stations[node.index()].airtime, ack);
        self.find_listeners(node, frame);
        self.expect(node, DcfStep::DataEnds, end, Edge::End);
    }

    fn end_unicast(&mut self, node: NodeId, to: NodeId, frame: Frame) {
        let answer_starts = self.now + self.settings.sifs;
        let mut addressee = None;
        if self.has_received(to, node) {
            if !std::mem::replace(&mut self.stations[node.index()].attempt.has_arrived, true) {
                addressee = Some(to);
            }
            self.expect(node, DcfStep::AckStarts, answer_starts, Edge::Start);
        } else {
            self.expect(node, DcfStep::AckIsMissed, answer_starts + self.answer_time, Edge::End);
        }
        self.deliver(node, addressee, frame);
    }

    fn retry(&mut self, node: NodeId) {
        let attempt = &mut self.stations[node.index()].attempt;
        if attempt.short_failures >= self.settings.short_retry_limit
            || attempt.long_failures >= self.settings.long_retry_limit
        {
            self.finish(node, SendResult::Unanswered);
        } else {
            attempt.doublings = attempt.doublings.saturating_add(1);
            self.contend(node);
        }
    }

    /// Sends a frame that reserves the air for `nav` after it, and returns its end.
    fn emit(&mut self, from: NodeId, to: Option<NodeId>, airtime: Time, nav: Time) -> Time {
        let (start, end) = (self.now, self.now + airtime);
        if self.batteries.is_alive(from) {
            self.count_transmission(from, end);
            let signal = Signal { from, to, start, end, reserves: end + nav };
            self.medium.carry(signal, &self.space, &mut self.timers);
        }
        end
    }

    #[inline]
    fn expect(&mut self, node: NodeId, next: DcfStep, at: Time, edge: Edge) {
        self.stations[node.index()].attempt.next = next;
        self.timers.set_by(node, at, edge);
    }
}
