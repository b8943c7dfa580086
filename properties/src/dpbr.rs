//! What must be true of DPBR. Section numbers are those of its paper.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use meshproof_model::{Finding, Flow, Input, Network, NodeId, Percent, Property, Step, Time};
use meshproof_protocols::dpbr::{Cause, Cost, Dpbr, Entry, Hop, Message, Terms};

use crate::forward_once;

/// All of DPBR's own properties.
pub fn all() -> Vec<Property<Dpbr>> {
    vec![
        forward_once(),
        minimum_kept(),
        mends_under_minimum(),
        mends_past_threshold(),
        least_abstention(),
    ]
}

/// §3.1 and §3.2.1.
pub fn minimum_kept() -> Property<Dpbr> {
    Property::new(
        "minimum-kept",
        "No route starts with a relay under its minimum, and no such node passes on a request, \
         a reply or data",
        "a source took a route with a relay and a minimum above 0",
    )
    .each_step(|step: &mut Step<'_, Dpbr>| {
        let (me, name) = (step.node, |node| &step.names[node]);
        let minimum_to_relay = |message: &Message| match message {
            Message::Request(request) if request.flood.origin != me => Some(request.terms.minimum),
            Message::Reply(reply) if reply.flow.destination != me => Some(reply.offered().minimum),
            Message::Data(data) if data.packet.flow.source != me => Some(data.terms.minimum),
            _ => None,
        };
        let asked = step.sent.iter().filter_map(|sent| minimum_to_relay(&sent.message)).max();
        if let Some(minimum) = asked.filter(|&minimum| step.resources.participation < minimum) {
            return Finding::Violated(format!("{} relays, under a minimum of {minimum}", name(me)));
        }
        let starts = |entry: &&Entry| {
            entry.flow.source == me
                && find(step.before, entry.flow, step.now)
                    .is_none_or(|old| old.ahead != entry.ahead)
        };
        let judge = |entry: &Entry| {
            let (relays, minimum) = (entry.relays(), entry.terms.minimum);
            match relays.iter().find(|relay| relay.participation < minimum) {
                Some(weak) => Finding::Violated(format!(
                    "{} takes a route through {}, which is under its minimum of {minimum}",
                    name(me),
                    name(weak.node)
                )),
                None => Finding::witnessed_if(minimum > Percent::EMPTY && !relays.is_empty()),
            }
        };
        step.after.entries(step.now).filter(starts).map(judge).collect()
    })
}

/// §3.3, case 2b. The relay tells the node before it, and each node so told floods or tells the next.
pub fn mends_under_minimum() -> Property<Dpbr> {
    Property::new(
        "mends-under-minimum",
        "A relay that falls under a route's minimum leaves it, and word goes back until a node \
         asks for another route",
        "a node heard that its next hop had fallen under the minimum",
    )
    .each_step(|step: &mut Step<'_, Dpbr>| {
        let acts_on = |entry: &Entry| {
            let acts = step.sent.iter().any(|sent| match &sent.message {
                Message::Error(flow, _) => *flow == entry.flow && sent.to == entry.previous,
                Message::Request(request) => request.flow == entry.flow,
                _ => false,
            });
            acts && find(step.after, entry.flow, step.now).is_none()
        };
        let must_leave = |entry: &&Entry| match step.input {
            Input::ResourcesChanged => {
                entry.previous.is_some() && step.resources.participation < entry.terms.minimum
            }
            Input::Message(from, &Message::Error(flow, _)) => {
                let is_on_route = entry.previous.is_some() || flow.source == step.node;
                is_on_route && entry.flow == flow && entry.next() == from
            }
            _ => false,
        };
        let is_told =
            matches!(step.input, Input::Message(_, Message::Error(_, Cause::UnderMinimum)));
        let judge = |entry: &Entry| {
            if acts_on(entry) {
                return Finding::witnessed_if(is_told);
            }
            let (name, flow) = (&step.names[step.node], ends(step, entry.flow));
            Finding::Violated(format!("{name} does nothing to mend the route of {flow}"))
        };
        step.before.entries(step.now).filter(must_leave).map(judge).collect()
    })
}

/// §3.2, and §3.3's case 2a.
pub fn mends_past_threshold() -> Property<Dpbr> {
    Property::new(
        "mends-past-threshold",
        "A relay reports its fall below the target, and the destination floods just when more \
         relays than the threshold are below it, once in each hold-off",
        "a destination flooded",
    )
    .each_step(|step: &mut Step<'_, Dpbr>| match step.input {
        Input::Message(_, Message::Data(data)) if data.packet.flow.destination == step.node => {
            floods_if_due(step, data.packet.flow, data.terms, data.relays.iter())
        }
        Input::Message(_, Message::Notification(news)) => {
            let Some((terms, known)) = step.before.watched(news.flow) else {
                return Finding::Nothing;
            };
            let others = known.iter().filter(|known| known.node != news.relay.node);
            floods_if_due(step, news.flow, terms, others.chain([&news.relay]))
        }
        Input::ResourcesChanged => reports_fall(step),
        Input::Boot(_) => {
            // A node that has lost its state is no longer held off.
            for (key, _) in step.notes().collect::<Vec<_>>() {
                step.erase(key);
            }
            Finding::Nothing
        }
        _ => Finding::Nothing,
    })
}

