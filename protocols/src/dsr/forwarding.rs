//! Following source routes (RFC 4728 §8.1.5), and route maintenance (§8.3).

use meshproof_model::{Context, Flow, Link, NodeId, Reason};

use super::message::reply_header;
use super::{Body, Dsr, Message, SourceRoute, own};
use crate::policy::{Cause, Policy, lend};

impl<Y: Policy> Dsr<Y> {
    pub(super) fn send(cx: &mut impl Context<Self>, route: SourceRoute, body: Body<Y>) {
        cx.unicast(route.ahead()[0], Message::Routed(route, body));
    }

    /// §3.3.1: learns the way back from the sender, and the way on from the node at `start`.
    fn study(
        &mut self,
        cx: &impl Context<Self>,
        route: &SourceRoute,
        body: &Body<Y>,
        start: usize,
    ) {
        let sender = usize::from(route.at);
        if let Body::Reply { found, .. } = body {
            // The links that a reply is yet to cross are untested. It travels `found` backwards.
            self.learn(cx, &found[route.ahead().len()..]);
        } else {
            self.learn_reversed(cx, &route.nodes[..=sender]);
            self.learn(cx, &route.nodes[start..]);
        }
        if let Body::Error(link) = body {
            self.cache.forget(*link);
        }
    }

    /// §8.1.5.
    pub(super) fn on_routed(
        &mut self,
        cx: &mut impl Context<Self>,
        route: &SourceRoute,
        body: &Body<Y>,
    ) {
        self.study(cx, route, body, usize::from(route.at) + 2);
        if route.destination() == cx.me() {
            return self.on_arrival(cx, body);
        }
        let body = match body {
            Body::Reply { found, extension } => {
                let cause = Cause::Relayed(extension);
                let extension = self.policy.extend(&mut lend(cx), reply_header(found), cause);
                Body::Reply { found: found.clone(), extension }
            }
            Body::Error(link) => Body::Error(*link),
            Body::Data(packet) => match packet.relayed() {
                Some(packet) => Body::Data(packet),
                None => return cx.discard(*packet, Reason::HopLimit),
            },
        };
        Self::send(cx, SourceRoute { at: route.at + 1, ..route.clone() }, body);
    }

    fn on_arrival(&mut self, cx: &mut impl Context<Self>, body: &Body<Y>) {
        match body {
            Body::Reply { found, .. } => {
                let flow = Flow { source: cx.me(), destination: found[found.len() - 1] };
                if let Some(search) = self.requests.search(flow) {
                    search.answered = true;
                }
            }
            Body::Error(link) => self.broken = own(cx).spread_errors.then_some(*link),
            Body::Data(packet) => cx.deliver(*packet),
        }
    }

    pub(super) fn overhear(
        &mut self,
        cx: &mut impl Context<Self>,
        route: &SourceRoute,
        body: &Body<Y>,
    ) {
        self.study(cx, route, body, route.at.into());
        if let Body::Data(_) = body
            && own(cx).route_shortening
            && let Some(place) = route.ahead().iter().position(|&node| node == cx.me())
        {
            self.offer_shortcut(cx, &route.nodes[..=route.at.into()], &route.ahead()[place + 1..]);
        }
    }

    /// §3.4.3: this node has heard the last of `behind`, and so needs no relay in between.
    fn offer_shortcut(
        &mut self,
        cx: &mut impl Context<Self>,
        behind: &[NodeId],
        onward: &[NodeId],
    ) {
        let (source, overheard) = (behind[0], behind[behind.len() - 1]);
        if self.shortened.insert((source, overheard), cx.now(), own(cx).grat_reply_holdoff) {
            self.reply(cx, behind, onward, Cause::Originated);
        }
    }

    /// §8.3.4: tells the node that chose the route, before any salvage.
    pub(super) fn on_break(
        &mut self,
        cx: &mut impl Context<Self>,
        to: NodeId,
        route: &SourceRoute,
        body: Body<Y>,
    ) {
        let link = Link { from: cx.me(), to };
        self.cache.forget(link);
        if !route.behind().is_empty() {
            let back = SourceRoute::new(cx.me(), route.behind().iter().rev().copied());
            Self::send(cx, back, Body::Error(link));
        }
        match body {
            Body::Data(packet) if route.at == 0 && route.salvages == 0 => {
                self.broken = own(cx).spread_errors.then_some(link);
                self.originate(cx, packet);
            }
            // A reply must prove the route that it offers, so it may take no other.
            Body::Reply { .. } => {}
            body => self.salvage(cx, route, body),
        }
    }

    /// §8.3.6.
    fn salvage(&mut self, cx: &mut impl Context<Self>, old: &SourceRoute, body: Body<Y>) {
        let may_salvage = old.salvages < own(cx).max_salvage_count;
        if may_salvage && let Some(path) = self.best_route(old.destination(), cx.now(), |_| true) {
            let route = SourceRoute::new(cx.me(), path.iter().copied());
            Self::send(cx, SourceRoute { salvages: old.salvages + 1, ..route }, body);
        } else if let Body::Data(packet) = body {
            if may_salvage && own(cx).search_to_salvage {
                self.originate(cx, packet);
            } else {
                cx.discard(packet, Reason::LinkBroken);
            }
        }
    }
}
