//! Captures, as the pcap-file crate and tshark read them.

use std::collections::BTreeMap;
use std::fs::File;

use pcap_file::pcap::PcapReader;
use serde_json::Value;

use crate::command::{Folder, Ran, own_file};
use crate::simulate::protocols;

/// Links break in it, so that every kind of message is sent.
fn capture(protocol: &str) -> (Folder, Value) {
    let folder = Folder::new();
    let line = format!(
        "simulate {protocol} --nodes 16 --field 900x500 --speed 15..25 --random-flows 4 --interval 0.5 \
         --bytes 100 --duration 30 --json"
    );
    let run = folder.run(&format!("{line} --pcap run.pcap")).json();
    assert_eq!(run, folder.run(&line).json(), "a capture changes no result");
    (folder, run)
}

/// For each packet that `filter` lets through, its `fields`.
fn tshark(folder: &Folder, filter: &str, fields: &str) -> Vec<String> {
    let mut tshark = folder.command("tshark");
    tshark.args(["-n", "-r", "run.pcap", "-o", "ip.check_checksum:TRUE", "-Y", filter]);
    tshark.args(["-T", "fields", "-E", "separator=/s"]);
    let ran = Ran::of(tshark.args(fields.split(' ').flat_map(|field| ["-e", field])));
    assert_eq!(ran.status, 0, "{ran:?}");
    ran.stdout.lines().map(|line| line.trim_end().into()).collect()
}

#[test]
fn control_messages_have_the_number_and_size_that_the_run_counted() {
    for protocol in protocols() {
        let (folder, run) = capture(&protocol);
        let mut reader = PcapReader::new(File::open(folder.path("run.pcap")).unwrap()).unwrap();
        let (mut packets, mut bytes) = (0, 0);
        while let Some(packet) = reader.next_packet() {
            let frame = packet.unwrap().data().to_vec();
            // A user's packet ends in zeros.
            if !frame.ends_with(&[0; 80]) {
                (packets, bytes) = (packets + 1, bytes + frame.len() - 14);
            }
        }
        assert_eq!(
            [&run["control_packets"], &run["control_bytes"]],
            [packets, bytes],
            "{protocol}"
        );
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_nothing_malformed_and_counts_what_the_run_did() {
    for protocol in protocols() {
        let (folder, run) = capture(&protocol);
        let flawed = tshark(
            &folder,
            "_ws.malformed || _ws.expert.severity >= warning",
            "_ws.expert.message",
        );
        assert_eq!(flawed, [""; 0], "{protocol}");
        let mut counts = BTreeMap::<&str, u64>::new();
        let fields = "aodv.type olsr.message_type dsr.option.type data.data eth.dst";
        for packet in
            tshark(&folder, "!(udp.port == 9) && !(ip.proto == 253 && data.data[4] == 06)", fields)
        {
            let [aodv, olsr, dsr, bytes, to] = packet.split(' ').collect::<Vec<_>>()[..] else {
                panic!("{packet}")
            };
            // tshark does not know DPBR, whose first three types are numbered as DSR's.
            let options = if protocol == "dpbr" { &bytes[9..10] } else { dsr };
            let has = |kind| options.split(',').any(|option| option == kind);
            let kind = match (aodv, olsr) {
                ("1", _) => "request",
                ("2", _) if to != "ff:ff:ff:ff:ff:ff" => "reply",
                ("3", _) => "error",
                (_, "2") => "topology",
                _ if has("1") => "request",
                _ if has("2") => "reply",
                _ if has("3") || has("4") => "error",
                _ => "hello",
            };
            *counts.entry(kind).or_default() += 1;
        }
        assert_eq!(serde_json::json!(counts), run["control_by_kind"], "{protocol}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_the_fields_that_the_rfcs_give_on_a_line() {
    let on_a_line = |protocol: &str, filter, fields| {
        let folder = Folder::new();
        folder.run(&format!("simulate {protocol} --topology line:4 --flow 0:3 --radio ideal --duration 6 --pcap run.pcap"));
        tshark(&folder, filter, fields)
    };
    let aodv = "aodv --set expanding_ring=false";
    let first =
        "aodv.flags.rreq_unknown == 1 && aodv.orig_ip == 10.0.0.1 && aodv.dest_ip == 10.0.0.4";
    assert_eq!(
        on_a_line(aodv, first, "ip.src ip.ttl aodv.hopcount"),
        ["10.0.0.1 35 0", "10.0.0.2 34 1", "10.0.0.3 33 2"]
    );
    assert_eq!(
        on_a_line(
            aodv,
            "aodv.type == 2 && aodv.dest_ip == 10.0.0.4",
            "ip.dst aodv.hopcount aodv.lifetime"
        ),
        ["10.0.0.3 0 6000", "10.0.0.2 1 6000", "10.0.0.1 2 6000"]
    );
    // FDG's extension: type 100, two bytes, and the sender's count of neighbours.
    let fdg = "fdg-aodv --set expanding_ring=false";
    assert_eq!(
        on_a_line(fdg, "aodv.type == 1 && udp.payload[24:4] == 64:02:00:02", "ip.src"),
        ["10.0.0.2"]
    );

    assert_eq!(
        on_a_line("dsr", "dsr.option.type == 2", "ip.src ip.dst dsr.option.rrep.address"),
        ["10.0.0.4 10.0.0.1 10.0.0.2,10.0.0.3,10.0.0.4"; 3]
    );
    assert_eq!(
        on_a_line("dsr", "udp.port == 9", "eth.dst ip.ttl dsr.option.srcrt.segsleft udp.length"),
        ["02:00:0a:00:00:02 64 2 512", "02:00:0a:00:00:03 63 1 512", "02:00:0a:00:00:04 62 0 512"]
    );

    let hello = "olsr.message_type == 1 && olsr.origin_addr == 10.0.0.2";
    assert_eq!(
        on_a_line(
            "olsr --set hold_intervals=4",
            hello,
            "olsr.vtime olsr.htime olsr.willingness olsr.link_type olsr.neighbor_addr"
        )[0],
        "8 2 3 6,10 10.0.0.1,10.0.0.3"
    );
    let relayed = "olsr.message_type == 2 && olsr.origin_addr == 10.0.0.2 && ip.src == 10.0.0.3";
    assert_eq!(
        on_a_line("olsr", relayed, "olsr.vtime olsr.ttl olsr.hop_count olsr.neighbor_addr")[0],
        "15 254 1 10.0.0.1,10.0.0.3"
    );
}

#[test]
#[ignore = "needs tshark"]
fn a_replays_capture_has_each_message_of_its_story() {
    let (folder, trace) = (Folder::new(), own_file("tests/fixtures/trace-1.json"));
    let ran = folder.run(&format!("replay '{}' --pcap run.pcap", trace.display()));
    let kinds = [("RREQ", "1"), ("RREP", "2"), ("RERR", "3"), (" data ", "")];
    let kind = |line: &str| kinds.iter().find(|(word, _)| line.contains(word)).map(|(_, it)| *it);
    let told: Vec<_> = ran.stdout.lines().filter_map(kind).collect();
    assert!(ran.status == 1 && told.len() > 3, "{ran:?}");
    assert_eq!(tshark(&folder, "!_ws.malformed", "aodv.type"), told);
}
