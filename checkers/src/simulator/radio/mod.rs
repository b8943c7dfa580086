//! The link layer: each node's queue, and the two ways of getting a frame to its neighbours.

mod dcf;
mod medium;
mod timers;

use std::collections::VecDeque;

use meshproof_model::{NodeId, Time};

use self::dcf::{ANSWER_BYTES, Attempt, RTS_BYTES};
use self::medium::Medium;
use self::timers::{Edge, StationTimers};
use super::energy::Batteries;
use super::radio_settings::{Access, RadioSettings};
use super::random::{Purpose, Random};
use super::space::Space;

/// A message, as far as the link layer knows it.
#[derive(Clone, Copy)]
pub(super) struct Frame {
    /// The slot in which the message itself is kept.
    pub message: u32,
    /// In one of ARP's own frames, which has no message: the node whose address is sought.
    pub resolves: Option<NodeId>,
    pub to: Option<NodeId>,
    pub bytes: u32,
    pub is_control: bool,
    /// When it reaches the link layer.
    pub queued: Time,
}

/// What the link layer has to report.
#[derive(Clone, Copy)]
pub(super) enum RadioEvent {
    /// The nodes of [`Radio::heard_by`] received or overheard a frame.
    Heard { from: NodeId, frame: Frame },
    /// `node` has finished with a frame. Every frame gets one of these.
    Done { node: NodeId, frame: Frame, result: SendResult },
}

/// What became of a frame.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SendResult {
    Sent,
    Unanswered,
    QueueFull,
    NodeDown,
}

/// One node's queues, and the frame that it is sending.
#[derive(Default)]
struct Station {
    sending: Option<Frame>,
    airtime: Time,
    attempt: Attempt,
    /// The nodes that were in range when its frame began. Empty for a unicast if no node overhears.
    listeners: Vec<NodeId>,
    control: VecDeque<Frame>,
    data: VecDeque<Frame>,
}

pub(super) struct Radio {
    pub settings: RadioSettings,
    pub space: Space,
    pub batteries: Batteries,
    pub events: Vec<RadioEvent>,
    /// The nodes that have the frame that ended last: its addressee first, and the others in order.
    pub heard_by: Vec<NodeId>,
    /// How many frames have gone on the air.
    pub transmissions: u64,
    /// How often a node in range has missed a frame that is not repeated for it.
    pub missed: u64,
    now: Time,
    stations: Vec<Station>,
    /// Which nodes overhear. Empty if none does.
    overhears: Vec<bool>,
    timers: StationTimers,
    medium: Medium,
    random: Random,
    rts_time: Time,
    answer_time: Time,
}

impl Radio {
    pub fn new(
        settings: RadioSettings,
        space: Space,
        batteries: Batteries,
        overhears: Vec<bool>,
        seed: u64,
    ) -> Self {
        let nodes = space.count();
        let answer_time = settings.airtime(ANSWER_BYTES, settings.basic_rate);
        Self {
            events: Vec::new(),
            heard_by: Vec::new(),
            transmissions: 0,
            missed: 0,
            now: Time::ZERO,
            stations: (0..nodes).map(|_| Station::default()).collect(),
            overhears: if overhears.contains(&true) { overhears } else { Vec::new() },
            timers: StationTimers::new(nodes),
            medium: Medium::new(nodes, &settings, answer_time),
            random: Random::new(seed, Purpose::Backoff),
            rts_time: settings.airtime(RTS_BYTES, settings.basic_rate),
            answer_time,
            settings,
            space,
            batteries,
        }
    }

    /// Queues a frame. By default control goes before data. A full queue drops the frame that
    /// would be sent last.
    pub fn send(&mut self, node: NodeId, frame: Frame) {
        self.now = frame.queued;
        if !self.batteries.is_alive(node) {
            return self.events.push(RadioEvent::Done {
                node,
                frame,
                result: SendResult::NodeDown,
            });
        }
        let station = &mut self.stations[node.index()];
        if station.sending.is_none() {
            return self.begin(node, frame);
        }
        let Station { control, data, .. } = station;
        if !(frame.is_control && self.settings.control_first) {
            data.push_back(frame);
        } else if self.settings.newest_control_first {
            control.push_front(frame);
        } else {
            control.push_back(frame);
        }
        if control.len() + data.len() > self.settings.queue.into()
            && let Some(frame) = data.pop_back().or_else(|| control.pop_back())
        {
            self.events.push(RadioEvent::Done { node, frame, result: SendResult::QueueFull });
        }
    }

