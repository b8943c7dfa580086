use std::convert::Infallible;

use meshproof_model::engine::Setup;
use meshproof_model::{Kind, Message as _, Names, PacketOutcome, Reason, Scenario};

use super::*;
use crate::fdg::Fdg;
use crate::policy::{Heard, PolicyContext};
use crate::script::{Script, id};
use crate::source_routing::floods::Floods;

const FLOOD: &str = "expanding_ring=false";
/// 0-1, and then two ways to 4: by 2, and by 3.
const FORK: &str = "0-1,1-2,1-3,2-4,3-4";

fn dsr(topology: &str, settings: &str) -> Script<Dsr> {
    Script::new(topology, settings)
}

fn path(nodes: &[usize]) -> Path {
    nodes.iter().map(|&node| id(node)).collect()
}

fn cached(cache: &RouteCache, destination: usize, now: Time) -> Vec<Vec<usize>> {
    let routes = cache.routes_to(id(destination), now);
    routes.map(|route| route.iter().map(|node| node.index()).collect()).collect()
}

fn cache_of(routes: &[&[usize]]) -> RouteCache {
    let mut cache = RouteCache::new(id(0), Order::ShortestFirst);
    routes.iter().for_each(|route| cache.learn(&path(route), Time::ZERO, &Config::default()));
    cache
}

fn request(record: &[usize], target: usize) -> Message<Plain> {
    let (flood, record) = (Flood { origin: id(record[0]), id: 99 }, path(record));
    let (target, broken) = (id(target), None);
    Message::Request(Request { flood, target, record, hop_limit: 9, broken, extension: () })
}

#[test]
fn routes_that_share_their_start_and_differ_later_are_different_routes() {
    let mut cache = cache_of(&[&[1, 2, 3, 5], &[1, 2, 4, 5], &[1, 2, 3, 5]]);
    assert_eq!(cached(&cache, 5, Time::ZERO), [[1, 2, 4, 5], [1, 2, 3, 5]]);
    cache.forget(Link { from: id(2), to: id(4) });
    assert_eq!(cached(&cache, 5, Time::ZERO), [[1, 2, 3, 5]]);
    assert_eq!(cached(&cache, 2, Time::ZERO), [[1, 2]]);
}

#[test]
fn the_same_relays_in_another_order_are_another_route() {
    let cache = cache_of(&[&[1, 2, 3, 5], &[1, 3, 2, 5]]);
    assert_eq!(cached(&cache, 5, Time::ZERO), [[1, 3, 2, 5], [1, 2, 3, 5]]);
}

/// §8.2.2.
#[test]
fn each_relay_takes_one_from_a_requests_hop_limit() {
    let sent = dsr("line:3", "").tell(1, 0, &request(&[0], 2));
    assert!(matches!(&sent[0].message, Message::Request(relayed) if relayed.hop_limit == 8));
}

#[test]
fn nodes_that_share_a_bit_of_a_sketch_are_told_apart() {
    let mut cache = cache_of(&[&[1, 2, 3], &[65, 2, 3], &[64, 3]]);
    cache.forget(Link { from: id(0), to: id(65) });
    cache.forget(Link { from: id(3), to: id(0) });
    assert_eq!(cached(&cache, 3, Time::ZERO), [vec![64, 3], vec![1, 2, 3]]);
}

#[test]
fn a_route_is_cut_where_it_comes_back_to_its_holder() {
    assert_eq!(cache_of(&[&[1, 2, 0, 3]]), cache_of(&[&[1, 2]]));
}

#[test]
fn a_route_is_cut_where_no_header_could_hold_it() {
    let cache = cache_of(&[&Vec::from_iter(1..300)]);
    assert_eq!(cache.routes(Time::ZERO).map(<[_]>::len).max(), Some(63));
}

#[test]
fn the_order_of_learning_leaves_no_trace_unless_it_breaks_a_tie() {
    assert_eq!(cache_of(&[&[1, 2, 3], &[4, 3]]), cache_of(&[&[4, 3], &[1, 2, 3]]));
}

