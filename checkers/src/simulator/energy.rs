//! Batteries: what transmitting, receiving and idling cost, and when a level is crossed.
//!
//! A node transmits while it sends a frame. Otherwise it receives while a frame from within range
//! is arriving, whoever it is for. Otherwise it idles.

use std::str::FromStr;

use meshproof_model::{Error, NodeId, Percent, Quantity, Result, Time};

use super::event_queue::EventQueue;

/// The smallest step of a [`Percent`].
const SMALLEST_STEP: f64 = 1e-6;

/// What a full battery holds, written such as `100J` or `12mAh`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Capacity {
    /// So many joules.
    Joules(f64),
    /// So many milliampere-hours, at [`Energy::volts`].
    MilliampHours(f64),
}

impl FromStr for Capacity {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // A number alone could be either.
        let has_unit = !Quantity::split(text).1.is_empty();
        let amount = |quantity: Quantity| quantity.parse(text).ok().filter(|_| has_unit);
        (amount(Quantity::CHARGE)
            .map(Self::MilliampHours)
            .or(amount(Quantity::ENERGY).map(Self::Joules)))
        .ok_or_else(|| Error::new(format!("`{text}` is not a capacity, such as 100J or 12mAh")))
    }
}

/// Every node's battery, and what drains it. The setting `battery` says how full each starts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Energy {
    /// What a full battery holds.
    pub capacity: Capacity,
    /// The battery's voltage: 3 by default.
    pub volts: f64,
    /// The watts drawn while transmitting: 1.4 by default.
    pub transmit: f64,
    /// The watts drawn while receiving: 1 by default.
    pub receive: f64,
    /// The watts drawn otherwise: 0.83 by default.
    pub idle: f64,
    /// Whether the run ends when the first battery is empty.
    pub until_first_death: bool,
}

impl Energy {
    /// Batteries of this capacity, with the default draws.
    pub fn new(capacity: Capacity) -> Self {
        Self {
            capacity,
            volts: 3.0,
            transmit: 1.4,
            receive: 1.0,
            idle: 0.83,
            until_first_death: false,
        }
    }

    fn joules(&self) -> f64 {
        match self.capacity {
            Capacity::Joules(joules) => joules,
            Capacity::MilliampHours(charge) => charge * 3.6 * self.volts,
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        if !(self.volts > 0.0 && (1e-9..=1e12).contains(&self.joules())) {
            return Err(Error::new("a battery has a voltage above 0, and holds 1e-9 to 1e12 J"));
        }
        if ![self.transmit, self.receive, self.idle].iter().all(|watts| (0.0..=1e6).contains(watts))
        {
            return Err(Error::new("a radio draws 0 to 1e6 W"));
        }
        Ok(())
    }
}

struct Battery {
    /// What was left at `read_at`.
    joules: f64,
    read_at: Time,
    sending_until: Time,
    receiving_until: Time,
    /// The joules just under each threshold that is still to be crossed, with the next one last.
    stops: Vec<f64>,
    alarm: Time,
}

impl Battery {
    /// The watts that it will draw, each with the end of its period, if no further frame begins.
    fn power_periods(&self, energy: &Energy) -> [(Time, f64); 3] {
        [
            (self.sending_until, energy.transmit),
            (self.receiving_until, energy.receive),
            (Time::NEVER, energy.idle),
        ]
    }

    fn left_at(&self, now: Time, energy: &Energy) -> f64 {
        let (mut joules, mut from) = (self.joules, self.read_at);
        for (until, watts) in self.power_periods(energy) {
            joules -= (until.min(now) - from).as_seconds() * watts;
            from = from.max(until);
        }
        joules.max(0.0)
    }

    /// When it falls under its next threshold, or is empty.
    fn next_crossing(&self, energy: &Energy) -> Time {
        let mut spare = self.joules - self.stops.last().unwrap_or(&0.0);
        let mut from = self.read_at;
        for (until, watts) in self.power_periods(energy) {
            let cost = (until - from).as_seconds() * watts;
            if spare <= cost {
                return from + Time::nanos((spare / watts * 1e9).ceil() as u64);
            }
            (spare, from) = (spare - cost, from.max(until));
        }
        Time::NEVER
    }
}

/// Why a battery's alarm has rung.
pub(super) enum BatteryEvent {
    Threshold(NodeId),
    Empty(NodeId),
}

pub(super) struct Batteries {
    /// `None` if nothing drains, and during a warm-up.
    energy: Option<Energy>,
    cells: Vec<Battery>,
    alive: Vec<bool>,
    alarms: EventQueue<NodeId>,
    /// No alarm is set for after this, because the next frame would only bring it forward.
    horizon: Time,
}

impl Batteries {
    /// Batteries that do not drain.
    pub fn new(nodes: usize) -> Self {
        let alive = vec![true; nodes];
        Self {
            energy: None,
            cells: Vec::new(),
            alive,
            alarms: EventQueue::new(),
            horizon: Time::ZERO,
        }
    }

