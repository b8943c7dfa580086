//! The links that a placement gives as time passes, for models that need movement but no packets.

use meshproof_model::{NodeId, Result, Time};

use super::{Placement, Space};
use crate::simulator::RadioSettings;

impl Placement {
    /// For each whole second of a run with this seed, each node's neighbours on the default radio.
    #[doc(hidden)]
    pub fn neighbours_each_second(&self, seconds: u64, seed: u64) -> Result<Vec<Vec<Vec<NodeId>>>> {
        let radio = RadioSettings::default();
        let mut space = Space::new(self, &radio, Time::ZERO, Time::seconds(seconds), seed)?;
        let snapshot = |second| {
            let nodes = (0..space.count()).map(NodeId::new);
            let neighbours = |node| {
                space.refresh(node, Time::seconds(second));
                space.hearing(node).to_vec()
            };
            nodes.map(neighbours).collect()
        };
        Ok((0..seconds).map(snapshot).collect())
    }
}
