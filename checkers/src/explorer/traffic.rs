//! The packets of one exploration, and which of them have started.

use meshproof_model::{Error, ErrorKind, Flow, Names, Result, Scenario, Time};

/// A state has one bit for each packet of the present instant.
const MOST_AT_ONCE: usize = u64::BITS as usize;

/// A packet's place among those of its scenario.
pub(super) type PacketId = u16;

#[derive(Clone, Debug)]
pub(super) struct Traffic {
    /// The ends of each flow, be it one packet or a stream.
    pub flows: Vec<Flow>,
    /// Each packet's ends and start, by its id.
    pub packets: Vec<(Flow, Time)>,
    /// The ids, in the order of their starts.
    in_order: Vec<PacketId>,
}

/// Which packets have started. Time never passes a packet's start, so these are all packets up to
/// some instant, and some of those at that instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Started {
    /// How many packets have started, in order, before the first that has not.
    count: usize,
    /// One bit for each packet from that one on.
    later: u64,
}

impl Traffic {
    /// The traffic of `scenario`, in a run whose time 0 is at `epoch`.
    pub fn new(scenario: &Scenario, names: &Names, epoch: Time) -> Result<Self> {
        let mut packets = scenario.packets(names)?;
        packets.iter_mut().for_each(|(_, start)| *start += epoch);
        let start = |&id: &PacketId| packets[usize::from(id)].1;
        let mut in_order: Vec<PacketId> = (0..).take(packets.len()).collect();
        in_order.sort_by_key(start);
        if in_order.chunk_by(|a, b| start(a) == start(b)).any(|alike| alike.len() > MOST_AT_ONCE) {
            let cause = format!("the explorer takes at most {MOST_AT_ONCE} flows at one instant");
            return Err(Error::of_kind(ErrorKind::TooLarge, cause));
        }
        let flows = scenario.flows.iter().map(|flow| flow.resolve(names)).collect::<Result<_>>()?;
        Ok(Self { flows, packets, in_order })
    }

    pub fn flow(&self, packet: PacketId) -> Flow {
        self.packets[usize::from(packet)].0
    }

    /// When each packet starts.
    pub fn starts(&self) -> impl Iterator<Item = Time> {
        self.packets.iter().map(|&(_, start)| start)
    }

    /// When the next packet starts, or [`Time::NEVER`].
    #[inline]
    pub fn next_start(&self, started: Started) -> Time {
        self.in_order.get(started.count).map_or(Time::NEVER, |&id| self.packets[usize::from(id)].1)
    }

    /// The packets that are to start `now`.
    #[inline]
    pub fn due(&self, started: Started, now: Time) -> impl Iterator<Item = PacketId> {
        let rest = self.in_order[started.count..].iter().copied().enumerate();
        rest.take(MOST_AT_ONCE)
            .take_while(move |&(_, id)| self.packets[usize::from(id)].1 <= now)
            .filter_map(move |(place, id)| (started.later >> place & 1 == 0).then_some(id))
    }

    /// Adds a packet that is due to those that have `started`.
    pub fn start(&self, started: &mut Started, packet: PacketId) {
        let place = self.in_order[started.count..].iter().position(|&id| id == packet);
        let later = started.later | 1 << place.expect("a packet starts only once");
        let done = later.trailing_ones();
        started.count += done as usize;
        started.later = later.checked_shr(done).unwrap_or(0);
    }

    /// The flows of the packets that have `started`, each once.
    pub fn started_flows(&self, started: Started) -> Vec<Flow> {
        let (earlier, rest) = self.in_order.split_at(started.count);
        let later = rest.iter().zip(0..u64::BITS).filter(|(_, bit)| started.later >> bit & 1 == 1);
        let ids = earlier.iter().chain(later.map(|(id, _)| id));
        let mut flows: Vec<Flow> = ids.map(|&id| self.flow(id)).collect();
        flows.sort_unstable();
        flows.dedup();
        flows
    }
}
