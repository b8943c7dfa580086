//! Which kinds of message, timers and reasons for a drop some runs have used.

use std::collections::BTreeSet;

use meshproof_model::{Input, Names, PacketOutcome};
use serde::{Deserialize, Serialize};

use super::erased::{AnyMessage, AnyTimer, Output};

/// What some runs have reached.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The kinds of the messages that were sent.
    pub kinds: BTreeSet<String>,
    /// The messages that were sent, each by the first word of its description.
    pub messages: BTreeSet<String>,
    /// The timers that ran out, each by its `Debug` text without its arguments.
    pub timers: BTreeSet<String>,
    /// Why nodes dropped packets.
    pub drops: BTreeSet<String>,
}

impl Coverage {
    /// Takes in what other runs have reached.
    pub fn add(&mut self, other: &Self) {
        self.kinds.extend(other.kinds.iter().cloned());
        self.messages.extend(other.messages.iter().cloned());
        self.timers.extend(other.timers.iter().cloned());
        self.drops.extend(other.drops.iter().cloned());
    }

    /// Takes in one run of a handler.
    pub(super) fn note(
        &mut self,
        input: Input<'_, AnyMessage, &AnyTimer>,
        output: &Output,
        names: &Names,
    ) {
        if let Input::Timer(timer) = input {
            self.timers.insert(variants(&format!("{timer:?}")));
        }
        for envelope in &output.sent {
            self.kinds.insert(envelope.message.kind().to_string());
            self.messages.insert(first_word(&envelope.message.describe(names)).into());
        }
        for (_, outcome) in &output.finished {
            if let PacketOutcome::Discarded(reason) = outcome {
                self.drops.insert(reason.to_string());
            }
        }
    }
}

fn first_word(text: &str) -> &str {
    let end = text.find(|c: char| !c.is_alphanumeric() && !"-_".contains(c));
    &text[..end.unwrap_or(text.len())]
}

/// The names of the nested variants in a timer's `Debug` text: `Policy(Relay(NodeId(3)))` gives
/// `Policy.Relay`. A timer that has no name is just `timer`.
fn variants(text: &str) -> String {
    let is_variant = |part: &&str| {
        part.starts_with(char::is_uppercase)
            && first_word(part) != "NodeId"
            && !part[first_word(part).len()..].starts_with(" {")
    };
    let mut parts = text.split('(');
    let outer = parts.next().filter(|part| part.starts_with(char::is_uppercase));
    let names: Vec<_> =
        outer.into_iter().chain(parts.take_while(is_variant)).map(first_word).collect();
    if outer.is_some() { names.join(".") } else { "timer".into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timer_is_named_without_its_arguments() {
        for (text, name) in [
            ("Hello", "Hello"),
            ("Retry(NodeId(3))", "Retry"),
            ("Policy(Relay(Flood { origin: NodeId(1), id: 2 }))", "Policy.Relay"),
            ("Ack { from: NodeId(1) }", "Ack"),
            ("()", "timer"),
        ] {
            assert_eq!(variants(text), name);
        }
    }
}
