//! The description of one run.

use meshproof_model::{Assignment, Error, FlowSpec, Names, Preset, Result, Scenario, Time};

use super::{
    Access, Energy, Fault, Participation, ParticipationChange, Placement, RandomFlows, Share,
    Stream, share,
};
use crate::trace::PACKET_BYTES;

/// One run, for any protocol. [`simulate`](super::simulate) checks it and plays it.
///
/// ```
/// use meshproof_checkers::simulator::{Placement, Simulation};
/// use meshproof_model::{Preset, Time};
///
/// let run = Simulation::new(Placement::grid(5, 5, 200.0), Time::seconds(60))
///     .flow("0:24@1".parse()?)
///     .interval(Time::millis(250))
///     .preset(Preset::Ns2);
/// let runs: Vec<_> = (1..=10).map(|seed| run.clone().seed(seed)).collect();
/// # Ok::<(), meshproof_model::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use]
pub struct Simulation {
    pub(super) placement: Placement,
    pub(super) duration: Time,
    pub(super) seed: u64,
    pub(super) warm_up: Option<Time>,
    pub(super) scenario: Scenario,
    pub(super) radio: Vec<Assignment>,
    pub(super) energy: Option<Energy>,
    pub(super) participation: Participation,
    pub(super) participation_changes: Vec<ParticipationChange>,
    pub(super) faults: Vec<(Time, Fault)>,
    shares: Vec<Share>,
    streams: Vec<Stream>,
    random_flows: Option<RandomFlows>,
    interval: Option<Time>,
    bytes: u16,
    stop: Time,
}

impl Simulation {
    /// A run without traffic, with seed 1 and the default radio.
    pub fn new(placement: impl Into<Placement>, duration: Time) -> Self {
        let placement: Placement = placement.into();
        Self {
            warm_up: placement.is_given().then_some(Time::ZERO),
            placement,
            duration,
            seed: 1,
            scenario: Scenario::default(),
            radio: Vec::new(),
            energy: None,
            participation: Participation::Fixed,
            participation_changes: Vec::new(),
            faults: Vec::new(),
            shares: Vec::new(),
            streams: Vec::new(),
            random_flows: None,
            interval: None,
            bytes: PACKET_BYTES,
            stop: Time::NEVER,
        }
    }

    /// Seeds everything that is random.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Boots the nodes this long before time 0. Until then nobody moves, no battery drains, and
    /// nothing is counted. Properties see the boots, and no other step.
    ///
    /// By default it is the protocol's own warm-up, but 0 for a [`Movement`](super::Movement).
    pub fn warm_up(self, warm_up: Time) -> Self {
        Self { warm_up: Some(warm_up), ..self }
    }

    /// Takes its flows, settings, preset, one-way links and costs from `scenario`, in place of any so far.
    pub fn scenario(self, scenario: Scenario) -> Self {
        Self { scenario, ..self }
    }

    /// Takes another simulator's radio, and its settings for the protocol.
    pub fn preset(mut self, preset: Preset) -> Self {
        self.scenario.preset = Some(preset);
        self
    }

    /// Sets `KEY` for every node, or `NODE.KEY` for one.
    pub fn set(mut self, target: &str, value: impl std::fmt::Display) -> Self {
        self.scenario.settings.push(Assignment::new(target, value));
        self
    }

    /// Gives settings to some of the nodes. A setting for a named node beats them.
    pub fn share(mut self, share: Share) -> Self {
        self.shares.push(share);
        self
    }

    /// Adds a flow: one packet, unless it is a stream or there is an [`interval`](Self::interval).
    pub fn flow(mut self, flow: FlowSpec) -> Self {
        self.scenario.flows.push(flow);
        self
    }

    /// Has the seed pick further flows.
    pub fn random_flows(self, flows: RandomFlows) -> Self {
        Self { random_flows: Some(flows), ..self }
    }

    /// Repeats each flow's packet at this interval. A stream keeps its own.
    pub fn interval(self, interval: Time) -> Self {
        Self { interval: Some(interval), ..self }
    }

    /// Sizes each flow's packets: 512 bytes by default.
    pub fn bytes(self, bytes: u16) -> Self {
        Self { bytes, ..self }
    }

