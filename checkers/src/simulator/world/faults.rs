//! Carries out the faults that a simulation has scheduled.

use meshproof_model::{NodeId, Time};

use super::{Call, Event, World};
use crate::simulator::fault::ResolvedFault;
use crate::simulator::radio::{RadioEvent, SendResult};

/// How long a scheduled loss waits for a message.
const LOSS_WINDOW: Time = Time::seconds(1);

impl World {
    pub(super) fn inject(&mut self, fault: ResolvedFault, calls: &mut Vec<(NodeId, Call)>) {
        match fault {
            ResolvedFault::Link(a, b) => {
                self.radio.space.toggle_link(a, b);
                self.components.forget();
                self.topology_changes += 1;
            }
            ResolvedFault::Reboot(node) if self.is_alive(node) => {
                self.drop_all_at(node);
                self.drop_delayed_broadcasts(node);
                self.injected += 1;
                calls.push((node, Call::Reboot));
            }
            ResolvedFault::Reboot(_) => {}
            ResolvedFault::Loss(node) => self.pending_losses.push((node, self.now + LOSS_WINDOW)),
        }
    }

    /// Whether the message that `node` has just received is to be lost. That uses up one loss.
    pub(super) fn take_pending_loss(&mut self, node: NodeId) -> bool {
        self.pending_losses.retain(|&(_, lapses)| self.now <= lapses);
        let Some(index) = self.pending_losses.iter().position(|&(at, _)| at == node) else {
            return false;
        };
        self.pending_losses.remove(index);
        self.injected += 1;
        true
    }

    /// Drops the broadcasts of `node` that are still waiting out their jitter.
    fn drop_delayed_broadcasts(&mut self, node: NodeId) {
        let is_own = |event: &Event| matches!(*event, Event::Broadcast(from, _) if from == node);
        for event in self.queue.remove_all(is_own) {
            if let Event::Broadcast(_, frame) = event {
                self.radio.events.push(RadioEvent::Done {
                    node,
                    frame,
                    result: SendResult::NodeDown,
                });
            }
        }
    }
}
