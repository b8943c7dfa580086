//! Runs the properties' checks for an engine.

use super::setup::Setup;
use super::turn::Effects;
use crate::view::{History, Notes, View};
use crate::{Finding, Input, Network, NodeId, Property, Protocol, Resources, Step, Time};

/// A run of a handler, as the engine saw it. Each field is the one of the same name on [`Step`].
#[allow(missing_docs)]
pub struct Handled<'a, P: Protocol> {
    pub node: NodeId,
    pub now: Time,
    pub resources: Resources,
    pub before: &'a P,
    pub input: Input<'a, P::Message, P::Timer>,
    pub after: &'a P,
    pub effects: &'a Effects<P>,
    pub rebooted: &'a [NodeId],
}

/// Some properties, watching one network. Findings go to `report`, with the property's index.
#[derive(Clone, Debug)]
pub struct Monitor<P: Protocol> {
    setup: Setup<P>,
    properties: Vec<Property<P>>,
}

impl<P: Protocol> Monitor<P> {
    /// Watches `properties` on the nodes of `setup`.
    pub fn new(setup: Setup<P>, properties: Vec<Property<P>>) -> Self {
        Self { setup, properties }
    }

    /// The nodes that it watches.
    pub fn setup(&self) -> &Setup<P> {
        &self.setup
    }

    /// What it watches.
    pub fn properties(&self) -> &[Property<P>] {
        &self.properties
    }

    /// Whether any of them checks steps.
    pub fn watches_steps(&self) -> bool {
        self.properties.iter().any(|property| property.each_step.is_some())
    }

    /// Whether any of them checks every state.
    pub fn watches_states(&self) -> bool {
        self.properties.iter().any(|property| property.always.is_some())
    }

    /// Checks a handler's step. `notes` are those of the node that acted.
    pub fn step(
        &self,
        handled: &Handled<'_, P>,
        notes: &mut Notes,
        mut report: impl FnMut(usize, Finding),
    ) {
        for (index, property) in self.properties.iter().enumerate() {
            let Some(check) = &property.each_step else { continue };
            let mut step = Step {
                node: handled.node,
                now: handled.now,
                config: self.setup.config(handled.node),
                resources: handled.resources,
                before: handled.before,
                input: handled.input,
                after: handled.after,
                sent: &handled.effects.sent,
                finished: &handled.effects.finished,
                names: self.setup.names(),
                rebooted: handled.rebooted,
                notes,
                property: index,
            };
            report(index, check(&mut step));
        }
    }

    /// Checks a state as it is at `now`, which may be later than the history's own time.
    pub fn state(
        &self,
        view: &dyn View<P>,
        history: &History,
        now: Time,
        mut report: impl FnMut(usize, Finding),
    ) {
        for property in 0..self.properties.len() {
            if let Some(finding) = self.always(property, view, history, now) {
                report(property, finding);
            }
        }
    }

    /// As [`Monitor::state`], for one property. It is `None` if that has no `always` check.
    pub fn always(
        &self,
        property: usize,
        view: &dyn View<P>,
        history: &History,
        now: Time,
    ) -> Option<Finding> {
        let check = self.properties[property].always.as_ref()?;
        Some(check(&self.network(view, history, now, property)))
    }

    /// Checks a state in which the run may end.
    pub fn end(
        &self,
        view: &dyn View<P>,
        history: &History,
        now: Time,
        mut report: impl FnMut(usize, Finding),
    ) {
        for (index, property) in self.properties.iter().enumerate() {
            if let Some(check) = &property.at_end {
                report(index, check(&self.network(view, history, now, index)));
            }
        }
    }

    fn network<'a>(
        &'a self,
        view: &'a dyn View<P>,
        history: &'a History,
        now: Time,
        property: usize,
    ) -> Network<'a, P> {
        let blind_to_links = self.properties[property].blind_to_links;
        Network { view, history, now, names: self.setup.names(), property, blind_to_links }
    }
}
