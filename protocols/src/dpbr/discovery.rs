//! Finding a route (§3.1 and §3.2).

use meshproof_model::{Context, Flood, Flow, NodeId, Time};

use super::message::{levels, passes};
use super::{
    Cause, Cost, Dpbr, Entry, Hop, Hops, Message, Reply, Request, Terms, Timer, own, own_terms,
    searching, select, this_hop,
};
use crate::source_routing::search::Search;

/// For how long after it has forwarded a copy a relay still forwards a better one.
const BETTER_COPY_HOLD: Time = Time::seconds(30);

/// What a relay keeps of a lost entry until it has found another way on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Mending {
    pub terms: Terms,
    pub previous: NodeId,
}

impl Dpbr {
    /// Starts a discovery, unless one is under way.
    pub(super) fn seek(&mut self, cx: &mut impl Context<Self>, flow: Flow) {
        if self.requests.search(flow).is_none() {
            self.request(cx, Search::new(flow));
        }
    }

    pub(super) fn request(&mut self, cx: &mut impl Context<Self>, search: Search) {
        let Some(attempt) = searching(cx).attempt(search.attempt) else {
            return self.give_up(cx, search);
        };
        let flow = search.flow;
        let terms = self.mending.get(&flow).map_or(own_terms(cx), |mending| mending.terms);
        self.requests.open(search);
        cx.set_timer(Timer::Request(flow), attempt.wait + own(cx).reply_window);
        self.flood(cx, flow, terms, attempt.hop_limit);
    }

    pub(super) fn flood(
        &mut self,
        cx: &mut impl Context<Self>,
        flow: Flow,
        terms: Terms,
        hop_limit: u8,
    ) {
        let (flood, record) =
            (self.requests.next_flood(cx.me()), Hops::from_slice(&[this_hop(cx)]));
        let request = Request { flow, flood, terms, record, hop_limit, is_repeat: false };
        cx.broadcast(Message::Request(request));
    }

    /// Ends the discovery for `flow` without a route.
    pub(super) fn abandon(&mut self, cx: &mut impl Context<Self>, flow: Flow) {
        if let Some(search) = self.requests.close(flow) {
            cx.cancel_timer(Timer::Request(flow));
            self.give_up(cx, search);
        }
    }

    fn give_up(&mut self, cx: &mut impl Context<Self>, search: Search) {
        if let Some(Mending { previous, .. }) = self.mending.remove(&search.flow) {
            cx.unicast(previous, Message::Error(search.flow, Cause::NoRoute));
        }
        search.give_up(cx);
    }

    /// §3.1.
    pub(super) fn on_request(&mut self, cx: &mut impl Context<Self>, request: &Request) {
        if passes(&request.record, cx.me()) {
            return;
        }
        let is_new = self.requests.see(request.flood);
        if request.target() == cx.me() {
            return self.gather(cx, request, is_new);
        }
        if cx.resources().participation < request.terms.minimum {
            return;
        }
        if is_new && let Some(cached) = self.cached_route(cx, request) {
            let route = request
                .record
                .iter()
                .chain(&[this_hop(cx)])
                .chain(&cached.ahead)
                .copied()
                .collect();
            let at = request.record.len() as u8;
            return self
                .on_reply(cx, &Reply { flow: request.flow, terms: request.terms, route, at });
        }
        if request.hop_limit == 1 || self.leads_nowhere(cx, request) {
            return;
        }
        if self.is_best_so_far(cx, request, is_new) {
            if request.is_backward() {
                // No reply will come: the previous hop of this flood is the next hop of the flow.
                let previous = self.routes.get(request.flow, cx.now()).and_then(|old| old.previous);
                let ahead = request.record.iter().rev().copied().collect();
                self.install(cx, request.flow, request.terms, previous, ahead);
            }
            let mut request = request.clone();
            request.record.push(this_hop(cx));
            (request.hop_limit, request.is_repeat) = (request.hop_limit - 1, !is_new);
            cx.broadcast(Message::Request(request));
        }
    }

    /// Whether every neighbour that the request could go on to is under its minimum DP, by their
    /// HELLOs. It is false if no such neighbour is known.
    fn leads_nowhere(&self, cx: &impl Context<Self>, request: &Request) -> bool {
        let mut others = (self.neighbours.iter())
            .filter(|&(&node, &(_, until))| until > cx.now() && !passes(&request.record, node))
            .peekable();
        others.peek().is_some()
            && others.all(|(&node, &(participation, _))| {
                participation < request.terms.minimum && node != request.target()
            })
    }

    /// As published, only a request's first copy goes on.
    fn is_best_so_far(&mut self, cx: &impl Context<Self>, copy: &Request, is_new: bool) -> bool {
        if !own(cx).forward_better_copies {
            return is_new;
        }
        let cost = Cost::of(levels(copy.relays()), own(cx).alpha);
        let is_best = is_new || self.forwarded.get(&copy.flood).is_some_and(|best| cost < best.0);
        if is_best {
            self.forwarded.retain(|_, &mut (_, until)| until > cx.now());
            self.forwarded.insert(copy.flood, (cost, cx.now() + BETTER_COPY_HOLD));
        }
        is_best
    }

