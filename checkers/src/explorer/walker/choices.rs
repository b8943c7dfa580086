//! What a random run chooses: how long sends take, when timers run out, how chances fall.
//!
//! Each choice is a number, and 0 is always the plainest: what the exhaustive search would take.
//! Each node has its own streams of choices, so changing one choice leaves the others in place.

use std::collections::VecDeque;

use meshproof_model::{Envelope, NodeId, Probability, Time};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rustc_hash::FxHashMap;

use crate::explorer::erased::AnyMessage;
use crate::explorer::exploration::SHORTEST_SEND;
use crate::explorer::node::Choices;
use crate::explorer::run::likelier;
use crate::explorer::system::{STAGGER, System};

/// What a choice is about.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(in crate::explorer) enum Stream {
    /// When a node boots, in nanoseconds.
    Boot(NodeId),
    /// Which of the actions that are due comes first.
    Order,
    /// At what point of a long wait the properties are checked, in nanoseconds.
    Pause,
    /// How long a send takes, in nanoseconds.
    Latency(NodeId),
    /// Whether a control message goes ahead of data.
    Overtake(NodeId),
    /// How long before the end of its window a timer runs out, in nanoseconds.
    Earliness(NodeId),
    /// Whether a chance falls the less likely way.
    Chance(NodeId),
}

impl Stream {
    /// This stream in a smaller network, unless that lacks its node.
    pub fn renamed(self, rename: &dyn Fn(NodeId) -> Option<NodeId>) -> Option<Self> {
        Some(match self {
            Self::Order | Self::Pause => self,
            Self::Boot(node) => Self::Boot(rename(node)?),
            Self::Latency(node) => Self::Latency(rename(node)?),
            Self::Overtake(node) => Self::Overtake(rename(node)?),
            Self::Earliness(node) => Self::Earliness(rename(node)?),
            Self::Chance(node) => Self::Chance(rename(node)?),
        })
    }
}

pub(in crate::explorer) type Choice = (Stream, u64);

/// Makes a run's choices, and keeps them in order.
pub(in crate::explorer) struct Chooser {
    source: Source,
    pub made: Vec<Choice>,
}

enum Source {
    Random(Generator),
    /// Earlier choices. A stream that has run out gives 0.
    Script(FxHashMap<Stream, VecDeque<u64>>),
}

/// How one run draws the times of its sends. Races hide in different mixes, so each run has its own.
#[derive(Clone, Copy)]
enum Sends {
    /// No time at all, for an untimed sample.
    Instant,
    LogScale,
    Uniform,
    /// Either the least or the most.
    Extremes,
    /// Each node has a speed of its own, drawn from this seed.
    ByNode(u64),
    /// In proportion to each message's size, as on a radio. 1 is 802.11 at 2 Mb/s.
    BySize(f64),
}

struct Generator {
    rng: Pcg64Mcg,
    latency: Time,
    sends: Sends,
    /// How often a send or a timer is aimed at a nearby deadline.
    aim: f64,
    /// How often a timer takes one end of its window.
    extremes: f64,
    overtaking: f64,
    /// How often a tie goes to the lowest node. Some patterns last only if it always does.
    fixed_order: f64,
    /// Whether unlikely chances come up half the time, once the warm-up is over.
    evens_chances: bool,
    has_begun: bool,
    /// Nodes boot up to this long after the first.
    boot_spread: Time,
    /// Flows' starts, and the moments drawn for the latest timers.
    landmarks: Vec<Time>,
    latest_moments: VecDeque<Time>,
}

/// Whether a run's sends take time and its timers vary.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::explorer) enum Timed {
    Yes,
    No,
}