#[test]
fn a_full_list_drops_the_route_last_heard_of_longest_ago() {
    let config = Config { routes_per_destination: 2, ..Config::default() };
    let mut cache = cache_of(&[]);
    for (second, relay) in [(0, 1), (10, 2), (20, 1), (30, 3)] {
        cache.learn(&path(&[relay, 9]), Time::seconds(second), &config);
    }
    assert_eq!(cached(&cache, 9, Time::seconds(30)), [[3, 9], [1, 9]]);
}

#[test]
fn a_route_lasts_for_as_long_as_it_is_used() {
    let mut script = dsr("line:3", FLOOD);
    script.send(0, 2).wait(290_000).send(0, 2).wait(290_000);
    assert_eq!(script.route(0, 2), Some(vec![1, 2]));
    assert_eq!(script.wait(10_000).route(0, 2), None);
}

#[test]
fn the_neighbours_are_asked_before_the_network() {
    let mut script = dsr("line:4", "");
    assert_eq!(script.send(0, 3).senders(Kind::Request), [0]);
    assert_eq!(script.wait(30).senders(Kind::Request), [0, 0, 1, 2]);
    assert_eq!(script.route(0, 3), Some(vec![1, 2, 3]));
    assert_eq!(script.route(3, 0), Some(vec![2, 1, 0]));
    assert_eq!(script.fates(), [PacketOutcome::Delivered]);
}

#[test]
fn retries_back_off_and_end_within_the_pace() {
    let mut script = dsr("line:2", "retries=6 send_buffer_timeout=60");
    script.toggle(0, 1).send(0, 1).wait(35_529);
    let times: Vec<_> = script.sent(Kind::Request).map(|sent| sent.at).collect();
    assert_eq!(times, [0, 30, 530, 1530, 3530, 7530, 15530, 25530].map(Time::millis));
    assert_eq!(script.fates(), []);
    assert_eq!(script.wait(1).fates(), [PacketOutcome::Discarded(Reason::NoRoute)]);
    assert_eq!(Dsr::<Plain>::pace(&Default::default()).recovery, Time::millis(3530));
}

#[test]
fn a_discovery_ends_when_its_packets_have_expired() {
    let mut script = dsr("line:2", "retries=255");
    script.toggle(0, 1).send(0, 1).wait(40_000);
    assert_eq!(script.fates(), [PacketOutcome::Discarded(Reason::Expired)]);
    assert_eq!(script.wait(100_000).senders(Kind::Request).len(), 8);
}

#[test]
fn a_full_send_buffer_drops_its_oldest_packet() {
    let mut script = dsr("line:3", "send_buffer_size=1");
    script.send(0, 2).send(0, 2).wait(30);
    assert_eq!(
        script.fates(),
        [PacketOutcome::Discarded(Reason::BufferFull), PacketOutcome::Delivered]
    );
}

#[test]
fn the_target_answers_every_copy_and_relays_forward_only_the_first() {
    let mut script = dsr(FORK, FLOOD);
    assert_eq!(script.send(0, 4).senders(Kind::Request), [0, 1, 2, 3]);
    assert_eq!(cached(script.nodes[0].cache(), 4, script.now), [[1, 3, 4], [1, 2, 4]]);
}

#[test]
fn a_copy_is_not_forwarded_again_however_late_it_comes() {
    let mut script = dsr("line:4", "destination_only=true");
    assert_eq!(script.tell(1, 0, &request(&[0], 3)).len(), 1);
    assert_eq!(script.wait(1_000_000).tell(1, 2, &request(&[0, 2], 3)).len(), 0);
}

#[test]
fn floods_are_new_once_in_any_order_and_old_when_64_behind() {
    let mut floods = Floods::default();
    for (origin, number, is_new) in [
        (1, u32::MAX, true),
        (1, 1, true),
        (0, 1, true),
        (1, 0, true),
        (1, 0, false),
        (1, u32::MAX, false),
        (1, 100, true),
        (1, 37, true),
        (1, 36, false),
        (1, 100, false),
    ] {
        assert_eq!(floods.insert(Flood { origin: id(origin), id: number }), is_new, "{number}");
    }
}