    fn cached_route(&self, cx: &impl Context<Self>, request: &Request) -> Option<&Entry> {
        let is_checked = own(cx).check_cached_routes;
        // A relay's request does not record the nodes before that relay, so it cannot be checked.
        if request.is_backward() || (is_checked && request.flood.origin != request.flow.source) {
            return None;
        }
        self.best_entry(cx, request.flow, request.terms, &request.record)
    }

    /// The best entry, of any flow, that could carry `flow` on these terms after the `passed` nodes.
    pub(super) fn best_entry(
        &self,
        cx: &impl Context<Self>,
        flow: Flow,
        terms: Terms,
        passed: &[Hop],
    ) -> Option<&Entry> {
        let turns_back = |entry: &Entry| {
            entry.ahead.iter().any(|hop| hop.node == flow.source || passes(passed, hop.node))
        };
        let entries = || {
            self.routes.iter(cx.now()).filter(|entry| {
                terms.reply_from_cache
                    && entry.flow.destination == flow.destination
                    && !(own(cx).check_cached_routes && turns_back(entry))
            })
        };
        let routes = entries().map(|entry| levels(entry.relays()));
        entries().nth(select(routes, terms.minimum, own(cx).alpha)?)
    }

    /// §3.1: the target accepts every copy until its window closes. It need keep only the best.
    fn gather(&mut self, cx: &mut impl Context<Self>, copy: &Request, is_new: bool) {
        if is_new {
            self.gathered.insert(copy.flood, copy.clone());
            cx.set_timer(Timer::ReplyWindow(copy.flood), own(cx).reply_window);
        } else if let Some(best) = self.gathered.get_mut(&copy.flood) {
            let minimum = copy.terms.lowered_to(cx.resources().participation).minimum;
            let routes = [levels(best.relays()), levels(copy.relays())];
            if select(routes, minimum, own(cx).alpha) == Some(1) {
                best.clone_from(copy);
            }
        }
    }

    /// §3.2: a destination replies along the best route. A source just starts to use it.
    pub(super) fn close_reply_window(&mut self, cx: &mut impl Context<Self>, flood: Flood) {
        let Some(best) = self.gathered.remove(&flood) else { return };
        let flow = best.flow;
        if best.is_backward() {
            if best.terms.minimum >= own_terms(cx).minimum || own(cx).accept_lower_minimum {
                let terms = own_terms(cx).lowered_to(best.terms.minimum);
                self.install(cx, flow, terms, None, best.record.iter().rev().copied().collect());
            }
            return;
        }
        let route = best.record.iter().chain(&[this_hop(cx)]).copied().collect();
        let reply = Reply { flow, terms: best.terms, route, at: best.record.len() as u8 - 1 };
        self.watch(flow, reply.offered(), best.relays());
        cx.unicast(reply.route[usize::from(reply.at)].node, Message::Reply(reply));
    }

    pub(super) fn on_reply(&mut self, cx: &mut impl Context<Self>, reply: &Reply) {
        let (at, terms) = (usize::from(reply.at), reply.offered());
        let previous = at.checked_sub(1).map(|place| reply.route[place].node);
        let is_relay = previous.is_some() || reply.flow.source != cx.me();
        if is_relay && cx.resources().participation < terms.minimum {
            return;
        }
        let ahead = Hops::from_slice(&reply.route[at + 1..]);
        if let Some(previous) = previous {
            let mut reply = Reply { at: reply.at - 1, ..reply.clone() };
            reply.route[at] = this_hop(cx);
            let flow = reply.flow;
            cx.unicast(previous, Message::Reply(reply));
            self.install(cx, flow, terms, Some(previous), ahead);
        } else if terms.minimum < reply.terms.minimum && !own(cx).accept_lower_minimum {
            self.abandon(cx, reply.flow);
        } else {
            let previous = self.routes.get(reply.flow, cx.now()).and_then(|old| old.previous);
            self.install(cx, reply.flow, terms, previous, ahead);
        }
    }

    /// Makes the entry for `flow`, in place of any other, and sends the packets that wait for it.
    pub(super) fn install(
        &mut self,
        cx: &mut impl Context<Self>,
        flow: Flow,
        terms: Terms,
        previous: Option<NodeId>,
        ahead: Hops,
    ) {
        let mended = self.mending.remove(&flow).map(|mending| mending.previous);
        let previous = previous.or(mended).filter(|_| flow.source != cx.me());
        let expires = cx.now() + own(cx).route_timeout;
        self.routes.insert(Entry { flow, terms, previous, ahead, expires }, cx.now());
        if let Some(search) = self.requests.close(flow) {
            cx.cancel_timer(Timer::Request(flow));
            for packet in search.release(cx) {
                self.send_on(cx, packet, Hops::new());
            }
        }
    }
}
