//! Random graphs, written in every format and read back, whole and damaged.

use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::{Index, select};

use super::{network, show};
use crate::command::Ran;
use crate::explorer::seeded;
use crate::input::{damaged, edits};

/// Nodes' names, and links between their places. Each node has a link.
#[derive(Clone, Debug)]
pub struct Drawn {
    pub names: Vec<String>,
    pub links: Vec<(usize, usize)>,
}

/// What `--format` calls a format, and a function that writes it.
type Writer = (&'static str, fn(&Drawn) -> String);

/// Formats that name themselves, and whose end is marked.
const STRUCTURED: [Writer; 9] = [
    ("graphml", |it| {
        let nodes = it.nodes("", |name| format!("<node id=\"{name}\"/>\n"));
        let edges = it.links("", |a, b| format!("<edge source=\"{a}\" target=\"{b}\"/>\n"));
        format!("<?xml version=\"1.0\"?>\n<graphml>\n<graph>\n{nodes}{edges}</graph>\n</graphml>")
    }),
    ("gml", |it| {
        let nodes = it.nodes("", |name| format!("node [ id \"{name}\" ]\n"));
        format!(
            "graph [\n{nodes}{}]",
            it.links("", |a, b| format!("edge [ source \"{a}\" target \"{b}\" ]\n"))
        )
    }),
    ("netjson", |it| format!("{{\"type\": \"NetworkGraph\",\n{}}}", it.json("id", "links"))),
    ("netjson", |it| {
        let graph = format!("{{\"type\": \"NetworkGraph\", {}}}", it.json("id", "links"));
        format!("{{\"type\": \"NetworkCollection\", \"collection\": [{graph}]}}")
    }),
    ("node-link", |it| format!("{{\"directed\": false, {}}}", it.json("id", "edges"))),
    ("meshnet-lab", |it| format!("{{{}}}", it.json("id", "links"))),
    ("meshviewer", |it| format!("{{{}}}", it.json("node_id", "links"))),
    ("jsoninfo", |it| {
        let links = it
            .links(",\n", |a, b| format!("{{\"lastHopIP\": \"{a}\", \"destinationIP\": \"{b}\"}}"));
        format!("{{\"topology\": [{links}]}}")
    }),
    ("dot", |it| format!("graph {{\n{}}}", it.links("", |a, b| format!("\"{a}\" -- \"{b}\";\n")))),
];

const ROWS: [Writer; 11] = [
    ("edges", |it| it.links("\n", |a, b| format!("{a} {b}"))),
    ("edges", |it| it.links("\n", |a, b| format!("{a}\t{b}\t{}", a.len() + b.len() * 2))),
    ("edges", |it| format!("Target;Source\n{}", it.links("\n", |a, b| format!("\"{b}\";\"{a}\"")))),
    ("edges", |it| it.links("\n", |a, b| format!("{a} -> {b}"))),
    ("tuples", |it| format!("[{}]", it.links(", ", |a, b| format!("('{a}', '{b}')")))),
    ("id-edges", |it| {
        let rows = it.links("\n", |a, b| format!("{a},{b}"));
        rows.lines().zip(0..).map(|(row, time)| format!("{time}.5,{row}\n")).collect()
    }),
    ("counts-edges", |it| {
        format!(
            "{} {}\n{}",
            it.names.len(),
            it.links.len(),
            it.links("\n", |a, b| format!("{a} {b}"))
        )
    }),
    ("adjacency", |it| {
        it.rows(|name, row| format!("{name} {}", row.flatten().collect::<Vec<_>>().join(" ")))
    }),
    ("adjacency", |it| {
        it.rows(|name, row| format!("{name}: {}", row.flatten().collect::<Vec<_>>().join(", ")))
    }),
    ("matrix", |it| {
        let rows = it.rows(|name, row| {
            row.fold(name.into(), |text, cell| format!("{text},{}", u8::from(cell.is_some())))
        });
        format!(",{}\n{rows}", it.names.join(","))
    }),
    ("txtinfo", |it| {
        let rows = it.links("\n", |a, b| format!("{b}\t{a}\t1.000\t1.000\t1.000"));
        format!("Table: Topology\nDest. IP\tLast hop IP\tLQ\tNLQ\tCost\n{rows}")
    }),
];

impl Drawn {
    fn nodes(&self, separator: &str, write: fn(&str) -> String) -> String {
        self.names.iter().map(|name| write(name)).collect::<Vec<_>>().join(separator)
    }

    fn links(&self, separator: &str, write: fn(&str, &str) -> String) -> String {
        let links = self.links.iter().map(|&(a, b)| write(&self.names[a], &self.names[b]));
        links.collect::<Vec<_>>().join(separator)
    }

    /// A line for each node, from its name and from each other node's if the two are linked.
    fn rows(&self, write: fn(&str, &mut dyn Iterator<Item = Option<&str>>) -> String) -> String {
        let row = |a: usize| {
            let is_linked = |b| self.links.contains(&(a, b)) || self.links.contains(&(b, a));
            let mut cells =
                self.names.iter().enumerate().map(|(b, name)| is_linked(b).then_some(&**name));
            write(&self.names[a], &mut cells) + "\n"
        };
        (0..self.names.len()).map(row).collect()
    }

    fn json(&self, id: &str, list: &str) -> String {
        let nodes = self.nodes(",\n", |name| format!("{{\"KEY\": \"{name}\"}}")).replace("KEY", id);
        let links =
            self.links(",\n", |a, b| format!("{{\"source\": \"{a}\", \"target\": \"{b}\"}}"));
        format!("\"nodes\": [{nodes}],\n\"{list}\": [{links}]")
    }

    /// As [`network`] gives it.
    pub fn expected(&self) -> String {
        let links = self.links("\n", |a, b| format!("{}-{}", a.min(b), a.max(b)));
        links.lines().collect::<BTreeSet<_>>().into_iter().collect::<Vec<_>>().join(" ")
    }
}

/// A tree with further links, in any order, under one of several kinds of name.
pub fn graphs() -> impl Strategy<Value = Drawn> {
    let namings: Vec<fn(usize) -> String> = vec![
        |node| node.to_string(),
        |node| (node + 1).to_string(),
        |node| char::from(b'a' + node as u8).into(),
        |node| format!("roof-{node}"),
        |node| format!("10.0.{node}.1"),
        |node| format!("Köln_{node}"),
    ];
    let tree = prop::collection::vec(any::<Index>(), 1..12);
    let others = prop::collection::vec(any::<[Index; 2]>(), 0..12);
    (select(namings), tree, others).prop_flat_map(|(name, parents, others)| {
        let nodes = parents.len() + 1;
        let tree = parents.iter().zip(1..).map(|(parent, node)| (parent.index(node), node));
        let others = others.iter().map(|[a, b]| (a.index(nodes), b.index(nodes)));
        let links: BTreeSet<_> = tree.chain(others).filter(|(a, b)| a < b).collect();
        let links = Just(Vec::from_iter(links)).prop_shuffle();
        links.prop_map(move |links| Drawn { names: (0..nodes).map(name).collect(), links })
    })
}

/// The text as it is, and as editors save it.
pub fn saved_again(text: &str) -> Vec<Vec<u8>> {
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let edited = [
        text.into(),
        format!("\u{feff}{}", text.replace('\n', "\r\n")),
        text.replace('\n', "\r"),
        format!("\n\n{}\n\n", text.replace('\n', "  \n\n")),
    ];
    edited.into_iter().map(String::into_bytes).chain([utf16]).collect()
}

fn is_a_clear_refusal(ran: &Ran) -> bool {
    ran.status == 2 && ran.stderr.lines().last().is_some_and(|it| it.starts_with("error: it:"))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_graph_reads_back_from_every_format_or_its_format_is_asked_for(
        graph in graphs(),
        (format, write) in select([&STRUCTURED[..], &ROWS].concat()),
        saving in any::<Index>(),
    ) {
        let text = write(&graph);
        let saved = saving.get(&saved_again(&text)).clone();
        prop_assert_eq!(network(&show(&saved, &format!("--format {format}"))), graph.expected());
        let unaided = show(&saved, "");
        if unaided.status == 0 {
            prop_assert_eq!(network(&unaided), graph.expected(), "{}", text);
        } else {
            let has_rows = ROWS.iter().any(|it| it.0 == format);
            prop_assert!(has_rows && unaided.stderr.contains("--format"), "{text}\n{unaided:?}");
        }
    }

    /// A file that is cut short, or has lost a bracket or a quote, is never another network.
    #[test]
    fn broken_syntax_changes_no_graph_silently(
        graph in graphs(),
        (_, write) in select(&STRUCTURED[..]),
        place in any::<Index>(),
        is_cut in any::<bool>(),
    ) {
        let mut text = write(&graph);
        let marks: Vec<_> = text.match_indices(['<', '>', '[', ']', '{', '}', '"']).map(|it| it.0).collect();
        let at = *place.get(&marks);
        text.replace_range(at..if is_cut { text.len() } else { at + 1 }, "");
        let ran = show(&text, "");
        prop_assert!(is_a_clear_refusal(&ran) || network(&ran) == graph.expected(), "{text}\n{ran:?}");
    }

    #[test]
    fn no_damage_to_a_graph_makes_a_panic(
        graph in graphs(),
        (format, write) in select([&STRUCTURED[..], &ROWS].concat()),
        flags in select(&["", "--directed --weighted", "--format"][..]),
        edits in edits("[-\\[\\](){}<>&\"',;:=#\\\\09 \né→]{0,2}"),
    ) {
        let bytes = damaged(write(&graph), edits);
        let ran = show(&bytes, &flags.replace("--format", &format!("--format {format}")));
        prop_assert!(ran.status == 0 || is_a_clear_refusal(&ran), "{ran:?}");
    }
}
