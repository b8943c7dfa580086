//! A reply's way back to the node that asked (RFC 3561 §6.7, §6.8).

use meshproof_model::{Context, Flow, NodeId};

use super::table::Offer;
use super::{Aodv, Message, Reply, Timer, clock, config};
use crate::policy::{Cause, Header, Policy, lend};

impl<Y: Policy> Aodv<Y> {
    /// §6.7.
    pub(super) fn on_reply(&mut self, cx: &mut impl Context<Self>, from: NodeId, reply: &Reply<Y>) {
        if reply.acknowledge {
            cx.unicast(from, Message::Acknowledgement);
        }
        // The offer comes first: a reply from the destination itself must be compared with the
        // route that we had, and not with the one that hearing it gives.
        let may_learn = reply.flow.destination != cx.me() || config(cx).self_entries;
        let learnt = may_learn && self.learn_way_on(cx, from, reply);
        self.routes.touch_neighbour(from, config(cx).active_route_timeout, clock(cx));
        if learnt {
            if let Some(asked_at) = reply.asked_at.filter(|_| reply.flow.source == cx.me()) {
                let hops = reply.hops.saturating_add(1);
                self.latencies.record(reply.flow.destination, cx.now() - asked_at, hops);
            }
            self.pass_reply_on(cx, reply);
        } else if config(cx).forward_all_replies {
            // Those upstream will believe in the route for the reply's lifetime, and so must we.
            if let Some(entry) = self.routes.valid_via(reply.flow.destination, from, clock(cx)) {
                entry.keep_until(cx.now() + reply.lifetime);
            }
            self.pass_reply_on(cx, reply);
        }
    }

    fn learn_way_on(&mut self, cx: &impl Context<Self>, from: NodeId, reply: &Reply<Y>) -> bool {
        let offer =
            Offer { next_hop: from, hops: reply.hops.saturating_add(1), number: reply.number };
        let taken = self.routes.offer(reply.flow.destination, offer, reply.lifetime, clock(cx));
        taken.map(|entry| entry.expires = cx.now() + reply.lifetime).is_some()
    }

    /// At the originator this does nothing.
    fn pass_reply_on(&mut self, cx: &mut impl Context<Self>, reply: &Reply<Y>) {
        let Flow { source, destination } = reply.flow;
        if source != cx.me()
            && let Some(way_back) = self.routes.next_hop(source, cx.now())
            && self.routes.next_hop(destination, cx.now()).is_some()
        {
            let header = Header::Reply { flow: reply.flow };
            let extension =
                self.policy.extend(&mut lend(cx), header, Cause::Relayed(&reply.extension));
            self.send_reply(
                cx,
                way_back,
                Reply { hops: reply.hops.saturating_add(1), extension, ..*reply },
            );
        }
    }

    /// The last paragraph of §6.7, and the A flag of §6.8.
    pub(super) fn send_reply(&mut self, cx: &mut impl Context<Self>, to: NodeId, reply: Reply<Y>) {
        if let Some(onward) = self.routes.next_hop(reply.flow.destination, cx.now()) {
            self.add_precursor(cx, reply.flow.destination, to);
            self.add_precursor(cx, onward, to);
        }
        self.refresh(cx, reply.flow.source, to);
        let acknowledge = config(cx).acknowledge_replies;
        if acknowledge {
            cx.set_timer(Timer::Acknowledgement(to), config(cx).next_hop_wait());
        }
        cx.unicast(to, Message::Reply(Reply { acknowledge, ..reply }));
    }

    pub(super) fn add_precursor(
        &mut self,
        cx: &impl Context<Self>,
        destination: NodeId,
        neighbour: NodeId,
    ) {
        if let Some(entry) = self.routes.valid(destination, clock(cx)) {
            entry.precursors.insert(neighbour);
        }
    }

    /// §6.8: if a reply did not reach a neighbour, the link may be one-way, so its requests are ignored.
    pub(super) fn blacklist(&mut self, cx: &impl Context<Self>, neighbour: NodeId) {
        if config(cx).blacklist {
            self.blacklist.insert(neighbour, cx.now(), config(cx).blacklist_timeout());
        }
    }
}
