//! Broken routes, and telling those who use them (RFC 3561 §6.11, §6.12).

use std::mem;

use meshproof_model::{Context, NodeId};

use super::message::Unreachable;
use super::table::{Entry, Precursors};
use super::{Aodv, Message, RouteError, clock, config};
use crate::policy::Policy;

/// A RERR counts its destinations in one byte.
const MOST_DESTINATIONS: usize = u8::MAX as usize;

/// A route error that is being put together.
#[derive(Default)]
struct Report {
    unreachable: Unreachable,
    recipients: Precursors,
    repaired: bool,
}

impl Report {
    /// Adds a route, if any neighbour uses it.
    fn add(&mut self, destination: NodeId, entry: &mut Entry) {
        let users =
            if self.repaired { entry.precursors.clone() } else { mem::take(&mut entry.precursors) };
        if !users.as_slice().is_empty() {
            self.unreachable.push((destination, entry.number));
            users.as_slice().iter().for_each(|&user| self.recipients.insert(user));
        }
    }
}

impl<Y: Policy> Aodv<Y> {
    /// §6.11 (i).
    pub(super) fn on_link_broken(&mut self, cx: &mut impl Context<Self>, neighbour: NodeId) {
        let mut report = Report::default();
        for (destination, entry) in self.routes.all_via(neighbour, cx.now()) {
            entry.invalidate(clock(cx));
            report.add(destination, entry);
        }
        self.send_report(cx, &report);
    }

    /// §6.11 (ii). A neighbour that has just sent us data uses the route, listed or not.
    pub(super) fn report_unreachable(
        &mut self,
        cx: &mut impl Context<Self>,
        destination: NodeId,
        user: Option<NodeId>,
    ) {
        let mut report = Report::default();
        let mut number = None;
        if let Some(entry) = self.routes.get(destination, clock(cx)) {
            entry.keep_until(cx.now() + config(cx).delete_period());
            (number, report.recipients) = (entry.number, mem::take(&mut entry.precursors));
        }
        user.into_iter().for_each(|user| report.recipients.insert(user));
        report.unreachable.push((destination, number));
        self.send_report(cx, &report);
    }

    /// §6.11 (iii), and the N flag of §6.12. Only routes through the sender are touched.
    pub(super) fn on_error(
        &mut self,
        cx: &mut impl Context<Self>,
        from: NodeId,
        error: &RouteError,
    ) {
        let mut report = Report { repaired: error.repaired, ..Report::default() };
        for &(destination, carried) in &error.unreachable {
            let Some(entry) = self.routes.valid_via(destination, from, clock(cx)) else { continue };
            if !error.repaired {
                entry.invalidate_by_error(carried, clock(cx));
            }
            report.add(destination, entry);
        }
        self.send_report(cx, &report);
    }

    /// §6.12: a repair that made the route longer is reported with the N flag.
    pub(super) fn report_if_longer(
        &mut self,
        cx: &mut impl Context<Self>,
        destination: NodeId,
        old_hops: u8,
    ) {
        let mut report = Report { repaired: true, ..Report::default() };
        if let Some(entry) =
            self.routes.valid(destination, clock(cx)).filter(|entry| entry.hops > old_hops)
        {
            report.add(destination, entry);
        }
        self.send_report(cx, &report);
    }

    fn send_report(&mut self, cx: &mut impl Context<Self>, report: &Report) {
        let to = match *report.recipients.as_slice() {
            [] => return,
            [only] => Some(only),
            _ => None,
        };
        for part in report.unreachable.chunks(MOST_DESTINATIONS) {
            self.send_error(
                cx,
                to,
                RouteError { unreachable: part.into(), repaired: report.repaired },
            );
        }
    }

    /// An error over the rate limit is dropped. The next packet on the route raises it again.
    pub(super) fn send_error(
        &mut self,
        cx: &mut impl Context<Self>,
        to: Option<NodeId>,
        error: RouteError,
    ) {
        if self.error_rate.admit(cx.now(), config(cx).error_rate_limit).is_ok() {
            match to {
                Some(to) => cx.unicast(to, Message::Error(error)),
                None => self.broadcast(cx, Message::Error(error)),
            }
        }
    }
}
