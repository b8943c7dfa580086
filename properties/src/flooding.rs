//! What keeps a flood from becoming a storm.

use meshproof_model::{Finding, Flood, Input, Message, Property, Protocol};

/// Each node forwards a request, or any message with a [`Message::flood`], at most once.
///
/// A node that reboots may forward one again, and may use its own numbers again.
pub fn forward_once<P: Protocol>() -> Property<P> {
    let summary = "each node forwards a flooded message at most once";
    Property::<P>::new("forward-once", summary, "some node forwarded a flooded message")
        .symmetric()
        .each_step(|step| {
            if let Input::Boot(_) = step.input {
                for (key, _) in step.notes().collect::<Vec<_>>() {
                    step.erase(key);
                }
            }
            let mut finding = Finding::Nothing;
            for sent in step.sent {
                let Some(Flood { origin, id }) = sent.message.flood() else { continue };
                let is_again =
                    step.write((origin.index() as u64) << 32 | u64::from(id), 0).is_some();
                if is_again && !step.has_rebooted(origin) {
                    let (node, message) =
                        (&step.names[step.node], sent.message.describe(step.names));
                    return Finding::Violated(format!("{node} sends {message} a second time"));
                }
                finding = finding.and(Finding::witnessed_if(origin != step.node));
            }
            finding
        })
}
