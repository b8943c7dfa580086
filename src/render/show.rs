//! What `show` says of a file, as text, JSON and a drawing.

use meshproof_checkers::simulator::{Movement, Stream};
use meshproof_model::{Graph, Links, Names, NodeId, Time};
use serde_json::{Value, json};

use super::html::Section;
use super::text::{figure, joined};
use crate::input::counted;
use crate::input::summary::{component_sizes, link_count};
use crate::run::show::Contents;

/// How many items a row of the text names, and how many graphs a page draws. The JSON has all.
const MOST_LISTED: usize = 12;
/// The diameter takes a search from each node, so it is left out where that is more steps.
const MOST_STEPS: usize = 50_000_000;
/// The most that a page draws. Its layout takes the square of the number of nodes.
const MOST_DRAWN_NODES: usize = 1_000;
const MOST_DRAWN_ITEMS: usize = 200_000;

type Rows = Vec<(&'static str, String)>;

/// The line that every command prints on reading this file.
pub fn headline(contents: &Contents) -> String {
    let flows = counted(contents.streams.len(), "flow");
    match &contents.summary {
        Some(summary) if contents.streams.is_empty() => summary.to_string(),
        Some(summary) => format!("{summary}; {flows}"),
        None => format!("ns-2 traffic, {flows}"),
    }
}

pub fn text(file: &str, contents: &Contents) -> String {
    let rows = rows(contents).into_iter().map(|(name, value)| format!("\n  {name:<14}{value}"));
    format!("{file}: {}{}", headline(contents), rows.collect::<String>())
}

fn rows(contents: &Contents) -> Rows {
    let mut rows = match &contents.graphs[..] {
        [] => Rows::new(),
        [graph] => network_rows(graph.names(), graph.links()),
        graphs => {
            vec![("graphs", listed(graphs.iter().map(Graph::to_string), "\n                "))]
        }
    };
    if let Some((movement, links)) = &contents.movement {
        rows.extend(movement_rows(movement));
        rows.extend(links.iter().flat_map(|links| network_rows(&movement.names(), links)));
    }
    if !contents.streams.is_empty() {
        rows.push(("flows", listed(contents.streams.iter().map(flow), "\n                ")));
    }
    rows
}

fn network_rows(names: &Names, links: &Links) -> Rows {
    let degrees = links.nodes().map(|node| links.neighbours(node).len());
    let (least, most) = (degrees.clone().min().unwrap_or(0), degrees.clone().max().unwrap_or(0));
    let mean = figure(degrees.sum::<usize>() as f64 / links.nodes().len() as f64);
    let link = |(a, b, mark): (NodeId, NodeId, &str)| match links.cost(a, b) {
        1 => names.join([a, b], mark),
        cost => format!("{} = {cost}", names.join([a, b], mark)),
    };
    let alone = links.nodes().filter(|&node| links.neighbours(node).is_empty());
    let rows = [
        ("nodes", listed(names.nodes().map(|node| names[node].to_owned()), ", ")),
        (
            "links",
            listed(
                each_link(links)
                    .map(|(a, b, is_two_way)| link((a, b, if is_two_way { " - " } else { " > " }))),
                ", ",
            ),
        ),
        (
            "neighbours",
            if least == most {
                format!("{most} each")
            } else {
                format!("{least} to {most}, and {mean} on average")
            },
        ),
        (
            "components",
            format!(
                "of size {}",
                listed(component_sizes(links).iter().map(usize::to_string), ", ")
            ),
        ),
        ("no neighbour", listed(alone.map(|node| names[node].to_owned()), ", ")),
        ("diameter", diameter(links).map(|hops| counted(hops, "hop")).unwrap_or_default()),
    ];
    rows.into_iter().filter(|(_, value)| !value.is_empty()).collect()
}

fn movement_rows(movement: &Movement) -> Rows {
    let paths = movement.paths();
    let span = |axis: usize| {
        let values = || paths.iter().flatten().map(|(_, place)| place.coordinates()[axis]);
        [values().fold(f64::INFINITY, f64::min), values().fold(f64::NEG_INFINITY, f64::max)]
    };
    let [x, y] = [0, 1].map(|axis| span(axis).map(figure).join(" to "));
    let legs = || paths.iter().flat_map(|path| path.windows(2)).filter(|leg| leg[0].1 != leg[1].1);
    let speeds = legs().map(|leg| leg[0].1.distance(leg[1].1) / (leg[1].0 - leg[0].0).as_seconds());
    let mut rows = vec![("ground", format!("x from {x} m, y from {y} m"))];
    if let Some((first, last)) =
        legs().map(|leg| leg[0].0).min().zip(legs().map(|leg| leg[1].0).max())
    {
        let [first, last] = [first, last].map(|time| figure(time.as_seconds()));
        let fastest = figure(speeds.fold(0.0, f64::max));
        rows.push(("moving", format!("from {first} s to {last} s, at up to {fastest} m/s")));
    }
    rows
}

fn flow(stream: &Stream) -> String {
    let Stream { flow, bytes, interval, varies, stop, most_packets, .. } = stream;
    let about = if *varies { "about " } else { "" };
    let interval = interval.unwrap_or_default();
    let mut text = format!(
        "{}:{}, {bytes} B {about}every {interval} s, from {} s",
        flow.source, flow.destination, flow.start
    );
    text.extend((*stop < Time::NEVER).then(|| format!(" to {stop} s")));
    text.extend((*most_packets < u64::MAX).then(|| format!(", at most {most_packets}")));
    text
}

fn listed(mut items: impl Iterator<Item = String>, separator: &str) -> String {
    let mut shown: Vec<_> = items.by_ref().take(MOST_LISTED).collect();
    shown.extend(
        Some(items.count()).filter(|&more| more > 0).map(|more| format!("and {more} more")),
    );
    shown.join(separator)
}

/// Each link's ends, and whether it works both ways.
fn each_link(links: &Links) -> impl Iterator<Item = (NodeId, NodeId, bool)> {
    let one_way = links.one_way().map(|link| (link.from, link.to, false));
    links.pairs().map(|(a, b)| (a, b, true)).chain(one_way)
}

/// The most hops between two nodes that a path joins.
fn diameter(links: &Links) -> Option<usize> {
    let nodes = links.nodes().len();
    let is_quick = nodes * (nodes + 2 * link_count(links)) <= MOST_STEPS;
    is_quick.then(|| links.nodes().flat_map(|node| links.distances(node)).flatten().max())?
}

pub fn json(file: &str, contents: &Contents) -> Value {
    let format = contents.summary.as_ref().map_or("ns2".into(), |it| it.format.to_string());
    let remarks = contents.summary.as_ref().map(|it| it.remarks.clone()).unwrap_or_default();
    let mut all = json!({ "file": file, "read_as": format, "remarks": remarks });
    match &contents.graphs[..] {
        [] => {}
        [graph] => all = joined(all, network_json(graph.names(), graph.links())),
        graphs => {
            all["graphs"] = graphs.iter().map(|it| network_json(it.names(), it.links())).collect()
        }
    }
    if let Some((movement, links)) = &contents.movement {
        all["nodes"] = movement.starts().len().into();
        all = links.iter().map(|links| network_json(&movement.names(), links)).fold(all, joined);
        all["moves"] = movement.move_count().into();
        all["positions"] = movement.starts().iter().map(|it| json!(it.coordinates())).collect();
    }
    if !contents.streams.is_empty() {
        all["flows"] = contents.streams.iter().map(flow_json).collect();
    }
    all
}

fn network_json(names: &Names, links: &Links) -> Value {
    let components = component_sizes(links);
    let edge = |(a, b, is_two_way): (NodeId, NodeId, bool)| json!({ "source": &names[a], "target": &names[b], "one_way": !is_two_way, "cost": links.cost(a, b) });
    json!({
        "nodes": links.nodes().len(),
        "links": link_count(links),
        "connected": components.len() == 1,
        "components": components.len(),
        "names": name_list(names),
        "edges": each_link(links).map(edge).collect::<Vec<_>>(),
    })
}

fn flow_json(stream: &Stream) -> Value {
    json!({
        "source": stream.flow.source,
        "destination": stream.flow.destination,
        "bytes": stream.bytes,
        "interval_s": stream.interval.map(Time::as_seconds),
        "random": stream.varies,
        "start_s": stream.flow.start.as_seconds(),
        "stop_s": (stream.stop < Time::NEVER).then(|| stream.stop.as_seconds()),
        "max_packets": (stream.most_packets < u64::MAX).then_some(stream.most_packets),
    })
}

/// `range` is how far apart two moving nodes may be and still be drawn with a link.
pub fn sections(file: &str, contents: &Contents, range: f64) -> Vec<Section> {
    let mut notes = vec![headline(contents)];
    notes.extend(rows(contents).into_iter().map(|(name, value)| format!("{name}: {value}")));
    let graphs = contents.graphs.iter().take(MOST_LISTED).map(graph_drawing);
    let movement = contents.movement.iter().map(|(movement, _)| movement_drawing(movement, range));
    let drawings: Option<Vec<_>> = graphs.chain(movement).collect();
    if drawings.is_none() {
        notes.push(format!(
            "A page draws at most {MOST_DRAWN_NODES} nodes, and {MOST_DRAWN_ITEMS} links or moves."
        ));
    }
    vec![Section {
        title: file.into(),
        notes,
        drawings: drawings.unwrap_or_default(),
        ..Section::default()
    }]
}

fn fits_a_page(nodes: usize, items: usize) -> bool {
    nodes <= MOST_DRAWN_NODES && items <= MOST_DRAWN_ITEMS
}

fn name_list(names: &Names) -> Value {
    names.nodes().map(|node| &names[node]).collect()
}

fn graph_drawing(graph: &Graph) -> Option<Value> {
    let links = graph.links();
    let link = |(a, b, is_two_way): (NodeId, NodeId, bool)| json!({ "ends": [a.index(), b.index()], "works": [true, is_two_way], "cost": links.cost(a, b) });
    fits_a_page(links.nodes().len(), link_count(links))
        .then(|| json!({ "names": name_list(graph.names()), "links": each_link(links).map(link).collect::<Vec<_>>() }))
}

/// Each path is a list of `[time, x, y, z]`.
fn movement_drawing(movement: &Movement, range: f64) -> Option<Value> {
    fits_a_page(movement.starts().len(), movement.move_count()).then(|| {
        let paths = movement.paths().into_iter().map(|path| {
            let corners = path.into_iter().map(|(at, place)| (at.as_seconds(), place.coordinates()));
            corners.map(|(at, [x, y, z])| json!([at, x, y, z])).collect::<Value>()
        });
        json!({ "names": name_list(&movement.names()), "paths": paths.collect::<Value>(), "range": range })
    })
}
