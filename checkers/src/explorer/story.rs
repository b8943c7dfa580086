//! Tells a counterexample in the protocol's words.

use std::fmt;

use meshproof_model::engine::Monitor;
use meshproof_model::{
    Finding, Flow, Kind, Mark, Message, Names, NodeId, PacketOutcome, Property, Protocol, Result,
    Route,
};

use super::film::{Camera, Frame};
use super::report::Tale;
use super::rules::{Move, fails};
use super::run::{Aftermath, Run, not_deterministic};

/// In a network larger than this, only routes to the ends of flows are told of.
const SMALL_NETWORK: usize = 8;
/// So many uneventful steps in a row are told in one line.
const LONG_LULL: usize = 4;

/// A step, and how its chances fell.
pub(super) type Played = (Move, Vec<bool>);

pub(super) struct Line {
    subject: String,
    deed: String,
    outcomes: Vec<String>,
    /// Whether it is worth telling even if nothing comes of it.
    is_notable: bool,
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.subject, self.deed)?;
        self.outcomes.iter().try_for_each(|outcome| write!(f, "; {outcome}"))
    }
}

/// What a story follows of one node.
struct Snapshot {
    routes: Vec<Option<Route>>,
    marks: Vec<(Mark, NodeId)>,
}

/// Plays `steps` from the beginning of `run`. They must end in a violation of `property`.
pub(super) fn tell<P: Protocol>(
    mut run: Run<'_, P>,
    steps: &[Played],
    property: &Property<P>,
) -> Result<Tale> {
    let monitor = Monitor::new(run.subject.setup.clone(), vec![property.clone()]);
    let (mut lines, destinations) = (Vec::new(), destinations(&run));
    let mut camera = Camera::new(run.stations.len(), &destinations);
    let mut frames = vec![camera.after(&run, Frame::default(), "the run begins".into())];
    let mut seen = snapshots(&run, &destinations);
    for played in steps {
        let frame = Frame::before(&run, played.0);
        let line = follow(&mut run, played, &monitor, &destinations, &mut seen)?;
        frames.push(camera.after(&run, frame, line.to_string()));
        lines.push(line);
    }
    let mut reason = None;
    run.judge(&monitor, None, |_, finding| {
        if let Finding::Violated(found) = finding {
            reason.get_or_insert(found);
        }
    });
    let reason = reason.ok_or_else(not_deterministic)?;
    Ok(Tale { trace: run.trace, story: lay_out(&lines), frames, reason })
}

/// Takes one step, and tells of it.
pub(super) fn play<P: Protocol>(
    run: &mut Run<'_, P>,
    played: &Played,
    monitor: &Monitor<P>,
) -> Result<Line> {
    let destinations = destinations(run);
    let mut seen = snapshots(run, &destinations);
    follow(run, played, monitor, &destinations, &mut seen)
}

/// As [`play`], given what was `seen` before the step, which it brings up to date.
fn follow<P: Protocol>(
    run: &mut Run<'_, P>,
    (step, draws): &Played,
    monitor: &Monitor<P>,
    destinations: &[NodeId],
    seen: &mut Vec<Snapshot>,
) -> Result<Line> {
    let mut line = begin_line(run, *step).ok_or_else(not_deterministic)?;
    let aftermath = run.retake(*step, draws, monitor)?;
    line.outcomes.extend(deeds(run.subject.graph.names(), &aftermath));
    let before = std::mem::replace(seen, snapshots(run, destinations));
    line.outcomes.extend(changes(run, destinations, &before, seen));
    Ok(line)
}

fn begin_line<P: Protocol>(run: &Run<'_, P>, step: Move) -> Option<Line> {
    let (names, rules) = (run.subject.graph.names(), &run.subject.rules);
    let line = |subject: &str, deed: String, is_notable| Line {
        subject: subject.into(),
        deed,
        outcomes: Vec::new(),
        is_notable,
    };
    Some(match step {
        Move::Boot(node) => line(&names[node], "boots".into(), true),
        Move::Start(flow) => {
            let Flow { source, destination } = rules.flows[usize::from(flow)].0;
            line(&names[source], format!("gets a packet for {}", &names[destination]), true)
        }
        Move::Timer(node, place) => {
            run.stations[node.index()].timers.get(usize::from(place))?;
            line(
                &names[node],
                format!("timer {}", with_names(&run.timer_name(node, place), names)),
                false,
            )
        }
        Move::Send { from, lost } => {
            let station = &run.stations[from.index()];
            let envelope = station.outbox.first()?;
            let ends = format!("{} → {}", &names[from], envelope.to.map_or("*", |to| &names[to]));
            let is_beacon = matches!(envelope.message.kind(), Kind::Hello | Kind::Topology);
            let mut line = line(&ends, envelope.message.describe(names), !is_beacon);
            line.outcomes
                .extend(fails(&run.world, from, &station.summary()).then(|| "fails".into()));
            line.outcomes.extend(
                (lost != 0).then(|| format!("lost at {}", names.join(run.lost(from, lost), ", "))),
            );
            line
        }
        Move::Wait(until) => line("time", format!("moves on to {} s", until - rules.epoch), false),
        Move::Delay(until) => {
            line("time", format!("moves on to {} s while messages wait", until - rules.epoch), true)
        }
        Move::Link(a, b) => {
            let change = if run.world.history.links.has(a, b) { "goes down" } else { "comes up" };
            line("link", format!("{} {change}", names.join([a, b], "-")), true)
        }
        Move::Reboot(node) => line(&names[node], "reboots".into(), true),
        Move::Resource(node, resource, level) => {
            line(&names[node], format!("{resource} becomes {level}"), true)
        }
    })
}

