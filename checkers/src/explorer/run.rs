//! One run, played step by step by the explorer's rules, with nothing interned.

use meshproof_model::{Data, NodeId, PacketOutcome, Probability, Time};
use smallvec::SmallVec;

use super::chance::{Draw, each_branch, too_many_draws};
use super::limits::{Guard, Stop, time_stands_still};
use super::node::{Choices, NodeState, StepContext};
use super::rules::{Action, Event, Summary, World, is_idle, is_in};
use super::snapshot::Snapshot;
use super::state::PerNode;
use super::system::{STAGGER, System};

/// More steps than this at one instant, for each node, is taken for an endless loop.
const MAX_STEPS_AT_ONCE: usize = 10_000;

/// An action, and what was chosen while its handlers ran.
#[derive(Clone)]
pub(super) struct Step {
    pub action: Action,
    pub draws: Vec<bool>,
    /// The moments that were drawn for timers with windows.
    pub moments: Vec<Time>,
}

/// The steps of a run: up to its time 0, and from then on.
#[derive(Clone, Default)]
pub(super) struct Path {
    pub prelude: Vec<Step>,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub(super) struct Run {
    pub system: System,
    pub world: World,
    pub nodes: Vec<NodeState>,
    pub summaries: Vec<Summary>,
    /// Whether time 0 has come, and the properties see every step.
    pub has_begun: bool,
    /// The steps so far, if they are being kept.
    pub path: Option<Path>,
    /// What the latest step did.
    pub last: StepEffects,
    /// For each property, whether a step has put it to the test.
    pub witnessed: Vec<bool>,
    /// How many steps there have been since time last moved.
    pub steps_at_once: usize,
    pub steps: u64,
}

/// What a step did, other than change the state.
#[derive(Clone, Default)]
pub(super) struct StepEffects {
    /// The action, for as long as its handlers run. It stays if one of them panics.
    pub under_way: Option<Action>,
    /// The nodes that took part, other than by only sending.
    pub touched: Vec<NodeId>,
    pub finished: Vec<(NodeId, Data, PacketOutcome)>,
    pub draws: Vec<(NodeId, Probability, bool)>,
    moments: Vec<Time>,
}

impl Run {
    /// A run whose nodes are yet to boot. It keeps its path.
    pub fn unbooted(system: &System) -> Self {
        let nodes = system.nodes().map(NodeState::unbooted).collect();
        let run = Self::at(system, system.first_world(), nodes);
        Self { has_begun: false, path: Some(Path::default()), ..run }
    }

    /// A run that goes on from some state.
    pub fn at(system: &System, world: World, nodes: Vec<NodeState>) -> Self {
        Self {
            system: system.clone(),
            world,
            summaries: nodes.iter().map(|node| node.summary(system)).collect(),
            nodes,
            has_begun: true,
            path: None,
            last: StepEffects::default(),
            witnessed: vec![false; system.driver.properties().len()],
            steps_at_once: 0,
            steps: 0,
        }
    }

    /// The network at time 0: after the fixed warm-up, or else in each way that it can boot, with
    /// the probability of that way.
    pub fn beginnings(system: &System, guard: &Guard) -> Result<Vec<(Self, f64)>, Stop> {
        let begun = |run| Self { has_begun: true, ..run };
        if system.warms_up() {
            return Ok(vec![(begun(Self::unbooted(system).warm_up(guard)?), 1.0)]);
        }
        let mut beginnings = Vec::new();
        let mut boot_all = |mut draw: Draw<'_>| {
            let mut run = Self::unbooted(system);
            system.nodes().for_each(|node| run.take(Action::Boot(node), &mut draw));
            begun(run)
        };
        let is_complete =
            each_branch(&mut boot_all, &mut |run, branch| beginnings.push((run, branch.weight)));
        if is_complete { Ok(beginnings) } else { Err(too_many_draws()) }
    }

    /// Boots the nodes in turn, and plays on to time 0.
    fn warm_up(mut self, guard: &Guard) -> Result<Self, Stop> {
        for node in self.system.nodes() {
            self.play_plainly(STAGGER * (node.index() as u64 + 1), guard)?;
            self.take(Action::Boot(node), &mut likelier);
        }
        self.play_plainly(self.system.rules.epoch, guard)?;
        Ok(self)
    }

    /// Plays until the clock reaches `until`, with no fault. It takes the first possible action
    /// each time, and each chance falls the likelier way.
    pub fn play_plainly(&mut self, until: Time, guard: &Guard) -> Result<(), Stop> {
        while self.now() < until {
            let action = self.first_due().unwrap_or(Action::Wait(self.next_deadline().min(until)));
            self.take(action, &mut likelier);
            self.may_go_on(guard)?;
        }
        Ok(())
    }

    /// The first action that can happen before time moves on.
    pub fn first_due(&self) -> Option<Action> {
        let mut due = Vec::new();
        self.system.rules.due_actions(&self.world, &self.summaries, |_| true, &mut due);
        due.first().copied()
    }

    /// Whether time is still moving, and the limits allow another step.
    pub fn may_go_on(&self, guard: &Guard) -> Result<(), Stop> {
        if self.steps_at_once > MAX_STEPS_AT_ONCE * self.nodes.len() {
            return Err(time_stands_still());
        }
        guard.allows_step(self.steps)
    }

