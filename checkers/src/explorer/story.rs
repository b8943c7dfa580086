//! Tells a counterexample in the protocol's words.

use meshproof_model::{Flow, Mark, Names, NodeId, PacketOutcome, Result, Route, Time};

use super::frames::{Frame, FrameRecorder};
use super::limits::not_deterministic;
use super::report::Violation;
use super::rules::Action;
use super::run::{Path, Run, Step, StepEffects};
use super::snapshot::first_violation;
use super::steps::{Line, begin_line, trace_event};
use super::system::System;
use crate::trace::{self, Trace};

/// In a network larger than this, only routes to the ends of flows are told of.
const SMALL_NETWORK: usize = 8;
/// So many uneventful steps in a row are told in one line.
const LONG_PAUSE: usize = 4;

/// What a story follows of one node.
struct Shown {
    routes: Vec<Option<Route>>,
    marks: Vec<(Mark, NodeId)>,
}

/// Plays `path`, which must lead to a violation of the system's one property.
///
/// If it is the run's end that violates the property, the run is returned too.
pub(super) fn tell(system: &System, path: &Path) -> Result<(Violation, Option<Run>)> {
    let mut teller = Teller::after(system, path).ok_or_else(not_deterministic)?;
    let (time, reason, is_at_end) = violation(&teller.run).ok_or_else(not_deterministic)?;
    if time > teller.run.now() {
        teller.take(&Step { action: Action::Wait(time), draws: Vec::new(), moments: Vec::new() });
    }
    let ended = is_at_end.then(|| teller.run.clone());
    Ok((teller.finish(reason), ended))
}

/// Tells a recorded run in which a handler has just panicked, unless that was before its time 0.
pub(super) fn tell_until_panic(run: &Run, reason: &str) -> Option<Violation> {
    let action = run.last.under_way.filter(|_| run.has_begun)?;
    let mut teller = Teller::after(&run.system, run.path.as_ref()?)?;
    let draws = run.last.draws.iter().map(|&(.., drawn)| drawn).collect();
    teller
        .trace
        .events
        .push(trace_event(&teller.run, &Step { action, draws, moments: Vec::new() })?);
    let mut line = begin_line(&teller.run, action)?;
    line.outcomes.push("a handler panics".into());
    teller.add(Frame::before(&teller.run, action), line);
    Some(teller.finish(reason.into()))
}

/// A run that is being told, as a trace, in words and as frames.
struct Teller {
    run: Run,
    trace: Trace,
    lines: Vec<Line>,
    frames: Vec<Frame>,
    recorder: FrameRecorder,
    destinations: Vec<NodeId>,
    seen: Vec<Shown>,
}

impl Teller {
    /// Tells all of `path`. Returns `None` if the protocol no longer follows it.
    fn after(system: &System, path: &Path) -> Option<Self> {
        let mut run = Run { path: None, ..Run::unbooted(system) };
        let (horizon, end) = (system.rules.horizon, system.rules.end);
        let mut trace = Trace { prelude: Vec::new(), events: Vec::new(), horizon, end };
        for step in &path.prelude {
            trace.prelude.push(trace_event(&run, step)?);
            run.retake(step)?;
        }
        run.has_begun = true;
        let destinations = destinations(&run);
        let mut recorder = FrameRecorder::new(&run, destinations.clone());
        let frames = vec![recorder.after(&run, Frame::default(), "the run begins".into())];
        let seen = shown(&run, &destinations);
        let mut teller =
            Self { run, trace, lines: Vec::new(), frames, recorder, destinations, seen };
        path.steps.iter().try_for_each(|step| teller.take(step))?;
        Some(teller)
    }

    fn take(&mut self, step: &Step) -> Option<()> {
        self.trace.events.push(trace_event(&self.run, step)?);
        let frame = Frame::before(&self.run, step.action);
        let line = follow(&mut self.run, step, &self.destinations, &mut self.seen)?;
        self.add(frame, line);
        Some(())
    }

    fn add(&mut self, frame: Frame, line: Line) {
        self.frames.push(self.recorder.after(&self.run, frame, line.to_string()));
        self.lines.push(line);
    }

    fn finish(self, reason: String) -> Violation {
        let Self { trace, frames, lines, .. } = self;
        let story = lay_out(&lines);
        Violation { trace, story, frames, reason, format: trace::FORMAT, links: None }
    }
}

