//! SIAODV, as a policy on AODV. From Rukhande and Shete, "Optimized Routing by Excluding Selfish
//! Nodes for MANET".
//!
//! A node watches which neighbours pass its own requests on, gives each a credit risk, and drops
//! the requests of those whose risk is high. A destination answers along the path of least risk.

mod batteries;
mod neighbours;
mod risk;
#[cfg(test)]
mod tests;

use meshproof_model::{Error, Mark, NodeId, Percent, Resource, Time, settings};
use smallvec::SmallVec;

use self::neighbours::{Neighbour, Neighbours};
pub use self::risk::{Alarm, Risk};
use crate::policy::{Cause, Header, Heard, Policy, PolicyContext};

settings! {
    /// SIAODV's settings.
    pub struct Config {
        /// δ: the credit risk at which a neighbour is selfish.
        risk_threshold: f64 = 0.75,
        /// The battery under which a node is critical (Eq. 5).
        critical_battery: Percent = Percent::new(20),
        /// How long a source listens for its neighbours to pass a request on.
        watch_time: Time = Time::millis(200),
        /// How long a destination gathers the copies of a request.
        reply_window: Time = Time::millis(50),
        /// In place of Eq. 4, flag by P alone, and weigh a relay by P plus its battery's spent share.
        repair_risk: bool = false,
        /// Hold a request against only those neighbours that could have passed it on.
        repair_watch: bool = false,
    }
    validate(config) {
        if !(1e-6..=1e3).contains(&config.risk_threshold) {
            return Err(Error::new("`risk_threshold` must be from 0.000001 to 1000"));
        }
        for (key, time) in [("watch_time", config.watch_time), ("reply_window", config.reply_window)] {
            if time == Time::ZERO {
                return Err(Error::new(format!("`{key}` must be above 0")));
            }
        }
        Ok(())
    }
}

impl Config {
    /// Whether a node with this much battery is critical.
    pub fn is_critical(&self, battery: Percent) -> bool {
        battery < self.critical_battery
    }
}

/// A node's opinion of its neighbours.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Siaodv {
    neighbours: Neighbours,
    /// The requests that this node is watching, oldest first.
    watches: Vec<Watch>,
}

/// One of this node's requests, during Algorithm 2's "RREQ interval time".
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Watch {
    id: u32,
    destination: NodeId,
    /// The expected nodes that are yet to pass it on, in order.
    awaited: SmallVec<[NodeId; 16]>,
}

impl Watch {
    /// Stops waiting for `neighbour`. Returns whether it was awaited.
    fn release(&mut self, neighbour: NodeId) -> bool {
        self.awaited.binary_search(&neighbour).map(|place| self.awaited.remove(place)).is_ok()
    }
}

/// The timer that ends the watch on one of this node's requests, by its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct WatchEnds(u32);

/// What the paper adds to a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Stamp {
    /// The sender's battery.
    pub battery: Percent,
    /// In a request, the sum over the relays before the sender, each as the next one rated it.
    pub risk: Risk,
    /// The sender of a request, unless it is the source. The IP header has it, so it takes no room.
    relay: Option<NodeId>,
}

impl Siaodv {
    /// What `neighbour` adds to the risk of a path on which it relays.
    #[inline]
    pub fn relay_risk(&self, neighbour: NodeId, config: &Config, now: Time) -> Risk {
        self.neighbours.get(neighbour).map_or(Risk::ZERO, |known| {
            if config.repair_risk {
                Risk::repaired(known.alarm, known.battery())
            } else {
                Risk::against(known.alarm, known.battery(), self.neighbours.average_battery(now))
            }
        })
    }

    /// Whether it takes `neighbour` for selfish.
    pub fn suspects(&self, neighbour: NodeId, config: &Config, now: Time) -> bool {
        self.neighbours.get(neighbour).is_some_and(|known| {
            known.is_connected(now)
                && verdict(known, self.neighbours.average_battery(now), config)
                    == Some(Mark::Suspect)
        })
    }

    /// The table's share of hearing a message, for the benchmarks.
    #[doc(hidden)]
    #[inline]
    pub fn refresh(&mut self, neighbour: NodeId, battery: Percent, now: Time, hold: Time) {
        self.neighbours.refresh(neighbour, battery, now, hold);
    }

    /// Algorithm 2, as a request goes out: every connected node is expected to pass it on.
    fn begin_watch(&mut self, cx: &mut impl PolicyContext<Self>, header: Header) {
        let (Header::Request { flow, id, may_travel_on }, config) = (header, cx.config()) else {
            return;
        };
        if config.repair_watch && !may_travel_on {
            return;
        }
        let is_excused = |known: &Neighbour| {
            config.is_critical(known.battery())
                || (config.repair_watch && known.id == flow.destination)
        };
        let expected = self.neighbours.connected(cx.now()).filter(|known| !is_excused(known));
        let awaited = expected.map(|known| known.id).collect();
        self.watches.push(Watch { id, destination: flow.destination, awaited });
        cx.set_timer(WatchEnds(id), config.watch_time);
    }
}

