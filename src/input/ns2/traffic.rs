//! What a script says of traffic: agents on nodes, connected in pairs, with constant-rate
//! applications on them.

use std::collections::HashSet;

use meshproof_checkers::simulator::Stream;
use meshproof_model::{Error, FlowSpec, Names, Result, Time};

use super::settings::{self, Pace, Settings};
use super::tcl::value::shown;

/// Three for each of 200,000 flows.
const MAX_OBJECTS: usize = 600_000;
const MAX_WARNINGS: usize = 5;

pub const NO_FLOW: &str = "it starts no flow";

const APPLICATION: &str = "Application/Traffic/CBR";

/// The settings that only label traces and animations.
const LABELS: [&str; 3] = ["class_", "fid_", "type_"];

#[derive(Clone, PartialEq, Eq)]
enum Class {
    Udp,
    Sink,
    Application,
    /// `Agent/CBR` of older files, which is an application and its agent in one.
    CbrAgent,
    /// One that is not simulated. It is refused at the end, when its variable's name is known.
    Other(String),
}

/// Something that the script has made with `new`. Objects refer to each other by index.
struct Object {
    name: String,
    line: usize,
    class: Class,
    node: Option<usize>,
    peer: Option<usize>,
    agent: Option<usize>,
    settings: Settings,
    /// One for each time that it was started. The last has no stop while it is running.
    streams: Vec<Stream>,
}

pub struct Agents {
    /// The nodes of the network, if it is known.
    nodes: Option<HashSet<String>>,
    objects: Vec<Object>,
    /// What a new application starts with, and the largest packet of a new UDP agent.
    defaults: Settings,
    udp_bytes: u16,
    /// Whether any application has been started.
    has_begun: bool,
    warnings: Vec<Error>,
    /// The line on which the script's movement begins, if it has any.
    pub first_position: Option<usize>,
}

/// Whether objects of `class` send or receive traffic.
pub fn is_its_class(class: &str) -> bool {
    class.starts_with("Agent") || class.starts_with("Application") || class.starts_with("Traffic")
}

impl Agents {
    pub fn new(names: Option<&Names>) -> Self {
        Self {
            nodes: names.map(|names| names.nodes().map(|node| names[node].to_owned()).collect()),
            objects: Vec::new(),
            defaults: Settings::default(),
            udp_bytes: 1000,
            has_begun: false,
            warnings: Vec::new(),
            first_position: None,
        }
    }

    pub fn make(&mut self, class: &str, line: usize) -> Result<usize> {
        let index = self.objects.len();
        bail_if!(
            index == MAX_OBJECTS,
            "a file may make at most {MAX_OBJECTS} agents and applications"
        );
        let plain = Settings::default();
        let (class, settings) = match class {
            "Agent/UDP" => (Class::Udp, Settings { bytes: self.udp_bytes, ..plain }),
            "Agent/Null" | "Agent/LossMonitor" => (Class::Sink, plain),
            APPLICATION => (Class::Application, self.defaults),
            "Agent/CBR" => {
                (Class::CbrAgent, Settings { pace: Pace::Interval(plain.interval()?), ..plain })
            }
            _ => (Class::Other(shown(class)), plain),
        };
        let (name, streams, agent) =
            (String::new(), Vec::new(), (class == Class::CbrAgent).then_some(index));
        self.objects.push(Object {
            name,
            line,
            class,
            node: None,
            peer: None,
            agent,
            settings,
            streams,
        });
        Ok(index)
    }

    /// Calls an object after the first variable that holds it.
    pub fn name(&mut self, object: usize, variable: &str) {
        if let Some(object) = self.objects.get_mut(object).filter(|it| it.name.is_empty()) {
            object.name = format!("${}", shown(variable));
        }
    }

    pub fn name_of(&self, object: usize) -> &str {
        self.objects.get(object).map_or("", Object::name)
    }

    pub fn is_simulated(&mut self, object: usize) -> Result<bool> {
        Ok(!matches!(self.object(object)?.class, Class::Other(_)))
    }

    fn object(&mut self, index: usize) -> Result<&mut Object> {
        self.objects.get_mut(index).ok_or_else(|| Error::new("this is not an agent"))
    }

