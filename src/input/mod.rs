//! Readers for the files that users bring. Every one gets its text from [`text::read`].

pub mod graphs;
pub mod ns2;
pub mod text;
