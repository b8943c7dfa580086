//! Passes each message to a packet capture, at the moment when it is given to the link layer.

use meshproof_model::{Envelope, IpPacket, Message, Names, NodeId, Time};

/// Set aside for experiments by RFC 4727.
const TEXT_PORT: u16 = 1021;

/// One message on one hop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sent {
    /// From the run's time 0.
    pub at: Time,
    /// Its sender.
    pub from: NodeId,
    /// The neighbour that it is for, or `None` for all of them.
    pub to: Option<NodeId>,
    /// Its bytes.
    pub packet: IpPacket,
}

/// Where messages are shown, if anywhere.
pub type Tap<'a> = Option<&'a mut dyn FnMut(Sent)>;

impl Sent {
    /// A control message that has no wire format is captured as its description, in text.
    pub(super) fn new<M: Message>(
        at: Time,
        from: NodeId,
        sent: &Envelope<M>,
        names: &Names,
    ) -> Self {
        let Envelope { to, message } = sent;
        let packet = message.encode(from).or_else(|| message.data().map(IpPacket::from));
        let text = || IpPacket::udp(TEXT_PORT, message.describe(names).as_bytes());
        Self { at, from, to: *to, packet: packet.unwrap_or_else(text) }
    }
}
