//! How an option's text becomes its value. The command line and TOML use the same parsers.

use std::path::PathBuf;

use meshproof_checkers::simulator::{
    Access, Capacity, Field as Area, Participation, ParticipationChange, Point, Share,
};
use meshproof_model::{
    Assignment, Error, FlowSpec, LinkCost, OneWay, Preset, Quantity, Result, Time, Value,
};

use crate::input::{Dimensions, Format};

/// A struct that `options!` has declared.
pub trait Spec: Default {
    /// Each field, with its key.
    fn fields(&mut self) -> Vec<(&'static str, &mut dyn TextField)>;
}

/// A type that an option may have.
pub trait Parse: Sized {
    fn parse(text: &str) -> Result<Self>;
}

#[derive(Clone, Copy, Debug)]
pub struct Metres(pub f64);

#[derive(Clone, Copy, Debug)]
pub struct Volts(pub f64);

#[derive(Clone, Copy, Debug)]
pub struct Bytes(pub u16);

/// The least and the greatest speed, in metres a second.
#[derive(Clone, Copy, Debug)]
pub struct Speeds(pub f64, pub f64);

macro_rules! parsers {
    ($($($type:ty),+ => $parse:expr;)+) => {$($(
        impl Parse for $type {
            fn parse(text: &str) -> Result<Self> {
                $parse(text)
            }
        }
    )+)+};
}

parsers! {
    bool, u8, u16, u32, u64, usize, f64, Time, Preset, Access, Participation, Dimensions => Value::parse;
    FlowSpec, Assignment, OneWay, LinkCost, Area, Capacity, ParticipationChange, Share, Format => str::parse;
    String, PathBuf => |text: &str| Ok(text.into());
    Metres => |text| Quantity::LENGTH.parse(text).map(Metres);
    Volts => |text| Quantity::VOLTAGE.parse(text).map(Volts);
    Bytes => |text| <u16 as Value>::parse(&Quantity::SIZE.parse(text)?.to_string()).map(Bytes);
    Speeds => speeds;
    (Time, Time) => times;
    (usize, usize) => grid;
    (String, Point) => pin;
    [f64; 3] => watts;
}

/// The two ends of `LOW..HIGH`, or one value for both.
fn ends(text: &str) -> Result<(&str, &str)> {
    // A third dot could be a slip, or the start of a fraction.
    bail_if!(
        text.contains("..."),
        "`{text}` has three dots; write a range with two, as in 0..9 or 0..0.9"
    );
    Ok(text.split_once("..").unwrap_or((text, text)))
}

fn speeds(text: &str) -> Result<Speeds> {
    let (low, high) = ends(text)?;
    Quantity::SPEED.parse_pair(low, high).map(|(low, high)| Speeds(low, high))
}

/// A number alone is in seconds. Before one in a longer unit, it could also be in that unit.
fn times(text: &str) -> Result<(Time, Time)> {
    let (low, high) = ends(text)?;
    let (first, last): (Time, Time) = (low.parse()?, high.parse()?);
    let is_unclear = Quantity::TIME.parse_pair(low, high)?.0 > Quantity::TIME.parse(low)?;
    bail_if!(
        is_unclear,
        "`{text}` has a unit only at its end; give each time its own, as in 1min..2min"
    );
    Ok((first, last))
}

fn grid(text: &str) -> Result<(usize, usize)> {
    let (columns, rows) = (text.split_once(['x', 'X', '×']))
        .ok_or_else(|| Error::new("a grid is COLUMNSxROWS, such as 6x5"))?;
    Ok((Value::parse(columns)?, Value::parse(rows)?))
}

fn pin(text: &str) -> Result<(String, Point)> {
    let parts = text.split_once('=').and_then(|(node, place)| Some((node, place.split_once(',')?)));
    let (node, (x, y)) = parts.ok_or_else(|| Error::new("it is NODE=X,Y, such as 0=50,900"))?;
    let (x, y) = Quantity::LENGTH.parse_pair(x, y)?;
    Ok((node.trim().into(), Point::new(x, y)?))
}

fn watts(text: &str) -> Result<[f64; 3]> {
    let units = text.split(',').map(|part| Quantity::split(part).1);
    if units.clone().any(str::is_empty) && units.clone().any(|it| !["", "W"].contains(&it)) {
        bail!("give each of the three numbers its unit");
    }
    let watts: Vec<f64> =
        text.split(',').map(|it| Quantity::POWER.parse(it)).collect::<Result<_>>()?;
    watts.try_into().map_err(|_| Error::new("it takes three numbers, such as 1.4,1,0.83"))
}

/// How often an option that takes a value is given.
#[derive(Clone, Copy)]
pub enum Occurrence {
    Once,
    Optional,
    Repeated,
}

/// A field of a spec: a plain value, an optional one, or a list for an option that repeats.
pub trait Field: Default {
    type Value: Parse;
    const OCCURRENCE: Occurrence;

    /// What it was given: nothing, if it has its default.
    fn values(&self) -> &[Self::Value];
    fn put(&mut self, value: Self::Value);

    fn parse(text: &str) -> Result<Self::Value> {
        Parse::parse(text)
    }
}

impl<T: Parse + Default + PartialEq> Field for T {
    type Value = T;
    const OCCURRENCE: Occurrence = Occurrence::Once;

    fn values(&self) -> &[T] {
        if *self == T::default() { &[] } else { std::slice::from_ref(self) }
    }

    fn put(&mut self, value: T) {
        *self = value;
    }
}

impl<T: Parse> Field for Option<T> {
    type Value = T;
    const OCCURRENCE: Occurrence = Occurrence::Optional;

    fn values(&self) -> &[T] {
        self.as_slice()
    }

    fn put(&mut self, value: T) {
        *self = Some(value);
    }
}

impl<T: Parse> Field for Vec<T> {
    type Value = T;
    const OCCURRENCE: Occurrence = Occurrence::Repeated;

    fn values(&self) -> &[T] {
        self
    }

    fn put(&mut self, value: T) {
        self.push(value);
    }
}

/// A [`Field`] of any type, which is set from text.
pub trait TextField {
    fn is_given(&self) -> bool;
    /// Whether it is a flag that takes no value.
    fn is_switch(&self) -> bool;
    fn add(&mut self, texts: &[String]) -> Result<()>;
}

impl<F: Field + 'static> TextField for F {
    fn is_given(&self) -> bool {
        !self.values().is_empty()
    }

    fn is_switch(&self) -> bool {
        (self as &dyn std::any::Any).is::<bool>()
    }

    fn add(&mut self, texts: &[String]) -> Result<()> {
        texts.iter().try_for_each(|text| F::parse(text).map(|value| self.put(value)))?;
        bail_if!(texts.len() > self.values().len().max(1), "expected one value, and found a list");
        Ok(())
    }
}
