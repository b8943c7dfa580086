//! What DSR, SA-DSR and DPBR share: searches, the memory of floods, and the header.

pub(crate) mod floods;
pub(crate) mod header;
pub(crate) mod search;
