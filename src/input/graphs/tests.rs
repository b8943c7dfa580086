//! The readers behind `--topology`.

use std::collections::HashSet;
use std::io::Write;
use std::path::{Path, PathBuf};

use flate2::write::GzEncoder;
use meshproof_model::{Graph, NodeId, Result, Topology};
use rand::{Rng, SeedableRng};

use crate::input::Inputs;

fn topology(text: &str, folder: &Path) -> Result<Topology> {
    super::topology(text, folder, Default::default(), &Inputs::new(|_| {}))
}

const NETJSON: &str = r#"{
  "type": "NetworkGraph", "protocol": "olsr", "version": null, "metric": "etx",
  "nodes": [
    {"id": "10.0.0.1", "label": "roof"},
    {"id": "10.0.0.2"},
    {"id": "10.0.0.3"}
  ],
  "links": [
    {"source": "10.0.0.1", "target": "10.0.0.2", "cost": 1.5},
    {"source": "10.0.0.2", "target": "10.0.0.1", "cost": 1}
  ]
}"#;

fn read(name: &str, content: impl AsRef<[u8]>) -> Result<Vec<Graph>> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    topology(name, folder.path())?.graphs(&[])
}

fn links(content: impl AsRef<[u8]>) -> Vec<String> {
    read("mesh", content).unwrap().iter().map(Graph::to_string).collect()
}

#[track_caller]
fn assert_refused(name: &str, content: &str, line: usize, cause: &str) {
    let error = read(name, content).unwrap_err().to_string();
    assert!(error.contains(&format!("{name}:{line}: ")) && error.contains(cause), "{error}");
}

#[test]
fn shapes_and_links_need_no_file() {
    for text in ["ring:5", "0-1", "A-B", "n1-n2", "10.0.0.1-10.0.0.2", "ann-bob,bob-cy"] {
        assert_eq!(topology(text, Path::new("nowhere")).unwrap().to_string(), text);
    }
}

#[test]
fn a_mistyped_file_name_is_not_a_list_of_links() {
    for text in ["my-mesh.json", "my-mesh", "maps/a-b", "a-b,c-d.CSV", "mesh-7.dat", "mesh.g6"] {
        let error = topology(text, Path::new("nowhere")).unwrap_err().to_string();
        assert!(
            error.starts_with(&Path::new("nowhere").join(text).display().to_string()),
            "{error}"
        );
    }
}

#[test]
fn every_layout_of_an_edge_list_gives_the_same_graph() {
    for text in [
        "0 1\n1 2\n",
        "0\t1\n  1   2",
        "0,1\n\n,\n1,2,\n",
        "0; 1; 0,5\n1; 2; 1,5\n",
        "sep=;\n\"0\";\"1\"\n\"1\";\"2\"\n",
        "# made by hand\n% twice\n0 1 # a roof, really\n1 2\n2 1\n",
        "0,1 # a roof\n1,2\n",
        "0 1 {}\n1 2 {'weight': 3, 'kind': 'wifi'}\n",
        "\"from\",\"to\"\n\"0\",\"1\"\n\"1\",\"2\"\n",
        "\"0\" \"1\"\n\"1\" \"2\"\n",
        "0-1,1-2\n",
        "0-1\n1-2\n",
        "0 -- 1\n1 -> 2\n",
        "Source,Target\n0,1\nSource,Target\n1,2\n",
        "Links of May,,\nId,Weight,To,From\n7,1,1,0\n8,,2,1\n",
        "From node\tTo node\n0\t1\n1\t2\n",
        "u v\n0 1\n1 2\n",
    ] {
        assert_eq!(links(text), ["0-1,1-2"], "{text}");
    }
}

#[test]
fn names_that_look_like_headings_or_links_stay_names() {
    assert_eq!(links("node1 node2\nnode2 node3\n"), ["node1-node2,node2-node3"]);
    let graph = read("mesh", "roof-a,\"Via Roma, 3\"\nroof-a,roof-b\n").unwrap().remove(0);
    assert_eq!(graph.names().join(graph.names().nodes(), "|"), "roof-a|Via Roma, 3|roof-b");
}

#[test]
fn a_broken_or_ambiguous_edge_list_is_refused_with_its_line() {
    for (text, line, cause) in [
        ("0 1\n\n2\n", 3, "two nodes"),
        ("0,1\n1;2\n", 2, "two nodes"),
        ("0,1\n,2\n", 2, "empty"),
        ("0 1\n1 1\n", 2, "itself"),
        ("0 1\n1 2 3\n", 2, "3 fields"),
        ("0 1 0 0 1\n1 0 1 0 0\n", 1, "too many fields"),
        ("a,b\n\"b,c\n", 2, "quote"),
        ("a b\nB c\n", 2, "one node"),
        ("0 1\n1.0 2\n", 2, "one node"),
        ("0 1\n1E+00 2\n", 2, "one node"),
        ("0,1\n#N/A,2\n", 2, "neither a link nor a comment"),
        ("0,1\n\"1\"2,3\n", 2, "closing quote"),
        ("left,right\nann,bob\n", 1, "headings"),
        ("My mesh\nsource target\nann bob\n", 1, "above the header"),
        ("0 1\n1 \u{1b}[2J\n", 2, "control character"),
    ] {
        assert_refused("mesh.txt", text, line, cause);
    }
    assert!(read("mesh.txt", "# nothing\n").is_err());
    assert!(read("mesh.txt", "source,target\n").is_err());
}

#[test]
fn graph6_holds_a_graph_on_each_line() {
    // `D` is 5 nodes, and `Qc` is 010010 100100: the pairs 0-2, 1-3, 0-4 and 3-4.
    assert_eq!(links(">>graph6<<DQc\nA_\n\nBw\n"), ["0-2,0-4,1-3,3-4", "0-1", "0-1,0-2,1-2"]);
}