#[test]
fn a_node_answers_from_its_cache_unless_only_the_destination_may() {
    for (settings, kind) in [("", Kind::Reply), ("destination_only=true", Kind::Request)] {
        let mut script = dsr("line:4", settings);
        script.send(1, 3).wait(30);
        assert_eq!(script.tell(1, 0, &request(&[0], 3))[0].message.kind(), kind);
    }
}

#[test]
fn no_cached_reply_repeats_a_node() {
    let mut script = dsr("line:4", FLOOD);
    script.send(0, 3);
    assert_eq!(script.tell(0, 1, &request(&[1], 3))[0].message.kind(), Kind::Request);
}

#[test]
fn a_bystander_learns_the_route_by_overhearing() {
    for (overhearing, route) in [(true, Some(vec![1, 2])), (false, None)] {
        let mut script = dsr("0-1,1-2,1-3", &format!("{FLOOD} overhearing={overhearing}"));
        assert_eq!(script.send(0, 2).route(3, 2), route);
    }
}

#[test]
fn a_reply_teaches_only_the_links_that_it_has_crossed() {
    let mut script = dsr("line:4", "");
    let route = SourceRoute::new(id(3), path(&[2, 1, 0]));
    let body = Body::Reply { found: path(&[0, 1, 2, 3]), extension: () };
    script.tell(2, 3, &Message::Routed(route, body));
    assert_eq!((script.route(2, 3), script.route(2, 0)), (Some(vec![3]), None));
}

#[test]
fn a_relay_reports_a_break_and_then_salvages_the_packet() {
    let mut script = dsr(FORK, FLOOD);
    script.send(0, 4).log.clear();
    script.toggle(1, 3).send(0, 4);
    let words = script.log.iter().map(|sent| sent.message.describe(&Names::numbered(5)));
    let salvaged = "data along 1-2-4, salvaged";
    assert_eq!(words.collect::<Vec<_>>(), ["data along 0-1-3-4", "RERR 1-3", salvaged, salvaged]);
    assert_eq!(script.fates(), [PacketOutcome::Delivered; 2]);
    assert_eq!(script.route(0, 4), Some(vec![1, 2, 4]));
}

/// §6.7 and §8.3.6: behind the fixed header, the option lists any salvager and then the relays.
#[test]
fn a_source_route_has_the_rfcs_bytes() {
    let mut script = dsr(FORK, FLOOD);
    script.send(0, 4).log.clear();
    script.toggle(1, 3).send(0, 4);
    let option =
        |sent: usize| script.log[sent].message.encode(id(0)).unwrap().payload[4..16].to_vec();
    assert_eq!(option(0), [96, 10, 0, 2, 10, 0, 0, 2, 10, 0, 0, 4]);
    assert_eq!(option(2), [96, 10, 0, 1 << 6 | 1, 10, 0, 0, 2, 10, 0, 0, 3]);
}

#[test]
fn a_packet_at_its_limit_of_salvages_is_dropped() {
    let mut script = dsr(FORK, "expanding_ring=false max_salvage_count=0");
    script.send(0, 4).toggle(1, 3).send(0, 4);
    assert_eq!(
        script.fates(),
        [PacketOutcome::Delivered, PacketOutcome::Discarded(Reason::LinkBroken)]
    );
}

#[test]
fn a_relay_without_a_second_route_looks_for_one_only_if_it_is_set_to() {
    for (searches, fate) in
        [(false, PacketOutcome::Discarded(Reason::LinkBroken)), (true, PacketOutcome::Delivered)]
    {
        let mut script = dsr("0-1,1-2,1-3", &format!("{FLOOD} search_to_salvage={searches}"));
        script.send(0, 2).toggle(1, 2).toggle(2, 3).send(0, 2);
        assert_eq!(script.fates(), [PacketOutcome::Delivered, fate]);
    }
}

