//! Everything in a run except the protocol: the clock, the traffic, the link layer and the accounts.
//!
//! The world says which handlers to call, and is told what they did.

mod arp;
mod components;
mod faults;
mod history_recorder;
mod link_layer;

use meshproof_model::{
    Data, Flow, Link, Links, Names, NodeId, PacketOutcome, Percent, Reason, Resources, Result, Time,
};

use self::arp::Arp;
use self::components::Components;
pub(super) use self::history_recorder::HistoryRecorder;
use self::link_layer::MessageSlots;
use super::accounting::PacketAccounts;
use super::energy::{Batteries, BatteryEvent};
use super::event_queue::{EventId, EventQueue};
use super::fault::ResolvedFault;
use super::radio::{Frame, Radio};
use super::random::{Purpose, Random};
use super::space::Space;
use super::traffic::Source;
use super::{Energy, FlowOutcome, NodeOutcome, Outcome, Participation, RadioSettings, Simulation};

const SECOND: Time = Time::seconds(1);

/// What the world must know of a node's protocol and settings.
pub(super) struct NodeProfile {
    pub resources: Resources,
    pub overhears: bool,
    pub battery_thresholds: Vec<Percent>,
}

/// A handler to call. A message is given by its slot, and a timer by its number.
#[derive(Clone, Copy)]
pub(super) enum Call {
    Boot,
    Data(Data),
    Message(NodeId, u32),
    Overheard(Link, u32),
    SendFailed(NodeId, u32),
    /// It is ignored unless this event comes from the latest setting of the timer.
    Timer(u32, EventId),
    ResourcesChanged,
    Reboot,
}

/// The point in the run that the world has just reached.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    /// It has reached the run's time 0.
    Beginning,
    /// It has reached a later whole second.
    Second,
    Other,
    End,
}

enum Event {
    Begin,
    Second,
    Packet(u32),
    Timer(NodeId, u32),
    /// A broadcast has waited out its jitter.
    Broadcast(NodeId, Frame),
    Participation(NodeId, Percent),
    Fault(ResolvedFault),
}

pub(super) struct World {
    /// Like all times here, it counts from boot.
    pub now: Time,
    /// The run's time 0.
    pub origin: Time,
    end: Time,
    has_begun: bool,
    queue: EventQueue<Event>,
    radio: Radio,
    arp: Arp,
    accounts: PacketAccounts,
    slots: MessageSlots,
    components: Components,
    sources: Vec<Source>,
    /// The flow of each source that has sent a packet.
    started: Vec<Flow>,
    profiles: Vec<NodeProfile>,
    energy: Option<Energy>,
    participation: Participation,
    deaths: Vec<(NodeId, Time)>,
    /// How many frames the link layer has given up.
    unsent: u64,
    /// How often a node has been told that its resources have changed.
    resource_changes: u64,
    /// How many scheduled reboots and losses have happened.
    injected: u64,
    /// How often a node has died, or a scheduled fault has changed a link.
    topology_changes: u64,
    /// The nodes that are to lose their next message, each with the time at which that lapses.
    pending_losses: Vec<(NodeId, Time)>,
    gaps: Random,
    jitter: Random,
    timers: Random,
    levels: Random,
}