    /// Gives up every frame of a node that has stopped.
    pub fn shut_down(&mut self, node: NodeId) {
        self.timers.cancel(node);
        let Station { sending, control, data, .. } =
            std::mem::take(&mut self.stations[node.index()]);
        let frames = sending.into_iter().chain(control).chain(data);
        self.events.extend(frames.map(|frame| RadioEvent::Done {
            node,
            frame,
            result: SendResult::NodeDown,
        }));
    }

    /// Runs until there are events to report, and returns their time. Returns `None` if `limit` or
    /// a battery's alarm comes first.
    pub fn run_before(&mut self, limit: Time) -> Option<Time> {
        while self.events.is_empty() {
            let node;
            (self.now, node) = self.timers.pop_before(limit.min(self.batteries.next_alarm()))?;
            match (self.stations[node.index()].sending, self.settings.access) {
                (Some(frame), Access::Dcf) => self.step_dcf(node, frame),
                (Some(frame), Access::Ideal) => self.end_ideal(node, frame),
                (None, _) => {}
            }
        }
        Some(self.now)
    }

    fn begin(&mut self, node: NodeId, frame: Frame) {
        let RadioSettings { basic_rate, data_rate, .. } = self.settings;
        let rate = if frame.to.is_some() { data_rate } else { basic_rate };
        let airtime = self.settings.airtime(self.bytes_on_air(frame), rate);
        let station = &mut self.stations[node.index()];
        (station.sending, station.airtime) = (Some(frame), airtime);
        station.attempt = Attempt::default();
        match self.settings.access {
            Access::Dcf => self.contend(node),
            Access::Ideal => {
                self.count_transmission(node, self.now + airtime);
                self.find_listeners(node, frame);
                self.timers.set_by(node, self.now + airtime, Edge::End);
            }
        }
    }

    /// A unicast over a missing or one-way link reaches nobody, as in the explorer.
    fn end_ideal(&mut self, node: NodeId, frame: Frame) {
        if let Some(to) = frame.to {
            self.space.refresh(node, self.now);
            if !self.space.two_way(node).contains(&to) || !self.batteries.is_alive(to) {
                return self.finish(node, SendResult::Unanswered);
            }
        }
        self.deliver(node, frame.to, frame);
        self.finish(node, SendResult::Sent);
    }

    fn finish(&mut self, node: NodeId, result: SendResult) {
        let station = &mut self.stations[node.index()];
        self.events.extend(station.sending.take().map(|frame| RadioEvent::Done {
            node,
            frame,
            result,
        }));
        if let Some(frame) = station.control.pop_front().or_else(|| station.data.pop_front()) {
            self.begin(node, frame);
        }
    }

    fn bytes_on_air(&self, frame: Frame) -> u32 {
        frame.bytes.saturating_add(self.settings.header.into())
    }

    /// Counts a transmission by `node` from now until `end`, and charges the batteries for it.
    #[inline]
    fn count_transmission(&mut self, node: NodeId, end: Time) {
        self.transmissions += 1;
        self.space.refresh(node, self.now);
        self.batteries.pay_for_frame(node, self.space.hearing(node), self.now, end);
    }

    fn find_listeners(&mut self, node: NodeId, frame: Frame) {
        let listeners = &mut self.stations[node.index()].listeners;
        listeners.clear();
        if frame.to.is_none() || !self.overhears.is_empty() {
            listeners.extend_from_slice(self.space.hearing_in_order(node));
        }
    }

    /// Reports the frame that ends now: to `addressee`, and to each listener that has received it.
    fn deliver(&mut self, from: NodeId, addressee: Option<NodeId>, frame: Frame) {
        let mut heard_by = std::mem::take(&mut self.heard_by);
        let listeners = &self.stations[from.index()].listeners;
        heard_by.clear();
        heard_by.extend(addressee);
        let mut count = heard_by.len();
        heard_by.extend_from_slice(listeners);
        // This has no branch that depends on a node, since the processor could not predict it.
        for &node in listeners {
            let listens = frame.to.is_none_or(|to| (node != to) & self.overhears[node.index()]);
            let has_it = self.has_received(node, from);
            heard_by[count] = node;
            count += usize::from(listens & has_it);
            self.missed += u64::from(listens & !has_it & self.batteries.is_alive(node));
        }
        heard_by.truncate(count);
        if count > 0 {
            self.events.push(RadioEvent::Heard { from, frame });
        }
        self.heard_by = heard_by;
    }

    /// Whether `node` has the frame of `sender` that ends now. A faulty protocol may make a node up.
    #[inline]
    fn has_received(&self, node: NodeId, sender: NodeId) -> bool {
        node.index() < self.stations.len()
            && (self.settings.access == Access::Ideal
                || self.medium.has_decoded(node, sender, self.now))
                & self.batteries.is_alive(node)
                & self.batteries.is_alive(sender)
    }
}
