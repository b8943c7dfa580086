//! Files of graphs as people have them, read through `show`.

mod generated;
mod peers;

use std::collections::BTreeSet;

use serde_json::Value;

use crate::command::{Folder, Ran, sample};

fn show(text: impl AsRef<[u8]>, flags: &str) -> Ran {
    Folder::new().write("it", text).run(&format!("show it --json {flags}"))
}

/// The network that `show` printed: its links in order, such as `a-b`, `a>b` or `a-b=5`, and then
/// its nodes without links.
#[track_caller]
fn network(ran: &Ran) -> String {
    let (shown, text) = (ran.json(), |value: &Value| value.as_str().unwrap().to_owned());
    let mut alone: BTreeSet<_> = shown["names"].as_array().unwrap().iter().map(text).collect();
    let mut links = BTreeSet::new();
    for edge in shown["edges"].as_array().unwrap() {
        let mut ends = [text(&edge["source"]), text(&edge["target"])];
        alone.retain(|name| !ends.contains(name));
        let mark = if edge["one_way"] == true { ">" } else { "-" };
        if mark == "-" {
            ends.sort();
        }
        let cost = if edge["cost"] == 1 { String::new() } else { format!("={}", edge["cost"]) };
        links.insert(ends.join(mark) + &cost);
    }
    links.into_iter().chain(alone).collect::<Vec<_>>().join(" ")
}

