//! What HELLOs tell a node: its links, neighbours, two-hop neighbours and MPR selectors
//! (RFC 3626 §7 and §8).

use meshproof_model::{NodeId, Time};

use super::by_node::ByNode;
use super::tuples::{Tuples, lists};
use super::{Config, Hello, Willingness};

/// What a node knows of the nodes within two hops.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Neighbourhood {
    links: ByNode<Link>,
    symmetric: ByNode<Neighbour>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Link {
    /// L_ASYM_time.
    heard_until: Time,
    /// L_time.
    listed_until: Time,
}

/// A symmetric neighbour. Its two-hop and selector tuples go when it does (§8.5).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Neighbour {
    /// L_SYM_time.
    until: Time,
    willingness: Willingness,
    /// MS_time.
    selector_until: Option<Time>,
    neighbours: Tuples,
}

impl Neighbour {
    /// The willingness in its latest HELLO.
    pub fn willingness(&self) -> Willingness {
        self.willingness
    }

    /// Whether it has chosen this node as an MPR.
    pub fn is_selector(&self) -> bool {
        self.selector_until.is_some()
    }

    /// Its own symmetric neighbours, which may include this node.
    pub fn neighbours(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.neighbours.nodes()
    }

    /// Whether `node` is among its own symmetric neighbours.
    pub fn reaches(&self, node: NodeId) -> bool {
        self.neighbours.contains(node)
    }
}

impl Neighbourhood {
    /// The symmetric neighbours, in order.
    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &Neighbour)> + Clone {
        self.symmetric.iter()
    }

    /// `node`, if it is a symmetric neighbour.
    pub fn get(&self, node: NodeId) -> Option<&Neighbour> {
        self.symmetric.get(node)
    }

    /// §7.1.1, §8.1.1, §8.2.1 and §8.4.1. `hold` is this node's own NEIGHB_HOLD_TIME.
    /// Returns whether anything but a time has changed.
    pub(super) fn hear(
        &mut self,
        me: NodeId,
        from: NodeId,
        hello: &Hello,
        now: Time,
        config: &Config,
    ) -> bool {
        let (until, hold) = (now + hello.validity, config.neighbour_hold());
        let is_mutual =
            !config.link_sensing || lists(&hello.symmetric, me) || lists(&hello.heard, me);
        let link = self.links.get_or_insert(from, Link::default);
        link.heard_until = until;
        link.listed_until = if is_mutual { until + hold } else { link.listed_until.max(until) };
        if lists(&hello.lost, me) {
            return self.symmetric.remove(from).is_some();
        }

        let willingness = hello.willingness;
        let mut changed = false;
        if is_mutual {
            let appear = || {
                changed = true;
                Neighbour {
                    until,
                    willingness,
                    selector_until: None,
                    neighbours: Tuples::default(),
                }
            };
            self.symmetric.get_or_insert(from, appear).until = until;
        }
        let Some(neighbour) = self.symmetric.get_mut(from) else { return false };
        changed |= std::mem::replace(&mut neighbour.willingness, willingness) != willingness;
        changed |= neighbour.neighbours.renew(&hello.symmetric, until);
        let is_no_neighbour = |node| lists(&hello.heard, node) || lists(&hello.lost, node);
        changed |= neighbour.neighbours.withdraw(is_no_neighbour);
        if lists(&hello.relays, me) {
            changed |= neighbour.selector_until.replace(until).is_none();
        }
        changed
    }

    /// §6.2.
    pub(super) fn hello(
        &self,
        now: Time,
        config: &Config,
        willingness: Willingness,
        relays: Vec<NodeId>,
    ) -> Hello {
        let (mut heard, mut lost) = (Vec::new(), Vec::new());
        for (node, link) in self.links.iter().filter(|&(node, _)| self.get(node).is_none()) {
            if link.heard_until > now { &mut heard } else { &mut lost }.push(node);
        }
        let symmetric = self.symmetric.nodes().into();
        let (validity, interval) = (config.neighbour_hold(), config.hello_interval);
        Hello { validity, interval, willingness, symmetric, relays, heard, lost }
    }

    /// Deletes what has expired. Returns whether any of it bore on MPRs or routes.
    pub(super) fn expire(&mut self, now: Time) -> bool {
        self.links.retain(|link| link.listed_until > now);
        let mut changed = false;
        self.symmetric.retain(|neighbour| {
            changed |= neighbour.until <= now;
            changed |= neighbour.selector_until.take_if(|until| *until <= now).is_some();
            changed |= neighbour.neighbours.expire(now);
            neighbour.until > now
        });
        changed
    }

    /// When something that bears on MPRs or routes will next expire.
    pub(super) fn next_expiry(&self) -> Time {
        let of = |neighbour: &Neighbour| {
            let selector = neighbour.selector_until.unwrap_or(Time::NEVER);
            neighbour.until.min(selector).min(neighbour.neighbours.next_expiry())
        };
        self.symmetric.values().iter().map(of).fold(Time::NEVER, Time::min)
    }
}
