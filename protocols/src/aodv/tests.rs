//! AODV against RFC 3561, and against defects that other implementations have shipped.

use meshproof_model::{Data, Envelope, Kind, PacketOutcome, Reason, SequenceNumber, Time};

use super::*;
use crate::script::{Script, flow, id};

type Net = Script<Aodv>;

const ONE_FLOOD: &str = "retries=0 expanding_ring=false";

fn entry(net: &Net, node: usize, destination: usize) -> Option<Entry> {
    net.nodes[node].entry(id(destination), &Config::default(), net.now)
}

/// The time in milliseconds and the hop limit of each request that `source` has originated.
fn attempts(net: &Net, source: usize) -> Vec<(u64, u8)> {
    let own = net.log.iter().filter_map(|sent| match &sent.message {
        Message::Request(request) if sent.from == source && request.hops == 0 => {
            Some((sent.at, request.ttl))
        }
        _ => None,
    });
    own.map(|(at, ttl)| (at.as_nanos() / 1_000_000, ttl)).collect()
}

fn reply(destination: usize, number: u32, hops: u8) -> Message<Plain> {
    let (flow, number, lifetime) = (flow(0, destination), SequenceNumber(number), Time::seconds(6));
    Message::Reply(Reply {
        flow,
        number,
        hops,
        lifetime,
        acknowledge: false,
        asked_at: None,
        extension: (),
    })
}

fn error(destination: usize, number: u32) -> Message<Plain> {
    let unreachable = [(id(destination), Some(SequenceNumber(number)))][..].into();
    Message::Error(RouteError { unreachable, repaired: false })
}

#[test]
fn each_table_holds_the_true_distance() {
    let mut net = Net::new("line:4", ONE_FLOOD);
    net.send(0, 3);
    for node in 1..3 {
        assert_eq!(entry(&net, node, 0).unwrap().hops, node as u8);
        assert_eq!(entry(&net, node, 3).unwrap().hops, 3 - node as u8);
    }
    assert_eq!((entry(&net, 0, 3).unwrap().hops, entry(&net, 3, 0).unwrap().hops), (3, 3));
    assert_eq!(entry(&net, 0, 0), None);
    assert_eq!(net.fates(), [PacketOutcome::Delivered]);
}

#[test]
fn rings_grow_and_retries_back_off_until_the_packet_is_dropped() {
    let mut net = Net::new("0-1,2", "");
    net.send(0, 2).wait(21_519);
    // §10: a ring waits 80 ms × (TTL + 2), and the whole network 2800 ms, doubled each time.
    assert_eq!(
        attempts(&net, 0),
        [(0, 1), (240, 3), (640, 5), (1200, 7), (1920, 35), (4720, 35), (10_320, 35)]
    );
    assert_eq!(net.fates(), []);
    assert_eq!(net.wait(1).fates(), [PacketOutcome::Discarded(Reason::NoRoute)]);
    assert_eq!(Aodv::<Plain>::pace(&Default::default()).recovery, net.now);
}

#[test]
fn a_ring_as_wide_as_the_network_is_its_first_flood() {
    let mut net = Net::new("0-1,2", "net_diameter=3 retries=1");
    let limits: Vec<u8> = attempts(net.send(0, 2).wait(30_000), 0).iter().map(|it| it.1).collect();
    assert_eq!(limits, [1, 3, 3]);
}

/// §6.5.
#[test]
fn a_relay_raises_a_requests_number_to_the_one_that_it_knows() {
    let mut net = Net::new("0-1,2", &format!("{ONE_FLOOD} destination_only=true"));
    let Message::Request(request) = net.send(0, 2).log[0].message.clone() else { panic!() };
    net.tell(1, 2, &reply(2, 7, 0));
    for (id, asked, expected) in [(2, None, 7), (3, Some(6), 7), (4, Some(8), 8)] {
        let destination_number = asked.map(SequenceNumber);
        let sent = net.tell(
            1,
            0,
            &Message::Request(Request { id, destination_number, ..request.clone() }),
        );
        let Message::Request(relayed) = &sent[0].message else { panic!() };
        assert_eq!(relayed.destination_number, Some(SequenceNumber(expected)));
    }
}

