use meshproof_checkers::simulator::{Movement, Point};
use meshproof_model::{FlowSpec, Names, Time};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

const MOVEMENT: &str = r#"# Moves may come first, and out of order.
set god_ [God instance]
$ns_ at 50.0 "$node_(1) setdest 30 40 2.5"
$ns_ at 7 "$god_ set-dist 0 1 1"
$node_(1) set Y_ 20.0 ;# a remark; with a semicolon
$node_(1) set X_ 1e1
$node_(0) set X_ -1; $node_(0) set Y_ 2
$node_(0) set Z_ 0.0
"#;

const TRAFFIC: &str = r#"set udp_(0) [new Agent/UDP]
$ns_ attach-agent $node_(0) $udp_(0)
set null_(0) [new Agent/Null]
$ns_ attach-agent $node_(2) $null_(0)
set cbr_(0) [new Application/Traffic/CBR]
$cbr_(0) set packetSize_ 500
$cbr_(0) set interval_ 4.0
$cbr_(0) set random_ 1
$cbr_(0) attach-agent $udp_(0)
$ns_ connect $udp_(0) $null_(0)
$ns_ at 12.5 "$cbr_(0) start""#;

fn read_traffic(text: &str) -> meshproof_model::Result<Vec<super::Stream>> {
    super::traffic(text, Some(&Names::numbered(3)), &Default::default()).map(|it| it.content)
}

fn read_movement(text: &str) -> meshproof_model::Result<Movement> {
    super::movement(text).map(|script| script.content)
}

#[test]
fn a_movement_file_gives_positions_and_moves() {
    let point = |x, y| Point::new(x, y).unwrap();
    let mut expected = Movement::new(vec![point(-1.0, 2.0), point(10.0, 20.0)]).unwrap();
    expected.head_for(1, Time::seconds(50), point(30.0, 40.0), 2.5).unwrap();
    assert_eq!(read_movement(MOVEMENT), Ok(expected));
}

#[test]
fn a_traffic_file_gives_streams() {
    let [stream] = &read_traffic(TRAFFIC).unwrap()[..] else { panic!("one stream") };
    assert_eq!(stream.flow, FlowSpec::new(0, 2, Time::millis(12_500)));
    assert_eq!((stream.bytes, stream.interval, stream.varies), (500, Some(Time::seconds(4)), true));
}

#[test]
fn a_rate_gives_the_interval() {
    for rate in ["16Kb", "2kB", "0.016Mb", "16000"] {
        let text = TRAFFIC.replace("interval_ 4.0", &format!("rate_ {rate}"));
        assert_eq!(read_traffic(&text).unwrap()[0].interval, Some(Time::millis(250)), "{rate}");
    }
}

#[test]
fn an_application_may_stop_and_start_again() {
    let text = format!("{TRAFFIC}\n$ns at 30 \"$cbr_(0) start\"\n$ns at 20 {{$cbr_(0) stop}}");
    let runs: Vec<_> =
        read_traffic(&text).unwrap().iter().map(|it| (it.flow.start, it.stop)).collect();
    assert_eq!(runs, [(Time::millis(12_500), Time::seconds(20)), (Time::seconds(30), Time::NEVER)]);
}

#[test]
fn a_broken_movement_line_is_named() {
    for (old, new, message) in [
        ("2.5\"", "2.", "line 3: a quote or a bracket is not closed"),
        (" 2.5", "", "line 3: setdest takes X, Y and a speed"),
        ("2.5", "-2.5", "line 3: -2.5 is not a speed"),
        ("50.0", "-50", "line 3: -50.0 is not a time"),
        ("(1) setdest", "(7) setdest", "line 3: node 7 has no starting position"),
        ("20.0", "20,5", "line 5: `20,5` is not a number"),
        ("1e1", "NaN", "line 6: `NaN` is not a number"),
        ("1e1", "1e300", "line 6: 1e300 is not a coordinate"),
        ("$node_(1) set X_ 1e1", "", "line 5: node 1 has no X_"),
        ("(1) set X_", "(99999999999) set X_", "line 6: `$node_(99999999999)` is not a node"),
        ("$node_(0)", "$node_(2)", "line 5: nodes are numbered from 0, and node 0"),
        ("set Z_ 0.0", "random-motion 1", "line 8: `$node_(0) random-motion 1` is not a command"),
    ] {
        let error = read_movement(&MOVEMENT.replace(old, new)).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn a_broken_traffic_line_is_named() {
    for (old, new, message) in [
        ("Agent/UDP", "Agent/TCP", "line 1: $udp_(0) is a TCP flow"),
        ("$node_(2)", "$node_(3)", "line 4: the network has no node 3"),
        ("$node_(2)", "$node_(0)", "line 5: $cbr_(0): it goes from node 0 to itself"),
        ("500", "1500", "line 5: $cbr_(0): ns-2 would split its packets"),
        ("500", "70000", "line 6: packetSize_: it must be a whole number"),
        ("4.0", "0", "line 7: interval_: it must be above 0"),
        ("interval_", "intervall_", "line 7: intervall_: this setting is not simulated"),
        ("agent $udp_(0)", "agent $udp_(1)", "line 9: $udp_(1) has not been set"),
        ("$ns_ connect", "# $ns_ connect", "line 5: $cbr_(0): its agent is connected to nothing"),
        ("start", "stop", "line 5: $cbr_(0): it is never started"),
    ] {
        let error = read_traffic(&TRAFFIC.replace(old, new)).unwrap_err().to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn expressions_have_the_values_that_tcl_gives_them() {
    for (expression, value) in [
        ("7 / 2", "3"),
        ("-7 / 2", "-4"),
        ("-7 % 3", "2"),
        ("7 / 2.0", "3.5"),
        ("1 + 2 * 3 - 4 - 1", "2"),
        ("2 ** 3 ** 2", "512"),
        ("-2 ** 2", "4"),
        ("1e-1 * 10", "1.0"),
        ("010 + 1", "9"),
        ("int(-2.7) + round(2.5) + abs(-1)", "2"),
        ("max(1, 2.5) > 2 && !0 ? sqrt(16) : 0", "4.0"),
        (r#""AODV" eq "DSR""#, "0"),
    ] {
        assert_eq!(
            super::tcl::expression::evaluate(expression).as_deref(),
            Ok(value),
            "{expression}"
        );
    }
}

#[test]
fn a_mangled_file_loads_or_names_a_line_in_it() {
    const SCRAPS: [&str; 16] = [
        "\"",
        "\n",
        ";",
        "-",
        "9999999999",
        "e308",
        "$",
        "(",
        "é",
        " ",
        "#",
        "$ns_ at 1 ",
        "[",
        "{",
        "\\",
        "[expr 1/",
    ];
    let mut random = Pcg64::seed_from_u64(1);
    for round in 0..20_000 {
        let mut text = String::from([MOVEMENT, TRAFFIC][round % 2]);
        for _ in 0..random.random_range(1..4) {
            let from = random.random_range(0..text.len());
            let cut = from..text.len().min(from + random.random_range(0..8));
            if text.get(cut.clone()).is_some() {
                text.replace_range(cut, SCRAPS[random.random_range(0..SCRAPS.len())]);
            }
        }
        let error = [read_movement(&text).err(), read_traffic(&text).err()][round % 2].clone();
        let Some(error) = error.map(|error| error.to_string()) else { continue };
        match error.strip_prefix("line ").and_then(|rest| rest.split_once(':')) {
            Some((line, _)) => assert!(line.parse::<usize>().unwrap() <= text.lines().count()),
            None => assert!(error.contains("no node") || error.contains("no flow"), "{error}"),
        }
    }
}
