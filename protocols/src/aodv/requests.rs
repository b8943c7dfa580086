//! What a node does with another's request (RFC 3561 §6.5, §6.6).

use meshproof_model::{Context, Flood, Flow, NodeId, SequenceNumber, Time};

use super::message::request_header;
use super::table::Offer;
use super::{Aodv, Message, Reply, Request, Timer, clock, config};
use crate::policy::{Cause, Header, Policy, lend};

/// The route that a reply tells of.
#[derive(Clone, Copy)]
struct Answer {
    flow: Flow,
    number: SequenceNumber,
    hops: u8,
    lifetime: Time,
}

impl<Y: Policy> Aodv<Y> {
    /// §6.5.
    pub(super) fn on_request(
        &mut self,
        cx: &mut impl Context<Self>,
        from: NodeId,
        request: &Request<Y>,
    ) {
        if self.blacklist.contains(from, cx.now())
            || !self.policy.admits(&lend(cx), request.heard(from))
        {
            return;
        }
        self.routes.touch_neighbour(from, config(cx).active_route_timeout, clock(cx));
        if request.flow.source == cx.me() {
            return;
        }
        if !self.seen.insert(request.flood(), cx.now(), config(cx).request_hold()) {
            return self.gather(cx, from, request);
        }
        self.learn_way_back(cx, from, request);
        if request.flow.destination == cx.me() {
            self.on_request_for_me(cx, from, request);
        } else if !self.answer_from_table(cx, from, request)
            && request.may_travel_on()
            && self.policy.forwards(&mut lend(cx), request.heard(from))
        {
            self.pass_request_on(cx, request);
        }
    }

    fn learn_way_back(&mut self, cx: &impl Context<Self>, from: NodeId, request: &Request<Y>) {
        let offer = Offer {
            next_hop: from,
            hops: request.hops.saturating_add(1),
            number: request.source_number,
        };
        let lifetime = config(cx).reverse_route_lifetime(offer.hops);
        self.routes.start_afresh(request.flow.source, clock(cx));
        if self.routes.offer(request.flow.source, offer, lifetime, clock(cx)).is_none()
            && let Some(entry) = self.routes.valid_via(request.flow.source, from, clock(cx))
        {
            entry.keep_until(cx.now() + lifetime);
        }
    }

    fn pass_request_on(&mut self, cx: &mut impl Context<Self>, request: &Request<Y>) {
        let known =
            self.routes.get(request.flow.destination, clock(cx)).and_then(|entry| entry.number);
        let (ttl, cause) = (request.ttl - 1, Cause::Relayed(&request.extension));
        let relayed = Request {
            ttl,
            hops: request.hops.saturating_add(1),
            destination_number: request
                .destination_number
                .into_iter()
                .chain(known)
                .reduce(SequenceNumber::newest),
            extension: self.policy.extend(
                &mut lend(cx),
                request_header(request.flow, request.id, ttl),
                cause,
            ),
            ..*request
        };
        self.broadcast(cx, Message::Request(relayed));
    }

    fn on_request_for_me(
        &mut self,
        cx: &mut impl Context<Self>,
        from: NodeId,
        request: &Request<Y>,
    ) {
        if let Some(window) = Y::reply_window(&cx.config().1) {
            let copy = self.weighed(cx, request);
            self.gathered.push((from, copy));
            cx.set_timer(Timer::ReplyWindow(request.flood()), window);
        } else if let Some(way_back) = self.routes.next_hop(request.flow.source, cx.now()) {
            self.answer_for_myself(cx, way_back, request);
        }
    }

    /// Keeps a further copy of a request whose window is open, if the policy prefers its path.
    fn gather(&mut self, cx: &mut impl Context<Self>, from: NodeId, request: &Request<Y>) {
        if let Some(place) = self.open_window(request.flood()) {
            let copy = self.weighed(cx, request);
            if Y::prefers(&copy.extension, &self.gathered[place].1.extension) {
                self.gathered[place] = (from, copy);
            }
        }
    }

    /// A copy with the extension that a relay would give it, so that its last hop counts too.
    fn weighed(&mut self, cx: &mut impl Context<Self>, request: &Request<Y>) -> Request<Y> {
        let header = request_header(request.flow, request.id, request.ttl);
        let cause = Cause::Relayed(&request.extension);
        Request { extension: self.policy.extend(&mut lend(cx), header, cause), ..*request }
    }

    fn open_window(&self, flood: Flood) -> Option<usize> {
        self.gathered.iter().position(|(_, best)| best.flood() == flood)
    }

    pub(super) fn close_reply_window(&mut self, cx: &mut impl Context<Self>, flood: Flood) {
        if let Some(place) = self.open_window(flood) {
            let (from, best) = self.gathered.remove(place);
            self.answer_for_myself(cx, from, &best);
        }
    }

    /// §6.6.1, with the new number as §6.1 gives it.
    fn answer_for_myself(&mut self, cx: &mut impl Context<Self>, to: NodeId, request: &Request<Y>) {
        self.catch_up_with(request);
        let lifetime = config(cx).own_route_lifetime();
        self.answer(
            cx,
            to,
            request,
            Answer { flow: request.flow, number: self.number, hops: 0, lifetime },
        );
    }

    pub(super) fn catch_up_with(&mut self, request: &Request<Y>) {
        self.number =
            request.destination_number.map_or(self.number, |asked| self.number.newest(asked));
    }

    /// §6.6.2 and §6.6.3. Returns whether the table had an answer.
    fn answer_from_table(
        &mut self,
        cx: &mut impl Context<Self>,
        from: NodeId,
        request: &Request<Y>,
    ) -> bool {
        let Flow { source, destination } = request.flow;
        if request.destination_only {
            return false;
        }
        let Some((onward, answer)) =
            self.known_answer(cx, request.flow, request.destination_number)
        else {
            return false;
        };
        let Some(back) = self.routes.valid(source, clock(cx)) else { return false };
        back.precursors.insert(onward);
        let way_back = back.next_hop;
        self.add_precursor(cx, destination, from);
        self.answer(cx, way_back, request, answer);

        let reversed = Flow { source: destination, destination: source };
        if request.gratuitous
            && let Some((_, answer)) = self.known_answer(cx, reversed, None)
        {
            self.answer(cx, onward, request, answer);
        }
        true
    }

    /// §6.6 (ii): our route for `flow` and its next hop, if its number is at least `asked`.
    fn known_answer(
        &mut self,
        cx: &impl Context<Self>,
        flow: Flow,
        asked: Option<SequenceNumber>,
    ) -> Option<(NodeId, Answer)> {
        let entry =
            self.routes.valid(flow.destination, clock(cx)).filter(|entry| entry.confirmed)?;
        let number =
            entry.number.filter(|&known| asked.is_none_or(|asked| !asked.is_newer_than(known)))?;
        Some((
            entry.next_hop,
            Answer { flow, number, hops: entry.hops, lifetime: entry.expires - cx.now() },
        ))
    }

    fn answer(
        &mut self,
        cx: &mut impl Context<Self>,
        to: NodeId,
        request: &Request<Y>,
        answer: Answer,
    ) {
        let Answer { flow, number, hops, lifetime } = answer;
        let asked_at = request.asked_at.filter(|_| flow == request.flow);
        let extension = self.policy.extend(
            &mut lend(cx),
            Header::Reply { flow },
            Cause::Answered(&request.extension),
        );
        self.send_reply(
            cx,
            to,
            Reply { flow, number, hops, lifetime, acknowledge: false, asked_at, extension },
        );
    }
}
