//! Follows a script's variables, loops and procedures, and hands all other commands to the
//! simulator's objects. It opens no file and starts no program, and its work is bounded.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use meshproof_model::{Error, ErrorKind, Result};

use super::simulator::{OTHER, Simulator, Stage};
use super::tcl::expression::{evaluate, truth};
use super::tcl::syntax::{Command, MAX_DEPTH, Parser, Part};
use super::tcl::value::{self, known, not_followed, shown};

/// The most bytes that loops, procedures and long values may add to a script's own text.
const MAX_WORK: usize = 12 << 20;
/// What a value or a pass through a loop costs at least, and so the longest value that is free.
const SHORT: usize = 32;
const MAX_VARIABLES: usize = 2_000_000;

/// Why a command did not simply end.
enum Jump {
    Break,
    Continue,
    Return(String),
    /// The script has run the simulator, or has ended the program.
    End,
    Error(Error),
}

impl From<Error> for Jump {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

type Outcome = std::result::Result<String, Jump>;

struct Procedure {
    /// Each parameter, with any default.
    parameters: Vec<(String, Option<String>)>,
    body: String,
    line: usize,
}

/// The variables of one call of a procedure.
#[derive(Default)]
struct Frame {
    variables: HashMap<String, String>,
    globals: HashSet<String>,
}

pub struct Interpreter {
    simulator: Simulator,
    globals: HashMap<String, String>,
    frames: Vec<Frame>,
    procedures: HashMap<String, Rc<Procedure>>,
    work: usize,
    depth: usize,
}

impl Interpreter {
    /// Follows `text`, and then all that it has scheduled.
    pub fn run(text: &str, simulator: Simulator) -> Result<Simulator> {
        let globals = [("argc", "0"), ("argv", ""), ("defaultRNG", OTHER)]
            .map(|(name, it)| (name.into(), it.into()))
            .into();
        let (frames, procedures) = Default::default();
        let mut this = Self { simulator, globals, frames, procedures, work: 0, depth: 0 };
        this.follow(text, 1)?;
        this.simulator.begin();
        while let Some((script, line)) = this.simulator.next_event() {
            this.follow(&script, line)?;
        }
        Ok(this.simulator)
    }

    fn follow(&mut self, text: &str, line: usize) -> Result<()> {
        match self.script(text, line) {
            Err(Jump::Error(error)) => Err(error),
            Err(Jump::Break | Jump::Continue) => bail!("`break` or `continue` is outside any loop"),
            _ => Ok(()),
        }
    }

    fn script(&mut self, text: &str, line: usize) -> Outcome {
        let (mut parser, mut result) = (Parser::new(text, line), String::new());
        while let Some(command) = parser.command()? {
            result = self.command(&command)?;
        }
        Ok(result)
    }

    /// Follows text that may be followed many times.
    fn body(&mut self, text: &str, line: usize) -> Outcome {
        self.charge(text.len() + SHORT)?;
        self.script(text, line)
    }

    fn charge(&mut self, bytes: usize) -> Result<()> {
        self.work += bytes;
        let cause = "the script's loops or events do too much work, and may never end";
        if self.work > MAX_WORK { Err(Error::of_kind(ErrorKind::TooLarge, cause)) } else { Ok(()) }
    }

    fn command(&mut self, command: &Command) -> Outcome {
        self.depth += 1;
        let result = self.substitute_and_call(command);
        self.depth -= 1;
        result.map_err(|jump| match jump {
            Jump::Error(error) => error.at_line(command.line).into(),
            jump => jump,
        })
    }

    fn substitute_and_call(&mut self, command: &Command) -> Outcome {
        if self.depth > 2 * MAX_DEPTH {
            return Err(Error::of_kind(ErrorKind::TooLarge, "commands nest too deep").into());
        }
        let values = command.words.iter().map(|word| self.substitute(&word.parts));
        let values: Vec<String> = values.collect::<std::result::Result<_, _>>()?;
        let words: Vec<&str> = values.iter().map(String::as_str).collect();
        let line_of = |place: usize| command.words[place].line;
        match words[..] {
            ["if", _, _, ..] => self.branch(&words, line_of),
            ["for", start, test, step, body] => {
                self.body(start, line_of(1))?;
                self.repeat((test, line_of(2)), (body, line_of(4)), (step, line_of(3)))
            }
            ["while", test, body] => self.repeat((test, line_of(1)), (body, line_of(2)), ("", 1)),
            ["foreach", names, list, body] => self.for_each(names, list, body, line_of(3)),
            ["proc", name, parameters, body] => {
                Ok(self.define(name, parameters, body, line_of(3))?)
            }
            ["expr", ref terms @ ..] => self.expression(&terms.join(" "), command.line),
            ["eval", ref parts @ ..] => self.body(&parts.join(" "), command.line),
            ["catch", body] | ["catch", body, _] => {
                self.body(body, line_of(1)).map(|_| value::unknown("catch"))
            }
            ["break"] => Err(Jump::Break),
            ["continue"] => Err(Jump::Continue),
            ["return", ref value @ ..] => Err(Jump::Return(value.join(" "))),
            _ => match self.procedures.get(words[0]).cloned() {
                Some(procedure) => self.call(&procedure, &words),
                None => self.simple(&words, command.line),
            },
        }
    }

