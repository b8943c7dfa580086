//! A state space in stateright's own browser, with its steps and states in the protocol's words.

use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::net::SocketAddr;
use std::sync::Arc;

use meshproof_model::engine::Monitor;
use meshproof_model::{Error, Finding, Property, Protocol, Result};
use stateright::Model;

use super::limits::Guard;
use super::run::Run;
use super::space::Space;
use super::state::{Explorable, State, Transition};
use super::subject::Subject;
use super::{Exploration, film, story, subjects};

/// The unreduced state space of one network, ready to be served.
pub struct Browser {
    guide: Arc<dyn Guide>,
    first: Vec<State>,
    property: &'static str,
}

impl Browser {
    /// The space of `exploration`'s one topology, with `property` watching.
    pub fn new<P: Protocol>(exploration: &Exploration, property: &Property<P>) -> Result<Self> {
        let [subject] = <[_; 1]>::try_from(subjects::<P>(exploration)?).map_err(|many| {
            Error::new(format!("one topology can be browsed, not {}", many.len()))
        })?;
        let space = Space::new(&subject, vec![property.clone()]);
        let beginnings = Run::beginnings(&subject, &Guard::start(exploration.limits));
        let intern = |run: Run<'_, P>| space.intern(&run.world, &run.stations);
        let first = beginnings.map_err(Error::new)?.into_iter().map(intern).collect();
        let monitor = Monitor::new(subject.setup.clone(), vec![property.clone()]);
        let guide = Arc::new(Tour { subject, space, monitor });
        Ok(Self { guide, first, property: property.name() })
    }

    /// Serves it until the process ends.
    ///
    /// # Panics
    /// If `address` is taken.
    pub fn serve(self, address: SocketAddr) {
        Network(self).checker().serve(address);
    }
}

/// A space that can put its parts into words, whatever its protocol.
trait Guide: Send + Sync {
    fn space(&self) -> &dyn Explorable;
    fn step(&self, from: &State, way: &Transition) -> String;
    fn state(&self, state: &State) -> String;
}

struct Tour<P: Protocol> {
    subject: Subject<P>,
    space: Space<P>,
    monitor: Monitor<P>,
}

impl<P: Protocol> Tour<P> {
    fn run_at(&self, state: &State) -> Run<'_, P> {
        let (world, stations) = self.space.parts(state);
        Run::at(&self.subject, world, stations)
    }
}

impl<P: Protocol> Guide for Tour<P> {
    fn space(&self) -> &dyn Explorable {
        &self.space
    }

    fn step(&self, from: &State, way: &Transition) -> String {
        let played = (way.step, self.space.draws(from, way));
        let line = story::play(&mut self.run_at(from), &played, &self.monitor);
        line.map_or_else(|error| error.to_string(), |line| line.to_string())
    }

    fn state(&self, state: &State) -> String {
        let (run, mut lines) = (self.run_at(state), Vec::new());
        run.judge(&self.monitor, None, |_, finding| {
            if let Finding::Violated(reason) = finding {
                lines.push(format!("VIOLATED: {reason}"));
            }
        });
        lines.extend(film::still(&run));
        lines.join("\n")
    }
}

/// stateright shows a state, and a step, by its `Debug` text.
#[derive(Clone)]
struct Shown {
    guide: Arc<dyn Guide>,
    state: State,
}

impl Debug for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.guide.state(&self.state))
    }
}

impl PartialEq for Shown {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

impl Hash for Shown {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.state.fingerprint());
    }
}

#[derive(Clone)]
struct Step(Shown, Transition);

impl Debug for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(Shown { guide, state }, way) = self;
        f.write_str(&guide.step(state, way))
    }
}

impl PartialEq for Step {
    fn eq(&self, Self(from, way): &Self) -> bool {
        (&self.0, self.1.step, &self.1.next) == (from, way.step, &way.next)
    }
}

struct Network(Browser);

impl Model for Network {
    type State = Shown;
    type Action = Step;

    fn init_states(&self) -> Vec<Shown> {
        let shown = |state: &State| Shown { guide: self.0.guide.clone(), state: state.clone() };
        self.0.first.iter().map(shown).collect()
    }

    fn actions(&self, from: &Shown, steps: &mut Vec<Step>) {
        let mut ways = Vec::new();
        from.guide.space().expand(&from.state, &mut ways);
        steps.extend(ways.into_iter().map(|way| Step(from.clone(), way)));
    }

    fn next_state(&self, _: &Shown, Step(from, way): Step) -> Option<Shown> {
        Some(Shown { state: way.next, ..from })
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        let is_kept = |_: &Self, at: &Shown| at.guide.space().violation(&at.state).is_none();
        vec![stateright::Property::always(self.0.property, is_kept)]
    }
}
