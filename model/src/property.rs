//! What must be true of a network, in a form that both engines can watch.

use std::fmt;
use std::sync::Arc;

use crate::{Network, Protocol, Step, Wrapper};

/// What a property found when it checked one step or one state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[must_use]
pub enum Finding {
    /// There was nothing to check.
    Nothing,
    /// The property was put to the test, and held. A check that never finds this is vacuous.
    Witnessed,
    /// The property is violated, for this reason.
    Violated(String),
}

impl Finding {
    /// [`Finding::Witnessed`] if `tested`, and otherwise [`Finding::Nothing`].
    pub fn witnessed_if(tested: bool) -> Self {
        if tested { Self::Witnessed } else { Self::Nothing }
    }

    /// [`Finding::Witnessed`] if `held`, and otherwise a violation.
    pub fn require(held: bool, reason: impl FnOnce() -> String) -> Self {
        if held { Self::Witnessed } else { Self::Violated(reason()) }
    }

    /// The more serious of two findings: a violation, else a witness. Of two violations, the first.
    #[inline]
    pub fn and(self, other: Self) -> Self {
        match (&self, &other) {
            (Self::Violated(_), _) | (_, Self::Nothing) => self,
            _ => other,
        }
    }
}

/// The most serious of many findings, as [`Finding::and`] picks it.
impl FromIterator<Finding> for Finding {
    fn from_iter<I: IntoIterator<Item = Finding>>(findings: I) -> Self {
        findings.into_iter().fold(Self::Nothing, Self::and)
    }
}

type StepCheck<P> = Arc<dyn Fn(&mut Step<'_, P>) -> Finding + Send + Sync>;
type StateCheck<P> = Arc<dyn Fn(&Network<'_, P>) -> Finding + Send + Sync>;

/// A named requirement on a network of `P`.
///
/// It has up to three checks: of each handler's step, of every state, and of the state in which a
/// run ends. Like a handler, each check must depend on its argument alone.
#[derive(Clone)]
pub struct Property<P: Protocol> {
    name: &'static str,
    summary: &'static str,
    witness: &'static str,
    symmetric: bool,
    pub(crate) blind_to_links: bool,
    pub(crate) each_step: Option<StepCheck<P>>,
    pub(crate) always: Option<StateCheck<P>>,
    pub(crate) at_end: Option<StateCheck<P>>,
}

impl<P: Protocol> Property<P> {
    /// A property with no checks yet. `summary` says what it requires, and `witness` what
    /// has happened when a check finds [`Finding::Witnessed`].
    pub fn new(name: &'static str, summary: &'static str, witness: &'static str) -> Self {
        Self {
            name,
            summary,
            witness,
            symmetric: false,
            blind_to_links: false,
            each_step: None,
            always: None,
            at_end: None,
        }
    }

    /// Checks each run of a handler, boots included.
    #[must_use]
    pub fn each_step(
        self,
        check: impl Fn(&mut Step<'_, P>) -> Finding + Send + Sync + 'static,
    ) -> Self {
        Self { each_step: Some(Arc::new(check)), ..self }
    }

    /// Checks every state.
    #[must_use]
    pub fn always(
        self,
        check: impl Fn(&Network<'_, P>) -> Finding + Send + Sync + 'static,
    ) -> Self {
        Self { always: Some(Arc::new(check)), ..self }
    }

    /// Checks each state in which a run may end.
    #[must_use]
    pub fn at_end(
        self,
        check: impl Fn(&Network<'_, P>) -> Finding + Send + Sync + 'static,
    ) -> Self {
        Self { at_end: Some(Arc::new(check)), ..self }
    }

    /// Promises that no check asks about links or faults, which lets the explorer try fewer orders.
    /// A check that breaks the promise panics.
    #[must_use]
    pub fn blind_to_links(self) -> Self {
        Self { blind_to_links: true, ..self }
    }

    /// Promises that no check singles out a node by its id, which lets the explorer take states
    /// that only rename each other for one.
    #[must_use]
    pub fn symmetric(self) -> Self {
        Self { symmetric: true, ..self }
    }

    /// Whether it has promised to be [`Property::symmetric`].
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }

    /// Whether it can tell when a link changed. A [`Step`] never can.
    pub fn sees_links(&self) -> bool {
        !self.blind_to_links && (self.always.is_some() || self.at_end.is_some())
    }

    /// What `--property` calls it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it requires.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// What must happen for it to be put to the test.
    pub fn witness(&self) -> &'static str {
        self.witness
    }

    /// Whether it has an [`at_end`](Self::at_end) check.
    pub fn looks_at_ends(&self) -> bool {
        self.at_end.is_some()
    }

    /// The same requirement, on the protocol inside a wrapper.
    pub fn wrapped<W: Wrapper<Inner = P>>(self) -> Property<W> {
        let state = |check: StateCheck<P>| -> StateCheck<W> {
            Arc::new(move |network| network.unwrapped(&*check))
        };
        let step = |check: StepCheck<P>| -> StepCheck<W> {
            Arc::new(move |step| check(&mut step.unwrapped()))
        };
        Property {
            name: self.name,
            summary: self.summary,
            witness: self.witness,
            symmetric: self.symmetric,
            blind_to_links: self.blind_to_links,
            each_step: self.each_step.map(step),
            always: self.always.map(state),
            at_end: self.at_end.map(state),
        }
    }
}

impl<P: Protocol> fmt::Debug for Property<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
