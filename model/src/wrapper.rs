//! Protocols that add behaviour around another protocol.

use crate::Protocol;

/// A protocol that runs another inside it, and keeps that one's properties.
pub trait Wrapper: Protocol {
    /// The protocol inside.
    type Inner: Protocol<Message = Self::Message>;

    /// Whether [`Protocol::route`] always gives the inner protocol's answer. If so, the explorer can
    /// remember more of what the properties have found.
    #[doc(hidden)]
    const KEEPS_ROUTES: bool = false;

    /// Its state.
    fn inner(&self) -> &Self::Inner;

    /// Its settings.
    fn inner_config(config: &Self::Config) -> &<Self::Inner as Protocol>::Config;

    /// Its timer, or `None` for one of the wrapper's own.
    fn inner_timer(timer: Self::Timer) -> Option<<Self::Inner as Protocol>::Timer>;
}
