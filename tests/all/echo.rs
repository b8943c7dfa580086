//! A symmetric protocol whose endless echo passes only through states that rename each other.

use std::convert::Infallible;

use meshproof::*;

/// A source's neighbours each toss a coin to call. A call that only one makes is echoed by chance.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Echo {
    is_source: bool,
    /// `None` until it has tossed its coin.
    is_calling: Option<bool>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Sound {
    Start,
    Call,
    Echo,
}

impl Message for Sound {
    fn kind(&self) -> Kind {
        Kind::Request
    }
    fn origin(&self) -> Option<NodeId> {
        None
    }
    fn bytes(&self) -> usize {
        30
    }
}

impl Protocol for Echo {
    type Config = ();
    type Message = Sound;
    type Timer = Infallible;

    const SYMMETRIC: bool = true;

    fn pace((): &()) -> Timing {
        Timing::recovers_in(Time::seconds(1))
    }

    fn boot(_: &mut impl Context<Self>, _: Start) -> Self {
        Self { is_source: false, is_calling: None }
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, _: Data) {
        self.is_source = true;
        cx.broadcast(Sound::Start);
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, _: NodeId, sound: &Sound) {
        let half = Probability::clamped(0.5);
        match sound {
            _ if self.is_source => {}
            Sound::Start if cx.chance(half) => {
                self.is_calling = Some(true);
                cx.broadcast(Sound::Call);
            }
            Sound::Start => self.is_calling = Some(false),
            Sound::Call if self.is_calling == Some(false) => cx.broadcast(Sound::Echo),
            Sound::Echo if cx.chance(half) => {
                self.is_calling = Some(false);
                cx.broadcast(Sound::Echo);
            }
            _ => {}
        }
    }

    fn on_timer(&mut self, _: &mut impl Context<Self>, timer: Infallible) {
        match timer {}
    }

    /// No check asks for a route from a node to itself, other than at that node.
    fn route(&self, flow: Flow, _: Time) -> Option<Route> {
        assert!(!self.is_source || flow.source != flow.destination || flow.source.index() == 0);
        None
    }
}