/// Puts names in place of the ids in a timer's `Debug` text.
fn with_names(text: &str, names: &Names) -> String {
    let mut parts = text.split("NodeId(");
    let start = parts.next().unwrap_or_default().to_owned();
    parts.fold(start, |text, part| {
        let named = part
            .split_once(')')
            .and_then(|(index, rest)| Some((names.nodes().nth(index.parse().ok()?)?, rest)));
        named.map_or_else(
            || format!("{text}NodeId({part}"),
            |(node, rest)| format!("{text}{}{rest}", &names[node]),
        )
    })
}

fn deeds(names: &Names, aftermath: &Aftermath) -> Vec<String> {
    let draws = aftermath.draws.iter().map(|&(node, p, drawn)| {
        let (word, odds) = if drawn { ("yes", p) } else { ("no", p.complement()) };
        // Three digits that matter, however small the odds.
        let odds = format!("{:.2e}", odds.get()).parse().unwrap_or(odds.get());
        let nearly = if odds == 1.0 { "nearly " } else { "" };
        format!("{} draws {word} (chance {nearly}{odds})", &names[node])
    });
    let fates = aftermath.finished.iter().map(|&(node, _, fate)| match fate {
        PacketOutcome::Delivered => format!("{} delivers the packet", &names[node]),
        PacketOutcome::Discarded(reason) => format!("{} drops the packet ({reason})", &names[node]),
    });
    draws.chain(fates).collect()
}

fn destinations<P: Protocol>(run: &Run<'_, P>) -> Vec<NodeId> {
    let is_an_end = |node| {
        run.world.history.flows.iter().any(|flow| flow.source == node || flow.destination == node)
    };
    NodeId::all(run.stations.len())
        .filter(|&node| run.stations.len() <= SMALL_NETWORK || is_an_end(node))
        .collect()
}

fn snapshots<P: Protocol>(run: &Run<'_, P>, destinations: &[NodeId]) -> Vec<Snapshot> {
    let snapshot = |source: NodeId| {
        let node = &run.stations[source.index()].core().protocol;
        let route = |&destination| {
            (source != destination).then(|| node.route(Flow { source, destination }, run.now()))?
        };
        Snapshot {
            routes: destinations.iter().map(route).collect(),
            marks: node.marks(run.subject.setup.config(source), run.now()),
        }
    };
    NodeId::all(run.stations.len()).map(snapshot).collect()
}

/// How routes and marks have changed. One-hop routes are left out, unless a flow is bound there.
fn changes<P: Protocol>(
    run: &Run<'_, P>,
    destinations: &[NodeId],
    before: &[Snapshot],
    after: &[Snapshot],
) -> Vec<String> {
    let names = run.subject.graph.names();
    let mut changes = Vec::new();
    for (node, (before, after)) in names.nodes().zip(before.iter().zip(after)) {
        for (&destination, (old, new)) in
            destinations.iter().zip(before.routes.iter().zip(&after.routes))
        {
            let is_wanted =
                run.world.history.flows.iter().any(|flow| flow.destination == destination);
            if old != new
                && (is_wanted
                    || [old, new]
                        .into_iter()
                        .flatten()
                        .any(|route| !relays(route, destination).is_empty()))
            {
                changes.push(format!(
                    "{} {}",
                    &names[node],
                    route_words(names, destination, new.as_ref())
                ));
            }
        }
        for (marks, others, verb) in [
            (&after.marks, &before.marks, "marks"),
            (&before.marks, &after.marks, "no longer marks"),
        ] {
            let changed = marks.iter().filter(|mark| !others.contains(mark));
            changes.extend(changed.map(|&(mark, other)| {
                format!("{} {verb} {} as {mark}", &names[node], &names[other])
            }));
        }
    }
    changes
}

fn relays(route: &Route, destination: NodeId) -> &[NodeId] {
    let nodes = match route {
        Route::NextHop(next) => std::slice::from_ref(next),
        Route::Path(path) => path,
    };
    nodes.strip_suffix(&[destination]).unwrap_or(nodes)
}

fn route_words(names: &Names, destination: NodeId, route: Option<&Route>) -> String {
    let name = &names[destination];
    match route.map(|route| relays(route, destination)) {
        None => format!("loses its route to {name}"),
        Some([]) => format!("reaches {name} directly"),
        Some(relays) => {
            format!("routes to {name} via {}", names.join(relays.iter().copied(), ", "))
        }
    }
}

fn lay_out(lines: &[Line]) -> Vec<String> {
    let is_dull = |line: &Line| !line.is_notable && line.outcomes.is_empty();
    let width = |part: fn(&Line) -> &String, all| {
        lines
            .iter()
            .filter(|line| all || !line.outcomes.is_empty())
            .map(|line| part(line).chars().count())
            .max()
            .unwrap_or(0)
    };
    let (numbers, subjects, deeds) = (
        lines.len().to_string().len(),
        width(|line| &line.subject, true),
        width(|line| &line.deed, false),
    );
    let numbered: Vec<_> = (1..).zip(lines).collect();
    let mut story = Vec::new();
    for mut stretch in numbered.chunk_by(|(_, a), (_, b)| is_dull(a) && is_dull(b)) {
        // The last wait of a lull says when the story goes on.
        let lull = stretch.iter().rposition(|(_, line)| line.subject == "time").unwrap_or(0);
        if lull >= LONG_LULL {
            story.push(format!(
                "{:>numbers$}  ({lull} steps of timers and beacons that change no route)",
                "…"
            ));
            stretch = &stretch[lull..];
        }
        story.extend(stretch.iter().map(|(number, Line { subject, deed, outcomes, .. })| {
            format!(
                "{number:>numbers$}  {subject:subjects$}  {deed:deeds$}  {}",
                outcomes.join("; ")
            )
            .trim_end()
            .to_owned()
        }));
    }
    story
}