/// §5.2 to §5.4, behind the 8 bytes of UDP.
#[test]
fn replies_and_errors_have_the_rfcs_bytes() {
    let bytes = |message: Message<Plain>| {
        let packet = meshproof_model::Message::encode(&message, id(1)).unwrap();
        assert_eq!(meshproof_model::Message::bytes(&message), 20 + packet.payload.len());
        packet.payload[8..].to_vec()
    };
    let Message::Reply(offer) = reply(2, 7, 3) else { panic!() };
    let words =
        [[2, 0x40, 0, 3], [10, 0, 0, 3], [0, 0, 0, 7], [10, 0, 0, 1], 6000u32.to_be_bytes()];
    assert_eq!(bytes(Message::Reply(Reply { acknowledge: true, ..offer })), words.concat());
    let Message::Error(news) = error(2, 9) else { panic!() };
    let words = [[3, 0x80, 0, 1], [10, 0, 0, 3], [0, 0, 0, 9]];
    assert_eq!(bytes(Message::Error(RouteError { repaired: true, ..news })), words.concat());
    assert_eq!(bytes(Message::Acknowledgement), [4, 0]);
}

/// §5.1.
#[test]
fn a_request_has_the_rfcs_flags() {
    for (settings, flags) in
        [("", 0x08), ("destination_only=true", 0x18), ("gratuitous_replies=true", 0x28)]
    {
        let mut net = Net::new("line:2", settings);
        let packet = meshproof_model::Message::encode(&net.send(0, 1).log[0].message, id(0));
        assert_eq!(packet.unwrap().payload[8..10], [1, flags]);
    }
}

#[test]
fn a_failed_search_may_be_followed_by_a_rest() {
    let mut net = Net::new("0-1,2", &format!("{ONE_FLOOD} hold_off=10"));
    assert!(net.send(0, 2).nodes[0].is_seeking(id(2)));
    assert!(!net.wait(2800).send(0, 2).nodes[0].is_seeking(id(2)));
    assert_eq!(attempts(net.wait(10_000), 0), [(0, 35), (12_800, 35)]);
}

/// §6.2.
#[test]
fn at_the_same_number_only_a_shorter_route_takes_over() {
    let mut net = Net::new("0-1,0-2,3", "");
    for (from, hops, next_hop) in [(1, 2, 1), (2, 3, 1), (2, 2, 1), (2, 1, 2)] {
        net.tell(0, from, &reply(3, 7, hops));
        assert_eq!(net.route(0, 3), Some(vec![next_hop]));
    }
}

#[test]
fn a_new_search_starts_from_the_old_hop_count() {
    let mut net = Net::new("line:4", "");
    net.send(0, 3).wait(10_000).send(0, 3);
    assert_eq!(attempts(&net, 0), [(0, 1), (240, 3), (10_000, 5)]);
}

#[test]
fn a_relay_with_a_fresh_route_answers_unless_only_the_destination_may() {
    for (settings, requesters, repliers) in [
        ("", vec![0], vec![1]),
        ("destination_only=true forward_all_replies=true", vec![0, 1], vec![2, 1]),
    ] {
        let mut net = Net::new("line:3", &format!("{ONE_FLOOD} {settings}"));
        net.toggle(0, 1).send(1, 2).toggle(0, 1).log.clear();
        net.send(0, 2);
        assert_eq!((net.senders(Kind::Request), net.senders(Kind::Reply)), (requesters, repliers));
    }
}

#[test]
fn a_gratuitous_reply_gives_the_destination_the_way_back() {
    for (gratuitous, way_back) in [(false, None), (true, Some(vec![2]))] {
        let mut net = Net::new("line:4", &format!("{ONE_FLOOD} gratuitous_replies={gratuitous}"));
        net.send(1, 3).send(0, 3);
        assert_eq!(net.route(3, 0), way_back);
    }
}

#[test]
fn a_hello_from_a_distant_node_changes_both_hop_count_and_next_hop() {
    let mut net = Net::new("line:3", &format!("{ONE_FLOOD} hello=true"));
    net.send(0, 2).toggle(0, 2);
    assert_eq!(entry(&net, 0, 2).map(|entry| (entry.next_hop, entry.hops)), Some((id(1), 2)));
    net.wait(1000);
    assert_eq!(entry(&net, 0, 2).map(|entry| (entry.next_hop, entry.hops)), Some((id(2), 1)));
}

