//! Settings for a share of the nodes, which the seed picks.

use std::str::FromStr;

use meshproof_model::{Assignment, Error, Names, NodeId, Probability, Result, Value};

use super::random::{Purpose, Random};

/// Settings for a fraction of the nodes, written `FRACTION:KEY=VALUE[,KEY=VALUE]...`.
///
/// No node is in two shares, and a larger share holds the nodes of a smaller one.
#[derive(Clone, Debug, PartialEq)]
pub struct Share {
    fraction: Probability,
    settings: Vec<Assignment>,
}

impl Share {
    /// Gives `settings`, none of which may name a node, to `fraction` of the nodes.
    pub fn new(fraction: Probability, settings: Vec<Assignment>) -> Result<Self> {
        match settings.iter().find(|setting| setting.node.is_some()) {
            Some(setting) => {
                Err(Error::new(format!("`{setting}`: the seed picks a share's nodes")))
            }
            None => Ok(Self { fraction, settings }),
        }
    }

    pub(super) fn settings(&self) -> &[Assignment] {
        &self.settings
    }
}

impl FromStr for Share {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (fraction, settings) = text.split_once(':').ok_or_else(|| {
            Error::new(format!("`{text}` is not FRACTION:KEY=VALUE, such as 0.2:battery=10"))
        })?;
        Self::new(
            Probability::parse(fraction)?,
            settings.split(',').map(str::parse).collect::<Result<_>>()?,
        )
    }
}

/// The settings of `shares`, each addressed to one node.
pub(super) fn deal(shares: &[Share], names: &Names, seed: u64) -> Result<Vec<Assignment>> {
    let mut random = Random::new(seed, Purpose::Shares);
    let mut left: Vec<NodeId> = names.nodes().collect();
    let (nodes, mut fraction_dealt) = (left.len(), 0.0);
    let mut dealt = Vec::new();
    for share in shares {
        fraction_dealt += share.fraction.get();
        if fraction_dealt > 1.0 + 1e-9 {
            return Err(Error::new("the shares add up to more than 1"));
        }
        while nodes - left.len() < (fraction_dealt * nodes as f64).round() as usize {
            let node = left.swap_remove(random.below(left.len() as u64) as usize);
            dealt.extend(share.settings.iter().cloned().map(|mut setting| {
                setting.node = Some(names[node].to_owned());
                setting
            }));
        }
    }
    Ok(dealt)
}
