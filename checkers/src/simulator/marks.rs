//! Samples, once a second, which nodes are marked as relays, as selfish or as suspects.

use meshproof_model::{Mark, NodeId};

use super::outcome::{Detection, Outcome, ratio};

#[derive(Clone, Default)]
struct Marked {
    /// The last sample in which it was a relay, counted from 1.
    relay_in: u64,
    selfish: bool,
    suspected: bool,
}

pub(super) struct MarkSamples {
    nodes: Vec<Marked>,
    samples: u64,
    relays: u64,
}

impl MarkSamples {
    pub fn new(nodes: usize) -> Self {
        Self { nodes: vec![Marked::default(); nodes], samples: 0, relays: 0 }
    }

    /// Takes every node's marks at one instant.
    pub fn sample(&mut self, marks: impl Iterator<Item = (Mark, NodeId)>) {
        self.samples += 1;
        for (mark, node) in marks {
            let Some(marked) = self.nodes.get_mut(node.index()) else { continue };
            match mark {
                Mark::Relay if marked.relay_in < self.samples => {
                    marked.relay_in = self.samples;
                    self.relays += 1;
                }
                Mark::Selfish => marked.selfish = true,
                Mark::Suspect => marked.suspected = true,
                _ => {}
            }
        }
    }

    pub fn report(&self, outcome: &mut Outcome) {
        let count = |is: fn(&&Marked) -> bool| self.nodes.iter().filter(is).count() as u64;
        let (selfish, suspected) = (count(|it| it.selfish), count(|it| it.suspected));
        let caught = count(|it| it.selfish && it.suspected) as f64;
        outcome.mpr_ratio =
            ratio(self.relays as f64, self.samples * self.nodes.len() as u64).unwrap_or_default();
        outcome.detection = (selfish + suspected > 0).then(|| Detection {
            selfish,
            suspected,
            precision: ratio(caught, suspected),
            recall: ratio(caught, selfish),
        });
        for (node, marked) in outcome.nodes.iter_mut().zip(&self.nodes) {
            (node.selfish, node.suspected) = (marked.selfish, marked.suspected);
        }
    }
}
