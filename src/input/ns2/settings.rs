//! The settings of a constant-rate source, with their values read as ns-2.35 reads them.

use meshproof_model::{Result, Time};

use super::tcl::value::{known, shown};

/// How often a source sends.
#[derive(Clone, Copy)]
pub enum Pace {
    /// This interval, whatever the packets' size.
    Interval(Time),
    /// The rate at which packets of this size would have this interval.
    Scaled(Time, u16),
    BitsPerSecond(f64),
}

#[derive(Clone, Copy)]
pub struct Settings {
    pub bytes: u16,
    pub pace: Pace,
    pub varies: bool,
    pub most_packets: u64,
}

/// ns-2's defaults.
impl Default for Settings {
    fn default() -> Self {
        let pace = Pace::BitsPerSecond(448_000.0);
        Self { bytes: 210, pace, varies: false, most_packets: u64::MAX }
    }
}

impl Settings {
    pub fn interval(&self) -> Result<Time> {
        let bytes = f64::from(self.bytes);
        let seconds = match self.pace {
            Pace::Interval(interval) => return Ok(interval),
            Pace::Scaled(interval, size) => interval.as_seconds() * (bytes / f64::from(size)),
            Pace::BitsPerSecond(rate) => 8.0 * bytes / rate,
        };
        Ok(Time::from_seconds(seconds)?.max(Time::nanos(1)))
    }
}

/// The number that `text` starts with, and the rest. C's `strtod` splits it so.
fn leading_number(text: &str) -> Result<(f64, &str)> {
    let text = known(text)?.trim();
    let mut splits = (1..=text.len().min(64)).rev().filter_map(|at| text.split_at_checked(at));
    let found = splits.find_map(|(number, rest)| Some((number.parse::<f64>().ok()?, rest)));
    match found.filter(|(number, _)| number.is_finite()) {
        Some(found) => Ok(found),
        None => bail!("`{}` is not a number", shown(text)),
    }
}

/// A whole number. ns-2 drops a fraction. It also stops at any letter, and reads a leading zero
/// as octal, so text with those is refused unless that does no harm.
fn whole(text: &str) -> Result<f64> {
    let (number, unit) = leading_number(text)?;
    let digits = text.trim().strip_suffix(unit).unwrap_or(text);
    let is_octal = digits.starts_with('0') && number >= 8.0;
    if is_octal || digits.contains(['e', 'E']) || !["", "B", "bytes", "Bytes"].contains(&unit) {
        bail!("ns-2 does not read `{}` as it is meant; write a plain whole number", shown(text));
    }
    Ok(number.trunc())
}

pub fn packet_size(text: &str) -> Result<u16> {
    match whole(text)? {
        size @ 1.0..=65_535.0 => Ok(size as u16),
        _ => bail!("it must be a whole number from 1 to {}", u16::MAX),
    }
}

/// ns-2 sends the first packet before it looks at `maxpkts_`.
pub fn most_packets(text: &str) -> Result<u64> {
    let count = whole(text)?;
    bail_if!(count.abs() > i32::MAX.into(), "ns-2 holds at most {} here", i32::MAX);
    Ok(count.max(1.0) as u64)
}

/// ns-2 takes any word for 0, even `true`.
pub fn is_random(text: &str) -> Result<bool> {
    Ok(leading_number(known(text)?).is_ok_and(|(number, _)| number != 0.0))
}

pub fn interval(text: &str) -> Result<Time> {
    let (number, unit) = leading_number(text)?;
    let per_second = match unit {
        "" | "s" => 1.0,
        "ms" => 1e3,
        "us" => 1e6,
        "ns" => 1e9,
        _ => bail!("`{}` is not a time in s, ms, us or ns", shown(text)),
    };
    let interval = Time::from_seconds(number / per_second)?;
    bail_if!(interval == Time::ZERO, "it must be above 0");
    Ok(interval)
}

/// A rate such as `448Kb` or `1.5MB`. Only a `B` right behind a prefix means bytes to ns-2.
pub fn bits_per_second(text: &str) -> Result<f64> {
    let (number, unit) = leading_number(text)?;
    let scale = match unit.as_bytes() {
        [] | [b'b'] | [b'b', b'p', b's'] => 1.0,
        [b'k' | b'K', ..] => 1e3,
        [b'm' | b'M', ..] => 1e6,
        [b'g' | b'G', ..] => 1e9,
        _ => {
            bail!("ns-2 does not read `{}` as it is meant; write such as 64Kb or 1Mb", shown(text))
        }
    };
    bail_if!(number <= 0.0, "it must be above 0");
    Ok(number * scale * if unit.get(1..2) == Some("B") { 8.0 } else { 1.0 })
}