/// Algorithm 1, and the paragraph after Eq. 5.
fn verdict(neighbour: &Neighbour, average: f64, config: &Config) -> Option<Mark> {
    if config.is_critical(neighbour.battery()) {
        return Some(Mark::Critical);
    }
    let risk = if config.repair_risk {
        neighbour.alarm.into()
    } else {
        Risk::against(neighbour.alarm, neighbour.battery(), average)
    };
    (risk >= Risk::nearest(config.risk_threshold)).then_some(Mark::Suspect)
}

impl Policy for Siaodv {
    type Config = Config;
    type Extension = Stamp;
    type Timer = WatchEnds;

    const SYMMETRIC: bool = true;
    /// HELLOs are on, since a node that forwards nothing is otherwise never heard. Only the
    /// destination replies, since it chooses the path.
    const DEFAULTS: &'static [(&'static str, &'static str)] = &[
        ("hello", "true"),
        ("hello_always", "true"),
        ("destination_only", "true"),
        ("forward_all_replies", "true"),
    ];
    const EXTENSION_BYTES: usize = 8;

    fn extend(
        &mut self,
        cx: &mut impl PolicyContext<Self>,
        header: Header,
        cause: Cause<'_, Stamp>,
    ) -> Stamp {
        let own = Stamp { battery: cx.resources().battery, risk: Risk::ZERO, relay: None };
        match (header, cause) {
            (Header::Request { .. }, Cause::Relayed(before)) => {
                let last = before.relay.map(|relay| self.relay_risk(relay, cx.config(), cx.now()));
                return Stamp {
                    risk: before.risk + last.unwrap_or(Risk::ZERO),
                    relay: Some(cx.me()),
                    ..own
                };
            }
            (Header::Request { .. }, _) => self.begin_watch(cx, header),
            _ => self.neighbours.forget(cx.now()),
        }
        own
    }

    /// Algorithm 2, lines 2 to 6.
    fn on_heard(&mut self, cx: &mut impl PolicyContext<Self>, heard: Heard<'_, Stamp>) {
        let battery = heard.extension.battery;
        let neighbour = self.neighbours.refresh(heard.from, battery, cx.now(), cx.hello_hold());
        neighbour.settle_doubts(cx.config());
        match heard.header {
            Header::Request { flow, id, .. } if flow.source == cx.me() => {
                if let Some(watch) = self.watches.iter_mut().find(|watch| watch.id == id) {
                    let was_expected = watch.release(heard.from);
                    neighbour.alarm =
                        if was_expected { neighbour.alarm.served() } else { Alarm::default() };
                }
            }
            Header::Reply { flow } if flow.source == cx.me() && cx.config().repair_watch => {
                for watch in &mut self.watches {
                    if watch.destination == flow.destination && watch.release(heard.from) {
                        neighbour.alarm = neighbour.alarm.served();
                    }
                }
            }
            _ => {}
        }
    }

    /// Algorithm 2, lines 7 and 8.
    fn on_timer(&mut self, cx: &mut impl PolicyContext<Self>, WatchEnds(id): WatchEnds) {
        let Some(place) = self.watches.iter().position(|watch| watch.id == id) else { return };
        for silent in self.watches.remove(place).awaited {
            if let Some(neighbour) = self.neighbours.get_mut(silent) {
                neighbour.doubts += 1;
                // With `repair_watch`, a silent neighbour is blamed only once it is heard again. It may
                // have left, or have become critical.
                if !cx.config().repair_watch {
                    neighbour.settle_doubts(cx.config());
                }
            }
        }
    }

    /// §3.1: a critical node drops others' requests, and every node drops those from a selfish one.
    fn admits(&self, cx: &impl PolicyContext<Self>, request: Heard<'_, Stamp>) -> bool {
        let is_for_me =
            matches!(request.header, Header::Request { flow, .. } if flow.destination == cx.me());
        (is_for_me || !cx.config().is_critical(cx.resources().battery))
            && !self.suspects(request.from, cx.config(), cx.now())
    }

    fn reply_window(config: &Config) -> Option<Time> {
        Some(config.reply_window)
    }

    /// §3.2.
    fn prefers(newer: &Stamp, older: &Stamp) -> bool {
        newer.risk < older.risk
    }

    /// The battery in hundredths of a percent, and the risk in millionths.
    fn encode(stamp: &Stamp) -> Vec<u8> {
        let battery = (stamp.battery.millionths() / 10_000) as u16;
        [&battery.to_be_bytes()[..], &stamp.risk.0.to_be_bytes()].concat()
    }

    fn describe(header: Header, stamp: &Stamp) -> Option<String> {
        let battery = format!("battery {:.1}%", stamp.battery.get()).replace(".0%", "%");
        match header {
            Header::Request { .. } => Some(format!("{battery} risk {}", stamp.risk)),
            _ => (stamp.battery < Percent::FULL).then_some(battery),
        }
    }

    fn marks(&self, config: &Config, now: Time) -> Vec<(Mark, NodeId)> {
        let average = self.neighbours.average_battery(now);
        let mark = |known: &Neighbour| Some((verdict(known, average, config)?, known.id));
        self.neighbours.connected(now).filter_map(mark).collect()
    }

    fn next_change(&self, _: &Config, now: Time) -> Option<Time> {
        Some(self.neighbours.next_change(now))
    }

    fn thresholds(config: &Config) -> Vec<(Resource, Percent)> {
        vec![(Resource::Battery, config.critical_battery)]
    }
}
