//! The protocols that a command line knows, by name.

use meshproof_checkers::explorer::{
    self, Browser, Catch, Exploration, Hunting, Judgement, NO_PANIC, ProbabilityBounds, Report,
    Solution, Unwound, catch_panic,
};
use meshproof_checkers::job::Job;
use meshproof_checkers::simulator::{self, Outcome, Simulation, Tap};
use meshproof_checkers::trace::Trace;
use meshproof_model::engine::Setup;
use meshproof_model::{
    Error, Graph, Preset, Property, Protocol, Result, Scenario, Setting, unknown,
};
use meshproof_protocols::selfish::Selfish;

/// A set of protocols, and the whole command line for them.
///
/// ```no_run
/// # use meshproof::protocols::aodv::Aodv as Mine;
/// fn main() -> std::process::ExitCode {
///     meshproof::Registry::new().protocol::<Mine>("mine", "My own protocol", vec![]).main()
/// }
/// ```
#[derive(Default)]
pub struct Registry {
    pub(crate) entries: Vec<Entry>,
    pub(crate) suite: Vec<Embedded>,
    pub(crate) long_suite: Vec<Embedded>,
}

/// A file that is part of the program: a name for messages, and its TOML.
pub(crate) type Embedded = (&'static str, &'static str);

/// The work of a check or of a hunt.
pub(crate) enum Search {
    Check(Job<'static, Vec<Judgement>, Report>),
    Hunt(Job<'static, Catch, Report>),
}

type Solving = Job<'static, Solution, ProbabilityBounds>;
type Recorded<'a> = (&'a Graph, &'a Scenario, &'a Trace);
type Exported = std::result::Result<String, String>;

/// One registered protocol.
pub(crate) struct Entry {
    pub name: &'static str,
    pub summary: &'static str,
    /// Each property's name and summary.
    pub properties: Vec<(&'static str, &'static str)>,
    /// The same for those that are checked only if they are named.
    pub on_request: Vec<(&'static str, &'static str)>,
    pub settings: fn() -> Result<Vec<Setting>>,
    pub format_1_defaults: fn(Option<Preset>) -> Vec<(&'static str, &'static str)>,
    pub engines: Box<dyn Engines>,
}

impl Search {
    /// Does all of it at once, with no progress and no shards.
    pub fn run(self) -> Result<Report> {
        match self {
            Self::Check(job) => job.run(),
            Self::Hunt(job) => job.run(),
        }
    }
}

impl Entry {
    pub fn has_property(&self, name: &str) -> bool {
        self.properties.iter().any(|&(own, _)| own == name)
    }
}

impl Registry {
    /// No protocols yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a protocol, in place of any of that name. It gets the common properties and its `own`,
    /// and its nodes can be made selfish.
    #[must_use]
    pub fn protocol<P: Protocol>(
        self,
        name: &'static str,
        summary: &'static str,
        own: Vec<Property<P>>,
    ) -> Self {
        self.protocol_with(name, summary, own, Vec::new())
    }

    /// As [`Self::protocol`], with `more` properties that are checked only if they are named.
    // Inlined for every built-in protocol, it would make one huge function that is slow to compile.
    #[inline(never)]
    pub(crate) fn protocol_with<P: Protocol>(
        mut self,
        name: &'static str,
        summary: &'static str,
        own: Vec<Property<P>>,
        more: Vec<Property<P>>,
    ) -> Self {
        let mut properties = meshproof_properties::common::<Selfish<P>>();
        properties.retain(|common| own.iter().all(|property| property.name() != common.name()));
        properties.extend(own.into_iter().map(Property::wrapped));
        let mut on_request = meshproof_properties::on_request::<Selfish<P>>();
        on_request.retain(|common| properties.iter().all(|it| it.name() != common.name()));
        on_request.extend(more.into_iter().map(Property::wrapped));
        let listed = |all: &[Property<_>]| all.iter().map(|it| (it.name(), it.summary())).collect();
        self.entries.retain(|entry| entry.name != name);
        self.entries.push(Entry {
            name,
            summary,
            properties: listed(&properties),
            on_request: listed(&on_request),
            settings: Setup::<Selfish<P>>::keys,
            format_1_defaults: Selfish::<P>::format_1_defaults,
            engines: Box::new([properties, on_request].concat()),
        });
        self
    }

