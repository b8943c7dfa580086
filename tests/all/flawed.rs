//! A small protocol with a choice of flaws, each of which a coarse model of time would miss.
//!
//! It floods each packet. A node that a flaw has broken routes to itself, which `loop-free` sees.

use std::collections::BTreeSet;

use meshproof::*;

choices! {
    pub enum Flaw {
        None = "none",
        /// A source needs an acknowledgement within 2 ms.
        Impatient = "impatient",
        /// A timer with a window must not beat a fixed one.
        EarlyTimer = "early-timer",
        /// A route that expires with no timer falls back for a while to one that loops.
        Fallback = "fallback",
        /// A route expires with no timer, and nothing renews it.
        Expires = "expires",
        /// A node cannot bear a reboot between 0.4 and 0.6 s, when nothing else happens.
        BadMoment = "bad-moment",
        /// A source cannot bear a neighbour's reboot once its own route has expired.
        RebootAfterExpiry = "reboot-after-expiry",
        /// A neighbour must get both copies of a packet before the control message behind them.
        Overtaken = "overtaken",
        /// A message bounces for ever, and 20 ms later a timer breaks its sender.
        Bounces = "bounces",
        /// A message bounces for ever, and nothing else goes wrong.
        BouncesHarmlessly = "bounces-harmlessly",
        /// A timer breaks the source three recovery times after the horizon.
        LateTimer = "late-timer",
        /// A source waits a minute before it sends, far longer than its pace says.
        Slow = "slow",
        /// As `slow`, and a source with an odd id never sends.
        SlowOrDumb = "slow-or-dumb",
        /// A node that reboots in the first 0.3 s takes 0.9 s to settle.
        SlowRepair = "slow-repair",
        /// A node breaks if it hears a flood first from a higher id, and then from a lower.
        ComparesIds = "compares-ids",
        /// A relay with id 3 breaks.
        FearsThree = "fears-three",
        /// A node remembers whether a neighbour's id was lower, and acts no differently.
        NotesIds = "notes-ids",
        /// A node sends as it boots.
        LoudBoot = "loud-boot",
    }
}

