//! Traffic files: agents on nodes, connected in pairs, with constant-rate applications on them.

use std::collections::{HashMap, HashSet};

use meshproof_checkers::simulator::Stream;
use meshproof_model::{Error, FlowSpec, Names, Result, Time};

use super::script::{self, Command, seconds};
use crate::input::text::{number, shorten};

/// ns-2's defaults: an application's packet size and bits a second, and UDP's largest packet.
const DEFAULT_BYTES: u16 = 210;
const DEFAULT_RATE: f64 = 448_000.0;
const DEFAULT_UDP_BYTES: u16 = 1000;

/// Three for each of 200,000 flows.
const MAX_OBJECTS: usize = 600_000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Class {
    Udp,
    Sink,
    Application,
    /// `Agent/CBR` of older files, which is an application and its agent in one.
    CbrAgent,
}

#[derive(Clone, Copy)]
enum Timing {
    Interval(Time),
    BitsPerSecond(f64),
}

/// Something that the script has made with `new`. Objects refer to each other by index.
struct Object {
    name: String,
    line: usize,
    class: Class,
    node: Option<String>,
    peer: Option<usize>,
    agent: Option<usize>,
    bytes: u16,
    pace: Timing,
    varies: bool,
    most_packets: u64,
    /// When it is started (true) and stopped.
    switches: Vec<(Time, bool)>,
}

struct Reader<'a> {
    nodes: HashSet<&'a str>,
    objects: Vec<Object>,
    variables: HashMap<String, usize>,
}

pub(super) fn parse(text: &str, names: &Names) -> Result<Vec<Stream>> {
    let nodes = names.nodes().map(|node| &names[node]).collect();
    let mut reader = Reader { nodes, objects: Vec::new(), variables: HashMap::new() };
    script::each_command(text, |command| reader.read(command))?;
    let mut streams = Vec::new();
    for object in &reader.objects {
        if matches!(object.class, Class::Application | Class::CbrAgent) {
            let blame = |error: Error| error.about(shorten(&object.name)).at_line(object.line);
            streams.extend(reader.streams(object).map_err(blame)?);
        }
    }
    bail_if!(streams.is_empty(), "it starts no flow");
    Ok(streams)
}

impl Reader<'_> {
    fn read(&mut self, command: &Command<'_>) -> Result<()> {
        match (command.at, command.words) {
            (None, &["set", name, "new", class]) => self.make(name, class, command.line)?,
            (None, &["$ns_" | "$ns", "attach-agent", node, agent]) => {
                let node = script::node(node)?.to_string();
                bail_if!(!self.nodes.contains(&*node), "the network has no node {node}");
                self.object(agent)?.node = Some(node);
            }
            (None, &["$ns_" | "$ns", "connect", a, b]) => {
                let (a, b) = (self.find(a)?, self.find(b)?);
                (self.objects[a].peer, self.objects[b].peer) = (Some(b), Some(a));
            }
            (None, &[application, "attach-agent", agent]) => {
                self.object(application)?.agent = Some(self.find(agent)?);
            }
            (None, &[object, "set", key, value]) if !object.starts_with("$node") => {
                self.object(object)?.set(key, value).map_err(|error| error.about(shorten(key)))?;
            }
            (Some(at), &[application, switch @ ("start" | "stop")]) => {
                let object = self.object(application)?;
                if matches!(object.class, Class::Udp | Class::Sink) {
                    bail!("{} is no application", shorten(application));
                }
                object.switches.push((at, switch == "start"));
            }
            _ => return Err(command.is_unknown_in("a traffic file")),
        }
        Ok(())
    }

    fn make(&mut self, name: &str, class: &str, line: usize) -> Result<()> {
        if self.objects.len() == MAX_OBJECTS {
            let cause = format!("a file may make at most {MAX_OBJECTS} agents and applications");
            return Err(Error::new(cause));
        }
        let name = format!("${name}");
        let class = match class {
            "Agent/UDP" => Class::Udp,
            "Agent/Null" | "Agent/LossMonitor" => Class::Sink,
            "Application/Traffic/CBR" => Class::Application,
            "Agent/CBR" => Class::CbrAgent,
            _ => {
                let what = if class.contains("TCP") { "a TCP flow" } else { "of another class" };
                bail!(
                    "{} is {what} ({}), and only constant-rate traffic over UDP is simulated",
                    shorten(&name),
                    shorten(class)
                );
            }
        };
        self.variables.insert(name.clone(), self.objects.len());
        self.objects.push(Object {
            name,
            line,
            class,
            node: None,
            peer: None,
            agent: (class == Class::CbrAgent).then_some(self.objects.len()),
            bytes: if class == Class::Udp { DEFAULT_UDP_BYTES } else { DEFAULT_BYTES },
            pace: Timing::BitsPerSecond(DEFAULT_RATE),
            varies: false,
            most_packets: u64::MAX,
            switches: Vec::new(),
        });
        Ok(())
    }

    fn find(&self, word: &str) -> Result<usize> {
        let found = self.variables.get(word.trim_start_matches('\\')).copied();
        found.ok_or_else(|| Error::new(format!("{} has not been set", shorten(word))))
    }

    fn object(&mut self, word: &str) -> Result<&mut Object> {
        self.find(word).map(|index| &mut self.objects[index])
    }

    /// One stream for each time that `application` runs.
    fn streams(&self, application: &Object) -> Result<Vec<Stream>> {
        let follow = |link: Option<usize>, lack: &str| {
            link.map(|index| &self.objects[index]).ok_or_else(|| Error::new(lack))
        };
        let agent = follow(application.agent, "it is attached to no agent")?;
        let sink = follow(agent.peer, "its agent is connected to nothing")?;
        let (Some(source), Some(destination)) = (&agent.node, &sink.node) else {
            bail!("one of its agents is attached to no node");
        };
        bail_if!(source == destination, "it goes from node {source} to itself");
        if application.bytes > agent.bytes {
            bail!(
                "ns-2 would split its packets, and they are not split here; raise the packetSize_ \
                 of {} to {}",
                shorten(&agent.name),
                application.bytes
            );
        }
        let interval = application.interval()?;
        let stream = |(start, stop)| {
            let mut stream =
                Stream::new(FlowSpec::new(source, destination, start), application.bytes);
            (stream.interval, stream.varies) = (Some(interval), application.varies);
            (stream.stop, stream.most_packets) = (stop, application.most_packets);
            stream
        };
        Ok(application.runs()?.into_iter().map(stream).collect())
    }
}

