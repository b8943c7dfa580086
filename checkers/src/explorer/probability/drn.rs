//! A process in the DRN format of the Storm model checker.

use std::fmt;

use super::mdp::{FAILED, HELD, Mdp, Reward, START};

/// Runs end in a state labelled `ended`, which is also `holds` if the property did.
/// The reward models are `control` and `requests`.
pub(super) struct Drn<'a>(pub &'a Mdp);

impl fmt::Display for Drn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mdp, states) = (self.0, self.0.states());
        // Storm wants a choice in every state, so the two ends get a loop.
        let choices: usize = (0..states).map(|state| mdp.choices(state).len().max(1)).sum();
        writeln!(
            f,
            "// Exported by meshproof, format 1\n@type: MDP\n@parameters\n\n@reward_models\ncontrol requests"
        )?;
        writeln!(f, "@nr_states\n{states}\n@nr_choices\n{choices}\n@model")?;
        for state in 0..states {
            let labels = match state {
                START => " init",
                HELD => " ended holds",
                FAILED => " ended",
                _ => "",
            };
            writeln!(f, "state {state} [0, 0]{labels}")?;
            if mdp.choices(state).is_empty() {
                writeln!(f, "\taction 0 [0, 0]\n\t\t{state} : 1")?;
            }
            for (index, choice) in mdp.choices(state).iter().enumerate() {
                let [control, requests] =
                    [Reward::Control, Reward::Requests].map(|reward| mdp.reward(choice, reward));
                writeln!(f, "\taction {index} [{control}, {requests}]")?;
                for (next, probability) in mdp.outcomes(choice) {
                    writeln!(f, "\t\t{next} : {probability}")?;
                }
            }
        }
        Ok(())
    }
}