#[test]
fn graph6_of_sixty_nodes_is_not_json_and_of_sixty_three_has_a_long_size() {
    for (size, nodes) in [("{", 60_usize), ("~??~", 63)] {
        let blanks = (nodes * (nodes - 1) / 2).div_ceil(6) - 1;
        let graph = read("mesh", format!("{size}_{}", "?".repeat(blanks))).unwrap().remove(0);
        assert_eq!(graph.names().nodes().len(), nodes);
        assert!(graph.links().pairs().eq([(NodeId::new(0), NodeId::new(1))]));
    }
}

#[test]
fn broken_graph6_is_refused_with_its_line() {
    assert_refused("mesh", "DQc\nDQ\n", 2, "takes 3 characters");
    assert_refused("mesh.g6", "D Qc\n", 1, "cannot occur");
    assert_refused("mesh.g6", "A`\n", 1, "beyond");
    assert_refused("mesh", ":Fa@x^\n", 1, "sparse6");
}

#[test]
fn netjson_keeps_lone_nodes_and_joins_the_two_directions_of_a_link() {
    assert_eq!(links(NETJSON), ["10.0.0.1-10.0.0.2,10.0.0.3"]);
}

#[test]
fn broken_netjson_is_refused_with_its_line() {
    for (from, to, line, cause) in [
        (r#""target": "10.0.0.1""#, r#""target": "10.0.0.9""#, 10, "not among"),
        (r#""target": "10.0.0.1""#, r#""target": "10.0.0.2""#, 10, "itself"),
        (r#""id": "10.0.0.3""#, r#""id": "10.0.0.1""#, 6, "earlier node"),
        (r#""id": "10.0.0.3""#, r#""name": "x""#, 6, "`id`"),
        (r#""roof"},"#, r#""roof"}"#, 5, "expected"),
    ] {
        assert_refused("mesh.json", &NETJSON.replace(from, to), line, cause);
    }
    let error = read("mesh.json", r#"{"type": "NetworkRoutes"}"#).unwrap_err();
    assert!(error.to_string().contains("only a NetworkGraph"));
}

#[test]
fn every_format_may_be_gzipped_or_saved_on_windows() {
    for text in [NETJSON, "DQc\nBw\n", "source,target\na,b\n"] {
        let mut zipper = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        zipper.write_all(text.as_bytes()).unwrap();
        assert_eq!(links(zipper.finish().unwrap()), links(text));
        assert_eq!(links(format!("\u{feff}{}", text.replace('\n', "\r\n"))), links(text));
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    assert_refused("mesh", &"A_\n".repeat(100_001), 100_001, "100000 graphs");
    assert_refused("mesh.g6", "~~??????\n", 1, "4096 nodes");
    let chain: String = (0..65_000).map(|node| format!("{node} {}\n", node + 1)).collect();
    assert_refused("mesh", &chain, 65_000, "65000 nodes");
    let complete = format!("~?~~{}w\n", "~".repeat(4_095 * 4_094 / 2 / 6));
    assert_refused("mesh", &complete, 1, "2000000 links");
}

#[test]
fn no_mutation_of_a_file_panics_or_gets_an_error_without_its_name() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    for text in
        [NETJSON, ">>graph6<<DQc\nBw\n", "Map\nfrom;to;w\n\"é\";b;1 # c\nb;c;2\n", "0-1,1-2"]
    {
        let mut refused = 0;
        for _ in 0..500 {
            let mut bytes = text.as_bytes().to_vec();
            for _ in 0..random.random_range(1..4) {
                let at = random.random_range(0..bytes.len());
                match random.random_range(0..3) {
                    0 => bytes[at] = random.random(),
                    1 => bytes.insert(at, b"\"\n\t ,;#-{~"[random.random_range(0..10)]),
                    _ => drop(bytes.remove(at)),
                }
            }
            if let Err(error) = read("mutant", &bytes) {
                assert!(error.to_string().contains("mutant"), "{error}");
                refused += 1;
            }
        }
        assert!(refused > 0, "{text}");
    }
}

fn sample(name: &str) -> Vec<Graph> {
    let folder = PathBuf::from(std::env::var_os("MESHPROOF_SAMPLES").expect("MESHPROOF_SAMPLES"));
    topology(name, &folder).unwrap().graphs(&[]).unwrap()
}

#[test]
#[ignore = "needs MESHPROOF_SAMPLES"]
fn the_ninux_mesh_has_its_known_size_and_two_components() {
    let mesh = sample("ninux.netjson.json").remove(0);
    let links = mesh.links();
    let least_reached = |node| links.distances(node).iter().position(Option::is_some);
    let components: HashSet<_> = links.nodes().map(least_reached).collect();
    assert_eq!((links.nodes().len(), links.pairs().count(), components.len()), (147, 191, 2));
}

#[test]
#[ignore = "needs MESHPROOF_SAMPLES"]
fn the_graph6_samples_are_the_connected_graphs() {
    // OEIS A001349 counts the graphs, and A000055 the trees among them.
    for (name, nodes, count, trees) in [("graph6c.g6.gz", 6, 112, 6), ("graph7c.g6.gz", 7, 853, 11)]
    {
        let graphs = sample(name);
        let reached =
            |graph: &Graph| graph.links().distances(NodeId::new(0)).iter().flatten().count();
        assert!(graphs.iter().all(|graph| reached(graph) == nodes));
        let is_tree = |graph: &&Graph| graph.links().pairs().count() == nodes - 1;
        assert_eq!((graphs.len(), graphs.iter().filter(is_tree).count()), (count, trees));
    }
}
