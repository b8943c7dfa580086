//! Options as a TOML file gives them. They can be layered, fill a spec, and be shown as a command.

use std::path::Path;

use meshproof_model::{Error, Result, Value, unknown};

use super::values::Spec;
use crate::input::toml::{Item, Position, Table, normal};

/// The options whose value may be a file.
const PATHS: [&str; 3] = ["topology", "movement", "traffic"];

/// One key and its values. `set.gain` is the option `set` with the setting `gain`.
#[derive(Clone, Debug, Default)]
pub struct Given {
    pub option: String,
    setting: Option<String>,
    values: Vec<String>,
    pub at: Position,
}

#[derive(Clone, Debug, Default)]
pub struct Options(pub Vec<Given>);

impl Given {
    pub fn new(option: &str, values: &[impl ToString]) -> Self {
        let values = values.iter().map(ToString::to_string).collect();
        Self { option: option.into(), values, ..Self::default() }
    }

    /// A relative path starts at `folder`.
    pub fn read(key: &str, item: &Item, folder: &Path) -> Result<Self> {
        let (option, setting) = key.split_once('.').map_or((key, None), |(a, b)| (a, Some(b)));
        let option = match &*normal(option) {
            "flows" => "flow".into(),
            "shares" => "share".into(),
            // At the top of a file, `format` may be taken by the file's own version.
            "input_format" => "format".into(),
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
        Ok(Self { option, setting: setting.map(Into::into), values, at: item.at })
    }

    /// Whether both give the same option, and the same setting if any.
    pub fn is_like(&self, other: &Self) -> bool {
        let setting = |given: &Self| given.setting.as_deref().map(normal);
        self.option == other.option && setting(self) == setting(other)
    }

    /// The setting's key, without any node.
    pub fn key(&self) -> Option<String> {
        self.setting.as_deref()?.rsplit('.').next().map(normal)
    }

    /// The values as a flag takes them, where a setting is `KEY=VALUE`.
    fn texts(&self) -> Vec<String> {
        let prefix = self.setting.as_ref().map(|key| format!("{key}=")).unwrap_or_default();
        self.values.iter().map(|value| format!("{prefix}{value}")).collect()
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

    pub fn protocol(&self) -> Result<(&str, Position)> {
        match self.0.iter().find(|given| given.option == "protocol") {
            Some(Given { values, at, .. }) if values.len() == 1 => Ok((&values[0], *at)),
            Some(given) => Err(given.at.mark(Error::new("expected one protocol"))),
            None => Err(Error::new("`protocol` is missing")),
        }
    }

    /// The spec that has these options, and defaults for the rest.
    pub fn spec<S: Spec>(&self) -> Result<S> {
        let mut spec = S::default();
        let mut fields = spec.fields();
        for given @ Given { option, at, .. } in &self.0 {
            let Some((_, field)) = fields.iter_mut().find(|(key, _)| key == option) else {
                return Err(at.mark(unknown("key", option, fields.iter().map(|&(key, _)| key))));
            };
            field.add(&given.texts()).map_err(|it| at.mark(it.about(format!("`{option}`"))))?;
        }
        Ok(spec)
    }

    /// The shell command `name` with these options. Stored claims are matched by a hash of it, so
    /// its spelling must never change.
    pub fn command<S: Spec>(&self, name: &str) -> String {
        let mut words = vec![program(), name.into()];
        words.extend(self.protocol().map(|(protocol, _)| protocol.into()));
        let mut spec = S::default();
        let fields = spec.fields();
        for given in self.0.iter().filter(|given| given.option != "protocol") {
            let flag = format!("--{}", given.option.replace('_', "-"));
            let is_switch = fields.iter().any(|(key, it)| *key == given.option && it.is_switch());
            for value in given.texts() {
                match value.starts_with('-') {
                    _ if is_switch => {
                        words.extend((bool::parse(&value) == Ok(true)).then(|| flag.clone()))
                    }
                    true => words.push(format!("{flag}={value}")),
                    false => words.extend([flag.clone(), value]),
                }
            }
        }
        words.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(" ")
    }

    /// Ties an engine's error to the position of the option, setting or value that it names, if any.
    pub fn locate(&self, error: Error) -> Error {
        let text = error.to_string();
        let mut words = text.split([' ', '`', '=', ';']).map(|it| it.trim_end_matches(':'));
        let names = |word: &str, given: &Given| match &given.setting {
            Some(setting) => word == setting || given.key().is_some_and(|key| key == word),
            None => {
                word.trim_start_matches('-').replace('-', "_") == given.option
                    || given.values.iter().any(|it| it.len() > 2 && it == word)
            }
        };
        let candidates = self.0.iter().filter(|given| given.option != "protocol");
        match words.find_map(|word| candidates.clone().find(|given| names(word, given))) {
            Some(given) => given.at.mark(error),
            None => error,
        }
    }
}

/// A word that a shell takes as it is.
pub fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.,:=@/".contains(c);
    if !word.is_empty() && word.chars().all(is_plain) {
        return word.into();
    }
    shlex::Quoter::new().allow_nul(true).quote(word).unwrap_or_default().into_owned()
}

/// What this program is called: `meshproof`, or a user's own name.
pub fn program() -> String {
    let path = std::env::args_os().next().unwrap_or_default();
    Path::new(&path).file_stem().map_or("meshproof".into(), |name| name.to_string_lossy().into())
}
