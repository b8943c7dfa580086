//! Stands in for ns-2's objects while a script is followed: it keeps the clock and the scheduled
//! commands, and passes on what concerns the movement or the traffic.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use meshproof_model::{Error, MAX_NODES, Result, Time};

use super::movement::Nodes;
use super::tcl::value::{self, known, not_followed, shown, unknown, unset_name};
use super::traffic::{self, Agents};

/// The value of any object that affects neither movement nor traffic.
pub const OTHER: &str = "_other";

const MAX_EVENTS: usize = 6_000_000;

/// The simulator's methods that only concern its traces and animations.
const TRACING: [&str; 17] = [
    "trace-all",
    "namtrace-all",
    "namtrace-all-wireless",
    "use-newtrace",
    "flush-trace",
    "color",
    "nam-end-wireless",
    "initial_node_pos",
    "trace-annotate",
    "set-animation-rate",
    "use-scheduler",
    "duplex-link-op",
    "node-config",
    "puts-nam-config",
    "eventtrace-all",
    "trace-queue",
    "halt-nam",
];

/// A node's methods that do so. `reset` ends a run's traces.
const DECORATING: [&str; 10] = [
    "color",
    "label",
    "label-color",
    "label-at",
    "shape",
    "add-mark",
    "delete-mark",
    "reset",
    "log-movement",
    "topography",
];

/// How the classes of the radio, the link layer and the routing agents start.
const RADIO: [&str; 9] =
    ["Phy", "Mac", "LL", "Antenna", "Propagation", "Queue", "CMUPriQueue", "Channel", "ErrorModel"];

/// The number of the node that each variable holds.
pub type NodeNumbers = HashMap<String, usize>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Setup,
    Running,
    Halted,
}

/// The part of a script that is being read. Commands for the other part are skipped.
pub enum Wanted {
    Movement(Nodes),
    Traffic(Agents),
}

/// What a command's first word stands for.
enum Receiver {
    Simulator,
    Node(usize),
    Agent(usize),
    /// An object that affects neither movement nor traffic.
    Other,
}

/// A scheduled script. Those of one time run in the order in which they were scheduled.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Event {
    at: Time,
    order: usize,
    line: usize,
    script: Box<str>,
}

pub struct Simulator {
    pub wanted: Wanted,
    pub stage: Stage,
    pub now: Time,
    /// How many nodes the script has made.
    pub nodes: usize,
    pub variables: NodeNumbers,
    pub warnings: Vec<Error>,
    /// The variable that was first taken for each node that the script did not make.
    borrowed: HashMap<usize, String>,
    events: BinaryHeap<Reverse<Event>>,
    scheduled: usize,
}

impl Simulator {
    /// `variables` are the nodes of another script, which this one may use.
    pub fn new(wanted: Wanted, variables: NodeNumbers) -> Self {
        let (warnings, borrowed, events) = Default::default();
        let (stage, now) = (Stage::Setup, Time::ZERO);
        Self { wanted, stage, now, nodes: 0, variables, warnings, borrowed, events, scheduled: 0 }
    }

    /// Starts the clock, as the file that includes a script would if the script itself does not.
    pub fn begin(&mut self) {
        if self.stage == Stage::Setup {
            self.stage = Stage::Running;
        }
    }

    /// The next scheduled script and its line, unless the run has ended.
    pub fn next_event(&mut self) -> Option<(Box<str>, usize)> {
        let Reverse(Event { at, line, script, .. }) =
            self.events.pop().filter(|_| self.stage == Stage::Running)?;
        self.now = at;
        Some((script, line))
    }

    /// Notes that a variable holds `value`, so that messages and other scripts can use its name.
    pub fn name(&mut self, value: &str, variable: &str, is_global: bool) {
        match (handle(value), &mut self.wanted) {
            (Some(Receiver::Node(node)), _) if is_global => {
                self.variables.insert(variable.into(), node);
            }
            (Some(Receiver::Agent(agent)), Wanted::Traffic(agents)) => agents.name(agent, variable),
            _ => {}
        }
    }

