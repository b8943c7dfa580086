//! Data packets, and how they keep their routes alive (RFC 3561 §6.2).

use meshproof_model::{Context, Data, NodeId, Reason};

use super::{Aodv, Lifetimes, Message, clock, config};
use crate::policy::Policy;

impl<Y: Policy> Aodv<Y> {
    /// §6.3: a source without a route keeps its packet and looks for one.
    pub(super) fn send_own(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        if !self.forward(cx, packet) {
            self.hold(cx, packet);
            if !self.waiting {
                self.seek(cx, packet.flow.destination);
            }
        }
    }

    pub(super) fn on_packet(&mut self, cx: &mut impl Context<Self>, from: NodeId, packet: Data) {
        self.refresh(cx, packet.flow.source, from);
        self.refresh(cx, from, from);
        self.liveness.exchanged_data(from, clock(cx));
        if packet.flow.destination == cx.me() {
            self.liveness.carried_data(clock(cx));
            return cx.deliver(packet);
        }
        let Some(packet) = packet.relayed() else { return cx.discard(packet, Reason::HopLimit) };
        if !self.forward_or_hold(cx, packet) {
            cx.discard(packet, Reason::NoRoute);
            self.report_unreachable(cx, packet.flow.destination, Some(from));
        }
    }

    /// §6.11 (i) and §6.12. A source tries again with its own packet.
    pub(super) fn on_packet_failed(
        &mut self,
        cx: &mut impl Context<Self>,
        to: NodeId,
        packet: Data,
    ) {
        let (destination, is_own) = (packet.flow.destination, packet.flow.source == cx.me());
        if config(cx).local_repair
            && !is_own
            && let Some(entry) = self.routes.valid_via(destination, to, clock(cx))
            && u16::from(entry.hops) <= config(cx).max_repair_ttl()
            && (entry.hops <= packet.relays || !config(cx).repair_only_near)
        {
            // Invalidated here, it is left out of the error about the link.
            entry.invalidate(clock(cx));
            let old_hops = entry.hops;
            self.repair(cx, destination, old_hops, packet.relays);
        }
        self.on_link_broken(cx, to);
        if is_own && config(cx).resend {
            self.send_own(cx, packet);
        } else if !self.forward_or_hold(cx, packet) {
            cx.discard(packet, Reason::LinkBroken);
        }
    }

    /// Sends a packet along a valid route. Returns whether there was one.
    pub(super) fn forward(&mut self, cx: &mut impl Context<Self>, packet: Data) -> bool {
        let Some(entry) = self.routes.valid(packet.flow.destination, clock(cx)) else {
            return false;
        };
        entry.keep_until(cx.now() + config(cx).active_route_timeout);
        let next_hop = entry.next_hop;
        self.refresh(cx, next_hop, next_hop);
        self.liveness.exchanged_data(next_hop, clock(cx));
        self.liveness.carried_data(clock(cx));
        cx.unicast(next_hop, Message::Data(packet));
        true
    }

    /// Forwards another's packet, or keeps it while its route is repaired. Returns whether it did.
    fn forward_or_hold(&mut self, cx: &mut impl Context<Self>, packet: Data) -> bool {
        if self.is_repairing(packet.flow.destination) {
            self.hold(cx, packet);
            return true;
        }
        self.forward(cx, packet)
    }

    fn hold(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        let capacity = config(cx).buffer_packets.into();
        self.buffer.push(cx, packet, capacity);
    }

    /// Traffic with `neighbour` keeps a valid route alive. Unless `lifetimes` is `rfc`, the route
    /// must go through that neighbour: traffic on another path says nothing of it.
    pub(super) fn refresh(
        &mut self,
        cx: &impl Context<Self>,
        destination: NodeId,
        neighbour: NodeId,
    ) {
        if let Some(entry) = self.routes.valid(destination, clock(cx))
            && (entry.next_hop == neighbour || config(cx).lifetimes == Lifetimes::Rfc)
        {
            entry.keep_until(cx.now() + config(cx).active_route_timeout);
        }
    }
}
