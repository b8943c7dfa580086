//! The type that a node believes each other node to be of, in two bits each.

use std::fmt;

use meshproof_model::{MAX_NODES, NodeId};

use crate::selfish::Selfishness;

const NODES_PER_WORD: usize = 32;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Beliefs {
    assumed: Selfishness,
    /// Each node's bits XOR the assumed type's, so 0 where the two agree. The last word is never 0,
    /// so that equal beliefs compare equal.
    differences: Vec<u64>,
}

impl Beliefs {
    /// Every node is of the `assumed` type.
    pub fn new(assumed: Selfishness) -> Self {
        Self { assumed, differences: Vec::new() }
    }

    #[inline]
    pub fn get(&self, node: NodeId) -> Selfishness {
        let (word, shift) = place(node);
        let difference = self.differences.get(word).map_or(0, |word| word >> shift);
        Selfishness::from_bits(difference as u8 ^ self.assumed.to_bits())
    }

    pub fn set(&mut self, node: NodeId, selfishness: Selfishness) {
        let (word, shift) = place(node);
        let change = self.get(node).to_bits() ^ selfishness.to_bits();
        if change == 0 {
            return;
        }
        self.differences.resize(self.differences.len().max(word + 1), 0);
        self.differences[word] ^= u64::from(change) << shift;
        while self.differences.last() == Some(&0) {
            self.differences.pop();
        }
    }
}

/// The word that holds a node's bits, and how far up they are.
#[inline]
fn place(node: NodeId) -> (usize, usize) {
    (node.index() / NODES_PER_WORD, node.index() % NODES_PER_WORD * 2)
}

/// The nodes whose type differs from the assumed one, and then that one.
impl fmt::Debug for Beliefs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nodes = NodeId::all((self.differences.len() * NODES_PER_WORD).min(MAX_NODES + 1));
        let known = nodes.map(|node| (node, self.get(node))).filter(|&(_, it)| it != self.assumed);
        f.debug_map().entries(known).entry(&format_args!("others"), &self.assumed).finish()
    }
}