    pub fn now(&self) -> Time {
        self.world.history.now
    }

    pub fn next_deadline(&self) -> Time {
        self.system.rules.next_deadline(&self.world, &self.summaries)
    }

    pub fn is_idle(&self) -> bool {
        is_idle(&self.summaries)
    }

    pub fn snapshot(&self) -> Snapshot<'_> {
        Snapshot {
            system: &self.system,
            states: self.nodes.iter().map(NodeState::protocol).collect::<PerNode<_>>(),
            history: &self.world.history,
            is_idle: self.is_idle(),
        }
    }

    /// Takes an action that is possible now.
    pub fn take(&mut self, action: Action, choices: &mut dyn Choices) {
        let (rules, then) = (&self.system.rules, self.now());
        let on_air = match action {
            Action::Send { from, .. } => self.nodes[from.index()].transmission(0),
            Action::Reorder { from, place, .. } => self.nodes[from.index()].transmission(place),
            _ => None,
        };
        let mut events = SmallVec::<[_; 8]>::new();
        rules
            .events(&self.world, &self.summaries, action, |node, event| events.push((node, event)));
        rules.advance(&mut self.world, action);
        self.steps_at_once = if self.now() == then { self.steps_at_once + 1 } else { 0 };
        self.steps += 1;

        let cx = StepContext {
            system: &self.system,
            now: self.now(),
            rebooted: &self.world.history.rebooted,
            costs: self.world.history.links.costs(),
            on_air: on_air.as_ref(),
            is_watched: self.has_begun,
        };
        let StepEffects { under_way, touched, finished, draws, moments } = &mut self.last;
        *under_way = Some(action);
        touched.clear();
        finished.clear();
        draws.clear();
        moments.clear();
        let mut recorded = Recorded { choices, draws, moments };
        for &(node, event) in &events {
            let output = self.nodes[node.index()].apply(event, &cx, &mut recorded);
            touched.extend((event != Event::Sent).then_some(node));
            finished.extend(output.finished.iter().map(|&(packet, it)| (node, packet, it)));
            output.witnessed.iter().for_each(|&property| self.witnessed[property] = true);
            self.summaries[node.index()] = self.nodes[node.index()].summary(&self.system);
        }
        *under_way = None;
        if let Some(Path { prelude, steps }) = &mut self.path {
            let draws = draws.iter().map(|&(.., drawn)| drawn).collect();
            let step = Step { action, draws, moments: moments.clone() };
            if self.has_begun { steps } else { prelude }.push(step);
        }
    }

    /// Takes a step of an earlier run again. Returns `None` if the protocol no longer allows it.
    pub fn retake(&mut self, step: &Step) -> Option<()> {
        match step.action {
            Action::Timer(node, place) | Action::EarlyTimer(node, place) => {
                let timer = self.nodes[node.index()].timers.get(usize::from(place))?;
                (timer.earliest <= self.now()).then_some(())?;
            }
            Action::Send { from: node, .. } | Action::Overtake(node) => {
                self.nodes[node.index()].outbox.first()?;
            }
            Action::Reorder { from, place, .. } => {
                self.nodes[from.index()].outbox.get(usize::from(place))?;
            }
            Action::Repeat { node, place, .. } => {
                self.nodes[node.index()].copies.get(usize::from(place))?;
            }
            _ => {}
        }
        self.take(step.action, &mut Repeated { step, draws: 0, moments: 0 });
        Some(())
    }

    /// The nodes that hear `from`, and are in `mask`.
    pub fn hearers_in(&self, from: NodeId, mask: u64) -> Vec<NodeId> {
        let hearers = self.world.history.links.hearers(from).iter().enumerate();
        hearers.filter(|&(place, _)| is_in(mask, place)).map(|(_, &node)| node).collect()
    }
}

pub(super) fn likelier(p: Probability) -> bool {
    p.get() >= 0.5
}

/// Passes choices on, and writes them down.
struct Recorded<'a> {
    choices: &'a mut dyn Choices,
    draws: &'a mut Vec<(NodeId, Probability, bool)>,
    moments: &'a mut Vec<Time>,
}

impl Choices for Recorded<'_> {
    fn chance(&mut self, node: NodeId, p: Probability) -> bool {
        let drawn = self.choices.chance(node, p);
        self.draws.push((node, p, drawn));
        drawn
    }

    fn moment(&mut self, node: NodeId, earliest: Time, latest: Time) -> Option<Time> {
        self.choices.moment(node, earliest, latest).inspect(|&moment| self.moments.push(moment))
    }
}

/// Makes the choices of a recorded step again, and counts how many it has used.
struct Repeated<'a> {
    step: &'a Step,
    draws: usize,
    moments: usize,
}

impl Choices for Repeated<'_> {
    fn chance(&mut self, _: NodeId, _: Probability) -> bool {
        self.draws += 1;
        // Past the record the answers alternate, so that a loop that waits for either ends.
        self.step.draws.get(self.draws - 1).copied().unwrap_or(self.draws.is_multiple_of(2))
    }

    fn moment(&mut self, _: NodeId, _: Time, _: Time) -> Option<Time> {
        self.moments += 1;
        self.step.moments.get(self.moments - 1).copied()
    }
}
