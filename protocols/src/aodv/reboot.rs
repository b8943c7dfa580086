//! The wait after a reboot (RFC 3561 §6.13).

use meshproof_model::{Context, NodeId, Reason, SequenceNumber};
use smallvec::smallvec;

use super::{Aodv, Message, RouteError, Timer, clock, config};
use crate::policy::Policy;

impl<Y: Policy> Aodv<Y> {
    pub(super) fn begin_waiting(&mut self, cx: &mut impl Context<Self>) {
        self.waiting = true;
        cx.set_timer(Timer::RebootWait, config(cx).delete_period());
    }

    pub(super) fn end_waiting(&mut self, cx: &mut impl Context<Self>) {
        self.waiting = false;
        let wanted: Vec<NodeId> =
            self.buffer.iter().map(|packet| packet.flow.destination).collect();
        for destination in wanted {
            self.seek(cx, destination);
        }
    }

    /// The node keeps the numbers that it hears, but takes no route. A neighbour may be echoing a
    /// request that this node forwarded before the reboot, and that route would lead back here.
    pub(super) fn on_message_while_waiting(
        &mut self,
        cx: &mut impl Context<Self>,
        from: NodeId,
        message: &Message<Y>,
    ) {
        match message {
            Message::Request(request) => {
                self.remember(cx, request.flow.source, request.source_number);
                if request.flow.destination == cx.me() {
                    self.catch_up_with(request);
                }
            }
            Message::Reply(reply) => self.remember(cx, reply.flow.destination, reply.number),
            Message::Hello(hello) => self.remember(cx, from, hello.number),
            Message::Error(error) => {
                for &(destination, number) in &error.unreachable {
                    number.into_iter().for_each(|number| self.remember(cx, destination, number));
                }
            }
            Message::Acknowledgement => {}
            Message::Data(packet) if packet.flow.destination == cx.me() => cx.deliver(*packet),
            Message::Data(packet) => {
                cx.discard(*packet, Reason::NoRoute);
                let number = self
                    .routes
                    .get(packet.flow.destination, clock(cx))
                    .and_then(|entry| entry.number);
                let unreachable = smallvec![(packet.flow.destination, number)];
                self.send_error(cx, None, RouteError { unreachable, repaired: false });
                self.begin_waiting(cx);
            }
        }
    }

    fn remember(&mut self, cx: &impl Context<Self>, node: NodeId, number: SequenceNumber) {
        if node == cx.me() {
            self.number = self.number.newest(number);
        } else {
            self.routes.remember(node, number, clock(cx));
        }
    }
}
