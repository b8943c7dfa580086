//! Reads the movement or the traffic of an ns-2 script: a file from `setdest` or `cbrgen`, or a
//! whole scenario.
//!
//! The script is followed as ns-2 would follow it, but no packet is sent. A command that cannot be
//! followed is refused with its line, since skipping it could change the scenario.

mod interpreter;
mod movement;
mod settings;
mod simulator;
mod tcl;
#[cfg(test)]
mod tests;
mod traffic;

use meshproof_checkers::simulator::{Movement, Stream};
use meshproof_model::{Error, Names, Result};

use self::interpreter::Interpreter;
pub use self::simulator::NodeNumbers;
use self::simulator::{Simulator, Stage, Wanted};
use self::traffic::Agents;
use super::text::significant_lines;

/// One part of a script.
#[derive(Debug)]
pub struct Script<T> {
    pub content: T,
    pub warnings: Vec<Error>,
    pub variables: NodeNumbers,
    /// The line on which the other part begins, if the script has both.
    pub other_part: Option<usize>,
}

/// Whether one of the first lines is plainly a command of ns-2's.
pub fn is_script(text: &str) -> bool {
    let is_command = |line: &str| {
        let marks = [" set X_ ", " set Y_ ", " set Z_ ", " setdest "];
        line.contains("[new ") || line.starts_with('$') && marks.iter().any(|it| line.contains(it))
    };
    significant_lines(text).take(200).any(|(_, line)| is_command(line.trim_start()))
}

pub fn movement(text: &str) -> Result<Script<Movement>> {
    movement::check_count(text)?;
    let simulator = Simulator::new(Wanted::Movement(Default::default()), NodeNumbers::new());
    let Simulator { wanted, nodes: made, mut warnings, variables, .. } =
        Interpreter::run(text, simulator)?;
    let Wanted::Movement(nodes) = wanted else { unreachable!("the movement was asked for") };
    warnings.extend(misleading_name(&variables));
    let other_part = nodes.first_agent;
    Ok(Script { content: nodes.finish(made, &mut warnings)?, warnings, variables, other_part })
}

/// The constant-rate traffic among the nodes of `names`, where node 3 is the one called `3`.
/// `variables` are those of the script that made the nodes.
pub fn traffic(
    text: &str,
    names: Option<&Names>,
    variables: &NodeNumbers,
) -> Result<Script<Vec<Stream>>> {
    let simulator = Simulator::new(Wanted::Traffic(Agents::new(names)), variables.clone());
    let Simulator { wanted, stage, now, mut warnings, variables, .. } =
        Interpreter::run(text, simulator)?;
    let Wanted::Traffic(agents) = wanted else { unreachable!("the traffic was asked for") };
    let (other_part, halted) = (agents.first_position, (stage == Stage::Halted).then_some(now));
    Ok(Script { content: agents.finish(halted, &mut warnings)?, warnings, variables, other_part })
}

/// Whether a part of a script was refused only because the script has no such part.
pub fn is_absent(error: &Error) -> bool {
    [movement::NO_NODE, traffic::NO_FLOW].iter().any(|cause| error.to_string().ends_with(cause))
}

/// A warning if a variable such as `$n1` holds a node of another number.
fn misleading_name(variables: &NodeNumbers) -> Option<Error> {
    let misleads = |(name, node): &(&String, &usize)| {
        let name = name.trim_end_matches(')');
        let digits = &name[name.trim_end_matches(|c: char| c.is_ascii_digit()).len()..];
        name.starts_with('n') && digits.parse().is_ok_and(|number: usize| number != **node)
    };
    let (name, node) = variables.iter().filter(misleads).min()?;
    let name = tcl::value::shown(name);
    Some(Error::new(format!(
        "${name} is node {node}, since ns-2 numbers nodes from 0 as they are made"
    )))
}