/// Each case is a file, and the network that it holds.
#[track_caller]
fn assert_read(flags: &str, cases: &[(&str, &str)]) {
    let wrong = cases.iter().filter_map(|&(text, expected)| {
        let ran = show(text, flags);
        let found = if ran.status == 0 { network(&ran) } else { ran.stderr };
        (found != expected).then(|| format!("{text:?} gave {found}"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each case is a file, the line of its mistake, and a part of the message.
#[track_caller]
fn assert_refused(flags: &str, cases: &[(&str, usize, &str)]) {
    let wrong = cases.iter().filter_map(|&(text, line, cause)| {
        let Ran { status, stdout, stderr } = show(text, flags);
        let is_right =
            status == 2 && stderr.contains(&format!("it:{line}: ")) && stderr.contains(cause);
        (!is_right).then(|| format!("{text:?} gave {stdout}{stderr}"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

const LINE: &str = "0-1 1-2 2-3";
const RING: &str = "a-b a-d b-c c-d";

#[test]
fn rows_with_two_readings_are_refused_until_the_format_is_given() {
    for (format, text, expected) in [
        ("id-edges", "1,a,b\n2,b,c\n3,c,d", "a-b b-c c-d"),
        ("id-edges", "0.5 1 2\n1.5 2 3\n2.5 3 4", "1-2 2-3 3-4"),
        ("id-edges", "10;0;1\n20;1;2\n30;2;3", LINE),
        ("id-edges", "1 0 1\n2 1 2\n3 2 3", LINE),
        ("id-edges", "1 5 0\n2 6 0\n3 7 0", "0-5 0-6 0-7"),
        ("id-edges", "e 0 1\ne 1 2\ne 2 3", LINE),
        ("id-edges", "e1\ta\tb\ne2\tb\tc", "a-b b-c"),
        ("id-edges", "2024-05-01T10:00,ann,bob,0.5\n2024-05-01T10:00,bob,cy,0.7", "ann-bob bob-cy"),
        ("id-edges", "0,5;0;1\n1,5;1;2\n2,5;2;3", LINE),
        ("id-edges", "time,u,v\n7,0,1\n7,1,2\n7,2,3", LINE),
        ("id-edges", ",u,v\n0,0,1\n1,1,2\n2,2,3", LINE),
        ("id-edges", "1: a b\n2: b c", "a-b b-c"),
        ("counts-edges", "4 3\n0 1\n1 2\n2 3", LINE),
        ("counts-edges", "3,4\n0,1\n1,2\n2,3", LINE),
        ("counts-edges", "5 3\n1 2\n2 3\n3 4", "1-2 2-3 3-4 5"),
        ("counts-edges", "4\n0 1\n1 2\n2 3", LINE),
        ("counts-edges", "3 2\n0 1\n1 0\n1 2\n2 1", "0-1 1-2"),
        ("counts-edges", "3 2\n10 20\n20 30", "10-20 20-30"),
        ("adjacency", "1 2 4\n2 3 5", "1-2 1-4 2-3 2-5"),
        ("id-edges", "5 1 2\n5 2 3\n5 3 4", "1-2 2-3 3-4"),
        ("counts-edges", "3 2\na b\nb c", "a-b b-c"),
        ("adjacency", "a b d\nb a c\nc b d\nd a c", RING),
        ("adjacency", "0,1,3\n1,0,2\n2,1,3\n3,0,2", "0-1 0-3 1-2 2-3"),
        ("adjacency", "0 1 2\n1 3 4\n2 5 6", "0-1 0-2 1-3 1-4 2-5 2-6"),
        ("adjacency", "n1 n2 n3\nn2 n4 n5", "n1-n2 n1-n3 n2-n4 n2-n5"),
        ("adjacency", "a b\nb c d", "a-b b-c b-d"),
        ("adjacency", "0 -> 1, 2\n1 -> 3", "0-1 0-2 1-3"),
        ("matrix", "0 2 3\n2 0 4\n5 4 0", "0-1 0-2 1-2"),
        ("tuples", "(0, 1) (1, 2)", "0-1 1-2"),
    ] {
        show(text, "").assert_refused(&format!("--format {format}"));
        assert_read(&format!("--format {format}"), &[(text, expected)]);
    }
    assert_read("--format edges", &[("4 3\n0 1\n1 2\n2 3", "0-1 1-2 2-3 3-4")]);
}

#[test]
fn what_is_no_list_of_links_is_not_read_as_one() {
    assert_refused(
        "",
        &[
            ("1 100 200\n2 300 200\n3 500 200", 1, "positions"),
            ("a 10.5 20\nb 30 20\nc 50.25 20", 1, "--format"),
            ("12.5 40.1\n80.0 33.3\n7.75 90.2", 1, "positions"),
            ("100 200 0\n300 200 0\n500 200 0", 1, "positions"),
            ("a to b\nb to c", 1, "--format"),
            ("a 0.5 b\nb 0.7 c", 1, "columns 1 and 3"),
            ("7 CONN a b\n9 CONN b c", 1, "columns 3 and 4"),
            ("0-1 5\n1-2 7", 1, "links such as 0-1"),
            ("0 1,1 2\n2 3,3 4", 1, "several nodes"),
            ("0 1 0\n1 0 1", 1, "matrix"),
            ("c,b,a,\n0,1,0,a\n1,0,1,b\n0,1,0,c", 1, "matrix"),
            ("0 ann\n1 bob", 1, "labels"),
            ("nodes 4\n0 1\n1 2\n2 3", 1, "a count"),
            ("0,1\n1,2\nTotal,2", 3, "a count"),
            ("a b:3\nb c:4", 1, "more than a name"),
            ("a,b\nb,\"c,d\"", 2, "several nodes"),
            ("roof a,b\nb,c\nc,roof\u{a0}a", 3, "one node"),
            ("1 ann\n2 bob\n3 cy\n#\n1 2\n2 3", 1, "TGF"),
            ("*Vertices 3\n*Edges\n1 2", 1, "Pajek"),
            ("graph TD\na --> b", 1, "Mermaid"),
            ("p edge 4 3\ne 1 2\ne 2 3", 1, "counts 3 links"),
            ("p edge 3 2\ne 1 2\ne 2 9", 3, "`9` is not among"),
            ("[(0, 1),\n (1, 2", 1, "not closed"),
        ],
    );
}

#[test]
fn edge_lists_with_one_reading_need_no_flag() {
    assert_read(
        "",
        &[
            ("a b 0.9\nb c 0.4", "a-b b-c"),
            ("0 1 5\n1 2 3\n2 3 7", LINE),
            ("0 1 1\n1 2 1\n2 3 1", LINE),
            ("0 1 10\n1 2 10\n2 3 10", LINE),
            ("0 1 0,5\n1 2 1,5\n2 3 1", LINE),
            ("0 1 0.5 1700000000\n1 2 0.7 1700000060\n2 3 1 1700000120", LINE),
            ("0 1\n2 3", "0-1 2-3"),
            ("0 1 9\n2 3 9", "0-1 2-3"),
            ("0 1 5\n0 2 7\n0 3 5", "0-1 0-2 0-3"),
            ("a b wifi\nb c cable\nc d wifi", "a-b b-c c-d"),
            ("101 205\n205 999", "101-205 205-999"),
            ("1 2\n2 1", "1-2"),
            ("0 1 1\n1 0 1", "0-1"),
            ("0 1 #abcdef\n1 2\n2 0\n#\n0 2", "0-1 0-2 1-2"),
            ("xn--a,xn--b\nxn--b,c", "c-xn--b xn--a-xn--b"),
            ("1.1 1.2\n1.2 1.3", "1.1-1.2 1.2-1.3"),
            ("n-1,n-2\nn-2,n-3", "n-1-n-2 n-2-n-3"),
            ("fe80:: fe80::1\nfe80::1 fe80::2", "fe80::-fe80::1 fe80::1-fe80::2"),
            ("Roma - Nord,Roma - Sud\nRoma - Sud,Ostia", "Ostia-Roma - Sud Roma - Nord-Roma - Sud"),
            ("0 1;\n1 2;\n2 3;", LINE),
            ("0 1 {'weight': 3, 'kind': 'wifi'}\n1 2 {}\n2 3 {}", LINE),
            ("name1,name2,quality\nann,bob,3\nbob,cy,4", "ann-bob bob-cy"),
            (
                "source,target,note\n0,1,\"up\n# on the roof, 2,9\n\"\n1,2,\n2,3,\"a \"\"mast\"\"\"",
                LINE,
            ),
            ("source,target\n\"Via\nRoma\",b", "Via Roma-b"),
        ],
    );
    assert_refused("", &[("source,target,note\n0,1,\"two\nlines\"\n1,1,", 4, "itself")]);
}

#[test]
fn other_notations_of_rows_are_recognised() {
    let grid = "(0, 0)-(0, 1) (0, 0)-(1, 0) (0, 1)-(1, 1) (1, 0)-(1, 1)";
    assert_read(
        "",
        &[
            ("a -- b -- c", "a-b b-c"),
            ("0 - 1 - 2 - 3", LINE),
            ("a--b,b--c", "a-b b-c"),
            ("0->1->2\n3<-2\n4", "0-1 1-2 2-3 4"),
            ("0 -- 1; 1 -- 2;\n2 -- 3 [color=red];", LINE),
            ("\"New York\" <-> Boston", "Boston-New York"),
            ("(0, 0) (1, 0) {}\n(0, 0) (0, 1) {}\n(0, 1) (1, 1) {}\n(1, 0) (1, 1) {}", grid),
            ("(0, 0),(1, 0)\n(0, 0),(0, 1)\n(0, 1),(1, 1)\n(1, 0),(1, 1)", grid),
            ("[((0, 0), (1, 0)), ((0, 0), (0, 1)), ((0, 1), (1, 1)), ((1, 0), (1, 1))]", grid),
            ("(0, 1)\n(1, 2)\n(2, 3)", LINE),
            ("(0,1),(1,2),(2,3)", LINE),
            ("edges = [('0', '1', {'weight': 2}),\n  ('1', '2', {}), ('2', '3', {})]", LINE),
            ("[[0, 1], [1, 2], [2, 3]]", LINE),
            ("a b d\nb c\nc d\nd", RING),
            ("a: b d\nb: c\nc: d", RING),
            ("a: [b, d]\nb: [a, c]\nc: [b, d]\nd: [a, c]", RING),
            ("a,\"b,d\"\nb,\"a,c\"\nc,\"b,d\"\nd,\"a,c\"", RING),
            ("0 1 0\n1 0 1\n0 1 0", "0-1 1-2"),
            ("[[0 1 0 0]\n [1 0 1 0]\n [0 1 0 1]\n [0 0 1 0]]", LINE),
            (",a,b,c,d\na,0,1,0,1\nb,1,0,1,0\nc,0,1,0,1\nd,1,0,1,0", RING),
            ("a b c d\n0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0", RING),
            (",0,1,2\n0,0,1,0\n1,1,0,1\n2,0,1,0", "0-1 1-2"),
            ("c a path\np edge 4 2\ne 1 2\ne 2 3", "1-2 2-3 4"),
            ("4 4\n0 1\n1 2\n2 3\n3 0", "0-1 0-3 1-2 2-3"),
            ("4 3\n0 1 0.5\n1 2 2\n2 3 1", LINE),
            ("%%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 2", "1-2 2-3 4"),
        ],
    );
}

#[test]
fn dot_gives_only_nodes_and_edges() {
    assert_read(
        "",
        &[
            ("graph { a -- b -- c; d }", "a-b b-c d"),
            (
                "/* x -- y */ strict DiGraph \"G\"\n{\n// p -> q\n# 1 \"f\"\na -> b; b -> a\n}",
                "a-b",
            ),
            (
                "graph { rankdir=LR; node [label=\"x -- y\"]; a [label=<<b>z</b>>]; a:p:n -- b:s }",
                "a-b",
            ),
            ("graph { a -- {b d}; subgraph cluster_0 { label=x; b, d -- c } }", RING),
            (
                "graph { 10.0.0.1 -- \"10.0\" + \".0.2\"; a -- a; \"q\\\"\" }",
                "10.0.0.1-10.0.0.2 a q\"",
            ),
        ],
    );
    assert_refused(
        "",
        &[
            ("graph {\na -> b }", 2, "`--`"),
            ("graph {\na -- b\nb -- c", 3, "the end of the file"),
            ("graph {\nroof-a -- b }", 2, "needs quotes"),
            ("graph { a }\ngraph { b }", 2, "one graph"),
        ],
    );
}

#[test]
fn gml_and_graphml_name_nodes_by_id_and_join_parallel_edges() {
    let graphml = |inside: &str| format!("<graphml>\n<graph>\n{inside}</graph></graphml>");
    let [a, b, edge] = ["<node id=\"a\"/>", "<node id='b'/>", "<edge source=\"a\" target=\"b\"/>"];
    assert_read(
        "",
        &[
            (
                r#"graph [ node [ id 1 label "x" ] node [ id 2 label "x" ] edge [ source 1 target 2 ] ]"#,
                "1-2",
            ),
            (
                "Creator \"y [x]\"\nGraph\n[\nEdge[Source 1 Target 2]node[id 1 graphics[id 9]]node[id 2]node[id 3]]",
                "1-2 3",
            ),
            (&graphml(&[a, b, edge].concat()), "a-b"),
            (&graphml(&[edge, edge, "<!-- <node id='c'/> -->", a, b].concat()), "a-b"),
            (&graphml("<node id='R&amp;D'><data key='k'><y:Node id='c'/></data></node>"), "R&D"),
        ],
    );
    assert_refused(
        "",
        &[
            ("graph [ node [ id 1 ]\nedge [ source 1 target 2 ] ]", 2, "`2` is not among"),
            ("graph [ node [ id 1 ]\nnode [ id 1 ] ]", 2, "earlier node"),
            ("graph [ node [ id 1\nnode [ id 2 ] ]", 2, "`]` missing"),
            ("graph [ node [ id 1 ]\nnode [ id 2 ]", 2, "`]` is missing"),
            (&graphml(&[a, edge].concat()), 3, "`b` is not among"),
            (&graphml("<hyperedge/>"), 3, "hyperedge"),
            (&graphml("<node id='g'><graph/></node>"), 3, "ungroup"),
            ("<graphml><graph>\n<node id='a'/>", 2, "ends before"),
            ("<?xml version='1.0'?>\n<gexf/>", 2, "GraphML"),
        ],
    );
}

#[test]
fn each_dialect_of_json_and_olsrds_tables_are_read() {
    let netjson = r#"{"type":"NetworkGraph","nodes":[{"id":"a","local_addresses":["a2"]},{"id":"b"}],"links":[{"source":"a2","target":"b"}]}"#;
    let collection =
        |items: &str| format!(r#"{{"type":"NetworkCollection","collection":[{items}]}}"#);
    let olsrd =
        "Table: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost\n10.0.0.2\t10.0.0.1\t1.0\t1.0\t1.0";
    let others = "HTTP/1.0 200 OK\n\nTable: Links\nLocal IP\tRemote IP\n10.0.0.1\t10.9.9.9\n\n";
    assert_read(
        "",
        &[
            (
                r#"{"nodes":[{"id":0},{"id":1},{"id":2}],"links":[{"source":0,"target":1}]}"#,
                "0-1 2",
            ),
            (r#"{"links":[{"source":0,"target":"b"}]}"#, "0-b"),
            (r#"[{"Source":"a","Target":"b","lat":NaN}]"#, "a-b"),
            (
                r#"{"graph":{},"nodes":[{"id":[0,0]},{"id":[0,1]}],"edges":[{"source":[0,0],"target":[0,1]}]}"#,
                "(0, 0)-(0, 1)",
            ),
            (
                r#"{"nodes":[{"name":"a"},{"name":"b"},{"name":"c"}],"links":[{"source":2,"target":1}]}"#,
                "b-c a",
            ),
            (
                r#"{"nodes":[{"node_id":"a"},{"node_id":"b"},{"node_id":"c","is_online":false}],"links":[{"source":"a","target":"b"},{"source":"b","target":"a"}]}"#,
                "a-b c",
            ),
            (netjson, "a-b"),
            (&collection(netjson), "a-b"),
            (
                r#"{"links":[{"localIP":"x"}],"topology":[{"lastHopIP":"a","destinationIP":"b","tcEdgeCost":1024}]}"#,
                "a-b",
            ),
            (olsrd, "10.0.0.1-10.0.0.2"),
            (
                &format!(
                    "{others}{olsrd}\n10.0.0.3\t10.0.0.1\t0.0\t0.0\tINFINITE\n\nTable: MID\nx\ty"
                ),
                "10.0.0.1-10.0.0.2 10.0.0.3",
            ),
        ],
    );
    assert_refused(
        "",
        &[
            (&collection(&format!("{netjson},\n{netjson}")), 2, "second graph"),
            (
                "{\"nodes\":[{\"id\":0}],\n\"links\":[{\"source\":0,\"target\":1}]}",
                2,
                "`1` is not among",
            ),
            ("{\"links\":[],\n\"links\":[[0,1]]}", 2, "twice"),
            ("{\"nodes\":[{\"id\":0}]}", 1, "no list of `links`"),
            (&format!("{olsrd}\n10.0.0.3\t10.0."), 4, "as many fields"),
        ],
    );
}

#[test]
fn directions_and_weights_count_only_when_asked_for() {
    let files = [
        "a b 5\nb a 5\nb c 2",
        "to;from;cost;colour\nb;a;5;#ff0000\na;b;5;#00ff00\nc;b;2;#0000ff",
        "a <-> b 5\nc <- b 2",
        "a b {'weight': 5}\nb a {'weight': 5}\nb c {'weight': 2}",
        ",a,b,c\na,0,5,0\nb,5,0,2\nc,0,0,0",
        "digraph { edge [weight=5]; a -> b [dir=both]; c -> b [dir=back, weight=2] }",
        r#"graph [ directed 1 node [ id "a" ] node [ id "b" ] node [ id "c" ] edge [ source "a" target "b" weight 5 ]
           edge [ source "b" target "a" weight 5 ] edge [ source "b" target "c" weight 2.0 ] ]"#,
        "<graphml><key id='w' for='edge' attr.name='weight'><default>5</default></key><graph edgedefault='undirected'>
         <node id='a'/><node id='b'/><node id='c'/><edge source='a' target='b'/>
         <edge source='b' target='c' directed='true'><data key='w'>2</data></edge></graph></graphml>",
        r#"{"directed":true,"links":[{"source":"a","target":"b","weight":5},{"source":"b","target":"a","weight":5},{"source":"b","target":"c","weight":2}]}"#,
        "Table: Topology\nb a 1 1 5.000\na b 1 1 5.000\nc b 1 1 2.000",
    ];
    for (flags, expected) in [
        ("", "a-b b-c"),
        ("--directed", "a-b b>c"),
        ("--weighted", "a-b=5 b-c=2"),
        ("--directed --weighted", "a-b=5 b>c=2"),
    ] {
        assert_read(flags, &files.map(|text| (text, expected)));
    }
    assert_read(
        "--directed",
        &[("graph { a -- b }", "a-b"), (r#"{"directed":false,"links":[["a","b"]]}"#, "a-b")],
    );
    assert_read("--weighted", &[("a b 1.5\nb c 2\nc b 9", "a-b=15 b-c=20")]);
    assert_refused("--weighted", &[("a b 1\nb c -2", 2, "above 0"), ("a,b,\"1,400\"", 1, "comma")]);
    show("a b", "--weighted").assert_refused("no link has a weight");
}

#[test]
fn each_command_says_once_what_it_read_and_takes_a_format() {
    let folder = Folder::new();
    let entry = "protocol = 'aodv'\ntopology = 'it'\nflow = 'a:c'\n";
    let check = format!("[[check]]\n{entry}format = 'id-edges'\nexpect.loop-free = 'holds'\n");
    let sweep = format!("{entry}duration = 2\nruns = 1\nsweep.bytes = [64, 512]\n");
    folder.write("it", "1,a,b\n2,b,c\n3,d,e").write("suite", format!("format = 1\n{check}{check}"));
    folder.write("sweep", format!("format = 'id-edges'\n{sweep}"));
    folder.write("versioned", format!("format = 1\ninput_format = 'id-edges'\n{sweep}"));
    let options = "aodv --topology it --format id-edges --flow a:c";
    for line in [
        format!("check {options} --property loop-free"),
        format!("hunt {options} --property loop-free --runs 2"),
        format!("probability {options} --property loop-free"),
        format!("simulate {options} --duration 2"),
        "verify suite".into(),
        "sweep sweep".into(),
        "sweep versioned".into(),
    ] {
        let ran = folder.run(&line);
        let read = "read it: edge list with an id or a time first, 5 nodes, 3 links, not connected (2 components)\n";
        assert_eq!((ran.status, &*ran.stderr), (0, read), "{line}");
    }
}

#[test]
fn a_repeated_command_keeps_a_files_directions() {
    let folder = Folder::new();
    let options = "--format edges --directed --flow a:c --losses 1 --property delivered";
    let ran = folder
        .write("it", "a b\nb a\nb c\nc b\na c")
        .run(&format!("check aodv --topology it {options}"));
    let command = ran.stdout.split_once("repeat with:  meshproof ").unwrap().1;
    assert!(command.contains("a-b,b-c,a>c"), "{command}");
    assert_eq!(folder.run(command).status, 1);
}

#[test]
fn names_add_no_markup_to_a_drawing() {
    let folder = Folder::new();
    folder.write("it", "graph { \"</script><script>\" -- b }").run("show it --html new/page.html");
    let page = folder.read("new/page.html");
    assert_eq!((page.matches("<script").count(), page.matches("</script").count()), (2, 2));
    assert!(page.contains(r"\u003c/script>"));
}

#[test]
#[ignore = "needs MESHPROOF_SAMPLES"]
fn the_samples_have_their_known_sizes_however_they_are_saved() {
    for (name, nodes, links) in [
        ("freifunk-leipzig.json", 210, 413),
        ("ninux.netjson.json", 147, 191),
        ("Abilene.graphml", 11, 14),
        ("Easynet.gml", 19, 26),
        ("Heawood.gv", 14, 21),
        ("olsr-5-links.txt", 5, 5),
    ] {
        let text = std::fs::read_to_string(sample(name)).unwrap();
        for saved in generated::saved_again(&text).into_iter().chain([text.to_uppercase().into()]) {
            let shown = show(saved, "").json();
            assert_eq!(
                (&shown["nodes"], &shown["links"]),
                (&nodes.into(), &links.into()),
                "{name}"
            );
        }
    }
}

#[test]
#[ignore = "needs MESHPROOF_SAMPLES"]
fn olsr_is_hunted_on_the_leipzig_mesh() {
    let mesh = sample("freifunk-leipzig.json");
    let ran = Folder::new()
        .run(&format!("hunt olsr --topology '{}' --runs 1 --property converges", mesh.display()));
    assert!(ran.stderr.contains("meshnet-lab JSON, 210 nodes, 413 links, connected"), "{ran:?}");
    assert!(ran.status == 0 && !ran.stdout.contains("vacuous"), "{ran:?}");
}
