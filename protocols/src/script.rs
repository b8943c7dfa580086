//! A small scripted network, so that a protocol's tests read like stories.
//!
//! Messages travel at once, in the order in which they were sent. Timers run out at the end of
//! their windows. A chance comes out as the script says, and otherwise as true.

use std::collections::{BTreeMap, VecDeque};

use meshproof_model::engine::{Effects, Setup, TimerChange, Turn};
use meshproof_model::{
    Data, Envelope, Flow, Input, Kind, Link, Links, Message, NodeId, PacketOutcome, Probability,
    Protocol, Resources, Route, Scenario, Start, Time, Topology,
};

pub fn id(index: usize) -> NodeId {
    NodeId::new(index)
}

pub fn flow(source: usize, destination: usize) -> Flow {
    Flow { source: id(source), destination: id(destination) }
}

/// A message that went on the air.
#[derive(Debug)]
pub struct Sent<M> {
    pub at: Time,
    pub from: usize,
    pub to: Option<usize>,
    pub message: M,
}

pub struct Script<P: Protocol> {
    pub nodes: Vec<P>,
    pub now: Time,
    /// Everything sent so far.
    pub log: Vec<Sent<P::Message>>,
    /// Each data packet that a node has finished with: the node, the packet and its fate.
    pub finished: Vec<(usize, Data, PacketOutcome)>,
    /// How the coming chances come out.
    pub draws: VecDeque<bool>,
    /// The probability of each chance so far.
    pub odds: Vec<f64>,
    setup: Setup<P>,
    links: Links,
    resources: Vec<Resources>,
    waiting: VecDeque<(NodeId, Envelope<P::Message>)>,
    timers: BTreeMap<(NodeId, P::Timer), Time>,
    packets: u32,
}

impl<P: Protocol> Script<P> {
    /// Boots `topology`, with settings such as `"retries=0 1.battery=10"`.
    pub fn new(topology: &str, settings: &str) -> Self {
        let graph = topology.parse::<Topology>().unwrap().graphs(&[]).unwrap().remove(0);
        let mut scenario = Scenario::default();
        scenario.settings = settings.split_whitespace().map(|text| text.parse().unwrap()).collect();
        let setup = Setup::<P>::new(graph.names(), &scenario).unwrap();
        let mut script = Self {
            nodes: Vec::new(),
            now: Time::ZERO,
            log: Vec::new(),
            finished: Vec::new(),
            draws: VecDeque::new(),
            odds: Vec::new(),
            resources: graph.names().nodes().map(|node| setup.resources(node)).collect(),
            setup,
            links: graph.links().clone(),
            waiting: VecDeque::new(),
            timers: BTreeMap::new(),
            packets: 0,
        };
        for node in graph.names().nodes() {
            script.handle(node, Input::Boot(Start::Fresh));
        }
        script
    }

    /// Hands `source` a packet, and lets every message travel.
    pub fn send(&mut self, source: usize, destination: usize) -> &mut Self {
        self.packets += 1;
        self.handle(
            id(source),
            Input::Data(Data::new(self.packets, flow(source, destination), 512)),
        );
        self.settle()
    }

    /// Gives one node one message, and returns what it sends in answer, which goes no further.
    pub fn tell(
        &mut self,
        node: usize,
        from: usize,
        message: &P::Message,
    ) -> Vec<Envelope<P::Message>> {
        self.settle().handle(id(node), Input::Message(id(from), message));
        self.waiting.drain(..).map(|(_, envelope)| envelope).collect()
    }

    /// Lets `millis` pass, with all that happens in them.
    pub fn wait(&mut self, millis: u64) -> &mut Self {
        let until = self.settle().now + Time::millis(millis);
        while let Some((&(node, timer), &due)) = self.timers.iter().min_by_key(|&(_, due)| due)
            && due <= until
        {
            self.now = due;
            self.timers.remove(&(node, timer));
            self.handle(node, Input::Timer(timer));
            self.settle();
        }
        self.now = until;
        self
    }

