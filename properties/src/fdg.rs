//! What the forwarding dilemma game needs, on any base.

use meshproof_model::{Finding, Network, NodeId, Property};
use meshproof_protocols::fdg::Fdg;
use meshproof_protocols::policy::Base;

/// Once the network has settled, each node's neighbour list is the set of nodes that it hears.
///
/// It has settled when no fault has happened for longer than the hold time, in which old entries
/// expire and every neighbour says HELLO. A base's recovery time must be longer still, or no run
/// with a fault would be judged. A neighbour that has rebooted may be keeping silent, and is left out.
pub fn neighbour_list<B: Base<Policy = Fdg>>() -> Property<B> {
    let summary = "once settled, each node's neighbour list matches its links";
    Property::<B>::new("neighbour-list", summary, "the network settled with some link up").always(
        |network| {
            let has_settled = |node| network.calm() > B::hello_hold(network.config(node));
            if network.changed().is_empty() || !network.nodes().all(has_settled) {
                return Finding::Nothing;
            }
            network.changed().iter().map(|&node| matches_links(network, node)).collect()
        },
    )
}

fn matches_links<B: Base<Policy = Fdg>>(network: &Network<'_, B>, node: NodeId) -> Finding {
    let speaks = |neighbour: &NodeId| !network.has_rebooted(*neighbour);
    let listed = || network.node(node).policy().neighbours().iter(network.now()).filter(speaks);
    let linked = || network.nodes().filter(|&it| network.links().reaches(it, node)).filter(speaks);
    if listed().eq(linked()) {
        return Finding::witnessed_if(linked().next().is_some());
    }
    let names = network.names();
    let (listed, linked) = (names.join(listed(), ", "), names.join(linked(), ", "));
    Finding::Violated(format!(
        "{} lists [{listed}], but its neighbours are [{linked}]",
        &names[node]
    ))
}