impl Chooser {
    pub fn random(system: &System, timed: Timed, seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let sends = match rng.random_range(0..20) {
            _ if timed == Timed::No => Sends::Instant,
            0..7 => Sends::LogScale,
            7..9 => Sends::Uniform,
            9..12 => Sends::Extremes,
            12..14 => Sends::ByNode(rng.random()),
            14..17 => Sends::BySize(1.0),
            _ => Sends::BySize(libm::exp(rng.random_range(-3.0..1.5))),
        };
        let mut one_of = |values: &[f64]| values[rng.random_range(0..values.len())];
        let aim = if matches!(sends, Sends::BySize(_)) { 0.0 } else { one_of(&[0.0, 0.3, 0.7]) };
        let generator = Generator {
            latency: system.rules.latency,
            sends,
            aim,
            extremes: one_of(&[0.0, 0.0, 0.3, 1.0]),
            overtaking: one_of(&[0.0, 0.5, 1.0, 1.0]),
            fixed_order: if timed == Timed::Yes { one_of(&[0.0, 0.0, 1.0]) } else { 0.0 },
            evens_chances: timed == Timed::Yes && rng.random_bool(0.3),
            has_begun: false,
            boot_spread: match rng.random_bool(0.5) {
                true => Time::ZERO,
                false => log_scale(&mut rng, STAGGER, system.timing.warm_up / 2),
            },
            landmarks: Vec::new(),
            latest_moments: VecDeque::new(),
            rng,
        };
        Self { source: Source::Random(generator), made: Vec::new() }
    }

    /// Makes earlier choices again.
    pub fn scripted(choices: &[Choice]) -> Self {
        let mut streams = FxHashMap::<_, VecDeque<_>>::default();
        for &(stream, value) in choices {
            streams.entry(stream).or_default().push_back(value);
        }
        Self { source: Source::Script(streams), made: Vec::new() }
    }

    /// Tells it when flows start, now that the run's time 0 is known.
    pub fn aim_at_flows(&mut self, system: &System) {
        if let Source::Random(generator) = &mut self.source {
            generator.landmarks.extend(system.rules.traffic.starts());
        }
    }

    pub fn end_warm_up(&mut self) {
        if let Source::Random(generator) = &mut self.source {
            generator.has_begun = true;
        }
    }

    pub fn boot_time(&mut self, node: NodeId) -> Time {
        self.choose_time(Stream::Boot(node), |it| match it.sends {
            Sends::Instant => STAGGER * (node.index() as u64 + 1),
            _ => uniform(&mut it.rng, Time::ZERO, it.boot_spread),
        })
    }

    /// One of `count` places.
    pub fn order(&mut self, count: usize) -> usize {
        if count == 1 {
            return 0;
        }
        let draw = |it: &mut Generator| match it.rng.random_bool(it.fixed_order) {
            true => 0,
            false => it.rng.random_range(0..count as u64),
        };
        self.choose(Stream::Order, draw) as usize % count
    }

    /// A moment within a wait, if one is to be judged.
    pub fn pause(&mut self, from: Time, until: Time) -> Option<Time> {
        let after =
            self.choose_time(Stream::Pause, |it| uniform(&mut it.rng, Time::ZERO, until - from));
        Some(from + after).filter(|&moment| from < moment && moment < until)
    }

    pub fn overtakes(&mut self, node: NodeId) -> bool {
        self.choose(Stream::Overtake(node), |it| {
            (!matches!(it.sends, Sends::Instant) && it.rng.random_bool(it.overtaking)).into()
        }) != 0
    }

    /// How long `node` takes to send `envelope`. `next_deadline` gives the time until the next one.
    pub fn latency(
        &mut self,
        node: NodeId,
        envelope: &Envelope<AnyMessage>,
        next_deadline: impl FnOnce() -> Time,
    ) -> Time {
        self.choose_time(Stream::Latency(node), |it| it.latency(node, envelope, next_deadline))
    }

    fn choose_time(&mut self, stream: Stream, draw: impl FnOnce(&mut Generator) -> Time) -> Time {
        Time::nanos(self.choose(stream, |generator| draw(generator).as_nanos()))
    }

    fn choose(&mut self, stream: Stream, draw: impl FnOnce(&mut Generator) -> u64) -> u64 {
        let value = match &mut self.source {
            Source::Random(generator) => draw(generator),
            Source::Script(streams) => {
                streams.get_mut(&stream).and_then(VecDeque::pop_front).unwrap_or(0)
            }
        };
        self.made.push((stream, value));
        value
    }
}

