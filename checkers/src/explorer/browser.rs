//! A state space in stateright's own browser, with its steps and states in the protocol's words.

use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::net::SocketAddr;
use std::sync::Arc;

use meshproof_model::{Error, Property, Protocol, Result};
use stateright::Model;

use super::erased::{DriverFactory, factory};
use super::exploration::Exploration;
use super::family::Family;
use super::limits::{Guard, not_deterministic};
use super::run::Run;
use super::space::Space;
use super::state::{State, Transition};
use super::system::System;
use super::{frames, story};

/// The unreduced state space of one network, ready to be served.
pub struct Browser {
    space: Arc<Space>,
    first: Vec<State>,
}

impl Browser {
    /// The space of `exploration`'s one topology, with `property` watching.
    pub fn new<P: Protocol>(exploration: &Exploration, property: &Property<P>) -> Result<Self> {
        Self::of(exploration, &factory(vec![property.clone()]))
    }

    fn of(exploration: &Exploration, factory: DriverFactory<'_>) -> Result<Self> {
        let [system] = <[_; 1]>::try_from(System::all(exploration, factory)?).map_err(|many| {
            Error::new(format!("one topology can be browsed, not {}", many.len()))
        })?;
        let space = Arc::new(Space::new(&system, Family::plain(&system)));
        let beginnings = Run::beginnings(&system, &Guard::start(exploration.limits));
        let first =
            beginnings.map_err(Error::new)?.iter().map(|(run, _)| space.intern(run)).collect();
        Ok(Self { space, first })
    }

    /// Serves it until the process ends.
    ///
    /// # Panics
    /// If `address` is taken.
    pub fn serve(self, address: SocketAddr) {
        Network(self).checker().serve(address);
    }
}

/// stateright shows a state, and a step, by its `Debug` text.
#[derive(Clone)]
struct Shown {
    space: Arc<Space>,
    state: State,
}

impl Debug for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let run = self.space.run_at(&self.state);
        if let Some((_, reason, _)) = story::violation(&run) {
            writeln!(f, "VIOLATED: {reason}")?;
        }
        f.write_str(&frames::describe(&run).join("\n"))
    }
}

impl PartialEq for Shown {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

impl Hash for Shown {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.state.fingerprint);
    }
}

#[derive(Clone)]
struct Step(Shown, Transition);

impl Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(Shown { space, state }, transition) = self;
        match story::play(&mut space.run_at(state), &space.step(state, transition)) {
            Some(line) => write!(f, "{line}"),
            None => write!(f, "{}", not_deterministic()),
        }
    }
}

impl PartialEq for Step {
    fn eq(&self, Self(from, transition): &Self) -> bool {
        (&self.0, self.1.step, &self.1.next) == (from, transition.step, &transition.next)
    }
}

struct Network(Browser);

impl Model for Network {
    type State = Shown;
    type Action = Step;

    fn init_states(&self) -> Vec<Shown> {
        let shown = |state: &State| Shown { space: self.0.space.clone(), state: state.clone() };
        self.0.first.iter().map(shown).collect()
    }

    fn actions(&self, from: &Shown, steps: &mut Vec<Step>) {
        let mut transitions = Vec::new();
        from.space.expand(&from.state, &mut transitions);
        steps.extend(transitions.into_iter().map(|transition| Step(from.clone(), transition)));
    }

    fn next_state(&self, _: &Shown, Step(from, transition): Step) -> Option<Shown> {
        Some(Shown { state: transition.next, ..from })
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        let is_kept = |_: &Self, at: &Shown| at.space.judge(&at.state).violation().is_none();
        vec![stateright::Property::always(self.0.space.system.driver.properties()[0].name, is_kept)]
    }
}
