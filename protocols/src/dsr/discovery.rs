//! Route discovery (RFC 4728 §8.2).

use meshproof_model::{Context, Data, Flood, Flow, NodeId, Reason};

use super::message::reply_header;
use super::{Body, Dsr, Message, Path, Request, SourceRoute, Timer, own, searching};
use crate::policy::{Cause, Header, Heard, Policy, lend};
use crate::source_routing::search::Search;

impl<Y: Policy> Dsr<Y> {
    /// §8.1.1.
    pub(super) fn originate(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        if self.knows_enough(cx, packet.flow.destination) {
            return self.send_own(cx, packet);
        }
        let flow = Flow { source: cx.me(), ..packet.flow };
        if let Some(search) = self.requests.search(flow) {
            return search.hold(cx, packet, searching(cx).room());
        }
        let mut search = Search::new(flow);
        search.hold(cx, packet, searching(cx).room());
        self.request(cx, search);
    }

    /// Whether a search may go beyond the neighbours. One that only salvages may be barred from it.
    fn may_flood(cx: &impl Context<Self>, search: &Search) -> bool {
        own(cx).salvage_floods || search.holds_packet_from(cx.me())
    }

    fn knows_enough(&self, cx: &impl Context<Self>, destination: NodeId) -> bool {
        let wanted = Y::wanted_paths(&cx.config().1);
        self.cache.routes_to(destination, cx.now()).take(wanted).count() == wanted
    }

    /// Sends a packet on the best route, or drops it if there is none. Another node's packet is
    /// marked as salvaged.
    fn send_own(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        let Some(path) = self.best_route(packet.flow.destination, cx.now(), |_| true) else {
            return cx.discard(packet, Reason::NoRoute);
        };
        let route = SourceRoute::new(cx.me(), path.iter().copied());
        self.learn(cx, route.ahead());
        let salvages = u8::from(packet.flow.source != cx.me());
        Self::send(cx, SourceRoute { salvages, ..route }, Body::Data(packet));
    }

    /// §8.2.6: whatever the cache has just learnt may end a discovery.
    #[inline]
    pub(super) fn send_waiting(&mut self, cx: &mut impl Context<Self>) {
        while let Some(flow) = (self.requests.searches().iter().map(|search| search.flow))
            .find(|flow| self.knows_enough(cx, flow.destination))
            && let Some(search) = self.requests.close(flow)
        {
            cx.cancel_timer(Timer::Request(flow.destination));
            self.release(cx, search);
        }
    }

    fn release(&mut self, cx: &mut impl Context<Self>, search: Search) {
        for packet in search.release(cx) {
            self.send_own(cx, packet);
        }
    }

    /// §8.2.1. Past the last attempt, drops the packets that wait.
    fn request(&mut self, cx: &mut impl Context<Self>, search: Search) {
        let Some(attempt) = searching(cx).attempt(search.attempt) else {
            return search.give_up(cx);
        };
        let flow = search.flow;
        let hop_limit = if Self::may_flood(cx, &search) { attempt.hop_limit } else { 1 };
        self.requests.open(search);
        let window = Y::reply_window(&cx.config().1).unwrap_or_default();
        cx.set_timer(Timer::Request(flow.destination), attempt.wait + window);

        let flood = self.requests.next_flood(cx.me());
        let may_travel_on = hop_limit > 1;
        let header = Header::Request { flow, id: flood.id, may_travel_on };
        let cause = if attempt.is_last { Cause::LastAttempt } else { Cause::Originated };
        let extension = self.policy.extend(&mut lend(cx), header, cause);
        cx.broadcast(Message::Request(Request {
            flood,
            target: flow.destination,
            record: Path::from_slice(&[cx.me()]),
            hop_limit,
            broken: if may_travel_on { self.broken.take() } else { self.broken },
            extension,
        }));
    }