    /// Takes a link down, or brings it up.
    pub fn toggle(&mut self, a: usize, b: usize) -> &mut Self {
        self.links.toggle(id(a), id(b));
        self
    }

    pub fn reboot(&mut self, node: usize) -> &mut Self {
        self.settle().timers.retain(|&(owner, _), _| owner != id(node));
        self.handle(id(node), Input::Boot(Start::Reboot));
        self.settle()
    }

    pub fn change_resources(
        &mut self,
        node: usize,
        change: impl FnOnce(&mut Resources),
    ) -> &mut Self {
        change(&mut self.resources[node]);
        self.handle(id(node), Input::ResourcesChanged);
        self.settle()
    }

    /// The nodes that `node`'s route names: its next hop, or its whole path.
    pub fn route(&self, node: usize, destination: usize) -> Option<Vec<usize>> {
        self.nodes[node].route(flow(node, destination), self.now).map(|route| match route {
            Route::NextHop(next) => vec![next.index()],
            Route::Path(path) => path.iter().map(|node| node.index()).collect(),
        })
    }

    /// Every message of one kind so far.
    pub fn sent(&self, kind: Kind) -> impl Iterator<Item = &Sent<P::Message>> {
        self.log.iter().filter(move |sent| sent.message.kind() == kind)
    }

    /// Who has sent messages of one kind, in order.
    pub fn senders(&self, kind: Kind) -> Vec<usize> {
        self.sent(kind).map(|sent| sent.from).collect()
    }

    /// What has become of the data packets, in order.
    pub fn fates(&self) -> Vec<PacketOutcome> {
        self.finished.iter().map(|&(_, _, fate)| fate).collect()
    }

    fn settle(&mut self) -> &mut Self {
        while let Some((from, Envelope { to, message })) = self.waiting.pop_front() {
            if let Some(to) = to.filter(|&to| !self.links.has(from, to)) {
                self.handle(from, Input::SendFailed(to, &message));
                continue;
            }
            for neighbour in self.links.neighbours(from).to_vec() {
                match to.filter(|&to| to != neighbour) {
                    None => self.handle(neighbour, Input::Message(from, &message)),
                    Some(to) if P::overhears(self.setup.config(neighbour)) => {
                        self.handle(neighbour, Input::Overheard(Link { from, to }, &message));
                    }
                    Some(_) => {}
                }
            }
            if let Some(packet) = message.encode(from) {
                assert_eq!(message.bytes(), 20 + packet.payload.len(), "the size of {message:?}");
            }
            self.log.push(Sent {
                at: self.now,
                from: from.index(),
                to: to.map(NodeId::index),
                message,
            });
        }
        self
    }

    fn handle(&mut self, me: NodeId, input: Input<'_, P::Message, P::Timer>) {
        let mut effects = Effects::default();
        let mut turn = Turn {
            me,
            now: self.now,
            config: self.setup.config(me),
            resources: self.resources[me.index()],
            network_size: self.resources.len(),
            costs: self.links.costs(),
            draw: &mut |p: Probability| {
                self.odds.push(p.get());
                self.draws.pop_front().unwrap_or(true)
            },
            effects: &mut effects,
        };
        match self.nodes.get_mut(me.index()) {
            Some(node) => turn.run(node, input),
            None => self.nodes.push(P::boot(&mut turn, Start::Fresh)),
        }
        self.waiting.extend(effects.sent.into_iter().map(|envelope| (me, envelope)));
        self.finished
            .extend(effects.finished.into_iter().map(|(packet, fate)| (me.index(), packet, fate)));
        for (timer, change) in effects.timers {
            match change {
                TimerChange::Set { latest, .. } => self.timers.insert((me, timer), latest),
                TimerChange::Cancelled => self.timers.remove(&(me, timer)),
            };
        }
    }
}