settings! {
    pub struct Flaws {
        /// What is wrong with it.
        flaw: Flaw = Flaw::None,
        /// How long it warms up.
        warm_up: Time = Time::ZERO,
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Flawed {
    me: NodeId,
    flaw: Flaw,
    seen: BTreeSet<u32>,
    /// When it got its first packet, and for whom.
    first: Option<(Time, NodeId)>,
    first_heard: Option<NodeId>,
    copies: u8,
    is_ready: bool,
    is_broken: bool,
    pub heard_lower: bool,
    unsettled_until: Time,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Note {
    Data(Data),
    Control,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Alarm {
    Break,
    Prepare,
    Act,
    Send(NodeId),
}

impl Message for Note {
    fn kind(&self) -> Kind {
        if *self == Self::Control { Kind::Reply } else { Kind::Data }
    }
    fn origin(&self) -> Option<NodeId> {
        None
    }
    fn bytes(&self) -> usize {
        self.data().map_or(30, Data::ip_bytes)
    }
    fn data(&self) -> Option<Data> {
        if let Self::Data(packet) = self { Some(*packet) } else { None }
    }
}

const fn ms(millis: u64) -> Time {
    Time::millis(millis)
}

impl Protocol for Flawed {
    type Config = Flaws;
    type Message = Note;
    type Timer = Alarm;

    const SYMMETRIC: bool = true;

    fn pace(config: &Flaws) -> Timing {
        Timing::recovers_in(Time::seconds(1)).after_warm_up(config.warm_up)
    }

    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self {
        let (flaw, now, is_reboot) = (cx.config().flaw, cx.now(), start == Start::Reboot);
        if flaw == Flaw::LoudBoot {
            cx.broadcast(Note::Control);
        }
        if flaw == Flaw::RebootAfterExpiry && is_reboot {
            cx.broadcast(Note::Control);
        }
        let settles_slowly = flaw == Flaw::SlowRepair && is_reboot && now < ms(300);
        if settles_slowly {
            cx.set_timer(Alarm::Prepare, ms(800));
        }
        Self {
            me: cx.me(),
            flaw,
            seen: BTreeSet::new(),
            first: None,
            first_heard: None,
            copies: 0,
            is_ready: false,
            is_broken: flaw == Flaw::BadMoment && is_reboot && (ms(400)..ms(600)).contains(&now),
            heard_lower: false,
            unsettled_until: if settles_slowly { now + ms(900) } else { Time::ZERO },
        }
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.first.get_or_insert((cx.now(), packet.flow.destination));
        self.seen.insert(packet.id);
        match self.flaw {
            Flaw::Slow | Flaw::SlowOrDumb => {
                return cx.set_timer(Alarm::Send(packet.flow.destination), Time::seconds(60));
            }
            Flaw::Impatient => cx.set_timer(Alarm::Break, ms(2)),
            Flaw::EarlyTimer => {
                cx.set_timer(Alarm::Prepare, ms(200));
                cx.set_timer_between(Alarm::Act, ms(100), ms(900));
            }
            Flaw::Bounces => cx.set_timer(Alarm::Break, ms(20)),
            Flaw::LateTimer => cx.set_timer(Alarm::Break, ms(3900)),
            Flaw::Overtaken => cx.broadcast(Note::Data(packet)),
            _ => {}
        }
        cx.broadcast(Note::Data(packet));
        if matches!(self.flaw, Flaw::Overtaken | Flaw::Bounces | Flaw::BouncesHarmlessly) {
            cx.broadcast(Note::Control);
        }
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, note: &Note) {
        let Note::Data(packet) = *note else {
            match self.flaw {
                Flaw::Impatient => cx.cancel_timer(Alarm::Break),
                Flaw::Overtaken => self.is_broken |= self.copies < 2,
                Flaw::Bounces | Flaw::BouncesHarmlessly => cx.unicast(from, Note::Control),
                Flaw::RebootAfterExpiry => {
                    self.is_broken |= self.first.is_some_and(|(at, _)| cx.now() >= at + ms(300));
                }
                _ => {}
            }
            return;
        };
        let first_heard = *self.first_heard.get_or_insert(from);
        match self.flaw {
            Flaw::Impatient => cx.unicast(from, Note::Control),
            Flaw::Overtaken if from == packet.flow.source => self.copies = (self.copies + 1).min(2),
            Flaw::ComparesIds => self.is_broken |= from < first_heard && from != packet.flow.source,
            Flaw::FearsThree => {
                self.is_broken |= self.me.index() == 3 && from == packet.flow.source
            }
            Flaw::NotesIds => self.heard_lower |= from < self.me && from != packet.flow.source,
            _ => {}
        }
        if packet.flow.destination == self.me {
            cx.deliver(packet);
        } else if self.seen.insert(packet.id) {
            cx.broadcast(Note::Data(packet));
        }
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, alarm: Alarm) {
        match alarm {
            Alarm::Break => self.is_broken = true,
            Alarm::Prepare => self.is_ready = true,
            Alarm::Act => self.is_broken |= !self.is_ready,
            Alarm::Send(_) if self.flaw == Flaw::SlowOrDumb && self.me.index() % 2 == 1 => {}
            Alarm::Send(destination) => {
                let flow = Flow { source: self.me, destination };
                self.seen.iter().for_each(|&id| cx.broadcast(Note::Data(Data::new(id, flow, 512))));
            }
        }
    }

    fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        if self.is_broken && self.first.is_none_or(|(_, to)| to == flow.destination) {
            return Some(Route::NextHop(self.me));
        }
        let (since, destination) = self.first.filter(|&(_, to)| to == flow.destination)?;
        match (self.flaw, now - since) {
            (Flaw::Fallback, age) if (ms(300)..ms(1400)).contains(&age) => {
                Some(Route::NextHop(self.me))
            }
            (Flaw::Fallback | Flaw::Expires | Flaw::RebootAfterExpiry, age) if age >= ms(300) => {
                None
            }
            _ => Some(Route::NextHop(destination)),
        }
    }
}

/// At the end, each source has a route.
pub fn still_routed() -> Property<Flawed> {
    Property::new("still-routed", "", "").at_end(|network| {
        let has_route = |&flow: &Flow| {
            network.has_rebooted(flow.source) || network.route(flow.source, flow).is_some()
        };
        Finding::require(network.flows().iter().all(has_route), || "no route".into())
    })
}

/// Half a second after the last fault, every node has settled.
pub fn settles() -> Property<Flawed> {
    Property::<Flawed>::new("settles", "", "").always(|network| {
        if network.calm() < ms(500) {
            return Finding::Nothing;
        }
        let has_settled = |node| network.node(node).unsettled_until <= network.now();
        Finding::require(network.nodes().all(has_settled), || "unsettled".into())
    })
}

/// No node sends as it boots for the first time.
pub fn quiet_boot() -> Property<Flawed> {
    Property::<Flawed>::new("quiet-boot", "", "").each_step(|step| match step.input {
        Input::Boot(Start::Fresh) => Finding::require(step.sent.is_empty(), || "loud".into()),
        _ => Finding::Nothing,
    })
}
