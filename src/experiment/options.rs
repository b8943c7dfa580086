//! A command's options, written as TOML keys. The command's own parser reads them, so a file takes
//! whatever the command line does.

use std::path::Path;

use clap::error::ContextKind;
use clap::{Args, Command};
use meshproof_model::{Error, Result, unknown};

use super::tree::{Item, Table, normal};
use crate::question::{program, quoted};

/// The options whose value may be a file.
const PATHS: [&str; 3] = ["topology", "movement", "traffic"];

/// One key. `set.gain` is the option `set` with the setting `gain`.
#[derive(Clone, Debug)]
pub struct Given {
    pub option: String,
    pub setting: Option<String>,
    pub values: Vec<String>,
    pub line: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Options(pub Vec<Given>);

impl Given {
    /// A relative path starts at `folder`.
    pub fn read(key: &str, item: &Item, folder: &Path) -> Result<Self> {
        let (option, setting) = key.split_once('.').map_or((key, None), |(a, b)| (a, Some(b)));
        let option = match &*normal(option) {
            "flows" => "flow".into(),
            "shares" => "share".into(),
            "properties" => "property".into(),
            option => option.to_owned(),
        };
        if setting.is_some() != option.starts_with("set") {
            return Err(item.error(format!(
                "`{key}`: settings, and only they, are written as set.KEY or set_radio.KEY"
            )));
        }
        let mut values = if setting.is_some() { vec![item.text()?] } else { item.texts()? };
        for value in values.iter_mut().filter(|_| PATHS.contains(&&*option)) {
            let path = folder.join(&*value);
            if option != "topology" || path.is_file() {
                *value = path.display().to_string();
            }
        }
        Ok(Self { option, setting: setting.map(Into::into), values, line: item.line })
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let setting = |given: &Self| given.setting.as_deref().map(normal);
        self.option == other.option && setting(self) == setting(other)
    }

    /// The setting's key, without any node.
    pub fn key(&self) -> Option<String> {
        self.setting.as_deref()?.rsplit('.').next().map(normal)
    }

    fn flag(&self) -> String {
        self.option.replace('_', "-")
    }

    fn words(&self, command: &Command) -> Result<Vec<String>> {
        let flag = self.flag();
        let Some(argument) = command.get_arguments().find(|it| it.get_long() == Some(&flag)) else {
            let longs = command.get_arguments().filter_map(|it| it.get_long());
            let known: Vec<_> = longs.chain(["protocol"]).map(normal).collect();
            return Err(unknown("key", &self.option, known.iter().map(String::as_str)));
        };
        let mut words = Vec::new();
        for value in &self.values {
            if !argument.get_action().takes_values() {
                let is_on: bool = meshproof_model::Value::parse(value)?;
                words.extend(is_on.then(|| format!("--{flag}")));
                continue;
            }
            let value = self.setting.as_ref().map_or(value.clone(), |key| format!("{key}={value}"));
            if value.starts_with('-') {
                words.push(format!("--{flag}={value}"));
            } else {
                words.extend([format!("--{flag}"), value]);
            }
        }
        Ok(words)
    }
}

impl Options {
    pub fn read(table: Table, folder: &Path) -> Result<Self> {
        let mut options = Self::default();
        for (key, item) in table.flattened() {
            let given = Given::read(&key, &item, folder)?;
            if options.0.iter().any(|earlier| earlier.is_like(&given)) {
                return Err(item.error(format!("`{key}` is given twice")));
            }
            options.0.push(given);
        }
        Ok(options)
    }

    /// These options, with `other`'s in place of any like them.
    pub fn with(mut self, other: &Self) -> Self {
        self.0.retain(|mine| !other.0.iter().any(|theirs| theirs.is_like(mine)));
        self.0.extend_from_slice(&other.0);
        self
    }

    pub fn protocol(&self) -> Result<(&str, usize)> {
        match self.0.iter().find(|given| given.option == "protocol") {
            Some(Given { values, line, .. }) if values.len() == 1 => Ok((&values[0], *line)),
            Some(given) => Err(Error::new("expected one protocol").at_line(given.line)),
            None => Err(Error::new("`protocol` is missing")),
        }
    }

    /// Reads them as the command `name` would. Also gives that command, for a shell.
    pub fn parse<A: Args>(&self, name: &'static str) -> Result<(A, String)> {
        let command = A::augment_args(Command::new(name).no_binary_name(true));
        let mut words = vec![self.protocol()?.0.to_owned()];
        for given in self.0.iter().filter(|given| given.option != "protocol") {
            words.extend(given.words(&command).map_err(|error| error.at_line(given.line))?);
        }
        let matches = command.try_get_matches_from(&words);
        let arguments = matches.and_then(|matches| A::from_arg_matches(&matches));
        let words = [program(), name.into()].into_iter().chain(words);
        let line = words.map(|word| quoted(&word)).collect::<Vec<_>>().join(" ");
        Ok((arguments.map_err(|error| self.refusal(&error))?, line))
    }

    fn refusal(&self, error: &clap::Error) -> Error {
        let text = error.to_string();
        let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        let refusal = Error::new(cause.split_whitespace().collect::<Vec<_>>().join(" "));
        let named = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
        let flag = named.trim_start_matches('-').split(' ').next().unwrap_or_default();
        match self.0.iter().find(|given| given.flag() == flag) {
            Some(given) => refusal.at_line(given.line),
            None => refusal,
        }
    }

    /// Ties an engine's error to the line of the setting or the value that it names, if any.
    pub fn blame(&self, error: Error) -> Error {
        let text = error.to_string();
        let words: Vec<_> =
            text.split([' ', '`', '=', ';']).map(|it| it.trim_end_matches(':')).collect();
        let names = |word: &str, given: &Given| match &given.setting {
            Some(setting) => word == setting || given.key().is_some_and(|key| key == word),
            None => {
                word == given.option || given.values.iter().any(|it| it.len() > 2 && it == word)
            }
        };
        let suspects = self.0.iter().filter(|given| given.option != "protocol");
        match words.iter().find_map(|word| suspects.clone().find(|given| names(word, given))) {
            Some(given) => error.at_line(given.line),
            None => error,
        }
    }
}