impl Choices for Chooser {
    fn chance(&mut self, node: NodeId, p: Probability) -> bool {
        let is_unlikely = self.choose(Stream::Chance(node), |it| {
            let p = if it.evens_chances && it.has_begun { 0.5 } else { p.get().min(1.0 - p.get()) };
            it.rng.random_bool(p).into()
        });
        likelier(p) ^ (is_unlikely != 0)
    }

    fn moment(&mut self, node: NodeId, earliest: Time, latest: Time) -> Option<Time> {
        let early =
            self.choose_time(Stream::Earliness(node), |it| latest - it.moment(earliest, latest));
        Some(earliest.max(latest - early))
    }
}

impl Generator {
    fn latency(
        &mut self,
        node: NodeId,
        envelope: &Envelope<AnyMessage>,
        next_deadline: impl FnOnce() -> Time,
    ) -> Time {
        let (rng, least, most) = (&mut self.rng, SHORTEST_SEND, self.latency);
        let drawn = match self.sends {
            Sends::Instant => return Time::ZERO,
            Sends::LogScale => log_scale(rng, least, most),
            Sends::Uniform => uniform(rng, least, most),
            Sends::Extremes => [least, most][rng.random_range(0..2)],
            Sends::ByNode(seed) => {
                log_scale(&mut Pcg64Mcg::seed_from_u64(seed ^ node.index() as u64), least, most)
            }
            Sends::BySize(scale) => {
                Time::nanos((airtime(envelope).as_nanos() as f64 * scale) as u64)
            }
        };
        let deadline = rng.random_bool(self.aim).then(next_deadline).filter(|&it| it <= most);
        let aimed = deadline.map(|deadline| just_either_side(rng, deadline, most));
        aimed.unwrap_or(drawn).clamp(least, most)
    }

    fn moment(&mut self, earliest: Time, latest: Time) -> Time {
        const REMEMBERED: usize = 4;
        let rng = &mut self.rng;
        let mut moment = match self.sends {
            Sends::Instant => return latest,
            _ if rng.random_bool(self.extremes) => [earliest, latest][rng.random_range(0..2)],
            _ => uniform(rng, earliest, latest),
        };
        if rng.random_bool(self.aim) {
            let known = self.landmarks.iter().chain(&self.latest_moments).copied();
            let near: Vec<Time> = known.filter(|it| (earliest..=latest).contains(it)).collect();
            if let Some(&target) = near.choose(rng) {
                moment = just_either_side(rng, target, self.latency * 2).clamp(earliest, latest);
            }
        }
        self.latest_moments.truncate(REMEMBERED - 1);
        self.latest_moments.push_front(moment);
        moment
    }
}

/// The time on the air under 802.11b: a preamble, and then the message behind a header, at 1 Mb/s
/// for a broadcast and 2 Mb/s for a unicast.
fn airtime(envelope: &Envelope<AnyMessage>) -> Time {
    let per_byte = Time::micros(if envelope.to.is_some() { 4 } else { 8 });
    Time::micros(192) + per_byte * (envelope.message.bytes() as u64).saturating_add(34)
}

pub(in crate::explorer) fn uniform(rng: &mut Pcg64Mcg, least: Time, most: Time) -> Time {
    Time::nanos(rng.random_range(least.as_nanos()..=most.max(least).as_nanos()))
}

/// Every order of magnitude is equally likely.
pub(in crate::explorer) fn log_scale(rng: &mut Pcg64Mcg, least: Time, most: Time) -> Time {
    let [low, high] = [least, most.max(least)].map(|time| time.as_nanos() as f64);
    Time::nanos((low * libm::pow(high / low, rng.random())) as u64)
}

/// A moment before or after `target`, by up to `reach`.
pub(in crate::explorer) fn just_either_side(rng: &mut Pcg64Mcg, target: Time, reach: Time) -> Time {
    let offset = log_scale(rng, Time::micros(1), reach);
    if rng.random_bool(0.5) { target + offset } else { target - offset }
}
