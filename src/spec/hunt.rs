//! The options of a hunt: those of a check, and how much to draw.

use std::ops::RangeInclusive;

use meshproof_checkers::explorer::Hunting;
use meshproof_model::{Error, Result, Topology};

use super::check::CheckSpec;
#[cfg(feature = "cli")]
use super::values::{Parse, Spec, TextField};

/// What to hunt through. Whatever its `check` leaves open is drawn.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "cli", derive(clap::Args))]
pub struct HuntSpec {
    /// How many scenarios to try [default: as many as --max-seconds allows]
    #[cfg_attr(feature = "cli", arg(long, value_name = "N", value_parser = <u64 as Parse>::parse))]
    pub runs: Option<u64>,
    /// How many nodes a drawn network has [default: 2..30]
    #[cfg_attr(feature = "cli", arg(long, value_name = "A..B", value_parser = <RangeInclusive<usize>>::parse))]
    pub nodes: Option<RangeInclusive<usize>>,
    #[cfg_attr(feature = "cli", command(flatten))]
    pub check: CheckSpec,
}

impl HuntSpec {
    /// The hunter's input, on the networks of `topology` or else on drawn ones.
    pub fn hunting(&self, topology: Option<Topology>) -> Result<Hunting> {
        let is_drawn = topology.is_none();
        if !is_drawn && self.nodes.is_some() {
            return Err(Error::new(
                "`nodes` is for drawn networks: leave out either it or `topology`",
            ));
        }
        if is_drawn && !(self.check.one_way.is_empty() && self.check.cost.is_empty()) {
            return Err(Error::new("`one_way` and `cost` name links, so they need a `topology`"));
        }
        if is_drawn && (self.check.format.is_some() || self.check.directed || self.check.weighted) {
            return Err(Error::new("`format`, `directed` and `weighted` need a `topology` file"));
        }
        // An exploration always has a topology. A hunt that draws its networks ignores it.
        let mut hunting =
            Hunting::new(self.check.exploration(topology.unwrap_or(Topology::line(2))));
        hunting.nodes = is_drawn.then(|| self.nodes.clone().unwrap_or(Hunting::NODES));
        hunting.runs = self.runs;
        Ok(hunting)
    }
}

#[cfg(feature = "cli")]
impl HuntSpec {
    /// The options of a check that concern its exhaustive search, which a hunt does not have.
    pub const NOT_FOR_HUNTS: [&str; 5] =
        ["timed_runs", "jitters", "no_reductions", "sample", "max_states"];

    pub fn refuse_options_of_checks(&self) -> Result<()> {
        let mut check = self.check.clone();
        for (key, field) in check.fields() {
            let is_refused = field.is_given() && Self::NOT_FOR_HUNTS.contains(&key);
            bail_if!(is_refused, "`{key}` is an option of a check, and not of a hunt");
        }
        Ok(())
    }
}

#[cfg(feature = "cli")]
impl Spec for HuntSpec {
    fn fields(&mut self) -> Vec<(&'static str, &mut dyn TextField)> {
        let mut fields = self.check.fields();
        fields.push(("nodes", &mut self.nodes));
        fields.push(("runs", &mut self.runs));
        fields
    }
}

#[cfg(feature = "cli")]
impl Parse for RangeInclusive<usize> {
    fn parse(text: &str) -> Result<Self> {
        let (fewest, most) = text.split_once("..").unwrap_or((text, text));
        Ok(usize::parse(fewest)?..=usize::parse(most)?)
    }
}