    pub fn call(&mut self, words: &[&str], line: usize) -> Result<String> {
        match *words {
            ["new", class, ..] => self.make(known(class)?, line),
            ["Simulator", "instance"] => Ok("_ns".into()),
            ["God", "instance"] | ["create-god", _] => Ok(OTHER.into()),
            [
                "ns-random"
                | "remove-all-packet-headers"
                | "add-packet-header"
                | "remove-packet-header",
                ..,
            ] => Ok(unknown(words[0])),
            ["exit", ..] => self.halt(),
            [class, "set", key] if class.starts_with(char::is_uppercase) => Ok(unknown(key)),
            [class, "set", key, value] if class.starts_with(char::is_uppercase) => {
                self.set_default(class, key, value, line).map(|()| value.into())
            }
            [object, method, ref arguments @ ..] => match self.receiver(object, method)? {
                Some(Receiver::Simulator) => self.call_simulator(words, line),
                Some(Receiver::Node(node)) => self.call_node(node, words, line),
                Some(Receiver::Agent(agent)) => self.call_agent(agent, method, arguments, line),
                Some(Receiver::Other) => Ok(unknown(method)),
                None => Err(not_followed(words)),
            },
            _ => Err(not_followed(words)),
        }
    }

    fn make(&mut self, class: &str, line: usize) -> Result<String> {
        Ok(match &mut self.wanted {
            _ if class == "Simulator" => "_ns".into(),
            _ if class.starts_with("Node") => bail!("a node is made with `$ns node`"),
            _ if class.starts_with("ErrorModel") => {
                self.warn_of_radio(line);
                OTHER.into()
            }
            Wanted::Traffic(agents) if traffic::is_its_class(class) => {
                format!("_agent{}", agents.make(class, line)?)
            }
            Wanted::Movement(nodes) if traffic::is_its_class(class) => {
                nodes.first_agent.get_or_insert(line);
                OTHER.into()
            }
            _ => OTHER.into(),
        })
    }

    fn set_default(&mut self, class: &str, key: &str, value: &str, line: usize) -> Result<()> {
        match &mut self.wanted {
            Wanted::Traffic(agents) if traffic::is_its_class(class) => {
                agents.set_default(class, key, value, line)?
            }
            Wanted::Movement(_)
                if class.starts_with("Node") && ["X_", "Y_", "Z_"].contains(&key) =>
            {
                bail!("a default position is not followed; give each node its own")
            }
            _ if RADIO.iter().any(|start| class.starts_with(start)) => self.warn_of_radio(line),
            _ => {}
        }
        Ok(())
    }

    fn warn_of_radio(&mut self, line: usize) {
        if self.warnings.is_empty() {
            let cause =
                "the script's radio and links are not read; --range and --set-radio set them";
            self.warnings.push(Error::new(cause).at_line(line));
        }
    }

    /// An unset variable is taken for what its name or the method shows it to be.
    fn receiver(&mut self, object: &str, method: &str) -> Result<Option<Receiver>> {
        let Some(name) = unset_name(object) else { return known(object).map(handle) };
        Ok(Some(match method {
            "at" | "attach-agent" | "connect" | "run" | "halt" | "now"
                if !name.contains(char::is_numeric) && name.starts_with(['n', 's', 'N']) =>
            {
                Receiver::Simulator
            }
            _ if ["ns", "ns_"].contains(&name) => Receiver::Simulator,
            "set-dist" => Receiver::Other,
            "start" | "stop" | "attach-agent" => bail!("${} has not been set", shown(name)),
            _ => Receiver::Node(self.node(object)?),
        }))
    }

