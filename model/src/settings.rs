//! Named, documented settings, which `--set` reaches and `list` prints.

use std::any::Any;
use std::fmt::{Debug, Display};

use crate::{Error, Probability, Quantity, Result, Time};

/// A group of settings. Write one with [`settings!`](crate::settings!).
///
/// `()` has none, and a pair has those of both its halves.
pub trait Settings: Clone + Debug + Default + Send + Sync + 'static {
    /// Sets `key` from text. Returns `false` if there is no such key.
    fn set(&mut self, key: &str, value: &str) -> Result<bool>;

    /// Every key, with its present value.
    fn list(&self) -> Vec<Setting>;

    /// Refuses values that make no sense, alone or together. The error names the key.
    fn validate(&self) -> Result<()> {
        Ok(())
    }

    /// The group of type `T` among these settings, however deep in pairs it is.
    ///
    /// A protocol with a policy has the settings of both, as nested pairs. So a property can read
    /// `config.group::<fdg::Config>()` on any base protocol.
    ///
    /// ```
    /// use meshproof_model::{Percent, Resources, Settings};
    ///
    /// let config = <((), (Resources, ()))>::default();
    /// assert_eq!(config.group::<Resources>().map(|it| it.battery), Some(Percent::FULL));
    /// assert_eq!(().group::<Resources>(), None);
    /// ```
    fn group<T: Settings>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }
}

/// One key of some [`Settings`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    /// What `--set` calls it.
    pub key: &'static str,
    /// Its value, as `--set` would take it.
    pub value: String,
    /// What it does.
    pub doc: &'static str,
}

impl Setting {
    /// Describes one key.
    pub fn new(key: &'static str, value: &impl Value, doc: &'static str) -> Self {
        Self { key, value: value.to_string(), doc: doc.trim() }
    }
}

/// What a setting can hold. Its `Display` text must parse back.
pub trait Value: Sized + Display {
    /// Reads the text behind `KEY=`.
    fn parse(text: &str) -> Result<Self>;
}

/// Declares a struct of [`Settings`]: each key with its doc line, type and default.
///
/// ```
/// use meshproof_model::{Error, Settings, Time, settings};
///
/// settings! {
///     /// A beacon's settings.
///     pub struct Config {
///         /// The time between two beacons.
///         interval: Time = Time::seconds(1),
///     }
///     validate(config) {
///         if config.interval == Time::ZERO {
///             return Err(Error::new("`interval` must be above 0"));
///         }
///         Ok(())
///     }
/// }
///
/// let mut config = Config::default();
/// config.set("interval", "250ms")?;
/// assert_eq!(config.interval, Time::millis(250));
/// # Ok::<(), Error>(())
/// ```
#[macro_export]
macro_rules! settings {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($(#[doc = $doc:literal])+ $key:ident: $type:ty = $default:expr),+ $(,)?
        }
        $(validate($this:ident) $validate:block)?
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        $visibility struct $name {
            $($(#[doc = $doc])+ pub $key: $type),+
        }

        impl ::std::default::Default for $name {
            fn default() -> Self {
                Self { $($key: $default),+ }
            }
        }

        impl $crate::Settings for $name {
            fn set(&mut self, key: &str, value: &str) -> $crate::Result<bool> {
                match key {
                    $(stringify!($key) => self.$key = $crate::Value::parse(value)?,)+
                    _ => return Ok(false),
                }
                Ok(true)
            }

            fn list(&self) -> Vec<$crate::Setting> {
                vec![$($crate::Setting::new(stringify!($key), &self.$key, concat!($($doc),+))),+]
            }

            $(fn validate(&self) -> $crate::Result<()> {
                let $this = self;
                $validate
            })?
        }
    };
}

/// Declares an enum that is a [`Value`]: each variant with the word that names it.
///
/// ```
/// use meshproof_model::{Value, choices};
///
/// choices! {
///     /// Who answers a request.
///     pub enum Answer {
///         /// Only its destination.
///         Destination = "destination",
///         /// Any node that knows the way.
///         Anyone = "anyone",
///     }
/// }
///
/// assert_eq!(Answer::parse("anyone"), Ok(Answer::Anyone));
/// ```
#[macro_export]
macro_rules! choices {
    (
        $(#[$attribute:meta])*
        $visibility:vis enum $name:ident {
            $($(#[$variant_attribute:meta])* $variant:ident = $word:literal),+ $(,)?
        }
    ) => {
        $(#[$attribute])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        $visibility enum $name {
            $($(#[$variant_attribute])* $variant),+
        }

        impl ::std::fmt::Display for $name {
            fn fmt(&self, f: &mut ::std::fmt::Formatter<'_>) -> ::std::fmt::Result {
                f.pad(match self { $(Self::$variant => $word),+ })
            }
        }

        impl $crate::Value for $name {
            fn parse(text: &str) -> $crate::Result<Self> {
                match text.trim().to_lowercase().as_str() {
                    $($word => Ok(Self::$variant),)+
                    _ => Err($crate::unknown("choice", text, [$($word),+])),
                }
            }
        }

        impl ::std::str::FromStr for $name {
            type Err = $crate::Error;

            fn from_str(text: &str) -> $crate::Result<Self> {
                $crate::Value::parse(text)
            }
        }
    };
}

impl Settings for () {
    fn set(&mut self, _key: &str, _value: &str) -> Result<bool> {
        Ok(false)
    }

    fn list(&self) -> Vec<Setting> {
        Vec::new()
    }
}

impl<A: Settings, B: Settings> Settings for (A, B) {
    fn set(&mut self, key: &str, value: &str) -> Result<bool> {
        // A key that both halves have reaches both, so that their values never differ.
        Ok(self.0.set(key, value)? | self.1.set(key, value)?)
    }

    fn list(&self) -> Vec<Setting> {
        [self.0.list(), self.1.list()].concat()
    }

    fn validate(&self) -> Result<()> {
        self.0.validate().and(self.1.validate())
    }

    fn group<T: Settings>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref().or_else(|| self.0.group()).or_else(|| self.1.group())
    }
}

impl Value for bool {
    fn parse(text: &str) -> Result<Self> {
        (text.trim().to_lowercase().parse())
            .map_err(|_| Error::new(format!("`{text}` is neither true nor false")))
    }
}

macro_rules! whole_numbers {
    ($($type:ty),+) => {$(
        impl Value for $type {
            fn parse(text: &str) -> Result<Self> {
                text.trim().parse().map_err(|_| {
                    Error::new(format!("`{text}` is not a whole number from 0 to {}", Self::MAX))
                })
            }
        }
    )+};
}
whole_numbers!(u8, u16, u32, u64, usize);

impl Value for f64 {
    fn parse(text: &str) -> Result<Self> {
        let number = text.trim().parse().ok().filter(|number: &Self| number.is_finite());
        number.ok_or_else(|| Error::new(format!("`{text}` is not a number")))
    }
}

impl Value for Time {
    fn parse(text: &str) -> Result<Self> {
        text.parse()
    }
}

impl Value for Probability {
    fn parse(text: &str) -> Result<Self> {
        match Quantity::FRACTION.parse(text)? {
            value @ 0.0..=1.0 => Ok(Self::clamped(value)),
            _ => Err(Error::new(format!("`{text}` is not a probability from 0 to 1"))),
        }
    }
}
