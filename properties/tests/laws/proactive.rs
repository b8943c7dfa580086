//! OLSR on random graphs, with random willingness, jitter and faults.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use meshproof_model::engine::{Effects, TimerChange, Turn};
use meshproof_model::{Flow, Input, Links, NodeId, Protocol, Resources, Route, Start, Time, Value};
use meshproof_protocols::olsr::{Fixed, Game, Olsr, Packet, Timer, Willingness, WillingnessPolicy};
use proptest::prelude::*;

/// A network in which messages travel at once, and timers run out anywhere in their windows.
struct Mesh<W: WillingnessPolicy> {
    links: Links,
    configs: Vec<<Olsr<W> as Protocol>::Config>,
    nodes: Vec<Olsr<W>>,
    now: Time,
    timers: BTreeMap<(NodeId, Timer), Time>,
    waiting: VecDeque<(NodeId, Packet)>,
    /// How far into its window each coming timer runs out, in 255ths, round and round.
    jitter: VecDeque<u8>,
}

#[derive(Clone, Debug)]
struct Plan {
    links: Links,
    willingness: Vec<Willingness>,
    jitter: Vec<u8>,
    /// After so many milliseconds a link changes, or a node that is named twice reboots.
    faults: Vec<(u64, NodeId, NodeId)>,
}

fn plans() -> impl Strategy<Value = Plan> {
    (2..12_usize).prop_flat_map(|count| {
        let node = move || (0..count).prop_map(NodeId::new);
        let level = (0..8_u8).prop_map(|level| Willingness::parse(&level.to_string()).unwrap());
        let parts = (
            prop::collection::vec((node(), node()), count..3 * count),
            prop::collection::vec(prop_oneof![level, Just(Willingness::DEFAULT)], count),
            prop::collection::vec(prop_oneof![any::<u8>(), Just(u8::MAX)], 1..40),
            prop::collection::vec((0..12_000_u64, node(), node()), 0..5),
        );
        parts.prop_map(move |(pairs, willingness, jitter, faults)| Plan {
            links: Links::new(count, pairs),
            willingness,
            jitter,
            faults,
        })
    })
}

impl<W: WillingnessPolicy> Mesh<W> {
    /// Runs `plan`, and then for just as long as OLSR says that it needs to converge.
    fn converged(plan: &Plan, policy: &W::Config) -> Self {
        let config = |&willingness| {
            let mut config = <Olsr<W> as Protocol>::Config::default();
            (config.0.willingness, config.1) = (willingness, policy.clone());
            config
        };
        let mut mesh = Self {
            links: plan.links.clone(),
            configs: plan.willingness.iter().map(config).collect(),
            nodes: Vec::new(),
            now: Time::ZERO,
            timers: BTreeMap::new(),
            waiting: VecDeque::new(),
            jitter: plan.jitter.iter().copied().collect(),
        };
        plan.links.nodes().for_each(|node| mesh.handle(node, Input::Boot(Start::Fresh)));
        for &(millis, a, b) in &plan.faults {
            mesh.wait(Time::millis(millis));
            if a == b {
                mesh.timers.retain(|&(node, _), _| node != a);
                mesh.handle(a, Input::Boot(Start::Reboot));
            } else {
                mesh.links.toggle(a, b);
            }
        }
        let pace = Olsr::<W>::pace(&mesh.configs[0]);
        let has_rebooted = plan.faults.iter().any(|(_, a, b)| a == b);
        mesh.wait(if has_rebooted { pace.recovery } else { pace.warm_up });
        mesh
    }

    fn wait(&mut self, span: Time) {
        let until = self.now + span;
        while let Some((&(node, timer), &due)) = self.timers.iter().min_by_key(|&(_, due)| due)
            && due <= until
        {
            self.now = due;
            self.timers.remove(&(node, timer));
            self.handle(node, Input::Timer(timer));
            while let Some((from, message)) = self.waiting.pop_front() {
                for neighbour in self.links.neighbours(from).to_vec() {
                    self.handle(neighbour, Input::Message(from, &message));
                }
            }
        }
        self.now = until;
    }

