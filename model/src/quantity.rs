//! Numbers with units, such as `250m` or `2Mbps`.

use crate::{Error, Result};

/// What a number measures, with the units that it may have. One without a unit is in the first.
#[derive(Clone, Copy, Debug)]
pub struct Quantity {
    /// What a message calls it, with an example.
    description: &'static str,
    /// Each unit's spellings, with commas between them, and its size as a fraction.
    units: &'static [(&'static str, f64, f64)],
}

impl Quantity {
    /// In seconds. `m` is left out, since it could be minutes or milliseconds.
    pub const TIME: Self = Self {
        description: "a time, such as 2.5, 40ms or 2min",
        units: &[
            ("s,sec,secs,second,seconds", 1.0, 1.0),
            ("ms,msec,millisecond,milliseconds", 1.0, 1e3),
            ("us,µs,μs,usec,microsecond,microseconds", 1.0, 1e6),
            ("ns,nsec", 1.0, 1e9),
            ("min,mins,minute,minutes", 60.0, 1.0),
            ("h,hr,hrs,hour,hours", 3600.0, 1.0),
            ("d,day,days", 86_400.0, 1.0),
        ],
    };
    /// In metres.
    pub const LENGTH: Self = Self {
        description: "a distance, such as 250, 250m or 1.5km",
        units: &[
            ("m,metre,metres,meter,meters", 1.0, 1.0),
            ("km,kilometre,kilometres,kilometer,kilometers", 1e3, 1.0),
            ("cm", 1.0, 100.0),
            ("ft,feet", 3048.0, 1e4),
            ("mi,mile,miles", 1_609_344.0, 1e3),
        ],
    };
    /// In metres a second.
    pub const SPEED: Self = Self {
        description: "a speed, such as 20, 20m/s or 72km/h",
        units: &[("m/s,mps", 1.0, 1.0), ("km/h,kmh,kph,kmph", 1e3, 3600.0), ("mph", 44_704.0, 1e5)],
    };
    /// In megabits a second.
    pub const RATE: Self = Self {
        description: "a rate, such as 2, 2Mbps or 250kb/s",
        units: &[
            ("Mbps,Mb/s,Mb,Mbit/s,Mbit,M", 1.0, 1.0),
            ("kbps,kb/s,kb,kbit/s,kbit,k", 1.0, 1e3),
            ("bps,b/s,bit/s", 1.0, 1e6),
            ("Gbps,Gb/s,Gb,Gbit/s,Gbit,G", 1e3, 1.0),
            ("MBps,MB/s", 8.0, 1.0),
            ("kBps,kB/s", 8.0, 1e3),
            ("Bps,B/s", 8.0, 1e6),
        ],
    };
    /// In bytes.
    pub const SIZE: Self = Self {
        description: "a size, such as 512, 512B, 1kB or 1KiB",
        units: &[
            ("B,byte,bytes,octets", 1.0, 1.0),
            ("kB", 1e3, 1.0),
            ("KiB", 1024.0, 1.0),
            ("bit,bits", 1.0, 8.0),
        ],
    };
    /// In mebibytes.
    pub const MEMORY: Self = Self {
        description: "an amount of memory, such as 512, 512MiB or 2GB",
        units: &[
            ("MiB,M", 1.0, 1.0),
            ("GiB,G", 1024.0, 1.0),
            ("TiB,T", 1_048_576.0, 1.0),
            ("MB,mb", 1e6, 1_048_576.0),
            ("GB,gb", 1e9, 1_048_576.0),
            ("TB,tb", 1e12, 1_048_576.0),
        ],
    };
    /// In watts.
    pub const POWER: Self = Self {
        description: "a power, such as 1.4, 1.4W or 830mW",
        units: &[("W,watt,watts", 1.0, 1.0), ("mW", 1.0, 1e3), ("uW,µW,μW", 1.0, 1e6)],
    };
    /// In volts.
    pub const VOLTAGE: Self = Self {
        description: "a voltage, such as 3 or 3.7V",
        units: &[("V,volt,volts", 1.0, 1.0), ("mV", 1.0, 1e3)],
    };
    /// In joules.
    pub const ENERGY: Self = Self {
        description: "an energy, such as 100J or 2Wh",
        units: &[
            ("J,joule,joules", 1.0, 1.0),
            ("kJ", 1e3, 1.0),
            ("mJ", 1.0, 1e3),
            ("MJ", 1e6, 1.0),
            ("Wh", 3600.0, 1.0),
            ("mWh", 3600.0, 1e3),
        ],
    };
    /// In milliampere-hours.
    pub const CHARGE: Self = Self {
        description: "a charge, such as 12mAh",
        units: &[("mAh", 1.0, 1.0), ("Ah", 1e3, 1.0)],
    };
    /// In decibels.
    pub const GAIN: Self =
        Self { description: "a ratio, such as 10dB", units: &[("dB", 1.0, 1.0)] };
    /// As a share of 1.
    pub const FRACTION: Self = Self {
        description: "a number, such as 0.2 or 20%",
        units: &[("", 1.0, 1.0), ("%", 1.0, 100.0)],
    };

