//! The main loop of a run: it advances the world, calls the handlers, and checks the properties.

use meshproof_model::engine::History;
use meshproof_model::{Costs, Mark, Names, NodeId, Result, Time, Timing};

use super::marks::MarkSamples;
use super::nodes::{Record, StateContext};
use super::world::{Call, HistoryRecorder, NodeProfile, Progress, World};
use super::{Outcome, PropertyOutcome, Simulation};

/// The nodes and their properties, with the protocol's type erased so that the loop is compiled
/// only once.
pub(super) trait Handlers {
    /// Calls each handler in turn, and tells `world` what it did.
    fn call_all(&mut self, world: &mut World, calls: &[(NodeId, Call)]) -> Result<()>;
    /// Chooses whether the properties see each handler's step.
    fn set_watched(&mut self, is_watched: bool);
    /// What the properties know of the links and of past faults.
    fn history(&mut self) -> &mut History;
    /// Checks the properties that must hold in every state.
    fn check_state(&mut self, context: &StateContext<'_>);
    /// Checks the properties that must hold at the end.
    fn check_end(&mut self, context: &StateContext<'_>);
    /// What has been found of each property so far.
    fn records(&self) -> &[Record];
    /// The nodes that `node` has marked, such as its MPRs.
    fn marks(&self, node: NodeId, now: Time) -> Vec<(Mark, NodeId)>;
}

pub(super) struct Run<'a> {
    world: World,
    names: &'a Names,
    seed: u64,
    timing: Timing,
    property_names: Vec<&'static str>,
    marks: MarkSamples,
    /// It exists from time 0 on, if any property is watching.
    recorder: Option<HistoryRecorder>,
}

impl<'a> Run<'a> {
    pub fn new(
        simulation: &Simulation,
        names: &'a Names,
        profiles: Vec<NodeProfile>,
        timing: Timing,
        property_names: Vec<&'static str>,
    ) -> Result<Self> {
        Ok(Self {
            world: World::new(simulation, names, profiles, timing.warm_up)?,
            names,
            seed: simulation.seed,
            timing,
            property_names,
            marks: MarkSamples::new(names.nodes().len()),
            recorder: None,
        })
    }

    pub fn costs(&self) -> Costs {
        self.world.graph().map(|links| links.costs().clone()).unwrap_or_default()
    }

    /// Boots the nodes, and runs to the end.
    pub fn play(mut self, handlers: &mut dyn Handlers) -> Result<Outcome> {
        let has_properties = !self.property_names.is_empty();
        let mut calls: Vec<_> = self.names.nodes().map(|node| (node, Call::Boot)).collect();
        // Properties see every boot, even where the warm-up that follows is hidden from them.
        handlers.set_watched(has_properties);
        handlers.call_all(&mut self.world, &calls)?;
        handlers.set_watched(false);
        let mut changed = Vec::new();
        loop {
            calls.clear();
            let progress = self.world.advance(&mut calls);
            if progress == Progress::Beginning && has_properties {
                self.recorder = Some(HistoryRecorder::new(&mut self.world, handlers.history()));
                handlers.set_watched(true);
            }
            handlers.call_all(&mut self.world, &calls)?;
            if let Some(recorder) = &mut self.recorder {
                let links_changed = recorder.update(&mut self.world, handlers.history());
                changed.clear();
                // Routes also change as time passes, so each second counts as a change to all.
                if links_changed || progress != Progress::Other {
                    changed.extend(self.names.nodes());
                } else {
                    changed.extend(calls.iter().map(|&(node, _)| node));
                }
                self.check_properties(handlers, &changed, progress);
            }
            if matches!(progress, Progress::Second | Progress::End) {
                let alive = self.names.nodes().filter(|&node| self.world.is_alive(node));
                self.marks.sample(alive.flat_map(|node| handlers.marks(node, self.world.now)));
            }
            if progress == Progress::End {
                return Ok(self.report(handlers.records()));
            }
        }
    }

    fn check_properties(
        &self,
        handlers: &mut dyn Handlers,
        changed: &[NodeId],
        progress: Progress,
    ) {
        let context = StateContext {
            resources: &|node| self.world.resources(node),
            changed,
            is_idle: self.world.is_idle(),
            timing: self.timing,
        };
        handlers.check_state(&context);
        if progress == Progress::End {
            handlers.check_end(&context);
        }
    }

    fn report(mut self, records: &[Record]) -> Outcome {
        let mut outcome = Outcome { seed: self.seed, ..self.world.report(self.names) };
        self.marks.report(&mut outcome);
        for (&property, record) in self.property_names.iter().zip(records) {
            let (at, violation) = record.violation.clone().unzip();
            let due = record.due.filter(|_| violation.is_none());
            outcome.properties.push(PropertyOutcome {
                property: property.into(),
                witnessed: record.witnessed,
                violation,
                violated_at_s: at.map(|at| (at - self.world.origin).as_seconds()),
                needs_duration_s: due.map(|at| (at - self.world.origin).as_seconds()),
            });
        }
        outcome
    }
}