#[test]
fn only_a_node_on_an_active_route_that_has_not_just_broadcast_says_hello() {
    let mut net = Net::new("0-1,1-2,1-3", &format!("{ONE_FLOOD} hello=true"));
    assert_eq!(net.wait(5000).senders(Kind::Hello), []);
    assert_eq!(net.send(0, 2).wait(1000).senders(Kind::Hello), [2]);
    assert_eq!(net.wait(9000).senders(Kind::Hello), [2, 0, 1, 2]);
}

#[test]
fn a_node_that_must_always_say_hello_does_so_even_after_a_broadcast() {
    let mut net = Net::new("line:3", &format!("{ONE_FLOOD} hello=true hello_always=true"));
    assert_eq!(net.send(0, 2).wait(1000).senders(Kind::Hello), [0, 1, 2]);
}

#[test]
fn a_silent_neighbour_is_a_broken_link() {
    let mut net = Net::new("line:4", &format!("{ONE_FLOOD} hello=true hello_always=true"));
    net.send(0, 3).wait(1000).toggle(1, 2).wait(2000);
    assert_eq!(net.route(0, 3), Some(vec![1]));
    assert_eq!(net.wait(1000).route(0, 3), None);
    assert!(net.senders(Kind::Error).contains(&1));
}

/// §6.9: any packet shows that a neighbour is still there, and not only a HELLO.
#[test]
fn a_neighbour_that_sends_anything_is_not_silent() {
    let mut net = Net::new("line:4", &format!("{ONE_FLOOD} hello=true hello_always=true"));
    net.send(0, 3).wait(1000).toggle(1, 2);
    for _ in 0..3 {
        net.wait(900).tell(1, 2, &error(0, 0));
    }
    assert_eq!(net.wait(300).route(0, 3), Some(vec![1]));
}

#[test]
fn data_does_not_revive_an_invalid_route() {
    let mut net = Net::new("line:3", ONE_FLOOD);
    net.send(0, 2).wait(7000);
    let answer = net.tell(1, 0, &Message::Data(Data::new(9, flow(0, 2), 512)));
    assert_eq!((net.route(1, 2), net.route(1, 0)), (None, None));
    assert_eq!(answer, [Envelope { to: Some(id(0)), message: error(2, 1) }]);
}

#[test]
fn use_keeps_a_route_alive_and_expiry_raises_its_number_once() {
    let mut net = Net::new("line:3", ONE_FLOOD);
    net.send(0, 2).wait(5000).send(0, 2).wait(2999);
    assert_eq!(net.route(0, 2), Some(vec![1]));
    assert_eq!(net.wait(1).route(0, 2), None);
    assert_eq!(entry(net.wait(14_999), 0, 2).unwrap().number, Some(SequenceNumber(1)));
    let kept = entry(net.wait(1), 0, 2).unwrap();
    assert_eq!((kept.valid, kept.hops, kept.number), (false, 0, Some(SequenceNumber(1))));
}

#[test]
fn under_the_other_readings_a_deleted_entry_leaves_nothing() {
    for lifetimes in [Lifetimes::Rfc, Lifetimes::OwnHop] {
        let config = Config { lifetimes, ..Config::default() };
        let entry = |net: &Net| net.nodes[0].entry(id(2), &config, net.now);
        let mut net = Net::new("line:3", &format!("{ONE_FLOOD} lifetimes={lifetimes}"));
        assert!(entry(net.send(0, 2).wait(20_999)).is_some());
        assert_eq!(entry(net.wait(1)), None);
    }
}

#[test]
fn an_error_fells_only_routes_through_its_sender() {
    let mut net = Net::new("ring:3", ONE_FLOOD);
    net.send(0, 2).tell(0, 1, &error(2, 7));
    assert_eq!(net.route(0, 2), Some(vec![2]));
}

#[test]
fn an_error_never_lowers_a_number() {
    for (carried, expected) in [(2, 6), (9, 9)] {
        let mut net = Net::new("line:3", "");
        net.tell(0, 1, &reply(2, 5, 1));
        net.tell(0, 1, &error(2, carried));
        let entry = entry(&net, 0, 2).unwrap();
        assert_eq!((entry.valid, entry.number), (false, Some(SequenceNumber(expected))));
    }
}