impl World {
    pub fn new(
        run: &Simulation,
        names: &Names,
        profiles: Vec<NodeProfile>,
        warm_up: Time,
    ) -> Result<Self> {
        let origin = run.warm_up.unwrap_or(warm_up).min(Time::LIMIT);
        let end = origin + run.duration;
        let settings = RadioSettings::of(run.scenario.preset, &run.radio)?;
        let placement = run.placement.with_links_of(&run.scenario)?;
        let space = Space::new(&placement, &settings, origin, run.duration, run.seed)?;
        let mut sources = Source::all(&run.streams(names)?, names, origin, end)?;
        let overhears = profiles.iter().map(|profile| profile.overhears).collect();

        let mut queue = EventQueue::new();
        queue.schedule(origin, Event::Begin);
        for change in &run.participation_changes {
            let node = names.find(&change.node).map_err(|error| error.about("participation"))?;
            queue.schedule(origin + change.at, Event::Participation(node, change.level));
        }
        for (at, fault) in &run.faults {
            let fault = fault.resolve(names).map_err(|error| error.about("fault"))?;
            queue.schedule(origin + *at, Event::Fault(fault));
        }
        for (index, source) in (0..).zip(&mut sources) {
            if let Some(at) = source.first() {
                queue.schedule(at, Event::Packet(index));
            }
        }
        let mut world = Self {
            now: Time::ZERO,
            origin,
            end,
            has_begun: false,
            queue,
            radio: Radio::new(settings, space, Batteries::new(profiles.len()), overhears, run.seed),
            arp: Arp::default(),
            accounts: PacketAccounts::new(profiles.len()),
            slots: MessageSlots::default(),
            components: Components::default(),
            sources,
            started: Vec::new(),
            profiles,
            energy: run.energy,
            participation: run.participation,
            deaths: Vec::new(),
            unsent: 0,
            resource_changes: 0,
            injected: 0,
            topology_changes: 0,
            pending_losses: Vec::new(),
            gaps: Random::new(run.seed, Purpose::Gaps),
            jitter: Random::new(run.seed, Purpose::Jitter),
            timers: Random::new(run.seed, Purpose::Timers),
            levels: Random::new(run.seed, Purpose::Participation),
        };
        // Without a warm-up, what nodes do as they boot counts too.
        if origin == Time::ZERO {
            world.start_measuring();
        }
        Ok(world)
    }

    /// Moves on to the next thing that happens, and adds the calls that it leads to.
    pub fn advance(&mut self, calls: &mut Vec<(NodeId, Call)>) -> Progress {
        self.slots.recycle();
        let next_event = self.queue.next_time();
        if let Some(now) = self.radio.run_before(next_event.min(self.end)) {
            self.now = self.now.max(now);
            self.read_radio_events(calls);
            return Progress::Other;
        }
        let next_alarm = self.radio.batteries.next_alarm();
        self.now = next_event.min(next_alarm).min(self.end);
        if self.now == self.end {
            return Progress::End;
        }
        if self.now == next_alarm {
            match self.radio.batteries.ring(self.now) {
                Some(BatteryEvent::Threshold(node)) => self.announce_resources(node, calls),
                Some(BatteryEvent::Empty(node)) => self.shut_down(node),
                None => {}
            }
            return Progress::Other;
        }
        match self.queue.pop() {
            Some((_, Event::Begin)) => return self.begin(calls),
            Some((_, Event::Second)) => return self.mark_second(calls),
            Some((_, Event::Packet(source))) => self.offer_packet(source, calls),
            Some((event_id, Event::Timer(node, timer))) if self.is_alive(node) => {
                calls.push((node, Call::Timer(timer, event_id)));
            }
            Some((_, Event::Broadcast(node, frame))) => self.radio.send(node, frame),
            Some((_, Event::Participation(node, level))) => {
                self.set_participation(node, level, calls)
            }
            Some((_, Event::Fault(fault))) => self.inject(fault, calls),
            Some((_, Event::Timer(..))) | None => {}
        }
        Progress::Other
    }

    /// Schedules a timer for a random time in a window.
    pub fn set_timer(&mut self, node: NodeId, timer: u32, earliest: Time, latest: Time) -> EventId {
        self.queue.schedule(self.timers.time_between(earliest, latest), Event::Timer(node, timer))
    }

    /// The present links, if the nodes are placed by a graph.
    pub fn graph(&self) -> Option<&Links> {
        self.radio.space.graph()
    }

    /// The time since the run's time 0, once that has come.
    #[inline]
    pub fn run_time(&self) -> Option<Time> {
        self.has_begun.then(|| self.now - self.origin)
    }

    #[inline]
    pub fn is_alive(&self, node: NodeId) -> bool {
        self.radio.batteries.is_alive(node)
    }

    #[inline]
    pub fn resources(&self, node: NodeId) -> Resources {
        let mut resources = self.profiles[node.index()].resources;
        if let Some(level) = self.radio.batteries.level(node, self.now) {
            resources.battery = level;
        }
        resources
    }

    /// A count that rises with each loss, death, scheduled fault and change of resources.
    fn faults(&self) -> u64 {
        let losses = self.radio.missed + self.unsent;
        losses + self.injected + self.topology_changes + self.resource_changes
    }

