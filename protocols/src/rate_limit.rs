//! At most so many messages in any one second.

use std::collections::VecDeque;

use meshproof_model::Time;

pub(crate) const WINDOW: Time = Time::seconds(1);

/// When each message of the last second was sent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct RateLimit {
    sent: VecDeque<Time>,
}

impl RateLimit {
    /// Counts one more message, or says how long it must wait.
    pub fn admit(&mut self, now: Time, most: u16) -> Result<(), Time> {
        self.forget(now);
        match self.sent.front() {
            Some(&oldest) if self.sent.len() >= usize::from(most) => Err(oldest + WINDOW - now),
            _ => {
                self.sent.push_back(now);
                Ok(())
            }
        }
    }

    /// Frees what no longer counts.
    pub fn forget(&mut self, now: Time) {
        self.sent.retain(|&sent| now < sent + WINDOW);
    }
}
