//! The part of Tcl that scenario scripts use: its syntax, its values and its expressions.

pub mod expression;
pub mod syntax;
pub mod value;