    /// Starts counting packets and draining batteries.
    fn start_measuring(&mut self) {
        self.has_begun = true;
        self.radio.transmissions = 0;
        if let Some(energy) = self.energy {
            let nodes = self.profiles.iter();
            let levels = nodes.map(|node| (node.resources.battery, &node.battery_thresholds[..]));
            self.radio.batteries.start(energy, self.now, levels);
        }
    }

    fn begin(&mut self, calls: &mut Vec<(NodeId, Call)>) -> Progress {
        if !self.has_begun {
            self.start_measuring();
        }
        self.mark_second(calls);
        Progress::Beginning
    }

    fn mark_second(&mut self, calls: &mut Vec<(NodeId, Call)>) -> Progress {
        self.queue.schedule(self.now + SECOND, Event::Second);
        self.radio.batteries.look_ahead(self.now, self.now + SECOND);
        for node in NodeId::all(self.profiles.len()) {
            let level = match self.participation {
                Participation::Fixed => break,
                Participation::Random => self.levels.between(1.0, 100.0),
                Participation::Battery => self.resources(node).battery.get().floor(),
            };
            self.set_participation(node, Percent::clamped(level), calls);
        }
        Progress::Second
    }

    fn set_participation(&mut self, node: NodeId, level: Percent, calls: &mut Vec<(NodeId, Call)>) {
        let participation = &mut self.profiles[node.index()].resources.participation;
        if std::mem::replace(participation, level) != level && self.is_alive(node) {
            self.announce_resources(node, calls);
        }
    }

    fn announce_resources(&mut self, node: NodeId, calls: &mut Vec<(NodeId, Call)>) {
        self.resource_changes += 1;
        calls.push((node, Call::ResourcesChanged));
    }

    /// A source that has stopped is still offered its packets, so that all protocols get as many.
    fn offer_packet(&mut self, index: u32, calls: &mut Vec<(NodeId, Call)>) {
        let source = &mut self.sources[index as usize];
        let flow = source.flow;
        let packet = self.accounts.open(index, flow, source.bytes, self.now);
        if self.now == source.start {
            self.started.push(flow);
        }
        if let Some(at) = source.next(self.now, &mut self.gaps) {
            self.queue.schedule(at, Event::Packet(index));
        }
        if self.is_alive(flow.source) {
            calls.push((flow.source, Call::Data(packet)));
        } else {
            self.finish(flow.source, packet, PacketOutcome::Discarded(Reason::NodeDown));
        }
    }

    fn shut_down(&mut self, node: NodeId) {
        self.deaths.push((node, self.now));
        self.topology_changes += 1;
        self.drop_all_at(node);
        self.components.forget();
        if self.energy.is_some_and(|energy| energy.until_first_death) {
            self.end = self.now;
        }
    }

    /// Drops every packet that the protocol or the link layer of `node` holds.
    fn drop_all_at(&mut self, node: NodeId) {
        self.radio.shut_down(node);
        self.arp.shut_down(node, &mut self.radio);
        self.accounts.shut_down(node);
    }

    /// What the run has measured.
    pub fn report(&mut self, names: &Names) -> Outcome {
        let seconds = |time: Time| (time - self.origin).as_seconds();
        let node = |node| NodeOutcome {
            name: names[node].to_owned(),
            battery: self.resources(node).battery.get(),
            participation: self.resources(node).participation.get(),
            joules_left: self.radio.batteries.joules(node, self.now),
            ..NodeOutcome::default()
        };
        let mut outcome = Outcome {
            duration_s: seconds(self.now),
            warm_up_s: self.origin.as_seconds(),
            transmissions: self.radio.transmissions,
            first_death_s: self.deaths.first().map(|&(_, at)| seconds(at)),
            nodes: names.nodes().map(node).collect(),
            ..Outcome::default()
        };
        for &(node, at) in &self.deaths {
            outcome.nodes[node.index()].died_s = Some(seconds(at));
        }
        self.components.forget();
        outcome.flows.extend(self.sources.iter().map(|&Source { flow, .. }| FlowOutcome {
            source: names[flow.source].to_owned(),
            destination: names[flow.destination].to_owned(),
            connected_at_end: self.components.joins(flow, &mut self.radio, self.now),
            ..FlowOutcome::default()
        }));
        self.accounts.report(&mut outcome);
        outcome
    }
}