    /// An object, to change how it is joined to others. A flow that runs would not notice that.
    fn rewire(&mut self, index: usize) -> Result<&mut Object> {
        let has_begun = self.has_begun;
        let object = self.object(index)?;
        let is_joined = object.node.and(object.peer).is_some() || !object.streams.is_empty();
        let is_rewired = has_begun && is_joined && object.class != Class::Sink;
        bail_if!(
            is_rewired,
            "{} is joined anew during the run, which is not followed",
            object.name()
        );
        Ok(object)
    }

    pub fn attach_to_node(&mut self, agent: usize, node: usize) -> Result<()> {
        let is_there = self.nodes.as_ref().is_none_or(|nodes| nodes.contains(&node.to_string()));
        bail_if!(!is_there, "the network has no node {node}");
        self.rewire(agent).map(|agent| agent.node = Some(node))
    }

    pub fn attach_to_agent(&mut self, application: usize, agent: usize) -> Result<()> {
        self.object(agent)?;
        self.rewire(application).map(|application| application.agent = Some(agent))
    }

    pub fn connect(&mut self, a: usize, b: usize) -> Result<()> {
        self.rewire(a)?.peer = Some(b);
        self.rewire(b).map(|object| object.peer = Some(a))
    }

    /// A class's default reaches only the objects that are made after it.
    pub fn set_default(&mut self, class: &str, key: &str, value: &str, line: usize) -> Result<()> {
        let mut set = || {
            match (class, key) {
                ("Agent/UDP", "packetSize_") => self.udp_bytes = settings::packet_size(value)?,
                (APPLICATION, "interval_" | "packet_size_") | ("Agent/CBR", _) => {
                    self.warn_of_no_effect(key, line)
                }
                (APPLICATION, _) => {
                    self.defaults = self.changed(self.defaults, key, value, line)?
                }
                _ => {}
            }
            Ok(())
        };
        set().map_err(|error: Error| error.about(shown(key)))
    }

    pub fn set(&mut self, index: usize, key: &str, value: &str, line: usize) -> Result<()> {
        let has_begun = self.has_begun;
        let object = self.object(index)?;
        let (mut settings, is_running) = (object.settings, object.is_running());
        match (object.class.clone(), key) {
            (Class::Sink, _) => {}
            _ if LABELS.contains(&key) => {}
            _ if is_running => bail!("a change while the application runs is not followed"),
            (Class::Udp, "packetSize_") => {
                bail_if!(
                    has_begun && object.peer.is_some(),
                    "a change during the run is not followed"
                );
                settings.bytes = settings::packet_size(value)?;
            }
            (
                Class::Udp,
                "packet_size_" | "interval_" | "rate_" | "random_" | "maxpkts_" | "window_",
            )
            | (Class::CbrAgent, "packet_size_" | "rate_") => self.warn_of_no_effect(key, line),
            (Class::Udp, _) => bail!("this setting is not simulated"),
            (Class::CbrAgent, "interval_") => {
                settings.pace = Pace::Interval(settings::interval(value)?)
            }
            _ => settings = self.changed(settings, key, value, line)?,
        }
        self.objects[index].settings = settings;
        Ok(())
    }

    fn changed(
        &mut self,
        mut settings: Settings,
        key: &str,
        value: &str,
        line: usize,
    ) -> Result<Settings> {
        match key {
            "packetSize_" | "packet_size_" => settings.bytes = settings::packet_size(value)?,
            // ns-2 turns an interval into a rate at once, with the size that is then in force.
            "interval_" => settings.pace = Pace::Scaled(settings::interval(value)?, settings.bytes),
            "rate_" => settings.pace = Pace::BitsPerSecond(settings::bits_per_second(value)?),
            "maxpkts_" => settings.most_packets = settings::most_packets(value)?,
            "random_" => {
                settings.varies = settings::is_random(value)?;
                if ["true", "yes", "on"].contains(&&*value.to_lowercase()) {
                    self.warn(
                        format!("ns-2 takes `random_ {value}` for 0, so gaps are even"),
                        line,
                    );
                }
            }
            _ if LABELS.contains(&key) => {}
            _ => bail!("this setting is not simulated"),
        }
        Ok(settings)
    }

    fn warn_of_no_effect(&mut self, key: &str, line: usize) {
        self.warn(format!("`{}` has no effect here, as in ns-2", shown(key)), line);
    }