    pub(super) fn on_request_timeout(&mut self, cx: &mut impl Context<Self>, target: NodeId) {
        let flow = Flow { source: cx.me(), destination: target };
        let Some(mut search) = self.requests.close(flow) else { return };
        if searching(cx).is_flood(search.attempt) {
            if !Self::may_flood(cx, &search) {
                return search.give_up(cx);
            }
            if !search.answered {
                self.policy.on_unanswered(&mut lend(cx), flow);
            }
            let knows_one = self.cache.routes_to(target, cx.now()).next().is_some();
            if knows_one && Y::settles_for_fewer(&cx.config().1) {
                return self.release(cx, search);
            }
        }
        if search.expire(cx) {
            self.request(cx, search.retried());
        }
    }

    /// §8.2.2.
    pub(super) fn on_request(
        &mut self,
        cx: &mut impl Context<Self>,
        from: NodeId,
        request: &Request<Y>,
    ) {
        let heard = Heard { from, header: request.header(), extension: &request.extension };
        if !self.policy.admits(&lend(cx), heard) {
            return;
        }
        let is_new = !request.record.contains(&cx.me()) && self.requests.see(request.flood);
        if let Some(link) = request.broken.filter(|_| is_new) {
            self.cache.forget(link);
        }
        self.learn_reversed(cx, &request.record);
        if request.target == cx.me() {
            return self.on_request_for_me(cx, request, is_new);
        }
        if !is_new {
            return;
        }
        if let Some(onward) = self.cached_answer(cx, request) {
            self.answer(cx, request, &onward);
        } else if request.hop_limit > 1 && self.policy.forwards(&mut lend(cx), heard) {
            let cause = Cause::Relayed(&request.extension);
            let mut request = Request {
                hop_limit: request.hop_limit - 1,
                record: request.record.clone(),
                extension: request.extension.clone(),
                ..*request
            };
            request.record.push(cx.me());
            request.extension = self.policy.extend(&mut lend(cx), request.header(), cause);
            cx.broadcast(Message::Request(request));
        }
    }

    /// The target answers every copy, unless its policy gathers them to answer the best.
    fn on_request_for_me(&mut self, cx: &mut impl Context<Self>, copy: &Request<Y>, is_new: bool) {
        let Some(window) = Y::reply_window(&cx.config().1) else {
            return self.answer(cx, copy, &[]);
        };
        match self.gathered.binary_search_by_key(&copy.flood, |best| best.flood) {
            Ok(place) if Y::prefers(&copy.extension, &self.gathered[place].extension) => {
                self.gathered[place] = copy.clone();
            }
            Err(place) if is_new => {
                self.gathered.insert(place, copy.clone());
                cx.set_timer(Timer::ReplyWindow(copy.flood), window);
            }
            _ => {}
        }
    }

    pub(super) fn close_reply_window(&mut self, cx: &mut impl Context<Self>, flood: Flood) {
        if let Ok(place) = self.gathered.binary_search_by_key(&flood, |best| best.flood) {
            let best = self.gathered.remove(place);
            self.answer(cx, &best, &[]);
        }
    }

    /// §8.2.3: a cached route to the target, through none of the nodes that the request has passed.
    fn cached_answer(&self, cx: &impl Context<Self>, request: &Request<Y>) -> Option<Path> {
        if searching(cx).destination_only {
            return None;
        }
        let is_apart = |route: &[NodeId]| !route.iter().any(|node| request.record.contains(node));
        self.best_route(request.target, cx.now(), is_apart).map(Path::from_slice)
    }

    fn answer(&mut self, cx: &mut impl Context<Self>, request: &Request<Y>, onward: &[NodeId]) {
        self.reply(cx, &request.record, onward, Cause::Answered(&request.extension));
    }

    /// §8.2.4: offers the route through `behind`, this node and `onward`, back along `behind`.
    pub(super) fn reply(
        &mut self,
        cx: &mut impl Context<Self>,
        behind: &[NodeId],
        onward: &[NodeId],
        cause: Cause<'_, Y::Extension>,
    ) {
        let found: Path = behind.iter().chain(&[cx.me()]).chain(onward).copied().collect();
        let extension = self.policy.extend(&mut lend(cx), reply_header(&found), cause);
        let route = SourceRoute::new(cx.me(), behind.iter().rev().copied());
        Self::send(cx, route, Body::Reply { found, extension });
    }
}