#[test]
fn a_relay_that_may_not_flood_salvages_only_through_what_its_neighbours_know() {
    let lost = PacketOutcome::Discarded(Reason::NoRoute);
    for (floods, fate) in [(true, PacketOutcome::Delivered), (false, lost)] {
        let settings = format!("search_to_salvage=true salvage_floods={floods}");
        let mut script = dsr("0-1,1-2,3-4", &settings);
        // The way round, 1-3-4-2, appears only after the first packet, so no cache has it.
        script.send(0, 2).wait(100).toggle(1, 2).toggle(1, 3).toggle(4, 2).send(0, 2).wait(5000);
        assert_eq!(script.fates(), [PacketOutcome::Delivered, fate]);
    }
}

#[test]
fn retries_can_keep_the_rhythm_of_ns2s_traces() {
    let settings = "retries=3 request_period=2 backoff_factor=4 ring_before_retries=true";
    let mut script = dsr("line:2", settings);
    script.toggle(0, 1).send(0, 1);
    for (millis, requests) in [(29, 1), (1, 2), (1999, 2), (31, 4), (7999, 4), (31, 6), (60_000, 8)]
    {
        assert_eq!(script.wait(millis).sent(Kind::Request).count(), requests);
    }
}

#[test]
fn a_source_whose_first_hop_breaks_keeps_the_packet_and_looks_again() {
    let mut script = dsr("ring:4", "");
    script.send(0, 1).toggle(0, 1).send(0, 1).wait(30);
    assert_eq!(script.route(0, 1), Some(vec![3, 2, 1]));
    assert_eq!(script.fates(), [PacketOutcome::Delivered; 2]);
}

#[test]
fn the_next_request_spreads_the_error_so_that_no_cache_offers_the_link_again() {
    for (spread, route) in [(true, None), (false, Some(vec![0, 1, 2]))] {
        let mut script = dsr("0-1,1-2,0-3", &format!("{FLOOD} spread_errors={spread}"));
        script.send(0, 2).toggle(1, 2).send(0, 2).send(0, 2);
        assert_eq!(script.route(3, 2), route);
    }
}

#[test]
fn a_node_that_overhears_a_packet_early_offers_the_shorter_route_once_a_second() {
    let mut script = dsr("line:4", FLOOD);
    assert_eq!(script.send(0, 3).toggle(1, 3).send(0, 3).route(0, 3), Some(vec![1, 3]));
    // The source loses the short route, and so sends on the long one again.
    let offers = |script: &mut Script<Dsr>| {
        script.nodes[0].cache.forget(Link { from: id(1), to: id(3) });
        script.log.clear();
        script.send(0, 3).senders(Kind::Reply)
    };
    assert_eq!(offers(script.wait(999)), []);
    assert_eq!(offers(script.wait(1)), [3, 1]);
}

#[test]
fn the_shorter_route_goes_on_from_the_node_that_offers_it() {
    let mut script = dsr("line:5", FLOOD);
    script.send(0, 4).toggle(1, 3).log.clear();
    let offer = &script.send(0, 4).sent(Kind::Reply).next().unwrap().message;
    let shorter = path(&[0, 1, 3, 4]);
    assert!(matches!(offer, Message::Routed(_, Body::Reply { found, .. }) if *found == shorter));
}

#[test]
fn requests_after_a_reboot_are_not_taken_for_old_ones() {
    let mut script = dsr("line:3", "expanding_ring=false destination_only=true");
    script.send(0, 2).reboot(0).send(0, 2);
    assert_eq!(script.fates(), [PacketOutcome::Delivered; 2]);
}

#[test]
fn sizes_are_those_of_the_options() {
    let mut script = dsr("line:3", FLOOD);
    let sizes: Vec<_> = script.send(0, 2).log.iter().map(|sent| sent.message.bytes()).collect();
    // 24 for the headers; §6.2: 8 + 4n; §6.3: 3 + 4n; §6.7: 4 + 4n.
    assert_eq!(sizes, [32, 36, 43, 43, 544, 544]);
}