#[test]
fn a_number_that_has_wrapped_is_the_newer() {
    let mut net = Net::new("0-1,0-2,3", "");
    net.tell(0, 1, &reply(3, u32::MAX, 1));
    net.tell(0, 2, &reply(3, 0, 5));
    net.tell(0, 1, &reply(3, u32::MAX, 1));
    assert_eq!(net.route(0, 3), Some(vec![2]));
}

#[test]
fn a_break_is_unicast_to_one_precursor_and_broadcast_to_several() {
    for (sources, to) in [(&[0][..], Some(0)), (&[0, 3], None)] {
        let mut net = Net::new("0-1,1-2,1-3", ONE_FLOOD);
        for &source in sources {
            net.send(source, 2);
        }
        net.toggle(1, 2).send(0, 2);
        assert_eq!(
            net.sent(Kind::Error).map(|sent| (sent.from, sent.to)).collect::<Vec<_>>(),
            [(1, to)]
        );
        assert_eq!((net.route(0, 2), net.route(3, 2)), (None, None));
        assert_eq!(net.fates().last(), Some(&PacketOutcome::Discarded(Reason::LinkBroken)));
    }
}

#[test]
fn a_local_repair_saves_the_packet_and_reports_a_longer_route() {
    let mut net = Net::new("0-1,1-2,1-3,3-2", &format!("{ONE_FLOOD} local_repair=true"));
    net.send(0, 2).toggle(1, 2).send(0, 2);
    assert_eq!(net.fates(), [PacketOutcome::Delivered; 2]);
    assert_eq!((attempts(&net, 1), net.route(0, 2)), (vec![(0, 3)], Some(vec![1])));
    assert!(
        matches!(&net.sent(Kind::Error).next().unwrap().message, Message::Error(error) if error.repaired)
    );
}

/// §6.12.
#[test]
fn news_of_a_repair_reaches_the_source_and_fells_no_route() {
    let mut net = Net::new("0-1,1-2,2-3,2-4,4-3", &format!("{ONE_FLOOD} local_repair=true"));
    net.send(0, 3).toggle(2, 3).send(0, 3);
    assert_eq!((net.senders(Kind::Error), net.route(0, 3)), (vec![2, 1], Some(vec![1])));
}

#[test]
fn a_failed_repair_is_reported_when_its_time_is_up() {
    let mut net = Net::new("line:3", &format!("{ONE_FLOOD} local_repair=true"));
    net.send(0, 2).toggle(1, 2).send(0, 2);
    assert_eq!(net.wait(399).route(0, 2), Some(vec![1]));
    assert_eq!(net.wait(1).route(0, 2), None);
    assert_eq!(net.fates(), [PacketOutcome::Delivered, PacketOutcome::Discarded(Reason::NoRoute)]);
}

#[test]
fn requests_over_the_rate_limit_wait_their_turn() {
    let mut net = Net::new("0-1,2,3,4", &format!("{ONE_FLOOD} request_rate_limit=2"));
    net.send(0, 2).wait(100).send(0, 3).send(0, 4).wait(2000);
    assert_eq!(attempts(&net, 0), [(0, 35), (100, 35), (1000, 35)]);
}

#[test]
fn errors_over_the_rate_limit_are_dropped() {
    let mut net = Net::new("line:3", "");
    let stray = Message::Data(Data::new(0, flow(0, 2), 512));
    assert_eq!((0..15).flat_map(|_| net.tell(1, 0, &stray)).count(), 10);
    assert_eq!(net.wait(1000).tell(1, 0, &stray).len(), 1);
}

#[test]
fn a_full_buffer_drops_its_oldest_packet() {
    let mut net = Net::new("line:3", "buffer_packets=2");
    net.send(0, 2).send(0, 2).send(0, 2).wait(240);
    let finished: Vec<_> =
        net.finished.iter().map(|(_, packet, fate)| (packet.id, *fate)).collect();
    assert_eq!(
        finished,
        [
            (1, PacketOutcome::Discarded(Reason::BufferFull)),
            (2, PacketOutcome::Delivered),
            (3, PacketOutcome::Delivered)
        ]
    );
}

#[test]
fn a_neighbour_that_does_not_acknowledge_is_ignored_for_a_while() {
    let mut net = Net::new("line:2", "expanding_ring=false acknowledge_replies=true");
    let Message::Request(request) = net.send(0, 1).log[0].message.clone() else { panic!() };
    let again = |id| Message::Request(Request { id, ..request.clone() });
    // The first reply was acknowledged. One that `tell` swallows is not.
    assert_eq!(net.wait(100).tell(1, 0, &again(2)).len(), 1);
    assert_eq!(net.wait(50 + 5599).tell(1, 0, &again(3)).len(), 0);
    assert_eq!(net.wait(1).tell(1, 0, &again(4)).len(), 1);
}

