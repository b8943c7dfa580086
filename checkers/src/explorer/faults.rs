//! The faults that a state allows, within what is left of the budgets.

use meshproof_model::{NodeId, Percent};

use super::exploration::Faults;
use super::rules::{
    Action, Audience, NextChange, Rules, SendFaults, Summary, World, changes, fails, is_idle,
};

impl Rules {
    /// The faults that the budgets still allow. There are none past the horizon.
    #[inline]
    pub fn faults(
        &self,
        world: &World,
        nodes: &[&Summary],
        next_change: NextChange<'_>,
        actions: &mut Vec<Action>,
    ) {
        if self.has_duplicates {
            repeats(world, nodes, actions);
        }
        if world.faults != Faults::default() {
            self.budgeted_faults(world, nodes, next_change, actions);
        }
    }

    fn budgeted_faults(
        &self,
        world: &World,
        nodes: &[&Summary],
        next_change: NextChange<'_>,
        actions: &mut Vec<Action>,
    ) {
        let left = &world.faults;
        let running = NodeId::all(nodes.len()).filter(|&node| world.is_running(node));
        let pairs = running
            .clone()
            .flat_map(|b| running.clone().take_while(move |&a| a < b).map(move |a| (a, b)));
        if left.losses > 0 || left.duplicates > 0 || left.false_failures > 0 {
            for from in running.clone() {
                self.faulty_sends(world, from, nodes[from.index()], actions);
            }
        }
        if left.link_changes > 0 {
            actions.extend(pairs.clone().map(|(a, b)| Action::Link(a, b)));
        }
        if left.reboots > 0 {
            actions.extend(running.clone().map(Action::Reboot));
        }
        if left.delays > 0 && !is_idle(nodes) {
            let (now, last) = (world.history.now, self.longest_delay(world, nodes));
            let stops = changes(next_change, now, last).filter(|&stop| stop < last);
            actions.extend(stops.chain((now < last).then_some(last)).map(Action::Delay));
        }
        if left.resource_changes > 0 {
            for node in running.clone() {
                actions.extend(self.resource_changes(node, nodes[node.index()]));
            }
        }
        if left.reorderings > 0 {
            for from in running.clone() {
                self.reorderings(world, from, nodes[from.index()], actions);
            }
        }
        if left.crashes > 0 {
            actions.extend(running.clone().map(Action::Crash));
        }
        if left.half_changes > 0 {
            actions
                .extend(pairs.clone().flat_map(|(a, b)| [Action::Half(a, b), Action::Half(b, a)]));
        }
        if left.cost_changes > 0 {
            actions.extend(pairs.flat_map(|(a, b)| self.cost_changes(world, a, b)));
        }
        if left.packets > 0 {
            for source in running.clone() {
                let others = NodeId::all(nodes.len()).filter(|&other| other != source);
                actions.extend(others.map(|destination| Action::Packet(source, destination)));
            }
        }
    }

    /// Each way in which a node's oldest message can be lost, copied or left unacknowledged.
    fn faulty_sends(
        &self,
        world: &World,
        from: NodeId,
        summary: &Summary,
        actions: &mut Vec<Action>,
    ) {
        let Faults { losses, duplicates, false_failures, .. } = world.faults;
        let hearers = self.hearers(world, from, summary).filter(|_| losses > 0 || duplicates > 0);
        let hearers = hearers.fold(0, |mask, (place, _)| mask | 1 << place);
        let may_fail = false_failures > 0 && is_acknowledged(world, from, summary);
        subsets(hearers, losses, 0, &mut |lost| {
            subsets(hearers & !lost, duplicates, 0, &mut |copied| {
                let faults = SendFaults { lost, copied, is_unacknowledged: false };
                if faults != SendFaults::NONE {
                    actions.push(Action::Send { from, faults });
                }
                if may_fail {
                    let faults = SendFaults { is_unacknowledged: true, ..faults };
                    actions.push(Action::Send { from, faults });
                }
            });
        });
    }

    /// Each way in which a waiting message can reach one node before older ones that are also on
    /// their way there. Each message that it overtakes spends one reordering.
    pub fn reorderings(
        &self,
        world: &World,
        from: NodeId,
        summary: &Summary,
        actions: &mut Vec<Action>,
    ) {
        let (links, left) = (&world.history.links, world.faults);
        for &to in links.hearers(from) {
            let is_bound_there = |&(place, audience): &(u16, &Audience)| {
                let fails = matches!(*audience, Audience::One(it) if !links.has(from, it));
                !fails && self.listens(to, *audience) && !summary.heard_early.contains(&(place, to))
            };
            let bound = (0..).zip(&summary.audiences).filter(is_bound_there);
            for (overtaken, (place, _)) in (1..=left.reorderings).zip(bound.skip(1)) {
                let reorder = |is_copied| Action::Reorder { from, to, place, overtaken, is_copied };
                actions.push(reorder(false));
                actions.extend((left.duplicates > 0).then(|| reorder(true)));
            }
        }
    }

    /// The ways in which a resource of `node` can cross a threshold.
    pub fn resource_changes(
        &self,
        node: NodeId,
        summary: &Summary,
    ) -> impl Iterator<Item = Action> {
        self.thresholds[node.index()].iter().filter_map(move |&(resource, threshold)| {
            let level = across(threshold, summary.resources.level(resource))?;
            Some(Action::Resource(node, resource, level))
        })
    }

    /// The ways in which the cost of a link that is up can change: to 1, back to its first cost, or
    /// to so much that any other path is cheaper.
    pub fn cost_changes(
        &self,
        world: &World,
        a: NodeId,
        b: NodeId,
    ) -> impl Iterator<Item = Action> {
        let (links, first) = (&world.history.links, self.first_costs.of(a, b));
        let is_between = 1 < first && first < self.high_cost;
        let costs = [1, self.high_cost].into_iter().chain(is_between.then_some(first));
        let is_possible = move |&cost: &u32| links.joins(a, b) && cost != links.cost(a, b);
        costs.filter(is_possible).map(move |cost| Action::Cost(a, b, cost))
    }
}

/// A copy may arrive before it must, and may itself be copied.
fn repeats(world: &World, nodes: &[&Summary], actions: &mut Vec<Action>) {
    for (node, summary) in NodeId::all(nodes.len()).zip(nodes) {
        for (place, &deadline) in (0..).zip(&summary.copies) {
            let repeat = |is_copied| Action::Repeat { node, place, is_copied };
            actions.extend((world.history.now < deadline).then(|| repeat(false)));
            actions.extend((world.faults.duplicates > 0).then(|| repeat(true)));
        }
    }
}

/// Whether a node's oldest message is a unicast that would arrive.
pub(super) fn is_acknowledged(world: &World, from: NodeId, summary: &Summary) -> bool {
    matches!(summary.next_send, Some(Audience::One(_))) && !fails(world, from, summary)
}

/// The level on the other side of `threshold`: the threshold itself, or one point under it.
fn across(threshold: Percent, level: Percent) -> Option<Percent> {
    let under = Percent::clamped(threshold.get() - 1.0);
    (under < threshold).then_some(if level < threshold { threshold } else { under })
}

/// Gives `each` every union of `chosen` with at most `most` of the bits in `from`.
fn subsets(mut from: u64, most: u8, chosen: u64, each: &mut dyn FnMut(u64)) {
    each(chosen);
    while most > 0 && from != 0 {
        let chosen = chosen | 1 << from.trailing_zeros();
        from &= from - 1;
        subsets(from, most - 1, chosen, each);
    }
}
