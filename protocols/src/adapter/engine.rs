//! What a user says of an engine, and what an engine may do while it is called.

use std::sync::Arc;

use meshproof_model::{Data, Kind, Names, NodeId, Settings, Start, Time, Timing};

use super::payload::packet_in;

/// Routing code with no I/O of its own: bytes and the time go in, and bytes come out.
///
/// It need not be `Clone`, `Eq`, `Hash`, `Debug` or `Send`. It must be deterministic: the same calls
/// must always lead to the same packets and routes, though a call may send in any order.
pub trait Engine: Sized + 'static {
    /// Its settings: `()`, or a struct from [`settings!`](meshproof_model::settings!).
    type Config: Settings;

    /// Whether the order of one call's packets has meaning. If not, they are sorted, so that code
    /// which iterates in hash order is deterministic all the same.
    const KEEPS_ORDER: bool = false;

    /// Whether it carries data itself, from [`Engine::send_data`] to [`Host::deliver`]. If not, data
    /// is forwarded along its [`Engine::next_hops`].
    const CARRIES_DATA: bool = false;

    /// The UDP port of its packets in a capture. Without one, a capture holds their descriptions.
    const UDP_PORT: Option<u16> = None;

    /// How long it needs to warm up, and to recover from a fault.
    fn timing(config: &Self::Config) -> Timing;

    /// Creates a node's engine, at its first boot or after a reboot.
    fn create(host: &mut Host<'_, Self::Config>) -> Self;

    /// A neighbour sent this node these bytes, or broadcast them.
    fn receive(&mut self, host: &mut Host<'_, Self::Config>, from: NodeId, bytes: &[u8]);

    /// Tells it the time, at each tick and when its deadline has come.
    fn wake(&mut self, host: &mut Host<'_, Self::Config>);

    /// Each destination to which it has a route, with the next hop. It is read after every call.
    fn next_hops(&self) -> Vec<(NodeId, NodeId)>;

    /// Whether to take two histories for one state if they differ only in the order of one instant's
    /// calls, and each of those calls gave the same output in both.
    ///
    /// Without this, every such order is explored to the end of the run, which few networks allow.
    /// With it, `holds` rests on the engine keeping no other trace of that order. The search tests
    /// that as it goes, but cannot prove it, and its bounds say so.
    fn merges_orders(config: &Self::Config) -> bool {
        let _ = config;
        false
    }

    /// For an engine that is polled, the time between two ticks.
    fn tick(config: &Self::Config) -> Option<Time> {
        let _ = config;
        None
    }

    /// For an engine that is not polled, when to wake it next, on the clock of [`Host::now`].
    fn deadline(&self) -> Option<Time> {
        None
    }

    /// This node's user has a `payload` for `destination`. Called only if it [carries
    /// data](Engine::CARRIES_DATA).
    fn send_data(
        &mut self,
        host: &mut Host<'_, Self::Config>,
        destination: NodeId,
        payload: &[u8],
    ) {
        let _ = (host, destination, payload);
    }

    /// The link layer gave up on a unicast of these bytes.
    fn send_failed(&mut self, host: &mut Host<'_, Self::Config>, to: NodeId, bytes: &[u8]) {
        let _ = (host, to, bytes);
    }

    /// A few words on a packet, for stories. By default, its first bytes.
    fn describe(bytes: &[u8], names: &Names) -> String {
        let _ = names;
        let first: Vec<String> = bytes.iter().take(16).map(|byte| format!("{byte:02x}")).collect();
        format!("packet {}{}", first.join(" "), if bytes.len() > first.len() { " …" } else { "" })
    }

    /// What a packet is for. A story leaves out those of the kinds `Hello` and `Topology` that
    /// change no route.
    fn kind(bytes: &[u8]) -> Kind {
        let _ = bytes;
        Kind::Topology
    }
}

/// All that an engine may read during a call, and all that it may do.
pub struct Host<'a, C> {
    pub(super) node: Node,
    pub(super) now: Time,
    pub(super) config: &'a C,
    pub(super) sent: Vec<Sent>,
    pub(super) delivered: Vec<Data>,
}

/// What stays the same through one life of an engine.
#[derive(Clone, Copy, Debug, Hash)]
pub(super) struct Node {
    pub id: NodeId,
    pub network_size: usize,
    pub start: Start,
}

/// Some bytes for one neighbour, or for all.
pub(super) type Sent = (Option<NodeId>, Arc<[u8]>);

impl<C> Host<'_, C> {
    /// This node.
    pub fn me(&self) -> NodeId {
        self.node.id
    }

    /// The present time, on a clock that all nodes share and that a reboot does not reset.
    pub fn now(&self) -> Time {
        self.now
    }

    /// This node's settings.
    pub fn config(&self) -> &C {
        self.config
    }

    /// How many nodes there are.
    pub fn network_size(&self) -> usize {
        self.node.network_size
    }

    /// Whether this engine was created at the node's first boot, or after a reboot.
    pub fn start(&self) -> Start {
        self.node.start
    }

    /// Sends to every neighbour.
    pub fn broadcast(&mut self, bytes: impl AsRef<[u8]>) {
        self.sent.push((None, bytes.as_ref().into()));
    }

    /// Sends to one neighbour. A failure comes back as [`Engine::send_failed`].
    pub fn unicast(&mut self, to: NodeId, bytes: impl AsRef<[u8]>) {
        self.sent.push((Some(to), bytes.as_ref().into()));
    }

    /// Hands this node's user a payload that [`Engine::send_data`] was given at its source.
    pub fn deliver(&mut self, payload: &[u8]) {
        self.delivered.extend(packet_in(payload));
    }
}
