//! detection.

use crate::Registry;

pub fn register(registry: Registry) -> Registry {
    registry
}
