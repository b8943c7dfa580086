//! The figures that come from a paper's own equations, or from DPBR's connection-level model.

use meshproof_model::game::{Dilemma, Game};
use meshproof_model::{Error, Percent, Probability, Result, Value, unknown};
use meshproof_protocols::dpbr::Cost;

use super::connections::Connections;
use super::rule::Case;
use crate::input::toml::Item;
use crate::run::statistics::Estimate;
use crate::spec::experiment::combinations;

const MOST_PLAYERS: usize = 1000;

/// A formula's parameters, as the file gave them and in the formula's order.
type Values<'a> = &'a [&'a str];

#[derive(Clone, Copy)]
enum Formula {
    Exact(fn(Values<'_>) -> Result<f64>),
    Sampled(fn(Values<'_>, &mut Connections) -> Result<Option<Estimate>>),
}

#[rustfmt::skip]
const FORMULAS: [(&str, &[&str], Formula); 12] = [
    ("eq-10", &["gain", "players"], Formula::Exact(equation_10)),
    ("eq-10-regret", &["gain", "players"], Formula::Exact(equation_10_regret)),
    ("eq-8-least", &["lambdas"], Formula::Exact(equation_8_least)),
    ("eq-8-regret", &["lambdas"], Formula::Exact(equation_8_regret)),
    ("never-forwards", &["gain", "players", "step", "rounds"], Formula::Exact(never_forwards)),
    ("abstention-error", &["alpha", "relays", "printed"], Formula::Exact(abstention_error)),
    ("added-hops", &["alpha"], Formula::Sampled(|it, model| model.added_hops(alpha(it[0])?))),
    ("most-added-hops", &["alpha"], Formula::Sampled(|it, model| model.most_added(alpha(it[0])?))),
    ("added-hops-share", &["alpha", "hops"],
        Formula::Sampled(|it, model| model.share_within(alpha(it[0])?, f64::parse(it[1])?))),
    ("load-by-participation", &["alpha", "participation"],
        Formula::Sampled(|it, model| model.load_by_participation(alpha(it[0])?, band(it[1])?))),
    ("load-by-load", &["alpha", "load"],
        Formula::Sampled(|it, model| model.load_by_load(alpha(it[0])?, band(it[1])?))),
    ("load-spread", &["alpha"], Formula::Sampled(|it, model| model.spread(alpha(it[0])?))),
];

/// A formula, and the values to try it on.
pub struct Calculation {
    name: &'static str,
    pub parameters: &'static [&'static str],
    formula: Formula,
    cases: Vec<Vec<String>>,
}

impl Calculation {
    /// `given` is a table or a list of them. In each, every combination of values is a case.
    pub fn read(name: &Item, given: &Item) -> Result<Self> {
        let (name, parameters, formula) = name.read(|name| {
            let found = FORMULAS.into_iter().find(|&(known, ..)| known == name);
            found.ok_or_else(|| unknown("calculation", name, FORMULAS.map(|(known, ..)| known)))
        })?;
        let mut cases = Vec::new();
        for table in given.items() {
            let mut table = table.table()?;
            table.allow(parameters)?;
            let lists = parameters.iter().map(|key| table.need(key)?.texts());
            let lists = lists.collect::<Result<Vec<_>>>()?;
            for choice in combinations(&lists.iter().map(Vec::len).collect::<Vec<_>>())? {
                cases.push(lists.iter().zip(choice).map(|(list, it)| list[it].clone()).collect());
            }
        }
        if cases.is_empty() {
            return Err(given.error("`given` needs a value for each parameter"));
        }
        Ok(Self { name, parameters, formula, cases })
    }

    /// Its formula's name, and each case's values.
    pub fn words(&self) -> Vec<String> {
        self.cases.iter().map(|values| format!("{} {}", self.name, values.join(","))).collect()
    }

    pub fn kind(&self) -> &'static str {
        match self.formula {
            Formula::Exact(_) => "mathematics",
            Formula::Sampled(_) => "connection model",
        }
    }

    pub fn cases(&self, connections: &mut Connections) -> Result<Vec<Case>> {
        let case = |values: &Vec<String>| {
            let texts: Vec<&str> = values.iter().map(String::as_str).collect();
            let estimate = match self.formula {
                Formula::Exact(formula) => Some(Estimate::exact(formula(&texts)?)),
                Formula::Sampled(formula) => formula(&texts, connections)?,
            };
            let names = self.parameters.iter().map(|&name| name.to_owned());
            Ok(Case { at: names.zip(values.clone()).collect(), estimate, collapses: None })
        };
        self.cases.iter().map(case).collect()
    }
}

/// With a cost of 1.
fn equation_10(values: Values<'_>) -> Result<f64> {
    Ok(Dilemma::new(f64::parse(values[0])?, 1.0)?.forwarding_probability(count(values[1])?).get())
}

fn equation_10_regret(values: Values<'_>) -> Result<f64> {
    let (gain, players) = (f64::parse(values[0])?, count(values[1])?);
    let game = Game::symmetric(Dilemma::new(gain, 1.0)?, players)?;
    Ok(regret(&game, &vec![equation_10(values)?; players]) / gain)
}

fn equation_8_least(values: Values<'_>) -> Result<f64> {
    Ok(unlike_players(values[0])?.equation_8().into_iter().fold(1.0, f64::min))
}

fn equation_8_regret(values: Values<'_>) -> Result<f64> {
    let game = unlike_players(values[0])?;
    Ok(regret(&game, &game.equation_8()))
}

/// The most that any player gains by always or never forwarding, in place of its chance.
fn regret(game: &Game, chances: &[f64]) -> f64 {
    let profile: Vec<_> = chances.iter().copied().map(Probability::clamped).collect();
    let gains = |player| {
        [Probability::NEVER, Probability::CERTAIN].map(|pure| {
            let mut deviation = profile.clone();
            deviation[player] = pure;
            game.payoff(player, &deviation) - game.payoff(player, &profile)
        })
    };
    (0..profile.len()).flat_map(gains).fold(0.0, f64::max)
}

/// Players whose gains are 1, and whose costs are `lambdas`.
fn unlike_players(lambdas: &str) -> Result<Game> {
    let stakes = lambdas.split_whitespace().map(|cost| Dilemma::new(1.0, f64::parse(cost)?));
    let stakes: Vec<_> = stakes.collect::<Result<_>>()?;
    check_players(stakes.len())?;
    Game::new(stakes)
}

/// The chance that a node declines every round of a search, though it escalates after each.
fn never_forwards(values: Values<'_>) -> Result<f64> {
    let (first, step) = (equation_10(values)?, Probability::parse(values[2])?.get());
    let declines = |round| (1.0 - first - step * f64::from(round)).max(0.0);
    Ok((0..u8::parse(values[3])?).map(declines).product())
}

/// A path's abstention, less what the paper prints for it.
fn abstention_error(values: Values<'_>) -> Result<f64> {
    let relays: Vec<_> = values[1].split_whitespace().map(Percent::parse).collect::<Result<_>>()?;
    Ok(Cost::of(relays, alpha(values[0])?).abstention() - f64::parse(values[2])?)
}

fn count(text: &str) -> Result<usize> {
    check_players(usize::parse(text)?)
}

fn check_players(players: usize) -> Result<usize> {
    let players = Some(players).filter(|count| (1..=MOST_PLAYERS).contains(count));
    players.ok_or_else(|| Error::new(format!("a game here has 1 to {MOST_PLAYERS} players")))
}

fn alpha(text: &str) -> Result<f64> {
    let alpha = Some(f64::parse(text)?).filter(|alpha| (1e-6..=1e6).contains(alpha));
    alpha.ok_or_else(|| Error::new("`alpha` must be from 0.000001 to 1000000"))
}

fn band(text: &str) -> Result<std::ops::RangeInclusive<f64>> {
    let (low, high) = (text.split_once(".."))
        .ok_or_else(|| Error::new(format!("`{text}` is not a band, such as 1..50")))?;
    Ok(f64::parse(low)?..=f64::parse(high)?)
}
