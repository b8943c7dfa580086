//! Every way in which a handler's chances can fall.

use meshproof_model::Probability;

use super::limits::Stop;

/// A handler that draws more often than this has too many branches to follow.
pub(super) const MAX_DRAWS: usize = 16;

/// What decides chances.
pub(super) type Draw<'a> = &'a mut dyn FnMut(Probability) -> bool;

/// How some chances fell, and how likely that was.
#[derive(PartialEq)]
pub(super) struct Branch {
    pub draws: Vec<bool>,
    pub weight: f64,
}

/// Runs `act` once for each way in which its chances can fall, and gives `keep` each result.
/// Returns `false`, and stops, if it draws more than [`MAX_DRAWS`] times.
pub(super) fn each_branch<T>(
    act: &mut dyn FnMut(Draw<'_>) -> T,
    keep: &mut dyn FnMut(T, Branch),
) -> bool {
    let mut draws: Vec<bool> = Vec::new();
    loop {
        let (mut drawn, mut weight) = (0, 1.0);
        let result = act(&mut |p| {
            if drawn == draws.len() {
                // Past the limit the answers alternate, so that a loop that waits for either ends.
                draws.push(drawn < MAX_DRAWS || drawn % 2 == 1);
            }
            drawn += 1;
            weight *= if draws[drawn - 1] { p } else { p.complement() }.get();
            draws[drawn - 1]
        });
        keep(result, Branch { draws: draws.clone(), weight });
        if drawn > MAX_DRAWS {
            return false;
        }
        let Some(last_true) = draws.iter().rposition(|&draw| draw) else { return true };
        draws.truncate(last_true);
        draws.push(false);
    }
}

pub(super) fn too_many_draws() -> Stop {
    format!("one step draws more than {MAX_DRAWS} chances")
}
