//! One protocol on one network, with its properties and budgets, ready to be explored.

use std::sync::{Arc, Mutex, OnceLock};

use meshproof_model::engine::History;
use meshproof_model::{Assignment, Error, Flow, Graph, Links, NodeId, Result, Time, Timing};
use rustc_hash::FxHashSet;

use super::breadth::check_breadth;
use super::coverage::Coverage;
use super::erased::{AnyState, Driver, DriverFactory};
use super::exploration::{Exploration, Faults};
use super::renaming::permutations;
use super::rules::{Rules, World};
use super::traffic::{Started, Traffic};

/// The time between two nodes' boots in the fixed warm-up, and so between their beacons.
pub(super) const STAGGER: Time = Time::millis(1);

/// For how many recovery times past the horizon a timed run goes on.
const TIMED_RECOVERIES: u64 = 4;

/// In a network larger than this, only routes to the ends of flows are followed.
pub(super) const SMALL_NETWORK: usize = 16;

/// At how many points of a wait a node is compared, if its protocol does not name its next change.
const PROBES: u64 = 4;

#[derive(Clone)]
pub(super) struct System {
    pub graph: Arc<Graph>,
    pub driver: Arc<dyn Driver>,
    pub rules: Arc<Rules>,
    pub timing: Timing,
    pub faults: Faults,
    pub jitters: u8,
    pub reductions: bool,
    /// The nodes that flows and settings name.
    pub named: Arc<[NodeId]>,
    /// Whether this graph stands for every renaming of its other nodes, as one of `all:N` may.
    pub stands_for_renamings: bool,
    /// The destinations whose routes are compared, to see whether a node has changed.
    pub destinations: Arc<[NodeId]>,
    /// What its runs have reached so far, if that was asked for.
    pub coverage: Option<Arc<Mutex<Coverage>>>,
    /// Whether a handler's panic stops only its node, and violates every property.
    pub catches_panics: bool,
    /// Why the protocol cannot be checked, once a handler has said so.
    pub refusal: Arc<OnceLock<Error>>,
}

impl System {
    /// One system for each topology.
    pub fn all(exploration: &Exploration, factory: DriverFactory<'_>) -> Result<Vec<Self>> {
        exploration.graphs()?.into_iter().map(|it| Self::new(it, exploration, factory)).collect()
    }

    fn new(graph: Graph, exploration: &Exploration, factory: DriverFactory<'_>) -> Result<Self> {
        let (names, scenario, faults) = (graph.names(), &exploration.scenario, exploration.faults);
        let mut driver = factory(names, scenario)?;
        if exploration.from_format_1 {
            let former = driver.format_1_defaults(scenario.preset).into_iter();
            let mut then = scenario.clone();
            then.settings.splice(..0, former.map(|(key, value)| Assignment::new(key, value)));
            driver = factory(names, &then)?;
        }
        let timing = driver.timing();
        let epoch = if exploration.cold || timing.warm_up == Time::ZERO {
            Time::ZERO
        } else {
            timing.warm_up + STAGGER * (names.nodes().len() as u64 + 1)
        };
        let traffic = Traffic::new(scenario, names, epoch)?;
        // From cold, the protocol needs its warm-up within the run.
        let last_start = traffic.starts().fold(epoch.max(timing.warm_up), Time::max);
        let horizon = exploration.horizon.map_or(last_start + timing.recovery, |it| epoch + it);
        let may_reboot = faults.reboots > 0 && !exploration.from_format_1;
        let reboot = if may_reboot { timing.reboot } else { Time::ZERO };
        let end = horizon.max(last_start) + timing.recovery + reboot;
        if end + timing.recovery * TIMED_RECOVERIES == Time::NEVER {
            return Err(Error::new(
                "with these settings the protocol would never finish recovering",
            ));
        }
        check_breadth(&graph, exploration)?;
        let thresholds = |node| {
            let mut thresholds = driver.thresholds(node);
            thresholds.sort_unstable();
            thresholds.dedup();
            thresholds
        };
        let is_followed = |&node: &NodeId| {
            names.nodes().len() <= SMALL_NETWORK
                || faults.packets > 0
                || traffic.flows.iter().any(|flow| flow.source == node || flow.destination == node)
        };
        Ok(Self {
            destinations: names.nodes().filter(is_followed).collect(),
            named: scenario.named().iter().map(|name| names.find(name)).collect::<Result<_>>()?,
            // A warm-up staggers the nodes in the order of their ids.
            stands_for_renamings: exploration.topology.is_up_to_renaming()
                && driver.claims_symmetry()
                && epoch == Time::ZERO,
            rules: Arc::new(Rules {
                traffic,
                epoch,
                horizon,
                end,
                max_delay: exploration.max_delay.unwrap_or(Time::NEVER),
                latency: exploration.latency,
                tracks_calm: true,
                orders_flows: exploration.ordered_flows,
                has_duplicates: faults.duplicates > 0,
                first_costs: graph.links().costs().clone(),
                high_cost: high_cost(graph.links()),
                overhears: names.nodes().map(|node| driver.overhears(node)).collect(),
                thresholds: names.nodes().map(thresholds).collect(),
            }),
            graph: Arc::new(graph),
            driver,
            timing,
            faults,
            jitters: exploration.jitters,
            reductions: exploration.reductions,
            catches_panics: true,
            refusal: Arc::default(),
            coverage: exploration.coverage.then(Arc::default),
        })
    }

