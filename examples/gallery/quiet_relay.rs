//! A flood's relay waits a random time, and stays silent if it hears another copy first.
//!
//! That saves airtime. But the relay that stays silent may be the only one to reach some node.

use std::collections::BTreeSet;

use meshproof::properties::flood_reaches_all;
use meshproof::*;

pub fn show() {
    let check = Check::<QuietRelay>::on(Topology::all(4)).flow(0, 1);
    super::exhibit("A relay that stays silent", &check, flood_reaches_all, "relay_late");
}

settings! {
    pub struct Config {
        /// A relay that hears another copy waits longer, and still sends its own.
        relay_late: bool = false,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct QuietRelay {
    seen: BTreeSet<Flood>,
    waiting: BTreeSet<Flood>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Notice(Flood);

impl Message for Notice {
    fn kind(&self) -> Kind {
        Kind::Request
    }

    fn origin(&self) -> Option<NodeId> {
        Some(self.0.origin)
    }

    fn bytes(&self) -> usize {
        40
    }

    fn flood(&self) -> Option<Flood> {
        Some(self.0)
    }

    fn describe(&self, names: &Names) -> String {
        format!("notice of {}", &names[self.0.origin])
    }
}

impl Protocol for QuietRelay {
    type Config = Config;
    type Message = Notice;
    type Timer = Flood;

    const SYMMETRIC: bool = true;

    fn pace(_: &Config) -> Timing {
        Timing::recovers_in(Time::seconds(2))
    }

    fn boot(_: &mut impl Context<Self>, _: Start) -> Self {
        Self::default()
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        let flood = Flood { origin: cx.me(), id: packet.id };
        self.seen.insert(flood);
        cx.broadcast(Notice(flood));
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, _: NodeId, &Notice(flood): &Notice) {
        if self.seen.insert(flood) {
            self.waiting.insert(flood);
            cx.set_timer_between(flood, Time::millis(10), Time::millis(100));
        } else if self.waiting.remove(&flood) {
            match cx.config().relay_late {
                true => cx.set_timer(flood, Time::millis(200)),
                false => cx.cancel_timer(flood),
            }
        }
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, flood: Flood) {
        self.waiting.remove(&flood);
        cx.broadcast(Notice(flood));
    }

    fn route(&self, _: Flow, _: Time) -> Option<Route> {
        None
    }
}
