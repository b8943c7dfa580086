//! Replays sends, and the faults that can befall a message on its way.

use meshproof_model::{Error, Input, Link, NodeId, Result};

use super::Replay;
use super::replayed::Queued;

impl Replay<'_> {
    pub(super) fn send(
        &mut self,
        from: NodeId,
        lost: &[NodeId],
        copied: &[NodeId],
        is_unacknowledged: bool,
    ) -> Result<()> {
        let Some(message) = self.outboxes[from.index()].pop_front() else {
            return Err(self.refusal(from, "has nothing to send"));
        };
        let (fails, audience) = (self.fails(from, message), self.audience(from, message));
        if let Some(&node) = lost.iter().find(|node| !audience.contains(node)) {
            return Err(self.refusal(self.known(node)?, "cannot lose what would not reach it"));
        }
        if let Some(&node) = copied.iter().find(|it| !audience.contains(it) || lost.contains(it)) {
            return Err(self.refusal(self.known(node)?, "cannot get again what does not reach it"));
        }
        if is_unacknowledged && (fails || message.to.is_none()) {
            return Err(self.refusal(from, "has no acknowledgement to miss"));
        }
        if !lost.is_empty() || is_unacknowledged {
            self.note_fault();
        }
        if let Some(to) = message.to.filter(|_| fails || is_unacknowledged) {
            self.handle(from, Input::SendFailed(to, &message.number));
        }
        for node in audience.into_iter().filter(|node| !lost.contains(node)) {
            self.receive(node, from, message, copied.contains(&node));
        }
        Ok(())
    }

    pub(super) fn overtake(&mut self, node: NodeId) -> Result<()> {
        let outbox = self.outboxes[node.index()].make_contiguous();
        match outbox.iter().position(|waiting| waiting.is_control) {
            Some(place) => outbox[..=place].rotate_right(1),
            None => return Err(self.refusal(node, "has no control message to send")),
        }
        Ok(())
    }

    pub(super) fn reorder(
        &mut self,
        from: NodeId,
        to: NodeId,
        place: usize,
        is_copied: bool,
    ) -> Result<()> {
        let waiting = self.outboxes[from.index()].get(place).copied();
        let Some(message) = waiting.filter(|&it| self.audience(from, it).contains(&to)) else {
            let cause = format!("has no message for {} at place {place}", &self.names[to]);
            return Err(self.refusal(from, &cause));
        };
        self.heard_early.insert((message.number, to));
        self.note_fault();
        self.receive(to, from, message, is_copied);
        Ok(())
    }

    pub(super) fn repeat(&mut self, node: NodeId, place: usize, is_copied: bool) -> Result<()> {
        if place >= self.copies[node.index()].len() {
            let name = &self.names[node];
            return Err(Error::new(format!("there is no copy {place} on its way to node {name}")));
        }
        let (from, message) = self.copies[node.index()].remove(place);
        self.note_fault();
        self.receive(node, from, message, is_copied);
        Ok(())
    }

    /// Whether `message` is a unicast that has not arrived, and that lacks a link in each direction.
    fn fails(&mut self, from: NodeId, message: Queued) -> bool {
        message.to.is_some_and(|to| {
            !self.nodes.history().links.has(from, to)
                && !self.heard_early.contains(&(message.number, to))
        })
    }

    /// The nodes that would now handle `message`.
    fn audience(&mut self, from: NodeId, message: Queued) -> Vec<NodeId> {
        let fails = self.fails(from, message);
        let mut hearers = self.nodes.history().links.hearers(from).to_vec();
        hearers.retain(|&node| {
            let listens = message.to.is_none_or(|to| to == node) || self.nodes.overhears(node);
            listens && !fails && !self.heard_early.contains(&(message.number, node))
        });
        hearers
    }

    fn receive(&mut self, node: NodeId, from: NodeId, message: Queued, is_copied: bool) {
        self.copies[node.index()].extend(is_copied.then_some((from, message)));
        match message.to.filter(|&to| to != node) {
            Some(to) => self.handle(node, Input::Overheard(Link { from, to }, &message.number)),
            None => self.handle(node, Input::Message(from, &message.number)),
        }
    }
}
