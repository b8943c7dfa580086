//! source_routing.

use crate::Registry;

pub fn register(registry: Registry) -> Registry {
    registry
}
