//! Refuses budgets that would give a single state more successors than any limit could stop.

use meshproof_model::{Error, ErrorKind, Graph, Result};

use super::exploration::{Exploration, Faults};
use super::rules::MAX_LOSSY_NEIGHBOURS;

/// The most faults that one state may have to choose from.
const MAX_FAULTS: f64 = 5_000.0;
const MAX_FAULTS_IN_A_SAMPLE: f64 = 2_000_000.0;

pub(super) fn check_breadth(graph: &Graph, exploration: &Exploration) -> Result<()> {
    let (links, faults) = (graph.links(), exploration.faults);
    let Faults { losses, duplicates, link_changes, half_changes, .. } = faults;
    let (nodes, added) =
        (links.nodes().len(), usize::from(link_changes) + usize::from(half_changes));
    let degrees = links.nodes().map(|node| (links.hearers(node).len() + added).min(nodes - 1));
    if losses.max(duplicates) > 0 && degrees.clone().any(|degree| degree > MAX_LOSSY_NEIGHBOURS) {
        let kind = if losses > 0 { "losses" } else { "duplicates" };
        return Err(Error::of_kind(
            ErrorKind::TooLarge,
            format!("with {kind}, a node may have at most {MAX_LOSSY_NEIGHBOURS} neighbours"),
        ));
    }
    let once_if = |budget: u8| f64::from(budget.min(1));
    let at_a_node = |degree: usize| {
        let sends = subsets(degree, losses) * subsets(degree, duplicates) - 1.0;
        sends + degree as f64 * (f64::from(faults.reorderings) + once_if(faults.cost_changes))
    };
    let for_a_pair =
        once_if(link_changes) + 2.0 * (once_if(half_changes) + once_if(faults.packets));
    let count = (nodes * (nodes - 1) / 2) as f64 * for_a_pair + degrees.map(at_a_node).sum::<f64>();
    let (most, advice) = match exploration.sample {
        Some(_) => (MAX_FAULTS_IN_A_SAMPLE, "lower the budgets"),
        None => (MAX_FAULTS, "lower the budgets, or take a sample"),
    };
    if count > most {
        return Err(Error::of_kind(
            ErrorKind::TooLarge,
            format!(
                "a state could have {count:.0} faults to choose from, and the limit is {most}: {advice}"
            ),
        ));
    }
    Ok(())
}

/// In how many ways at most `most` of so many `items` can be picked.
fn subsets(items: usize, most: u8) -> f64 {
    let binomials = (1..=items.min(most.into())).scan(1.0, |ways, picked| {
        *ways *= (items + 1 - picked) as f64 / picked as f64;
        Some(*ways)
    });
    1.0 + binomials.sum::<f64>()
}
