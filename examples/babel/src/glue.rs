//! How to call `babel-protocol`. Each node has one radio, and announces its own IPv4 address.

use std::collections::BTreeMap;
use std::net::IpAddr;

use babel_protocol::{self as babel, Action, DecodeContext, Event, INFINITY, RouteKey, Tlv};
use meshproof::adapter::{Engine, Host};
use meshproof::{Names, NodeId, Time, Timing, settings};

settings! {
    pub struct Config {
        /// Seeds the order of the engine's hash maps, which decides where some requests go.
        hash_seed: u8 = 0,
        /// Take packets of one instant to commute where their outputs do.
        merge_orders: bool = true,
    }
}

pub struct Babel(babel::Engine);

impl Engine for Babel {
    type Config = Config;
    const UDP_PORT: Option<u16> = Some(6696);

    fn timing(_: &Config) -> Timing {
        // A route is kept for 56 s after its last update (Appendix B).
        Timing::recovers_in(Time::seconds(60)).after_warm_up(Time::seconds(24))
    }

    fn tick(_: &Config) -> Option<Time> {
        Some(Time::seconds(1))
    }

    fn merges_orders(config: &Config) -> bool {
        config.merge_orders
    }

    fn create(host: &mut Host<Config>) -> Self {
        let (me, now_ms) = (IpAddr::from(host.me().address()), now_ms(host));
        let id = (host.me().index() as u64 + 1).to_be_bytes();
        let config = babel::EngineConfig::recommended(babel::RouterId::new(id).unwrap());
        let policy = babel::InterfacePolicy {
            control_transport: babel::ControlTransport::Ipv4,
            ipv4_next_hop: babel::Ipv4NextHop::Auto,
            metric: config.metric.clone(),
            hello_interval_cs: config.hello_interval_cs,
            update_interval_cs: config.update_interval_cs,
            split_horizon: false,
        };
        let seed = host.config().hash_seed;
        let mut node = Self(crate::hash_order::seeded(seed, || babel::Engine::new(config)));
        let (interface, local_addresses) = ("radio".into(), vec![me]);
        let key = RouteKey::new(me.into(), None).unwrap();
        node.run(host, Event::InterfaceUpWithPolicy { interface, local_addresses, policy, now_ms });
        node.run(host, Event::Originate { key, metric: 0, now_ms });
        node
    }

    fn receive(&mut self, host: &mut Host<Config>, from: NodeId, bytes: &[u8]) {
        let (interface, source, now_ms) = ("radio".into(), from.address().into(), now_ms(host));
        let packet = babel::decode_packet(bytes, DecodeContext { source }).unwrap();
        self.run(host, Event::PacketReceived { interface, source, packet, now_ms });
    }

    fn wake(&mut self, host: &mut Host<Config>) {
        self.run(host, Event::Tick { now_ms: now_ms(host) });
    }

    fn next_hops(&self) -> Vec<(NodeId, NodeId)> {
        let routes = self.0.selected_routes().into_iter();
        routes.filter_map(|it| node(it.key.destination.addr()).zip(node(it.next_hop))).collect()
    }

    fn describe(bytes: &[u8], names: &Names) -> String {
        let owner = |key: Option<RouteKey>| node(key?.destination.addr());
        let name = |key| owner(key).map_or("all", |node| &names[node]);
        let (mut words, source) = (Vec::new(), NodeId::new(0).address().into());
        for tlv in babel::decode_packet(bytes, DecodeContext { source }).unwrap_or_default().tlvs {
            words.push(match tlv {
                Tlv::Hello { .. } => "Hello".into(),
                Tlv::Ihu { rxcost, .. } => format!("IHU cost {rxcost}"),
                Tlv::Update(it) if it.metric == INFINITY => format!("Retract {}", name(it.key)),
                Tlv::Update(it) => format!("Route {} #{} at {}", name(it.key), it.seqno, it.metric),
                Tlv::RouteRequest { key, .. } => format!("Request {}", name(key)),
                Tlv::SeqnoRequest { key, seqno, .. } => format!("Ask {} #{seqno}", name(Some(key))),
                _ => continue,
            });
        }
        words.join(", ")
    }
}

impl Babel {
    /// Sends at once what an event leads to, with one packet for each destination where it fits.
    fn run(&mut self, host: &mut Host<Config>, event: Event) {
        let mut queued = BTreeMap::<_, Vec<_>>::new();
        for action in self.0.handle(event) {
            if let Action::Send { destination, packet, .. } = action {
                queued.entry(node(destination)).or_default().push(packet);
            }
        }
        for (to, mut packets) in queued {
            packets.sort_by_cached_key(|packet| babel::encode_packets(packet, usize::MAX).ok());
            let tlvs = packets.into_iter().flat_map(|packet| packet.tlvs).collect();
            for bytes in babel::encode_packets(&babel::OutboundPacket { tlvs }, 1400).unwrap() {
                match to {
                    Some(to) => host.unicast(to, bytes),
                    None => host.broadcast(bytes),
                }
            }
        }
    }
}

fn now_ms(host: &Host<Config>) -> u64 {
    host.now().as_nanos() / 1_000_000
}

/// The node that has this address. The multicast group is none.
fn node(address: IpAddr) -> Option<NodeId> {
    let IpAddr::V4(address) = address else { return None };
    let index = u32::from(address).checked_sub(u32::from_be_bytes(NodeId::new(0).address()))?;
    (!address.is_multicast()).then(|| NodeId::new(index as usize))
}
