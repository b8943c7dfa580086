//! The macro that makes one field into a flag, a TOML key and a value for an engine.

/// Declares a struct of options, in groups under their help headings. It also gets a `protocol`.
///
/// A field's name is its TOML key and, with hyphens, its flag. Its doc comment is its help, and the
/// text after its name is what the help calls its value. A field without that text is a switch.
/// With `for Target`, `copy_to` copies each field that ends in `=> a.b` to `target.a.b`, and
/// `given_options` spells all of them out.
macro_rules! options {
    ($(#[$doc:meta])* pub struct $name:ident for $target:ty { $($heading:literal {
        $(#[doc = $help:literal] $key:ident $($value:literal)?: $type:ty $(=> $($to:ident).+)?,)+
    })+ }) => {
        options!($(#[$doc])* pub struct $name { $($heading { $(#[doc = $help] $key $($value)?: $type,)+ })+ });

        impl $name {
            fn copy_to(&self, target: &mut $target) {
                $($($($crate::spec::declare::CopyTo::copy_to(&self.$key, &mut target.$($to).+);)?)+)+
            }

            /// The reverse of `copy_to`. A value that is also in `defaults` counts as not given.
            #[cfg(feature = "cli")]
            pub fn copy_values(&mut self, source: &$target, defaults: &$target) {
                $($($(
                    let is_given = source.$($to).+ != defaults.$($to).+;
                    self.$key = if is_given { source.$($to).+.clone().into() } else { Default::default() };
                )?)+)+
            }

            #[cfg(feature = "cli")]
            pub fn given_options(&self) -> $crate::spec::options::Options {
                use $crate::spec::{options::{Given, Options}, values::Field};
                let protocol = Given::new("protocol", &[&self.protocol]);
                Options(vec![protocol, $($(Given::new(stringify!($key), self.$key.values())),+),+])
            }
        }
    };
    ($(#[$doc:meta])* pub struct $name:ident { $($heading:literal {
        $(#[doc = $help:literal] $key:ident $($value:literal)?: $type:ty,)+
    })+ }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default)]
        #[cfg_attr(not(feature = "cli"), allow(dead_code))]
        pub struct $name {
            /// The protocol; `list` shows them
            pub protocol: String,
            $($(#[doc = $help] pub $key: $type,)+)+
        }

        #[cfg(feature = "cli")]
        impl clap::Args for $name {
            fn augment_args(command: clap::Command) -> clap::Command {
                use $crate::spec::flags::{Flag, declare};
                const FLAGS: &[Flag] =
                    &[$($(Flag::of::<$type>(stringify!($key), &[$($value)?], $heading, $help)),+),+];
                declare(command, stringify!($name), FLAGS)
            }

            fn augment_args_for_update(command: clap::Command) -> clap::Command {
                Self::augment_args(command)
            }
        }

        #[cfg(feature = "cli")]
        impl clap::FromArgMatches for $name {
            fn from_arg_matches(matches: &clap::ArgMatches) -> clap::error::Result<Self> {
                let mut spec = Self::default();
                spec.update_from_arg_matches(matches).map(|()| spec)
            }

            fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> clap::error::Result<()> {
                $crate::spec::flags::fill(self, matches)
            }
        }

        #[cfg(feature = "cli")]
        impl $crate::spec::values::Spec for $name {
            fn fields(&mut self) -> Vec<(&'static str, &mut dyn $crate::spec::values::TextField)> {
                vec![("protocol", &mut self.protocol), $($((stringify!($key), &mut self.$key)),+),+]
            }
        }
    };
}

/// Copies an option to an engine's field. An option that was not given leaves the engine's default.
pub trait CopyTo<T> {
    fn copy_to(&self, target: &mut T);
}

impl<T: Clone> CopyTo<T> for T {
    fn copy_to(&self, target: &mut T) {
        target.clone_from(self);
    }
}

impl<T: Clone> CopyTo<T> for Option<T> {
    fn copy_to(&self, target: &mut T) {
        self.iter().for_each(|value| target.clone_from(value));
    }
}