    fn warn(&mut self, cause: String, line: usize) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push(Error::new(cause).at_line(line));
        }
    }

    pub fn start(&mut self, index: usize, at: Time) -> Result<()> {
        self.has_begun = true;
        self.check_classes_of(index)?;
        let application = self.application(index)?;
        let stream = self.stream(application, at).map_err(|error| application.blame(error))?;
        self.objects[index].streams.push(stream);
        Ok(())
    }

    pub fn stop(&mut self, index: usize, at: Time) -> Result<()> {
        self.application(index)?;
        self.objects[index].streams.last_mut().into_iter().for_each(|it| it.stop = it.stop.min(at));
        Ok(())
    }

    /// Refuses an application whose agent is of a class that is not simulated.
    fn check_classes_of(&self, index: usize) -> Result<()> {
        self.objects[index].agent.map_or(Ok(()), |agent| self.objects[agent].check_class())
    }

    fn application(&self, index: usize) -> Result<&Object> {
        let object = &self.objects[index];
        bail_if!(!object.is_application(), "{} is no application", object.name());
        Ok(object)
    }

    fn stream(&self, application: &Object, start: Time) -> Result<Stream> {
        let Settings { bytes, varies, most_packets, .. } = application.settings;
        bail_if!(application.is_running(), "at {start} s it is started again");
        if !application.streams.is_empty() && most_packets < u64::MAX {
            bail!("maxpkts_ cannot be combined with a second start");
        }
        let follow = |link: Option<usize>, lack: &str| {
            link.map(|index| &self.objects[index]).ok_or_else(|| Error::new(lack))
        };
        let agent = follow(application.agent, "it is attached to no agent")?;
        let sink = follow(agent.peer, "its agent is connected to nothing")?;
        let (Some(source), Some(destination)) = (agent.node, sink.node) else {
            bail!("one of its agents is attached to no node");
        };
        bail_if!(source == destination, "it goes from node {source} to itself");
        bail_if!(agent.class == Class::Sink, "it is attached to a sink, {}", agent.name());
        if bytes > agent.settings.bytes {
            bail!(
                "ns-2 would split its packets, and they are not split here; raise the packetSize_ \
                 of {} to {bytes}",
                agent.name()
            );
        }
        let mut stream = Stream::new(FlowSpec::new(source, destination, start), bytes);
        (stream.interval, stream.varies) = (Some(application.settings.interval()?), varies);
        stream.most_packets = most_packets;
        Ok(stream)
    }

    /// The streams of a script that ended its run at `halted`, if it did.
    pub fn finish(
        mut self,
        halted: Option<Time>,
        warnings: &mut Vec<Error>,
    ) -> Result<Vec<Stream>> {
        self.objects.iter().try_for_each(Object::check_class)?;
        let mut idle =
            self.objects.iter().filter(|it| it.is_application() && it.streams.is_empty());
        match (idle.next(), halted) {
            (Some(object), None) => return Err(object.blame(Error::new("it is never started"))),
            (Some(object), Some(end)) => {
                let cause = format!("it is not started before the script ends the run, at {end} s");
                self.warnings.push(object.blame(Error::new(cause)));
            }
            (None, _) => {}
        }
        warnings.append(&mut self.warnings);
        let mut streams: Vec<_> = self.objects.into_iter().flat_map(|it| it.streams).collect();
        streams.iter_mut().for_each(|it| it.stop = it.stop.min(halted.unwrap_or(Time::NEVER)));
        if streams.is_empty() {
            return Err(self.first_position.into_iter().fold(Error::new(NO_FLOW), Error::at_line));
        }
        Ok(streams)
    }
}

impl Object {
    fn name(&self) -> &str {
        if self.name.is_empty() { "this object" } else { &self.name }
    }

    fn is_application(&self) -> bool {
        matches!(self.class, Class::Application | Class::CbrAgent)
    }

    fn is_running(&self) -> bool {
        self.streams.last().is_some_and(|stream| stream.stop == Time::NEVER)
    }

    fn blame(&self, error: Error) -> Error {
        error.about(self.name()).at_line(self.line)
    }

    fn check_class(&self) -> Result<()> {
        let Class::Other(class) = &self.class else { return Ok(()) };
        let what = if class.contains("TCP") { "a TCP flow" } else { "of another class" };
        let cause = format!(
            "{} is {what} ({class}), and only constant-rate traffic over UDP is simulated",
            self.name()
        );
        Err(Error::new(cause).at_line(self.line))
    }
}
