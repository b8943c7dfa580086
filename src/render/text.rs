//! Numbers, tables and wrapped lines, as every report writes them.

use std::io::Write;

use meshproof_checkers::explorer::Bounds;
use serde_json::{Value, json};
use tabwriter::TabWriter;
use textwrap::core::Word;
use textwrap::wrap_algorithms::wrap_first_fit;

use crate::input::format::FORMAT;
use crate::run::statistics::Estimate;

/// The longest line that [`wrapped`] makes.
const WIDTH: usize = 99;

/// A JSON object as one line, with the format version as its first key.
pub fn versioned(document: Value) -> String {
    joined(json!({ "format": FORMAT }), document).to_string()
}

/// The keys of two JSON objects, in order.
pub fn joined(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}

/// Spells out control characters, so that a node's name cannot give the terminal orders.
pub fn printable(text: &str) -> String {
    let is_unsafe = |c: char| c.is_control() && c != '\n';
    let shown = |c: char| if is_unsafe(c) { c.escape_default().to_string() } else { c.into() };
    if text.contains(is_unsafe) { text.chars().map(shown).collect() } else { text.into() }
}

/// Text that is safe in an XML element or attribute. XML allows neither U+FFFE nor U+FFFF.
pub fn xml_escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}").replace('&', "&amp;");
    text.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&apos;")
}

/// Such as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// Three significant digits, or more where a number would otherwise pass for 1.
pub fn figure(value: f64) -> String {
    let size = value.abs();
    let decimals = match size {
        0.0 => return "0".into(),
        ..1e-4 | 1e9.. => return format!("{value:.1e}"),
        0.9995..1.0 => (1.0 - libm::log10(1.0 - size)).min(16.0),
        _ => 2.0 - libm::log10(size).floor(),
    };
    let text = format!("{value:.0$}", decimals.max(0.0) as usize);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').into() } else { text }
}

/// Such as `0.5 [0.4, 0.6]`.
pub fn estimate(estimate: Estimate) -> String {
    let ends = estimate.interval().map(|(low, high)| (figure(low), figure(high)));
    let ends = ends.filter(|(low, high)| estimate.runs > 0 || low != high);
    figure(estimate.mean) + &ends.map(|(low, high)| format!(" [{low}, {high}]")).unwrap_or_default()
}

/// Such as `0.9`, or `0.729 to 1`.
pub fn range(Bounds { min, max, .. }: Bounds) -> String {
    let digits =
        |value: f64| match format!("{value:.12}").trim_end_matches('0').trim_end_matches('.') {
            "0" if value > 0.0 => format!("{value:.3e}"),
            "1" if value < 1.0 - 1e-14 => format!("1 − {:.1e}", 1.0 - value),
            digits => digits.to_owned(),
        };
    match (digits(min), digits(max)) {
        (least, _) if max.is_infinite() => format!("at least {least}"),
        (least, most) if least == most => least,
        (least, most) => format!("{least} to {most}"),
    }
}

/// Joins `items` with `separator`, in lines that start with `indent`. No item is split.
pub fn wrapped(items: &[impl AsRef<str>], separator: &str, indent: &str) -> String {
    let items: Vec<_> = items.iter().map(|item| format!("{}{separator}", item.as_ref())).collect();
    let words: Vec<_> = items.iter().map(|item| Word::from(item)).collect();
    let line = |words: &[Word<'_>]| {
        let text: String = words.iter().flat_map(|it| [it.word, it.whitespace]).collect();
        format!("{indent}{}", text.trim_end())
    };
    let lines: Vec<_> =
        wrap_first_fit(&words, &[(WIDTH - indent.len()) as f64]).into_iter().map(line).collect();
    let text = lines.join("\n");
    text.strip_suffix(separator.trim_end()).unwrap_or(&text).trim_end().into()
}

/// Rows of cells, in columns.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let mut table = TabWriter::new(Vec::new()).minwidth(0).padding(2);
    for row in rows {
        let cells: String =
            row.iter().map(|cell| printable(cell).replace('\n', " ") + "\t").collect();
        writeln!(table, "{cells}").expect("it writes to memory");
    }
    let bytes = table.into_inner().expect("it writes to memory");
    String::from_utf8_lossy(&bytes).lines().map(str::trim_end).collect::<Vec<_>>().join("\n")
}