    fn handle(&mut self, me: NodeId, input: Input<'_, Packet, Timer>) {
        let mut effects = Effects::default();
        let mut turn = Turn {
            me,
            now: self.now,
            config: &self.configs[me.index()],
            resources: Resources::default(),
            network_size: self.configs.len(),
            costs: self.links.costs(),
            draw: &mut |_| true,
            effects: &mut effects,
        };
        match self.nodes.get_mut(me.index()) {
            Some(node) => turn.run(node, input),
            None => self.nodes.push(Olsr::boot(&mut turn, Start::Fresh)),
        }
        self.waiting.extend(effects.sent.into_iter().map(|envelope| (me, envelope.message)));
        for (timer, change) in effects.timers {
            self.timers.remove(&(me, timer));
            if let TimerChange::Set { earliest, latest } = change {
                self.jitter.rotate_left(1);
                let due = earliest + (latest - earliest) * self.jitter[0].into() / 255;
                self.timers.insert((me, timer), due);
            }
        }
    }

    fn is_willing(&self, node: NodeId) -> bool {
        self.nodes[node.index()].willingness() != Willingness::NEVER
    }

    /// How many hops a packet takes, if it arrives.
    fn hops(&self, flow: Flow) -> Option<usize> {
        let (mut at, mut hops) = (flow.source, 0);
        while at != flow.destination {
            let Route::NextHop(next) = self.nodes[at.index()].route(flow, self.now)? else {
                panic!("OLSR routes hop by hop");
            };
            assert!(self.links.has(at, next) && hops < self.nodes.len(), "{flow:?} goes astray");
            (at, hops) = (next, hops + 1);
        }
        Some(hops)
    }

    fn flows(&self) -> impl Iterator<Item = Flow> {
        let from = |source| self.links.nodes().map(move |destination| Flow { source, destination });
        self.links.nodes().flat_map(from)
    }
}

proptest! {
    #![proptest_config(crate::seeded())]

    #[test]
    fn mprs_cover_every_strict_two_hop_node_that_a_willing_neighbour_reaches(plan in plans()) {
        let mesh = Mesh::<Fixed>::converged(&plan, &());
        for me in mesh.links.nodes() {
            let behind = |relays: &[NodeId]| -> BTreeSet<NodeId> {
                let all = relays.iter().flat_map(|&relay| mesh.links.neighbours(relay)).copied();
                all.filter(|&far| far != me && !mesh.links.has(me, far)).collect()
            };
            let mut willing = mesh.links.neighbours(me).to_vec();
            willing.retain(|&node| mesh.is_willing(node));
            let relays = mesh.nodes[me.index()].relays();
            prop_assert_eq!(behind(relays), behind(&willing));
            prop_assert!(relays.iter().all(|relay| willing.contains(relay)));
            willing.retain(|node| plan.willingness[node.index()] == Willingness::ALWAYS);
            prop_assert!(willing.iter().all(|node| relays.contains(node)));
        }
    }

    #[test]
    fn routes_equal_breadth_first_distances_through_willing_nodes(plan in plans()) {
        let mesh = Mesh::<Fixed>::converged(&plan, &());
        for flow in mesh.flows() {
            let is_usable = |node| mesh.is_willing(node) || node == flow.source || node == flow.destination;
            let usable = mesh.links.pairs().filter(|&(a, b)| is_usable(a) && is_usable(b));
            let usable = Links::new(mesh.nodes.len(), usable);
            prop_assert_eq!(mesh.hops(flow), usable.distance(flow.source, flow.destination));
        }
    }

    #[test]
    fn a_player_relays_exactly_if_it_has_more_neighbours_than_a_quarter_of_the_network(
        plan in plans()
    ) {
        let mesh = Mesh::<Game>::converged(&plan, &Default::default());
        for node in mesh.links.nodes() {
            let is_dense = 4 * mesh.links.neighbours(node).len() > mesh.nodes.len();
            let expected = if is_dense { Willingness::ALWAYS } else { Willingness::NEVER };
            prop_assert_eq!(mesh.nodes[node.index()].willingness(), expected);
        }
    }

    #[test]
    fn the_repair_keeps_every_shortest_route_at_any_threshold(plan in plans(), threshold in 0.0..1.0) {
        let mut config = <Game as WillingnessPolicy>::Config::default();
        (config.keep_routes, config.threshold) = (true, threshold);
        let mesh = Mesh::<Game>::converged(&plan, &config);
        for flow in mesh.flows() {
            prop_assert_eq!(mesh.hops(flow), mesh.links.distance(flow.source, flow.destination));
        }
    }

    #[test]
    fn the_count_ignores_repeated_hellos(senders in prop::collection::vec(0..16_usize, 0..60)) {
        let mut game = Game::default();
        senders.iter().for_each(|&sender| game.on_hello(NodeId::new(sender)));
        let distinct = senders.iter().fold(0_u16, |set, sender| set | 1 << sender).count_ones();
        prop_assert_eq!(game.count(), distinct as usize);
    }
}
