//! A destination floods a reply for each shorter path that a request has taken, and the source
//! keeps the path of the last reply to arrive.
//!
//! That is the shortest one, unless an older reply arrives after a newer.

use std::collections::BTreeSet;
use std::convert::Infallible;

use meshproof::properties::shortest_route;
use meshproof::*;

pub fn show() {
    let check = Check::<StalePath>::on(Topology::ring(5)).flow(0, 2);
    check.assert_holds(shortest_route);
    super::exhibit("A stale path", &check.reorderings(1), shortest_route, "numbered");
}

settings! {
    pub struct Config {
        /// Ignore a reply whose number is lower than that of the path in use.
        numbered: bool = false,
    }
}

/// It serves one flow.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct StalePath {
    has_asked: bool,
    replies_seen: BTreeSet<u8>,
    /// The source's path, or the one that the destination last sent, with its reply's number.
    latest: Option<(u8, Vec<NodeId>)>,
}

/// Each holds the nodes that the request has passed, from the source on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Frame {
    Request { destination: NodeId, path: Vec<NodeId> },
    Reply { number: u8, path: Vec<NodeId> },
}

impl Message for Frame {
    fn kind(&self) -> Kind {
        if matches!(self, Self::Request { .. }) { Kind::Request } else { Kind::Reply }
    }

    fn origin(&self) -> Option<NodeId> {
        match self {
            Self::Request { path, .. } => path.first().copied(),
            Self::Reply { path, .. } => path.last().copied(),
        }
    }

    fn bytes(&self) -> usize {
        40
    }

    fn describe(&self, names: &Names) -> String {
        match self {
            Self::Request { destination, .. } => format!("request for {}", &names[*destination]),
            Self::Reply { number, path } => {
                format!("reply {number}: {}", names.join(path.clone(), "-"))
            }
        }
    }
}

impl StalePath {
    fn on_request(&mut self, cx: &mut impl Context<Self>, destination: NodeId, passed: &[NodeId]) {
        let path = [passed, &[cx.me()]].concat();
        if destination != cx.me() {
            if !std::mem::replace(&mut self.has_asked, true) {
                cx.broadcast(Frame::Request { destination, path });
            }
        } else if self.latest.as_ref().is_none_or(|(_, sent)| path.len() < sent.len()) {
            let number = self.latest.as_ref().map_or(1, |(number, _)| number + 1);
            self.replies_seen.insert(number);
            self.latest = Some((number, path.clone()));
            cx.broadcast(Frame::Reply { number, path });
        }
    }
}

impl Protocol for StalePath {
    type Config = Config;
    type Message = Frame;
    type Timer = Infallible;

    fn pace(_: &Config) -> Timing {
        Timing::recovers_in(Time::seconds(1))
    }

    fn boot(_: &mut impl Context<Self>, _: Start) -> Self {
        Self::default()
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.on_request(cx, packet.flow.destination, &[]);
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, _: NodeId, frame: &Frame) {
        match frame {
            Frame::Request { destination, path } => self.on_request(cx, *destination, path),
            Frame::Reply { number, .. } if !self.replies_seen.insert(*number) => {}
            Frame::Reply { path, .. } if path[0] != cx.me() => cx.broadcast(frame.clone()),
            Frame::Reply { number, path } => {
                let is_older = self.latest.as_ref().is_some_and(|(newest, _)| number < newest);
                if !(cx.config().numbered && is_older) {
                    self.latest = Some((*number, path.clone()));
                }
            }
        }
    }

    fn on_timer(&mut self, _: &mut impl Context<Self>, _: Infallible) {}

    fn route(&self, flow: Flow, _: Time) -> Option<Route> {
        let (_, path) = self.latest.as_ref().filter(|_| self.has_asked)?;
        (path.last() == Some(&flow.destination)).then(|| Route::Path(path[1..].to_vec()))
    }
}
