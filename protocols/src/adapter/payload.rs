//! A user's packet as bytes, for an engine that carries data itself.

use meshproof_model::{Data, Flow, MAX_NODES, NodeId};

/// A payload starts with this, so that it can be found inside an engine's packet. Its id, source,
/// destination and size follow.
const MARKER: &[u8] = b"\xd5mesh\xd5";
const FIELD_BYTES: usize = 10;

/// The bytes that stand for `packet`: its marker and fields, and zeros up to its size.
pub(super) fn payload(Data { id, flow, bytes, .. }: Data) -> Vec<u8> {
    let words = [flow.source.index() as u16, flow.destination.index() as u16, bytes];
    let mut payload =
        [MARKER, &id.to_be_bytes(), words.map(u16::to_be_bytes).as_flattened()].concat();
    payload.resize(payload.len().max(bytes.into()), 0);
    payload
}

/// The user's packet whose [`payload`] is somewhere in `bytes`.
pub(super) fn packet_in(bytes: &[u8]) -> Option<Data> {
    let found = bytes.windows(MARKER.len() + FIELD_BYTES).find_map(|it| it.strip_prefix(MARKER))?;
    let word = |place: usize| u16::from_be_bytes([found[2 * place], found[2 * place + 1]]);
    let node = |place| Some(usize::from(word(place))).filter(|&it| it < MAX_NODES).map(NodeId::new);
    let flow = Flow { source: node(2)?, destination: node(3)? };
    Some(Data::new(u32::from(word(0)) << 16 | u32::from(word(1)), flow, word(4)))
}