    /// The value of `text` in the first unit.
    pub fn parse(self, text: &str) -> Result<f64> {
        let (number, unit) = Self::split(text);
        let number = number.parse::<f64>().ok().zip(self.size(unit));
        let value = number.map(|(number, (times, over))| number * times / over);
        let refusal = || Error::new(format!("`{text}` is not {}", self.description));
        value.filter(|value| value.is_finite()).ok_or_else(refusal)
    }

    /// The values of a pair such as the two sides of `1.5x0.3km`, where a last unit is for both.
    pub fn parse_pair(self, first: &str, second: &str) -> Result<(f64, f64)> {
        let unit = if Self::split(first).1.is_empty() { Self::split(second).1 } else { "" };
        let second = self.parse(second)?;
        Ok((self.parse(&format!("{}{unit}", first.trim()))?, second))
    }

    /// The number in `text`, and the unit behind it.
    pub fn split(text: &str) -> (&str, &str) {
        let text = text.trim();
        let (number, unit) = text
            .split_at(text.rfind(|c: char| c.is_ascii_digit() || c == '.').map_or(0, |at| at + 1));
        (number, unit.trim())
    }

    /// Letter case does not matter, except that `b` is a bit and `B` a byte.
    fn size(self, unit: &str) -> Option<(f64, f64)> {
        let is_alike = |name: &str| {
            let is_word = name.contains("bit") || name.contains("byte") || name == "dB";
            name.eq_ignore_ascii_case(unit)
                && (is_word || name.contains('B') == unit.contains('B') && !unit.ends_with("BPS"))
        };
        let find = |matches: &dyn Fn(&str) -> bool| {
            self.units.iter().find(|(names, ..)| names.split(',').any(matches))
        };
        let found = find(&|name| unit.is_empty() || name == unit).or_else(|| find(&is_alike));
        found.map(|&(_, times, over)| (times, over))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_convert_by_their_definitions() {
        for (quantity, text, value) in [
            (Quantity::TIME, "2min", 120.0),
            (Quantity::TIME, "1.5 H", 5400.0),
            (Quantity::TIME, "1e3ms", 1.0),
            (Quantity::LENGTH, "0.25Km", 250.0),
            (Quantity::LENGTH, "1000ft", 304.8),
            (Quantity::SPEED, "72km/h", 20.0),
            (Quantity::RATE, "2mbps", 2.0),
            (Quantity::RATE, "500Kb/s", 0.5),
            (Quantity::RATE, "250KB/s", 2.0),
            (Quantity::SIZE, "1KB", 1000.0),
            (Quantity::SIZE, "1KiB", 1024.0),
            (Quantity::MEMORY, "2G", 2048.0),
            (Quantity::POWER, "830mW", 0.83),
            (Quantity::ENERGY, "2Wh", 7200.0),
            (Quantity::FRACTION, "20%", 0.2),
        ] {
            assert_eq!(quantity.parse(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn a_unit_that_is_foreign_or_has_two_meanings_is_refused() {
        for (quantity, text) in [
            (Quantity::TIME, "2m"),
            (Quantity::TIME, "1min30s"),
            (Quantity::LENGTH, "250s"),
            (Quantity::LENGTH, "1,5km"),
            (Quantity::LENGTH, "km"),
            (Quantity::SIZE, "512b"),
            (Quantity::RATE, "2MBPS"),
            (Quantity::RATE, "1e999"),
        ] {
            assert!(quantity.parse(text).is_err(), "{text}");
        }
    }
}