    /// A command that has no script among its words.
    fn simple(&mut self, words: &[&str], line: usize) -> Outcome {
        Ok(match *words {
            ["set", name] => self.get(name)?,
            ["set", name, value] => self.set(name, value)?,
            ["incr", name] | ["incr", name, _] => {
                let old = self.variables(name).get(name).map_or("0", String::as_str);
                let sum = evaluate(&format!("{old} + {}", words.get(2).unwrap_or(&"1")))?;
                self.set(name, &sum)?
            }
            ["array", "set", name, list] => {
                for pair in items(list)?.chunks(2) {
                    self.charge(name.len() + SHORT)?;
                    self.set(&format!("{name}({})", pair[0]), pair.get(1).unwrap_or(&""))?;
                }
                String::new()
            }
            ["global", ref names @ ..] => {
                let names = names.iter().map(|&name| name.to_owned());
                self.frames.last_mut().into_iter().for_each(|it| it.globals.extend(names.clone()));
                String::new()
            }
            ["list", ref items @ ..] => list(items),
            ["lappend", name, ref items @ ..] => {
                let old = self.variables(name).get(name).cloned().unwrap_or_default();
                self.charge(old.len() / SHORT)?;
                self.set(name, format!("{old} {}", list(items)).trim_start())?
            }
            ["llength", list] => items(known(list)?)?.len().to_string(),
            ["lindex", list, place] => {
                let (items, place) = (items(list)?, value::number(place)?);
                items.get(place as usize).filter(|_| place >= 0.0).map_or("", |it| it).into()
            }
            _ => return self.pass_on(words, line),
        })
    }

    /// A command that concerns the simulator, or the world outside the script.
    fn pass_on(&mut self, words: &[&str], line: usize) -> Outcome {
        Ok(match *words {
            // Files, other programs and the screen have no effect on the scenario.
            [
                "puts" | "close" | "flush" | "open" | "exec" | "format" | "clock" | "file" | "pid",
                ..,
            ] => value::unknown(words[0]),
            ["source", file] => {
                let file = shown(file);
                return Err(Error::new(format!(
                    "`source` is not followed; give {file} itself as --movement or --traffic"
                ))
                .into());
            }
            _ => {
                let stage = self.simulator.stage;
                let result = self.simulator.call(words, line)?;
                if words[0] == "exit" || stage == Stage::Setup && self.simulator.stage != stage {
                    return Err(Jump::End);
                }
                result
            }
        })
    }

    fn substitute(&mut self, parts: &[Part]) -> Outcome {
        let mut text = String::new();
        for part in parts {
            match part {
                Part::Text(part) => text.push_str(part),
                Part::Variable(name, None) => text.push_str(&self.get(name)?),
                Part::Variable(name, Some(index)) => {
                    let name = format!("{name}({})", self.substitute(index)?);
                    text.push_str(&self.get(&name)?);
                }
                Part::Script(commands) => {
                    let last = commands.iter().try_fold(String::new(), |_, it| self.command(it));
                    text.push_str(&last?);
                }
            }
        }
        Ok(text)
    }

    /// The variables among which `name` is.
    fn variables(&mut self, name: &str) -> &mut HashMap<String, String> {
        let array = name.split('(').next().unwrap_or(name);
        match self.frames.last_mut() {
            Some(frame) if !name.starts_with("::") && !frame.globals.contains(array) => {
                &mut frame.variables
            }
            _ => &mut self.globals,
        }
    }

    fn get(&mut self, name: &str) -> Result<String> {
        let key = name.trim_start_matches("::");
        let found = self.variables(name).get(key).cloned().or_else(|| value::first_unknown(key));
        let value = found.unwrap_or_else(|| value::unset(key));
        self.charge(value.len().saturating_sub(SHORT)).map(|()| value)
    }

    fn set(&mut self, name: &str, value: &str) -> Result<String> {
        let key = known(name)?.trim_start_matches("::");
        self.simulator.name(value, key, self.frames.is_empty());
        let variables = self.variables(name);
        bail_if!(
            variables.len() == MAX_VARIABLES,
            "a script may set at most {MAX_VARIABLES} variables"
        );
        variables.insert(key.into(), value.into());
        Ok(value.into())
    }

