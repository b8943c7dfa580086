//! What a reboot does, shown with nothing but `babel-protocol`: no adapter, and no meshproof.
//!
//! Three routers stand in a line, on the crate's recommended settings with split horizon off.

use std::collections::VecDeque;
use std::net::IpAddr;

use babel_protocol::*;

/// How often the routers are polled, and their routes read.
const TICK_MS: u64 = 10;

fn address(router: usize) -> IpAddr {
    format!("fe80::{}", router + 1).parse().unwrap()
}

fn prefix(router: usize) -> RouteKey {
    RouteKey::new(format!("2001:db8:{}::/48", router + 1).parse().unwrap(), None).unwrap()
}

struct Line {
    routers: Vec<Engine>,
    now_ms: u64,
}

impl Line {
    fn new() -> Self {
        let mut line = Self { routers: (0..3).map(engine).collect(), now_ms: 0 };
        (0..3).for_each(|router| line.start(router));
        line
    }

    /// Gives a router a new engine, with an interface and its own prefix.
    fn start(&mut self, router: usize) {
        self.routers[router] = engine(router);
        let policy = InterfacePolicy {
            control_transport: ControlTransport::Ipv6,
            ipv4_next_hop: Ipv4NextHop::Auto,
            metric: std::sync::Arc::new(WiredMetric::default()),
            hello_interval_cs: 400,
            update_interval_cs: 1600,
            split_horizon: false,
        };
        let (interface, local_addresses) = ("radio".into(), vec![address(router)]);
        let now_ms = self.now_ms;
        self.run(
            router,
            Event::InterfaceUpWithPolicy { interface, local_addresses, policy, now_ms },
        );
        self.run(router, Event::Originate { key: prefix(router), metric: 0, now_ms });
    }

    /// Handles an event, and delivers at once and in order every packet that follows from it.
    fn run(&mut self, router: usize, event: Event) {
        let mut events = VecDeque::from([(router, event)]);
        while let Some((from, event)) = events.pop_front() {
            for action in self.routers[from].handle(event) {
                let Action::Send { destination, packet, .. } = action else { continue };
                let hears = |&to: &usize| {
                    to.abs_diff(from) == 1
                        && (destination.is_multicast() || destination == address(to))
                };
                let (source, now_ms) = (address(from), self.now_ms);
                for bytes in encode_packets(&packet, 1400).unwrap() {
                    let packet = decode_packet(&bytes, DecodeContext { source }).unwrap();
                    let event =
                        Event::PacketReceived { interface: "radio".into(), source, packet, now_ms };
                    events.extend((0..3).filter(hears).map(|to| (to, event.clone())));
                }
            }
        }
    }

    /// Runs for so long, and returns for how much of it an end and the middle routed to the other
    /// end through each other.
    fn looping_ms(&mut self, span_ms: u64) -> u64 {
        let mut looping_ms = 0;
        for _ in 0..span_ms / TICK_MS {
            self.now_ms += TICK_MS;
            (0..3).for_each(|router| self.run(router, Event::Tick { now_ms: self.now_ms }));
            let is_loop = |(end, far)| self.goes(end, far, 1) && self.goes(1, far, end);
            looping_ms += if [(0, 2), (2, 0)].into_iter().any(is_loop) { TICK_MS } else { 0 };
        }
        looping_ms
    }

    fn goes(&self, router: usize, to: usize, via: usize) -> bool {
        let routes = self.routers[router].selected_routes();
        routes.iter().any(|route| route.key == prefix(to) && route.next_hop == address(via))
    }
}

fn engine(router: usize) -> Engine {
    Engine::new(EngineConfig::recommended(RouterId::new([router as u8 + 1; 8]).unwrap()))
}

/// A line that has converged, and whose middle router reboots after so long.
fn rebooted_after(uptime_ms: u64) -> Line {
    let mut line = Line::new();
    assert_eq!(line.looping_ms(uptime_ms), 0);
    assert!(line.goes(0, 2, 1) && line.goes(1, 2, 2));
    line.start(1);
    line
}

/// Five minutes is long enough for the neighbours to tell the reboot from the Hellos' numbers.
#[test]
fn a_relays_reboot_makes_a_loop_at_half_of_the_seconds_of_an_update_interval() {
    let looping_ms = |second: u64| rebooted_after(1000 * second + 500).looping_ms(60_000);
    let loops: Vec<u64> = (300..316).map(looping_ms).filter(|&ms| ms > 0).collect();
    assert_eq!(loops, [[16_000; 4], [4_000; 4]].concat());
}

/// RFC 8966 Appendix A.1 undoes up to 16 entries of a history, which has 16 bits.
#[test]
#[cfg(debug_assertions)]
#[should_panic = "attempt to shift right with overflow"]
fn a_hello_that_is_exactly_16_behind_panics_where_overflow_is_checked() {
    rebooted_after(60_500);
}
