//! The `babel` command, beyond what its suite checks.

use std::process::Command;

const SIMULATE: &str =
    "simulate babel --topology grid:4x4 --flow 0:15@1 --interval 1 --duration 60";

fn output(program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn simulate(more: &[&str]) -> String {
    output(env!("CARGO_BIN_EXE_babel"), &[&SIMULATE.split(' ').collect::<Vec<_>>(), more].concat())
}

#[test]
fn a_grid_delivers_nine_packets_in_ten_and_the_same_each_time() {
    let report = simulate(&[]);
    let count = |label: &str| -> f64 {
        let line = report.lines().find_map(|line| line.trim().strip_prefix(label)).unwrap();
        line.split_whitespace().next().unwrap().parse().unwrap()
    };
    assert!(count("delivered") >= 0.9 * count("sent"), "{report}");
    assert_eq!(simulate(&[]), report);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_decodes_every_control_packet_as_babel() {
    let capture = format!("{}/babel.pcap", env!("CARGO_TARGET_TMPDIR"));
    simulate(&["--pcap", &capture]);
    let count = |filter| output("tshark", &["-r", &capture, "-Y", filter]).lines().count();
    assert!(count("babel") > 500);
    assert_eq!(count("_ws.malformed || (!babel && udp.port != 9)"), 0);
}
