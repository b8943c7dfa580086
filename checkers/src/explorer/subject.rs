//! One protocol on one network, ready to be explored.

use std::sync::Arc;

use meshproof_model::engine::{History, Setup};
use meshproof_model::{Error, Graph, NodeId, Protocol, Result, Time};

use super::rules::{MAX_LOSSY_NEIGHBOURS, Rules, World};
use super::{Exploration, Faults};

/// The time between two nodes' boots in a warm-up, and so between their beacons.
pub(super) const STAGGER: Time = Time::millis(1);

/// The most faults that one state may have to choose from.
const MAX_FAULTS: f64 = 5_000.0;
const MAX_FAULTS_IN_A_SAMPLE: f64 = 2_000_000.0;

#[derive(Clone)]
pub(super) struct Subject<P: Protocol> {
    pub graph: Graph,
    pub setup: Setup<P>,
    pub rules: Arc<Rules>,
    pub faults: Faults,
    pub reductions: bool,
    /// The nodes that flows and settings name.
    pub named: Vec<NodeId>,
}

impl<P: Protocol> Subject<P> {
    pub fn new(graph: &Graph, exploration: &Exploration) -> Result<Self> {
        let (names, faults) = (graph.names(), exploration.faults);
        let setup = Setup::<P>::new(names, &exploration.scenario)?;
        let pace = setup.pace();
        let epoch = if exploration.cold || pace.warm_up == Time::ZERO {
            Time::ZERO
        } else {
            pace.warm_up + STAGGER * (names.nodes().len() as u64 + 1)
        };
        let flows = exploration
            .scenario
            .flows
            .iter()
            .map(|flow| Ok((flow.resolve(names)?, epoch + flow.start)));
        let flows = flows.collect::<Result<Vec<_>>>()?;
        // From cold, the protocol needs its warm-up within the run.
        let last_start =
            flows.iter().map(|&(_, start)| start).fold(epoch.max(pace.warm_up), Time::max);
        let horizon =
            exploration.horizon.map_or(last_start + pace.recovery, |horizon| epoch + horizon);
        let end = horizon.max(last_start) + pace.recovery;
        if end == Time::NEVER {
            return Err(Error::new(
                "with these settings the protocol would never finish recovering",
            ));
        }
        check_breadth(graph, exploration)?;
        let thresholds = |node| {
            let mut thresholds = P::thresholds(setup.config(node));
            thresholds.sort_unstable();
            thresholds.dedup();
            thresholds
        };
        let named = exploration.scenario.named().into_iter().map(|name| names.find(name));
        let named = named.collect::<Result<_>>()?;
        let rules = Rules {
            flows,
            epoch,
            horizon,
            end,
            overhears: names.nodes().map(|node| P::overhears(setup.config(node))).collect(),
            thresholds: names.nodes().map(thresholds).collect(),
        };
        Ok(Self {
            graph: graph.clone(),
            setup,
            rules: Arc::new(rules),
            faults,
            reductions: exploration.reductions,
            named,
        })
    }

    /// The world before the first boot.
    pub fn first_world(&self) -> World {
        let flows: Vec<_> = self.rules.flows.iter().map(|&(flow, _)| flow).collect();
        let unstarted = (0..flows.len()).fold(0, |mask, flow| mask | 1 << flow);
        let history = History { links: self.graph.links().clone(), flows, ..History::default() };
        World { history, unstarted, faults: self.faults }
    }

    pub fn warms_up(&self) -> bool {
        self.rules.epoch > Time::ZERO
    }

    /// What a verdict on it covers, in words.
    pub fn bounds(&self, exploration: &Exploration) -> Vec<String> {
        let Rules { epoch, horizon, end, .. } = *self.rules;
        let Exploration { topology, scenario, .. } = exploration;
        let mut bounds = vec![format!("topology {topology}")];
        // A warm-up staggers the nodes in the order of their ids.
        if topology.is_up_to_renaming() && (!P::SYMMETRIC || self.warms_up()) {
            bounds.push("one naming of each".into());
        }
        bounds.extend(list("flows", &scenario.flows));
        bounds.extend(scenario.preset.map(|preset| format!("preset {preset}")));
        bounds.extend(list("settings", &scenario.settings));
        bounds.push(match self.faults.in_words().join(", ") {
            words if words.is_empty() => "no faults".into(),
            words => format!("at most {words}, up to {} s", horizon - epoch),
        });
        if self.faults.resource_changes > 0 && self.rules.thresholds.iter().all(Vec::is_empty) {
            bounds.push("no resource has a threshold to cross".into());
        }
        if self.faults.delays > 0 && self.setup.pace().warm_up > Time::ZERO {
            bounds.push("a delay lasts at most until the next beacon".into());
        }
        bounds.push(format!("runs of {} s", end - epoch));
        if self.warms_up() {
            bounds.push(format!("after one fault-free warm-up of {} s", self.setup.pace().warm_up));
            bounds.push("beacons staggered by 1 ms".into());
        }
        bounds.extend(
            exploration.sample.map(|runs| format!("{runs} random runs, seed {}", exploration.seed)),
        );
        bounds
    }
}

/// Refuses budgets that would give a single state more successors than any limit could stop.
fn check_breadth(graph: &Graph, exploration: &Exploration) -> Result<()> {
    let (links, Faults { losses, link_changes, .. }) = (graph.links(), exploration.faults);
    let nodes = links.nodes().len();
    let degrees =
        links.nodes().map(|node| links.neighbours(node).len() + usize::from(link_changes));
    let degrees = degrees.map(|degree| degree.min(nodes - 1));
    if losses > 0 && degrees.clone().any(|degree| degree > MAX_LOSSY_NEIGHBOURS) {
        return Err(Error::new(format!(
            "with losses, a node may have at most {MAX_LOSSY_NEIGHBOURS} neighbours"
        )));
    }
    let ways_to_lose = |degree: usize| -> f64 {
        let binomials = (1..=degree.min(losses.into())).scan(1.0, |ways, lost| {
            *ways *= (degree + 1 - lost) as f64 / lost as f64;
            Some(*ways)
        });
        binomials.sum()
    };
    let pairs = if link_changes > 0 { nodes * (nodes - 1) / 2 } else { 0 };
    let faults = pairs as f64 + degrees.map(ways_to_lose).sum::<f64>();
    let (most, advice) = match exploration.sample {
        Some(_) => (MAX_FAULTS_IN_A_SAMPLE, "lower the budgets"),
        None => (MAX_FAULTS, "lower the budgets, or take a sample"),
    };
    if faults > most {
        return Err(Error::new(format!(
            "a state could have {faults:.0} faults to choose from, and the limit is {most}: {advice}"
        )));
    }
    Ok(())
}

fn list(label: &str, items: &[impl ToString]) -> Option<String> {
    let items: Vec<String> = items.iter().map(ToString::to_string).collect();
    (!items.is_empty()).then(|| format!("{label} {}", items.join(" ")))
}