    /// Starts the drain, from each node's first level and its thresholds.
    pub fn start<'a>(
        &mut self,
        energy: Energy,
        now: Time,
        nodes: impl Iterator<Item = (Percent, &'a [Percent])>,
    ) {
        let joules = |percent: f64| energy.joules() * percent / 100.0;
        self.energy = Some(energy);
        self.cells.extend(nodes.map(|(level, thresholds)| {
            let ahead = thresholds.iter().filter(|&&at| Percent::EMPTY < at && at <= level);
            let mut stops: Vec<f64> = ahead.map(|at| joules(at.get() - SMALLEST_STEP)).collect();
            stops.sort_by(f64::total_cmp);
            stops.dedup();
            Battery {
                joules: joules(level.get()),
                read_at: now,
                sending_until: now,
                receiving_until: now,
                stops,
                alarm: Time::NEVER,
            }
        }));
    }

    #[inline]
    pub fn is_alive(&self, node: NodeId) -> bool {
        self.alive[node.index()]
    }

    /// The level of a battery that drains.
    #[inline]
    pub fn level(&self, node: NodeId, now: Time) -> Option<Percent> {
        let energy = self.energy.as_ref()?;
        let left = self.cells[node.index()].left_at(now, energy);
        Some(Percent::clamped(100.0 * left / energy.joules()))
    }

    /// The joules left in a battery that drains.
    pub fn joules(&self, node: NodeId, now: Time) -> Option<f64> {
        self.energy.as_ref().map(|energy| self.cells[node.index()].left_at(now, energy))
    }

    /// Charges for a frame that lasts from `now` until `end`.
    #[inline]
    pub fn pay_for_frame(&mut self, sender: NodeId, hearing: &[NodeId], now: Time, end: Time) {
        if self.energy.is_some() {
            self.change(sender, now, |battery| battery.sending_until = end);
            for &node in hearing {
                self.change(node, now, |it| it.receiving_until = it.receiving_until.max(end));
            }
        }
    }

    /// Sets the alarms that may ring up to `horizon`. Call it again by then.
    pub fn look_ahead(&mut self, now: Time, horizon: Time) {
        self.horizon = horizon;
        for node in NodeId::all(self.cells.len()) {
            self.change(node, now, |_| ());
        }
    }

    #[inline]
    pub fn next_alarm(&self) -> Time {
        self.alarms.next_time()
    }

    /// Takes the alarm that rings `now`.
    pub fn ring(&mut self, now: Time) -> Option<BatteryEvent> {
        let (_, node) = self.alarms.pop()?;
        let energy = self.energy.as_ref()?;
        let battery = &mut self.cells[node.index()];
        if battery.alarm != now {
            return None;
        }
        battery.alarm = Time::NEVER;
        let stop = battery.stops.pop();
        // Rounding must not leave the level just above the one that the alarm was set for.
        battery.joules = battery.left_at(now, energy).min(stop.unwrap_or(0.0));
        battery.read_at = now;
        self.alive[node.index()] = stop.is_some();
        self.change(node, now, |_| ());
        Some(if stop.is_some() { BatteryEvent::Threshold(node) } else { BatteryEvent::Empty(node) })
    }

    fn change(&mut self, node: NodeId, now: Time, change: impl FnOnce(&mut Battery)) {
        let (Some(energy), true) = (&self.energy, self.alive[node.index()]) else { return };
        let battery = &mut self.cells[node.index()];
        (battery.joules, battery.read_at) = (battery.left_at(now, energy), now);
        change(battery);
        let crossing = battery.next_crossing(energy);
        let alarm = if crossing <= self.horizon { crossing } else { Time::NEVER };
        if std::mem::replace(&mut battery.alarm, alarm) != alarm && alarm != Time::NEVER {
            self.alarms.schedule(alarm, node);
        }
    }
}