impl Object {
    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        let whole = |low: f64, high: f64| match number(value)? {
            count if count.fract() == 0.0 && (low..=high).contains(&count) => Ok(count),
            _ => Err(Error::new(format!("it must be a whole number from {low} to {high}"))),
        };
        let is_application = matches!(self.class, Class::Application | Class::CbrAgent);
        match key {
            "packetSize_" | "packet_size_" => self.bytes = whole(1.0, u16::MAX.into())? as u16,
            "interval_" if is_application => match seconds(value)? {
                Time::ZERO => bail!("it must be above 0"),
                interval => self.pace = Timing::Interval(interval),
            },
            "rate_" if is_application => self.pace = Timing::BitsPerSecond(bits_per_second(value)?),
            "random_" if is_application => {
                self.varies = value == "true" || (value != "false" && whole(0.0, 1.0)? == 1.0);
            }
            "maxpkts_" if is_application => self.most_packets = whole(0.0, 1e15)? as u64,
            // Labels for traces and animations.
            "class_" | "fid_" | "type_" => {}
            _ => bail!("this setting is not simulated"),
        }
        Ok(())
    }

    fn interval(&self) -> Result<Time> {
        match self.pace {
            Timing::Interval(interval) => Ok(interval),
            Timing::BitsPerSecond(rate) => Time::from_seconds(8.0 * f64::from(self.bytes) / rate)
                .map(|interval| interval.max(Time::nanos(1))),
        }
    }

    /// Each start, with the stop that follows it.
    fn runs(&self) -> Result<Vec<(Time, Time)>> {
        let mut switches = self.switches.clone();
        switches.sort_by_key(|&(at, _)| at);
        let mut runs: Vec<(Time, Time)> = Vec::new();
        for (at, is_start) in switches {
            match (runs.last_mut().filter(|(_, stop)| *stop == Time::NEVER), is_start) {
                (None, true) => runs.push((at, Time::NEVER)),
                (Some((_, stop)), false) => *stop = at,
                (Some(_), true) => {
                    bail!("at {at} s it is started again");
                }
                (None, false) => {}
            }
        }
        match runs.len() {
            0 => Err(Error::new("it is never started")),
            2.. if self.most_packets < u64::MAX => {
                bail!("maxpkts_ cannot be combined with a second start")
            }
            _ => Ok(runs),
        }
    }
}

/// A bandwidth such as `448Kb` or `1.5MB`, where `b` is a bit and `B` a byte.
fn bits_per_second(word: &str) -> Result<f64> {
    let (rest, bits) =
        word.strip_suffix('B').map_or((word.trim_end_matches('b'), 1.0), |it| (it, 8.0));
    let prefixes = [(['k', 'K'], 1e3), (['m', 'M'], 1e6), (['g', 'G'], 1e9)];
    let scaled =
        prefixes.iter().find_map(|&(prefix, scale)| Some((rest.strip_suffix(prefix)?, scale)));
    let (digits, scale) = scaled.unwrap_or((rest, 1.0));
    match number(digits)? * scale * bits {
        rate if rate > 0.0 => Ok(rate),
        _ => Err(Error::new("it must be above 0")),
    }
}