    /// The node that a value stands for. An unset `$node_(3)` or `$n3` is node 3.
    fn node(&mut self, value: &str) -> Result<usize> {
        let not_a_node = || {
            Error::new(format!(
                "`{}` is not a node from $node_(0) to $node_({})",
                shown(value),
                MAX_NODES - 1
            ))
        };
        let Some(name) = unset_name(value) else {
            return match handle(known(value)?) {
                Some(Receiver::Node(node)) => Ok(node),
                _ => Err(not_a_node()),
            };
        };
        if let Some(&node) = self.variables.get(name).filter(|_| self.nodes == 0) {
            return Ok(node);
        }
        let numbered = name.strip_suffix(')').unwrap_or(name);
        let stem = numbered.trim_end_matches(|c: char| c.is_ascii_digit());
        let digits = &numbered[stem.len()..];
        bail_if!(self.nodes > 0 || digits.is_empty(), "${} has not been set", shown(name));
        let node = digits
            .parse()
            .ok()
            .filter(|&node| node < MAX_NODES && !stem.contains(char::is_numeric));
        let node = node.ok_or_else(not_a_node)?;
        let other = self.borrowed.entry(node).or_insert_with(|| name.into());
        let is_usual = |name: &str| name.starts_with("node");
        if other != name && !(is_usual(name) && is_usual(other)) {
            bail!(
                "${} and ${} would both be node {node}; name the nodes alike",
                shown(other),
                shown(name)
            );
        }
        Ok(node)
    }

    fn call_simulator(&mut self, words: &[&str], line: usize) -> Result<String> {
        match words[1..] {
            ["at", time, ref script @ ..] => {
                self.schedule(seconds(time)?, &script.join(" "), line)?
            }
            ["after", delay, ref script @ ..] => {
                self.schedule(self.now + seconds(delay)?, &script.join(" "), line)?
            }
            ["now"] => return Ok(format!("{:?}", self.now.as_seconds())),
            ["node"] | ["node", _] => {
                bail_if!(self.nodes == MAX_NODES, "a network has at most {MAX_NODES} nodes");
                bail_if!(!self.borrowed.is_empty(), "a node was used before the script made any");
                self.nodes += 1;
                return Ok(format!("_node{}", self.nodes - 1));
            }
            ["run"] => self.begin(),
            ["halt"] => return self.halt(),
            ["attach-agent", node, agent] => self.attach(node, agent)?,
            ["connect", a, b] => {
                if let Wanted::Traffic(agents) = &mut self.wanted {
                    agents.connect(agent(a)?, agent(b)?)?;
                }
            }
            ["create-connection", from_class, from, to_class, to, _] => {
                let [source, sink] =
                    [from_class, to_class].map(|it| self.make(&format!("Agent/{it}"), line));
                let (source, sink) = (source?, sink?);
                self.attach(from, &source).and(self.attach(to, &sink))?;
                return self
                    .call_simulator(&[words[0], "connect", &source, &sink], line)
                    .map(|_| source);
            }
            ["duplex-link" | "simplex-link" | "queue-limit", ..] => {
                let is_for_movement = matches!(self.wanted, Wanted::Movement(_));
                bail_if!(is_for_movement, "wired links are not read; give them as --topology");
                self.warn_of_radio(line);
            }
            [method, ..] if TRACING.contains(&method) => {}
            _ => return Err(not_followed(words)),
        }
        Ok(String::new())
    }

    fn schedule(&mut self, at: Time, script: &str, line: usize) -> Result<()> {
        bail_if!(script.trim().is_empty(), "`at` needs a command, in quotes");
        bail_if!(at < self.now, "at {} s it schedules a command for {at} s", self.now);
        bail_if!(self.events.len() == MAX_EVENTS, "at most {MAX_EVENTS} commands may be scheduled");
        self.scheduled += 1;
        self.events.push(Reverse(Event { at, order: self.scheduled, line, script: script.into() }));
        Ok(())
    }

    fn halt(&mut self) -> Result<String> {
        bail_if!(self.stage == Stage::Setup, "the script ends here, before it runs the simulator");
        self.stage = Stage::Halted;
        Ok(String::new())
    }