    /// Adds to the suite that `verify` runs when it is given none. `name` is for error messages.
    #[must_use]
    pub fn suite(mut self, name: &'static str, toml: &'static str) -> Self {
        self.suite.push((name, toml));
        self
    }

    pub(crate) fn find(&self, name: &str) -> Result<&Entry> {
        let found = self.entries.iter().find(|entry| entry.name.eq_ignore_ascii_case(name));
        found.ok_or_else(|| unknown("protocol", name, self.entries.iter().map(|entry| entry.name)))
    }
}

/// The engines' entry points for one protocol, with its type erased. Properties go by name.
pub(crate) trait Engines: Sync {
    fn validate(&self, exploration: &Exploration, properties: &[String]) -> Result<()>;
    fn explore(&self, exploration: &Exploration, properties: &[String]) -> Result<Search>;
    fn hunt(&self, hunting: &Hunting, properties: &[String]) -> Result<Search>;
    fn probability(&self, exploration: &Exploration, property: &str) -> Result<Solving>;
    fn browser(&self, exploration: &Exploration, property: &str) -> Result<Browser>;
    /// Gives the process in DRN, or the limit that it ran into.
    fn export(&self, exploration: &Exploration, property: &str) -> Result<Exported>;
    fn simulate(&self, tap: Tap<'_>, run: &Simulation, properties: &[String]) -> Result<Outcome>;
    /// Gives the violation that the trace shows, if any.
    fn replay(&self, tap: Tap<'_>, run: Recorded<'_>, property: &str) -> Result<Option<String>>;
}

impl<P: Protocol> Engines for Vec<Property<P>> {
    fn validate(&self, exploration: &Exploration, properties: &[String]) -> Result<()> {
        choose(self, properties)?;
        explorer::validate::<P>(exploration)
    }

    fn explore(&self, exploration: &Exploration, properties: &[String]) -> Result<Search> {
        explorer::explore_job(exploration, choose(self, properties)?).map(Search::Check)
    }

    fn hunt(&self, hunting: &Hunting, properties: &[String]) -> Result<Search> {
        explorer::hunt_job(hunting, choose(self, properties)?).map(Search::Hunt)
    }

    fn probability(&self, exploration: &Exploration, property: &str) -> Result<Solving> {
        explorer::probability_job(exploration, find(self, property)?.clone())
    }

    fn browser(&self, exploration: &Exploration, property: &str) -> Result<Browser> {
        Browser::new(exploration, find(self, property)?)
    }

    fn export(&self, exploration: &Exploration, property: &str) -> Result<Exported> {
        explorer::export(exploration, find(self, property)?)
    }

    fn simulate(&self, tap: Tap<'_>, run: &Simulation, properties: &[String]) -> Result<Outcome> {
        let properties = choose(self, properties)?;
        catch_panic(|| simulator::simulate_into(tap, run, properties)).map_err(|it| match it {
            Unwound::Panic(words) => Error::new(words + "; `hunt` may find a small case of it"),
            Unwound::Refusal(error) => error,
        })?
    }

    fn replay(&self, tap: Tap<'_>, run: Recorded<'_>, property: &str) -> Result<Option<String>> {
        let property = match find(self, property) {
            Err(_) if property == NO_PANIC => Property::new(NO_PANIC, "", ""),
            found => found?.clone(),
        };
        // A panic violates every property, so a replay that panics shows its violation.
        match catch_panic(|| simulator::replay_into(tap, run.0, run.1, run.2, property)) {
            Ok(replayed) => replayed,
            Err(Unwound::Panic(words)) => Ok(Some(words)),
            Err(Unwound::Refusal(error)) => Err(error),
        }
    }
}

fn find<'a, P: Protocol>(known: &'a [Property<P>], name: &str) -> Result<&'a Property<P>> {
    let found = known.iter().find(|property| property.name().eq_ignore_ascii_case(name));
    found.ok_or_else(|| unknown("property", name, known.iter().map(Property::name)))
}

/// The named properties, each once.
fn choose<P: Protocol>(known: &[Property<P>], names: &[String]) -> Result<Vec<Property<P>>> {
    let mut chosen: Vec<Property<P>> = Vec::new();
    for name in names {
        let property = find(known, name)?;
        if chosen.iter().all(|earlier| earlier.name() != property.name()) {
            chosen.push(property.clone());
        }
    }
    Ok(chosen)
}
