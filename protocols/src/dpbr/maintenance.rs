//! Using a route, watching it (§3.2) and mending it (§3.3).

use meshproof_model::{Context, Data, Flow, NodeId, Percent, Reason};

use super::discovery::Mending;
use super::{
    Carried, Cause, Dpbr, Entry, Hop, Hops, Message, Notification, Reconstruction, Terms, own,
    own_terms, searching, this_hop,
};

impl Dpbr {
    /// Sends a packet to the next hop, or keeps it while this node seeks one.
    pub(super) fn send_on(&mut self, cx: &mut impl Context<Self>, packet: Data, mut relays: Hops) {
        let is_source = packet.flow.source == cx.me();
        if let Some(entry) = self.routes.get_mut(packet.flow, cx.now()) {
            entry.expires = cx.now() + own(cx).route_timeout;
            relays.extend((!is_source).then(|| this_hop(cx)));
            let carried = Carried { packet, terms: entry.terms, relays };
            return cx.unicast(entry.next(), Message::Data(carried));
        }
        if is_source || self.mending.contains_key(&packet.flow) {
            self.seek(cx, packet.flow);
        }
        match self.requests.search(packet.flow) {
            Some(search) => search.hold(cx, packet, searching(cx).room()),
            None => cx.discard(packet, Reason::LinkBroken),
        }
    }

    pub(super) fn on_packet(
        &mut self,
        cx: &mut impl Context<Self>,
        from: NodeId,
        carried: &Carried,
    ) {
        let flow = carried.packet.flow;
        if flow.destination == cx.me() {
            cx.deliver(carried.packet);
            self.watch(flow, carried.terms, &carried.relays);
            return self.review(cx, flow);
        }
        let Some(packet) = carried.packet.relayed() else {
            return cx.discard(carried.packet, Reason::HopLimit);
        };
        if flow.source == cx.me() || self.takes_on(cx, from, carried) {
            self.send_on(cx, packet, carried.relays.clone());
        } else {
            cx.discard(packet, Reason::NoRoute);
            cx.unicast(from, Message::Error(flow, Cause::NoRoute));
        }
    }

    /// Whether this relay has a way on for a flow that comes from `from`, or is to seek one.
    fn takes_on(&mut self, cx: &mut impl Context<Self>, from: NodeId, carried: &Carried) -> bool {
        let (flow, terms) = (carried.packet.flow, carried.terms);
        if let Some(entry) = self.routes.get_mut(flow, cx.now()) {
            entry.previous = Some(from);
        } else if let Some(mending) = self.mending.get_mut(&flow) {
            mending.previous = from;
        } else if cx.resources().participation >= terms.minimum
            && let Some(shared) = self.best_entry(cx, flow, terms, &carried.relays)
        {
            // A reply from a cache has put this flow on the route of another.
            self.install(cx, flow, terms, Some(from), shared.ahead.clone());
        } else {
            return false;
        }
        true
    }

    /// §3.2: the destination records the latest DP of each relay on a route.
    pub(super) fn watch(&mut self, flow: Flow, terms: Terms, relays: &[Hop]) {
        if terms.target > Percent::EMPTY {
            self.watched.insert(flow, (terms, Hops::from_slice(relays)));
        } else {
            self.watched.remove(&flow);
        }
    }

    /// §3.2: with too many relays under the target, the destination floods for a better route.
    fn review(&mut self, cx: &mut impl Context<Self>, flow: Flow) {
        let Some((terms, relays)) = self.watched(flow) else { return };
        let under = relays.iter().filter(|relay| relay.participation < terms.target).count();
        if under > terms.threshold.into()
            && self.improved.insert(flow, cx.now(), own(cx).reconstruction_holdoff)
        {
            let terms = terms.lowered_to(cx.resources().participation);
            self.flood(cx, flow, terms, searching(cx).discovery_hop_limit);
        }
    }

    pub(super) fn on_notification(
        &mut self,
        cx: &mut impl Context<Self>,
        notification: Notification,
    ) {
        let Notification { flow, relay, hop_limit } = notification;
        if let Some((_, relays)) = self.watched.get_mut(&flow) {
            relays.retain(|known| known.node != relay.node);
            relays.push(relay);
            self.review(cx, flow);
        } else if let Some(entry) = self.routes.get(flow, cx.now())
            && hop_limit > 1
        {
            let notification = Notification { hop_limit: hop_limit - 1, ..notification };
            cx.unicast(entry.next(), Message::Notification(notification));
        }
    }

    /// §3.3. A rise needs no processing.
    pub(super) fn on_participation_fell(&mut self, cx: &mut impl Context<Self>) {
        let (me, participation) = (cx.me(), self.participation);
        let is_under =
            |entry: &Entry| entry.flow.source != me && participation < entry.terms.minimum;
        for entry in self.routes.remove(cx.now(), is_under) {
            if let Some(previous) = entry.previous {
                cx.unicast(previous, Message::Error(entry.flow, Cause::UnderMinimum));
            }
        }
        let sought: Vec<_> = self.requests.searches().iter().map(|search| search.flow).collect();
        for flow in sought {
            if self.mending.get(&flow).is_some_and(|mending| participation < mending.terms.minimum)
            {
                self.abandon(cx, flow);
            }
        }
        self.mending.retain(|_, mending| participation >= mending.terms.minimum);
        for entry in self.routes.iter_mut(cx.now()) {
            if entry.flow.source == me {
                entry.terms = own_terms(cx).lowered_to(entry.terms.minimum);
            } else if entry.previous.is_some() {
                let notification = Notification {
                    flow: entry.flow,
                    relay: this_hop(cx),
                    hop_limit: Data::HOP_LIMIT,
                };
                cx.unicast(entry.next(), Message::Notification(notification));
            }
        }
    }

    /// §3.3: the link layer could not reach `neighbour`.
    ///
    /// A relay floods only once a packet needs the route. Entries outlast their use, and to mend
    /// them all would make more such entries, which would break in their turn.
    pub(super) fn on_break(&mut self, cx: &mut impl Context<Self>, neighbour: NodeId) {
        self.neighbours.remove(&neighbour);
        for entry in self.routes.remove(cx.now(), |entry| entry.next() == neighbour) {
            self.reconstruct(cx, &entry, entry.terms.reconstruction);
        }
    }

    /// Only the node just before the fault may mend a route in part.
    pub(super) fn on_error(
        &mut self,
        cx: &mut impl Context<Self>,
        from: NodeId,
        flow: Flow,
        cause: Cause,
    ) {
        for entry in
            self.routes.remove(cx.now(), |entry| entry.flow == flow && entry.next() == from)
        {
            let how = match cause {
                Cause::UnderMinimum => entry.terms.reconstruction,
                Cause::NoRoute => Reconstruction::Total,
            };
            self.reconstruct(cx, &entry, how);
            if self.mending.contains_key(&flow) {
                self.seek(cx, flow);
            }
        }
    }

    fn reconstruct(&mut self, cx: &mut impl Context<Self>, lost: &Entry, how: Reconstruction) {
        match (lost.previous, how) {
            (None, _) if lost.flow.source == cx.me() => self.seek(cx, lost.flow),
            (None, _) => {}
            (Some(previous), Reconstruction::Total) => {
                cx.unicast(previous, Message::Error(lost.flow, Cause::NoRoute));
            }
            (Some(previous), Reconstruction::Partial) => {
                self.mending.insert(lost.flow, Mending { terms: lost.terms, previous });
            }
        }
    }
}
