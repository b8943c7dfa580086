//! Notices a flood that never ends, so that a hunt can cut its run off.

use meshproof_model::{Probability, Time};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::explorer::limits::Stop;
use crate::explorer::rules::{Action, SendFaults};
use crate::explorer::run::Run;

/// A network is tested after so many steps with no idle moment, and again each time that doubles.
const FIRST_TEST: u64 = 4096;
/// An outbox longer than this is taken for a flood that never ends.
pub(super) const LONGEST_OUTBOX: usize = 5_000;

#[derive(Default)]
pub(super) struct FloodWatch {
    /// How many steps there have been since no message was waiting.
    busy_steps: u64,
    /// When the present second began, and how many steps the run had taken then.
    second: (Time, u64),
}

impl FloodWatch {
    /// Looks at `run` before one of its steps.
    pub fn look(&mut self, run: &Run) -> Result<(), Stop> {
        self.busy_steps = if run.is_idle() { 0 } else { self.busy_steps + 1 };
        if self.busy_steps >= FIRST_TEST && self.busy_steps.is_power_of_two() {
            drain(run.clone())?;
        }
        // A flood that runs on short timers may have idle moments, but it is far too fast.
        if run.now() >= self.second.0 + Time::seconds(1) {
            self.second = (run.now(), run.steps);
        }
        let nodes = run.nodes.len() as u64;
        let most = 20_000 * nodes + 200 * nodes * nodes;
        if run.steps - self.second.1 > most {
            return Err(format!("the network takes over {most} steps in one second"));
        }
        Ok(())
    }
}

/// Sends what is waiting, and whatever that leads to, with no timer and no new packet.
fn drain(mut run: Run) -> Result<(), Stop> {
    (run.path, run.has_begun) = (None, false);
    let waiting: usize = run.nodes.iter().map(|node| node.outbox.len()).sum();
    // Each message may flood the network many times over, or travel to the hop limit.
    let (most, first) = (10_000 + (20 * waiting * (run.nodes.len() + 64)) as u64, run.steps);
    let mut rng = Pcg64Mcg::seed_from_u64(0);
    while !run.is_idle() {
        for from in run.system.nodes() {
            let outbox = &run.nodes[from.index()].outbox;
            let Some(next) = outbox.first() else { continue };
            if run.steps - first > most || outbox.len() > LONGEST_OUTBOX {
                let (sent, message) =
                    (run.steps - first, next.message.describe(run.system.graph.names()));
                return Err(format!(
                    "with no timer and no new packet, {sent} more messages are sent, and {message} is next"
                ));
            }
            run.take(Action::Send { from, faults: SendFaults::NONE }, &mut |p: Probability| {
                rng.random_bool(p.get())
            });
        }
    }
    Ok(())
}