    fn expression(&mut self, text: &str, line: usize) -> Outcome {
        // Tcl would skip such a command if the first operand decides, and here all are followed.
        let optional = ["&&", "||", "?"].iter().filter_map(|it| text.find(it)).min();
        if value::is_known(text) && optional.is_some_and(|at| text[at..].contains('[')) {
            return Err(not_followed(&["expr", text]).into());
        }
        let text = self.substitute(&Parser::new(text, line).all_parts()?)?;
        Ok(evaluate(&text)?)
    }

    fn holds(&mut self, (test, line): (&str, usize)) -> std::result::Result<bool, Jump> {
        self.charge(test.len())?;
        let value = self.expression(test, line)?;
        let neither = || Error::new(format!("`{}` is neither true nor false", shown(&value)));
        Ok(truth(known(&value)?).ok_or_else(neither)?)
    }

    fn branch(&mut self, words: &[&str], line_of: impl Fn(usize) -> usize) -> Outcome {
        let mut at = 0;
        while at < words.len() {
            let body = match words[at..] {
                ["if" | "elseif", _, "then", _, ..] => at + 3,
                ["if" | "elseif", _, _, ..] => at + 2,
                ["else", body] | [body] => return self.body(body, line_of(words.len() - 1)),
                _ => return Err(not_followed(words).into()),
            };
            if self.holds((words[at + 1], line_of(at + 1)))? {
                return self.body(words[body], line_of(body));
            }
            at = body + 1;
        }
        Ok(String::new())
    }

    /// Each argument is a script and its line.
    fn repeat(&mut self, test: (&str, usize), body: (&str, usize), step: (&str, usize)) -> Outcome {
        while self.holds(test)? && self.pass(body.0, body.1)? {
            self.body(step.0, step.1)?;
        }
        Ok(String::new())
    }

    fn for_each(&mut self, names: &str, list: &str, body: &str, line: usize) -> Outcome {
        let names = items(names)?;
        for values in items(list)?.chunks(names.len().max(1)) {
            for (place, name) in names.iter().enumerate() {
                self.set(name, values.get(place).unwrap_or(&""))?;
            }
            if !self.pass(body, line)? {
                break;
            }
        }
        Ok(String::new())
    }

    /// One pass through a loop. Gives whether the loop goes on.
    fn pass(&mut self, body: &str, line: usize) -> std::result::Result<bool, Jump> {
        match self.body(body, line) {
            Ok(_) | Err(Jump::Continue) => Ok(true),
            Err(Jump::Break) => Ok(false),
            Err(jump) => Err(jump),
        }
    }

    fn define(&mut self, name: &str, parameters: &str, body: &str, line: usize) -> Result<String> {
        let parameter = |text| match items(text)?[..] {
            [name] => Ok((name.to_owned(), None)),
            [name, default] => Ok((name.to_owned(), Some(default.to_owned()))),
            _ => bail!("`{}` is not a parameter", shown(text)),
        };
        self.charge(parameters.len() + body.len() + SHORT)?;
        let parameters = items(parameters)?.into_iter().map(parameter).collect::<Result<_>>()?;
        self.procedures
            .insert(name.into(), Rc::new(Procedure { parameters, body: body.into(), line }));
        Ok(String::new())
    }

    fn call(&mut self, procedure: &Procedure, words: &[&str]) -> Outcome {
        let (mut frame, mut arguments) = (Frame::default(), words[1..].iter().copied());
        let misfit = || Error::new(format!("`{}` takes other arguments", shown(words[0])));
        for (name, default) in &procedure.parameters {
            let value = match &**name {
                "args" => list(&arguments.by_ref().collect::<Vec<_>>()),
                _ => arguments.next().or(default.as_deref()).ok_or_else(misfit)?.into(),
            };
            self.charge(name.len() + value.len() + 1)?;
            frame.variables.insert(name.clone(), value);
        }
        if arguments.next().is_some() {
            return Err(misfit().into());
        }
        self.frames.push(frame);
        let result = self.body(&procedure.body, procedure.line);
        self.frames.pop();
        match result {
            Err(Jump::Return(value)) => Ok(value),
            result => result,
        }
    }
}

fn items(list: &str) -> Result<Vec<&str>> {
    let broken = |_| Error::new(format!("`{}` is not a list that can be read", shown(list)));
    Parser::new(list, 1).items().map_err(broken)
}

fn list(items: &[&str]) -> String {
    let is_plain = |item: &str| {
        !item.is_empty() && !item.contains(|c: char| c.is_whitespace() || "\"{$[;".contains(c))
    };
    let items = items.iter().map(|&it| if is_plain(it) { it.into() } else { format!("{{{it}}}") });
    items.collect::<Vec<String>>().join(" ")
}