/// §10: four rings and two retries, of 2.8 s each.
#[test]
fn with_rings_such_a_neighbour_is_ignored_for_longer() {
    assert_eq!(Config::default().blacklist_timeout(), Time::millis(16_800));
}

#[test]
fn a_rebooted_relay_reports_data_and_keeps_out_of_routing() {
    let mut net = Net::new("line:3", ONE_FLOOD);
    net.send(0, 2).reboot(1).wait(2000).send(0, 2);
    assert_eq!((net.senders(Kind::Error), net.route(0, 2)), (vec![1], None));
    // The packet restarted the wait of 15 s.
    assert_eq!(net.wait(14_000).send(0, 2).route(0, 2), None);
    assert_eq!(net.wait(3000).send(0, 2).route(0, 2), Some(vec![1]));
}

#[test]
fn a_rebooted_source_searches_once_its_wait_is_over() {
    let mut net = Net::new("line:2", ONE_FLOOD);
    net.reboot(0).send(0, 1).wait(15_000);
    assert_eq!(
        (attempts(&net, 0), net.fates()),
        (vec![(15_000, 35)], vec![PacketOutcome::Delivered])
    );
}

#[test]
fn an_entry_outlasts_every_route_that_may_lead_through_its_node() {
    let mut net = Net::new("line:3", &format!("{ONE_FLOOD} my_route_timeout=60"));
    net.send(0, 2).toggle(1, 2).toggle(0, 1).send(1, 2).toggle(0, 1);
    // Node 0 has missed the error. Had node 1 forgotten the number, it would take 0's old route.
    net.wait(30_000).send(1, 2);
    assert_eq!((net.route(0, 2), net.route(1, 2)), (Some(vec![1]), None));
}

#[test]
fn a_relay_keeps_its_route_as_long_as_the_reply_that_it_passes_on() {
    let settings = format!("{ONE_FLOOD} destination_only=true forward_all_replies=true");
    let mut net = Net::new("line:4", &settings);
    net.send(1, 3).wait(5000).send(0, 3).wait(5999).send(0, 3);
    assert_eq!(net.fates(), [PacketOutcome::Delivered; 3]);
}

/// ns-2's traces show floods about 2, 4 and 5.5 s apart, from a source that has had no reply.
#[test]
fn adaptive_timeouts_grow_in_equal_steps_and_follow_the_time_that_replies_took() {
    let settings = "adaptive_timeouts=true expanding_ring=false retries=3 net_diameter=30 \
                    node_traversal_time=30ms";
    let mut unanswered = Net::new("0-1,2", settings);
    unanswered.send(0, 2).wait(60_000);
    assert_eq!(attempts(&unanswered, 0), [(0, 30), (2000, 30), (6000, 30), (11_500, 30)]);
    // A reply takes no time here, which leaves the shortest wait.
    let mut answered = Net::new("line:2", settings);
    answered.send(0, 1).toggle(0, 1).send(0, 1).wait(600);
    assert_eq!(attempts(&answered, 0), [(0, 30), (0, 30), (500, 30)]);
}

#[test]
fn a_late_copy_of_a_request_is_ignored_for_the_request_memory() {
    for (settings, forwarded) in [("", 1), ("request_memory=7", 0)] {
        let mut net = Net::new("0-1,2", &format!("{ONE_FLOOD} {settings}"));
        let request = net.send(0, 2).log[0].message.clone();
        // PATH_DISCOVERY_TIME is 5.6 s.
        assert_eq!(net.wait(6000).tell(1, 0, &request).len(), forwarded);
    }
}

#[test]
fn an_error_that_cannot_be_sent_breaks_the_link_only_if_control_failures_count() {
    for (counts, route) in [(true, None), (false, Some(vec![0]))] {
        let mut net = Net::new("line:3", &format!("{ONE_FLOOD} control_failure_breaks={counts}"));
        net.send(0, 2).toggle(0, 1).toggle(1, 2).send(1, 2);
        assert_eq!(net.route(1, 0), route);
    }
}