/// The violation that `run` has reached, or reaches by waiting: until when the story must go to
/// show it, its reason, and whether it is that of the run's end.
pub(super) fn violation(run: &Run) -> Option<(Time, String, bool)> {
    let (snapshot, now, end) = (run.snapshot(), run.now(), run.system.rules.end);
    let everyone: Vec<NodeId> = run.system.nodes().collect();
    if let Some(reason) = first_violation(|report| snapshot.judge(&everyone, report)) {
        return Some((now, reason, false));
    }
    let deadline = if run.is_idle() { run.next_deadline() } else { now };
    let last = (now < end && end < deadline).then_some(end);
    for stop in
        snapshot.stops(deadline.min(end)).into_iter().chain(last.map(|it| snapshot.full_stop(it)))
    {
        if let Some(reason) = first_violation(|report| snapshot.judge_at(&stop, report)) {
            return Some((stop.time, reason, false));
        }
    }
    let end = last.or((end <= now).then_some(now))?;
    let reason = first_violation(|report| snapshot.judge_end(end, report))?;
    Some((if snapshot.fails_as_an_end() { now } else { end }, reason, true))
}

/// Takes one step, and tells of it.
pub(super) fn play(run: &mut Run, step: &Step) -> Option<Line> {
    let destinations = destinations(run);
    let mut seen = shown(run, &destinations);
    follow(run, step, &destinations, &mut seen)
}

/// As [`play`], given what was `seen` before the step, which it brings up to date.
fn follow(
    run: &mut Run,
    step: &Step,
    destinations: &[NodeId],
    seen: &mut Vec<Shown>,
) -> Option<Line> {
    let mut line = begin_line(run, step.action)?;
    run.retake(step)?;
    line.outcomes.extend(draws_and_packets(run.system.graph.names(), &run.last));
    let before = std::mem::replace(seen, shown(run, destinations));
    line.outcomes.extend(changes(run, destinations, &before, seen));
    Some(line)
}

fn draws_and_packets(names: &Names, effects: &StepEffects) -> Vec<String> {
    let draws = effects.draws.iter().map(|&(node, p, drawn)| {
        let (word, odds) = if drawn { ("yes", p) } else { ("no", p.complement()) };
        // Three digits that matter, however small the odds.
        let odds = format!("{:.2e}", odds.get()).parse().unwrap_or(odds.get());
        let nearly = if odds == 1.0 { "nearly " } else { "" };
        format!("{} draws {word} (chance {nearly}{odds})", &names[node])
    });
    let fates = effects.finished.iter().map(|&(node, _, fate)| match fate {
        PacketOutcome::Delivered => format!("{} delivers the packet", &names[node]),
        PacketOutcome::Discarded(reason) => format!("{} drops the packet ({reason})", &names[node]),
    });
    draws.chain(fates).collect()
}

fn destinations(run: &Run) -> Vec<NodeId> {
    let is_an_end = |node| {
        run.world.history.flows.iter().any(|flow| flow.source == node || flow.destination == node)
    };
    NodeId::all(run.nodes.len())
        .filter(|&node| run.nodes.len() <= SMALL_NETWORK || is_an_end(node))
        .collect()
}

fn shown(run: &Run, destinations: &[NodeId]) -> Vec<Shown> {
    let of = |source: NodeId| {
        let node = &run.nodes[source.index()].protocol().value;
        let route = |&destination| {
            (source != destination && run.world.is_running(source))
                .then(|| node.route(Flow { source, destination }, run.now()))?
        };
        Shown {
            routes: destinations.iter().map(route).collect(),
            marks: run.system.driver.marks(source, node, run.now()),
        }
    };
    NodeId::all(run.nodes.len()).map(of).collect()
}

/// How routes and marks have changed. One-hop routes are left out, unless a flow is bound there.
fn changes(run: &Run, destinations: &[NodeId], before: &[Shown], after: &[Shown]) -> Vec<String> {
    let names = run.system.graph.names();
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
    let is_uneventful = |line: &Line| !line.is_notable && line.outcomes.is_empty();
    let width = |part: fn(&Line) -> &String, all| {
        lines
            .iter()
            .filter(|line| all || !line.outcomes.is_empty())
            .map(|line| part(line).chars().count())
            .max()
            .unwrap_or(0)
    };
    let (numbers, actors, actions) = (
        lines.len().to_string().len(),
        width(|line| &line.actor, true),
        width(|line| &line.action, false),
    );
    let numbered: Vec<_> = (1..).zip(lines).collect();
    let mut story = Vec::new();
    for mut stretch in numbered.chunk_by(|(_, a), (_, b)| is_uneventful(a) && is_uneventful(b)) {
        // The last wait of a quiet stretch says when the story goes on.
        let quiet = stretch.iter().rposition(|(_, line)| line.actor == "time").unwrap_or(0);
        if quiet >= LONG_PAUSE {
            story.push(format!(
                "{:>numbers$}  ({quiet} steps of timers and beacons that change no route)",
                "…"
            ));
            stretch = &stretch[quiet..];
        }
        story.extend(stretch.iter().map(|(number, Line { actor, action, outcomes, .. })| {
            format!(
                "{number:>numbers$}  {actor:actors$}  {action:actions$}  {}",
                outcomes.join("; ")
            )
            .trim_end()
            .to_owned()
        }));
    }
    story
}
