//! Claims, and the rules that give each its verdict.