    fn attach(&mut self, node: &str, object: &str) -> Result<()> {
        if matches!(self.wanted, Wanted::Movement(_)) {
            return Ok(());
        }
        let node = self.node(node)?;
        let Wanted::Traffic(agents) = &mut self.wanted else { return Ok(()) };
        agents.attach_to_node(agent(object)?, node)
    }

    fn call_node(&mut self, node: usize, words: &[&str], line: usize) -> Result<String> {
        let at = (self.stage != Stage::Setup).then_some(self.now);
        match (&words[1..], &mut self.wanted) {
            (["id" | "node-addr"], _) => return Ok(node.to_string()),
            (["attach", agent] | ["attach", agent, _], _) => self.attach(words[0], agent)?,
            (["random-motion", "0"], _) => {}
            ([method, ..], _) if DECORATING.contains(method) => {}
            (&["set", axis @ ("X_" | "Y_" | "Z_")], Wanted::Movement(nodes)) if at.is_none() => {
                return Ok(format!("{:?}", nodes.coordinate(node, axis)));
            }
            (&["set", axis @ ("X_" | "Y_" | "Z_"), value], Wanted::Movement(nodes)) => {
                bail_if!(at.is_some(), "a node cannot jump; give it a fast setdest instead");
                nodes.place(node, axis, value::number(value)?, line)?;
            }
            (["setdest", arguments @ ..], Wanted::Movement(nodes)) => {
                nodes.head_for(node, self.now, arguments, line)?
            }
            (
                ["set", "X_" | "Y_" | "Z_", _] | ["setdest" | "random-motion", ..],
                Wanted::Traffic(agents),
            ) => {
                agents.first_position.get_or_insert(line);
            }
            (["set", key] | [key @ "energy"], _) => return Ok(unknown(key)),
            (["set", ..], _) if unset_name(words[0]).is_some_and(|it| !it.starts_with('n')) => {
                return known(words[0]).map(String::from);
            }
            _ => return Err(not_followed(words)),
        }
        Ok(String::new())
    }

    fn call_agent(
        &mut self,
        object: usize,
        method: &str,
        arguments: &[&str],
        line: usize,
    ) -> Result<String> {
        let Wanted::Traffic(agents) = &mut self.wanted else { return Ok(unknown(method)) };
        match (method, arguments) {
            _ if !agents.is_simulated(object)? => {}
            ("set", [key]) => return Ok(unknown(key)),
            ("set", [key, value]) => {
                agents.set(object, key, value, line).map_err(|it| it.about(shown(key)))?
            }
            ("attach-agent", [other]) => agents.attach_to_agent(object, agent(other)?)?,
            ("start" | "stop", []) if self.stage == Stage::Setup => {
                bail!("`{method}` needs a time, as in $ns at 1 \"$cbr {method}\"")
            }
            ("start", []) => agents.start(object, self.now)?,
            ("stop", []) => agents.stop(object, self.now)?,
            ("clear", []) => {}
            _ => {
                return Err(not_followed(&[&[agents.name_of(object), method], arguments].concat()));
            }
        }
        Ok(String::new())
    }
}

/// The object that `new` or `node` gave this value for.
fn handle(value: &str) -> Option<Receiver> {
    let number = |prefix| value.strip_prefix(prefix)?.parse().ok();
    match value {
        "_ns" => Some(Receiver::Simulator),
        OTHER => Some(Receiver::Other),
        _ => (number("_node").filter(|&node| node < MAX_NODES).map(Receiver::Node))
            .or(number("_agent").map(Receiver::Agent)),
    }
}

fn agent(value: &str) -> Result<usize> {
    match handle(known(value)?) {
        Some(Receiver::Agent(agent)) => Ok(agent),
        _ => bail!("`{}` is not an agent", shown(value)),
    }
}

fn seconds(word: &str) -> Result<Time> {
    Time::from_seconds(value::number(word)?)
}