    /// This system, with only the properties at these indices.
    pub fn watching(&self, properties: &[usize]) -> Self {
        Self { driver: self.driver.watching(properties), ..self.clone() }
    }

    /// This system on other links, which stand for themselves alone.
    pub fn on(&self, links: &Links) -> Self {
        let graph = Arc::new(self.graph.with_links(links.clone()));
        Self { graph, stands_for_renamings: false, ..self.clone() }
    }

    pub fn with_rules(&self, change: impl FnOnce(&mut Rules)) -> Self {
        let mut changed = self.clone();
        change(Arc::make_mut(&mut changed.rules));
        changed
    }

    /// This system, with its time 0 at another time after the first boot.
    pub fn with_epoch(&self, epoch: Time) -> Self {
        self.with_rules(|rules| {
            let starts = rules.traffic.packets.iter_mut().map(|(_, start)| start);
            for time in starts.chain([&mut rules.horizon, &mut rules.end]) {
                *time = *time - rules.epoch + epoch;
            }
            rules.epoch = epoch;
        })
    }

    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        self.graph.names().nodes()
    }

    /// The nodes that no flow or setting names.
    pub fn unnamed(&self) -> Vec<NodeId> {
        self.nodes().filter(|node| !self.named.contains(node)).collect()
    }

    /// The links of every graph that this one stands for, its own first.
    pub fn namings(&self) -> Vec<Links> {
        let free = if self.stands_for_renamings { self.unnamed() } else { Vec::new() };
        let renamings = permutations(self.nodes().len(), &free);
        let mut seen = FxHashSet::default();
        let namings = renamings.iter().map(|renaming| self.graph.links().renamed(renaming));
        namings.filter(|links| seen.insert(links.clone())).collect()
    }

    /// The world before the first boot.
    pub fn first_world(&self) -> World {
        let flows = self.rules.traffic.flows.clone();
        let history = History { links: self.graph.links().clone(), flows, ..History::default() };
        World { history, started: Started::default(), faults: self.faults, jitters: self.jitters }
    }

    pub fn unless_refused<T>(&self, result: Result<T>) -> Result<T> {
        self.refusal.get().cloned().map_or(result, Err)
    }

    pub fn reached(&self) -> Option<Coverage> {
        Some(self.coverage.as_ref()?.lock().ok()?.clone())
    }

    /// Whether some property can tell when a link changed.
    pub fn sees_links(&self) -> bool {
        self.driver.properties().iter().any(|property| property.sees_links)
    }

    pub fn warms_up(&self) -> bool {
        self.rules.epoch > Time::ZERO
    }

    /// When a timed run ends.
    pub fn timed_end(&self) -> Time {
        self.rules.end + self.timing.recovery * (TIMED_RECOVERIES - 1)
    }

    /// The flows for which a node's routes are compared: its own, and any that the run may have.
    pub fn flows_at(&self, source: NodeId) -> impl Iterator<Item = Flow> {
        let own = self.destinations.iter().map(move |&destination| Flow { source, destination });
        let relayed = self.rules.traffic.flows.iter().copied();
        let sources = if self.faults.packets > 0 { &self.destinations[..] } else { &[] };
        let extra = sources.iter().flat_map(|&source| {
            self.destinations.iter().map(move |&destination| Flow { source, destination })
        });
        own.chain(relayed.chain(extra).filter(move |flow| flow.source != source))
    }

    /// The first instant in `(after, until]` at which time alone changes what a node shows, or else
    /// [`Time::NEVER`].
    pub fn next_change(&self, node: NodeId, state: &AnyState, after: Time, until: Time) -> Time {
        if let Some(change) = self.driver.next_change(node, state, after) {
            return if after < change && change <= until { change } else { Time::NEVER };
        }
        let marks = self.driver.marks(node, state, after);
        let differs = |time: Time| {
            self.flows_at(node).any(|flow| state.route(flow, after) != state.route(flow, time))
                || self.driver.marks(node, state, time) != marks
        };
        let mut probes = (0..PROBES).rev().map(|left| until - (until - after) / PROBES * left);
        let Some(mut changed) = probes.find(|&time| differs(time)) else { return Time::NEVER };
        let mut same = after;
        while changed - same > Time::nanos(1) {
            let middle = same + (changed - same) / 2;
            *if differs(middle) { &mut changed } else { &mut same } = middle;
        }
        changed
    }
}

/// More than all of `links` cost together.
fn high_cost(links: &Links) -> u32 {
    let all = links.pairs().chain(links.one_way().map(|link| (link.from, link.to)));
    all.fold(1, |sum: u32, (a, b)| sum.saturating_add(links.cost(a, b))).max(2)
}
