//! Short ways to return an error of the kind `Invalid`. Each takes the arguments of `format!`.

macro_rules! bail {
    ($($cause:tt)+) => { return Err(meshproof_model::Error::new(format!($($cause)+))) };
}

macro_rules! bail_if {
    ($condition:expr, $($cause:tt)+) => { if $condition { bail!($($cause)+) } };
}
