//! A spec's fields as flags of the command line.
//!
//! clap only checks a flag's text, which then fills the spec as a TOML value does. Its derive would
//! generate code for every flag and every type, which is slow to compile.

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Command, ValueHint};
use meshproof_model::Result;

use super::values::{Field, Occurrence, Spec};

/// What `options!` declares of one field.
pub struct Flag {
    key: &'static str,
    /// What the help calls its value. A switch has none.
    value_name: Option<&'static str>,
    heading: &'static str,
    help: &'static str,
    occurrence: Occurrence,
    check: fn(&str) -> Result<()>,
}

impl Flag {
    pub const fn of<F: Field>(
        key: &'static str,
        value_name: &[&'static str],
        heading: &'static str,
        help: &'static str,
    ) -> Self {
        let value_name = value_name.first().copied();
        let check = |text: &str| F::parse(text).map(drop);
        Self { key, value_name, heading, help, occurrence: F::OCCURRENCE, check }
    }

    fn argument(&self) -> Arg {
        let long: &str = self.key.replace('_', "-").leak();
        let argument = Arg::new(self.key).long(long).value_parser(self.check);
        let argument = argument.help(self.help.trim()).help_heading(self.heading);
        let Some(value_name) = self.value_name else { return argument.action(ArgAction::SetTrue) };
        let hint = if value_name == "FILE" { ValueHint::AnyPath } else { ValueHint::Unknown };
        let argument = argument.value_name(value_name).value_hint(hint);
        match self.occurrence {
            Occurrence::Once => argument.required(true),
            Occurrence::Optional => argument,
            Occurrence::Repeated => argument.action(ArgAction::Append),
        }
    }
}

/// Gives `command` the protocol and the `flags` of the spec called `name`.
pub fn declare(command: Command, name: &'static str, flags: &[Flag]) -> Command {
    let group = ArgGroup::new(name).multiple(true).arg("protocol");
    let protocol = Arg::new("protocol").value_name("PROTOCOL").required(true);
    command
        .group(group.args(flags.iter().map(|flag| flag.key)))
        .arg(protocol.help("The protocol; `list` shows them"))
        .args(flags.iter().map(Flag::argument))
}

/// Sets each field of `spec` that the command line gives.
pub fn fill(spec: &mut impl Spec, matches: &ArgMatches) -> clap::error::Result<()> {
    for (key, field) in spec.fields() {
        let texts = matches.get_raw(key).into_iter().flatten();
        let texts: Vec<_> = texts.map(|text| text.to_string_lossy().into_owned()).collect();
        field.add(&texts).map_err(|it| clap::Error::raw(ErrorKind::ValueValidation, it))?;
    }
    Ok(())
}