    /// Adds streams, which have sizes and intervals of their own.
    pub fn traffic(mut self, streams: impl IntoIterator<Item = Stream>) -> Self {
        self.streams.extend(streams);
        self
    }

    /// Ends all traffic at this time, so that the network can drain.
    pub fn stop_traffic(self, stop: Time) -> Self {
        Self { stop, ..self }
    }

    /// Chooses how nodes share the air.
    pub fn radio(self, access: Access) -> Self {
        self.set_radio("access", access)
    }

    /// Sets one key of [`RadioSettings`](super::RadioSettings), after any preset.
    pub fn set_radio(mut self, key: &str, value: impl std::fmt::Display) -> Self {
        self.radio.push(Assignment::new(key, value));
        self
    }

    /// Makes batteries drain. Without this, levels stay as they were set.
    pub fn energy(self, energy: Energy) -> Self {
        Self { energy: Some(energy), ..self }
    }

    /// Chooses what moves every node's degree of participation.
    pub fn participation(self, participation: Participation) -> Self {
        Self { participation, ..self }
    }

    /// Schedules a change of one node's degree of participation.
    pub fn change_participation(mut self, change: ParticipationChange) -> Self {
        self.participation_changes.push(change);
        self
    }

    /// Schedules a fault, `at` this long after time 0. Faults at one instant happen in the order
    /// in which they were added, and before any packet that starts then.
    pub fn fault(mut self, at: Time, fault: Fault) -> Self {
        self.faults.push((at, fault));
        self
    }

    /// The preset and every setting, with each share's settings given to the nodes that it picks.
    pub(super) fn settings(&self, names: &Names) -> Result<Scenario> {
        let mut scenario = self.scenario.clone();
        scenario.settings.splice(..0, share::deal(&self.shares, names, self.seed)?);
        Ok(scenario)
    }

    /// For each share, a scenario in which all nodes have its settings. Validating these finds a
    /// mistake even in a share that is too small to hold a node.
    pub(super) fn shares_in_full(&self) -> impl Iterator<Item = Scenario> {
        self.shares.iter().map(|share| {
            let mut scenario = self.scenario.clone();
            scenario.settings.retain(|setting| setting.node.is_none());
            scenario.settings.extend_from_slice(share.settings());
            scenario
        })
    }

    /// The flows that send nothing because they start too late, and the time at which traffic ends.
    #[doc(hidden)]
    pub fn late_flows(&self) -> Result<(Vec<FlowSpec>, Time)> {
        let (streams, end) =
            (self.streams(&self.placement.names()?)?, self.duration.min(self.stop));
        Ok((streams.into_iter().map(|it| it.flow).filter(|it| it.start >= end).collect(), end))
    }

    /// All its traffic.
    pub(super) fn streams(&self, names: &Names) -> Result<Vec<Stream>> {
        let mut flows = self.scenario.flows.clone();
        if let Some(random) = &self.random_flows {
            flows.extend(random.draw(names, self.seed)?);
        }
        let repeated = |flow: FlowSpec| Stream {
            interval: flow.gap.or(self.interval),
            ..Stream::new(flow, self.bytes)
        };
        let streams = flows.into_iter().map(repeated).chain(self.streams.iter().cloned());
        Ok(streams.map(|stream| Stream { stop: stream.stop.min(self.stop), ..stream }).collect())
    }

    pub(super) fn validate(&self) -> Result<()> {
        if self.duration == Time::ZERO
            || self.duration.max(self.warm_up.unwrap_or_default()) > Time::LIMIT
        {
            return Err(Error::new(format!(
                "the duration must be above 0, and at most {} s",
                Time::LIMIT
            )));
        }
        if self.participation != Participation::Fixed && !self.participation_changes.is_empty() {
            return Err(Error::new(format!(
                "participation cannot both follow a schedule and be `{}`",
                self.participation
            )));
        }
        let changes_a_link = self.faults.iter().any(|(_, fault)| matches!(fault, Fault::Link(..)));
        if changes_a_link && !self.placement.is_graph() {
            return Err(Error::new("a fault can change a link only if the placement is a graph"));
        }
        self.energy.as_ref().map_or(Ok(()), Energy::validate)
    }
}