fn floods_if_due<'a>(
    step: &mut Step<'_, Dpbr>,
    flow: Flow,
    terms: Terms,
    relays: impl Iterator<Item = &'a Hop>,
) -> Finding {
    // A destination notes, under each source's index, when its hold-off ends.
    let key = flow.source.index() as u64;
    let below = relays.filter(|relay| relay.participation < terms.target).count();
    let is_held_off = step.note(key).is_some_and(|until| step.now < Time::nanos(until));
    let floods = step.sent.iter().any(|sent| {
        matches!(&sent.message, Message::Request(request) if request.flow == flow && request.is_backward())
    });
    if floods != (below > terms.threshold.into() && !is_held_off) {
        return Finding::Violated(format!(
            "{} {} with {below} relays below the target, and a threshold of {}",
            &step.names[step.node],
            if floods { "floods" } else { "does not flood" },
            terms.threshold
        ));
    }
    if floods {
        step.write(key, (step.now + step.config.1.reconstruction_holdoff).as_nanos());
    }
    Finding::witnessed_if(floods)
}

fn reports_fall(step: &Step<'_, Dpbr>) -> Finding {
    let (before, after) = (step.before.participation(), step.resources.participation);
    let is_reported = |entry: &Entry| {
        step.sent.iter().any(
            |sent| matches!(&sent.message, Message::Notification(news) if news.flow == entry.flow),
        )
    };
    (step.after.entries(step.now))
        .filter(|entry| after < entry.terms.target && entry.terms.target <= before)
        .find(|entry| entry.previous.is_some() && !is_reported(entry))
        .map_or(Finding::Nothing, |entry| {
            let (name, flow) = (&step.names[step.node], ends(step, entry.flow));
            Finding::Violated(format!("{name} falls below the target of {flow}, and says nothing"))
        })
}

/// §3.1's promise that the destination chooses "the best possible route".
pub fn least_abstention() -> Property<Dpbr> {
    const HAS_CHANGED: u64 = 0;
    Property::new(
        "least-abstention",
        "While no link or participation has changed, a source's route abstains as little as any \
         path whose relays meet the minimum",
        "a source had a route with a relay",
    )
    .each_step(|step: &mut Step<'_, Dpbr>| {
        if step.before.participation() != step.resources.participation {
            step.write(HAS_CHANGED, 1);
        }
        Finding::Nothing
    })
    .always(|network| {
        let is_steady = || network.nodes().all(|node| network.note(node, HAS_CHANGED).is_none());
        (network.changed().iter())
            .flat_map(|&node| network.node(node).entries(network.now()))
            .filter(|_| !network.links_have_changed() && is_steady())
            .filter_map(|entry| Some((entry.flow, relays_taken(network, entry.flow)?)))
            .map(|(flow, taken)| abstains_least(network, flow, &taken))
            .collect()
    })
}

/// The relays that a packet would pass, whatever its source believes. Where the entries for the
/// flow stop, or loop, the last one is taken at its word.
fn relays_taken(network: &Network<'_, Dpbr>, flow: Flow) -> Option<Vec<NodeId>> {
    let entry_at = |node| find(network.node(node), flow, network.now());
    let (mut entry, mut taken) = (entry_at(flow.source)?, Vec::new());
    while entry.next() != flow.destination
        && !taken.contains(&entry.next())
        && let Some(onward) = entry_at(entry.next())
    {
        taken.push(entry.next());
        entry = onward;
    }
    taken.extend(entry.relays().iter().map(|relay| relay.node));
    Some(taken)
}

fn abstains_least(network: &Network<'_, Dpbr>, flow: Flow, taken: &[NodeId]) -> Finding {
    let Flow { source, destination } = flow;
    let level = |node| network.resources(node).participation;
    // What the source asked for, whatever a weak destination made of it.
    let minimum = network.config(source).1.minimum.min(level(source));
    let alpha = network.config(destination).1.alpha;
    let cost = |relays: &[NodeId]| Cost::of(relays.iter().copied().map(level), alpha);

    // Dijkstra's search, over lists of relays.
    let mut is_reached = vec![false; network.nodes().len()];
    let mut frontier = BinaryHeap::from([Reverse((cost(&[]), source, Vec::new()))]);
    while let Some(Reverse((least, last, best))) = frontier.pop()
        && least.abstention() < cost(taken).abstention()
    {
        if network.links().has(last, destination) {
            let words = |relays: &[NodeId]| {
                let path = [source].into_iter().chain(relays.iter().copied()).chain([destination]);
                format!(
                    "{} abstains by {}",
                    network.names().join(path, "-"),
                    cost(relays).abstention()
                )
            };
            return Finding::Violated(format!("the route {}, but {}", words(taken), words(&best)));
        }
        // A relay costs the same from every side, so the first way to it is the cheapest.
        for &next in network.links().neighbours(last) {
            if next != source && level(next) >= minimum && !is_reached[next.index()] {
                is_reached[next.index()] = true;
                let relays = [&best[..], &[next]].concat();
                frontier.push(Reverse((cost(&relays), next, relays)));
            }
        }
    }
    Finding::witnessed_if(!taken.is_empty())
}

fn find(node: &Dpbr, flow: Flow, now: Time) -> Option<&Entry> {
    node.entries(now).find(|entry| entry.flow == flow)
}

fn ends(step: &Step<'_, Dpbr>, flow: Flow) -> String {
    step.names.join([flow.source, flow.destination], ":")
}