#[test]
fn the_forwarding_game_runs_on_dsr_with_neighbours_from_hellos() {
    let mut script = Script::<Dsr<Fdg>>::new("line:4", "expanding_ring=false gain=10");
    script.wait(2000).draws.push_back(false);
    // Node 1 hears N = 1 and must forward. Node 2 hears N = 2: Eq. 10 gives 1 − 1/10.
    assert_eq!(script.send(0, 3).senders(Kind::Request), [0, 1]);
    assert_eq!(script.odds, [0.9]);
    assert_eq!(script.wait(500).fates(), [PacketOutcome::Delivered]);
}

/// Has the destination wait, and answer along the longest path.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Scenic;

impl Policy for Scenic {
    type Config = ();
    type Extension = u8;
    type Timer = Infallible;

    fn extend(&mut self, _: &mut impl PolicyContext<Self>, _: Header, cause: Cause<'_, u8>) -> u8 {
        if let Cause::Relayed(hops) = cause { hops + 1 } else { 0 }
    }

    fn reply_window((): &()) -> Option<Time> {
        Some(Time::millis(50))
    }

    fn prefers(newer: &u8, older: &u8) -> bool {
        newer > older
    }
}

#[test]
fn a_policy_may_have_the_destination_choose_among_the_copies() {
    let mut script = Script::<Dsr<Scenic>>::new("ring:5", FLOOD);
    assert_eq!(script.send(0, 2).wait(49).senders(Kind::Reply), []);
    assert_eq!(script.wait(1).route(0, 2), Some(vec![4, 3, 2]));
}

/// Suspects each neighbour whose request it could have passed on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Wary(Vec<NodeId>);

impl Policy for Wary {
    type Config = ();
    type Extension = bool;
    type Timer = Infallible;

    fn extend(&mut self, _: &mut impl PolicyContext<Self>, header: Header, _: Cause<bool>) -> bool {
        matches!(header, Header::Request { may_travel_on: true, .. })
    }

    fn on_heard(&mut self, _: &mut impl PolicyContext<Self>, heard: Heard<'_, bool>) {
        self.0.extend(heard.extension.then_some(heard.from));
    }

    fn marks(&self, (): &(), _: Time) -> Vec<(Mark, NodeId)> {
        self.0.iter().map(|&node| (Mark::Suspect, node)).collect()
    }
}

#[test]
fn a_policy_can_tell_a_ring_from_a_flood_and_shows_its_marks() {
    for (settings, marks) in [("", vec![]), (FLOOD, vec![(Mark::Suspect, id(0))])] {
        let mut script = Script::<Dsr<Wary>>::new("line:2", settings);
        assert_eq!(script.send(0, 1).nodes[1].marks(&Default::default(), Time::ZERO), marks);
    }
}

#[test]
fn a_setting_that_makes_no_sense_is_named() {
    for setting in [
        "max_salvage_count=16",
        "routes_per_destination=0",
        "discovery_hop_limit=64",
        "request_period=0",
        "send_buffer_size=0",
        "allowed_hello_loss=0",
    ] {
        let mut scenario = Scenario::default();
        scenario.settings.push(setting.parse().unwrap());
        let error = Setup::<Dsr>::new(&Names::numbered(2), &scenario).unwrap_err();
        assert!(error.to_string().contains(&scenario.settings[0].key), "{error}");
    }
}

#[test]
fn a_broken_link_is_forgotten_on_a_path_whose_nodes_share_a_bit_of_the_filter() {
    let mut cache = RouteCache::new(id(0), cache::Order::ShortestFirst);
    cache.learn(&[1, 65, 2].map(id), Time::ZERO, &Config::default());
    assert_eq!(cache.routes_to(id(2), Time::ZERO).count(), 1);
    cache.forget(Link { from: id(65), to: id(2) });
    assert_eq!(cache.routes_to(id(2), Time::ZERO).count(), 0);
}
