//! Turns a file's bytes, in any common encoding, into text with `\n` line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use meshproof_model::{Error, ErrorKind, Result};

/// What a spreadsheet writes in place of a value that it could not compute.
pub const FAILED_CELLS: [&str; 7] =
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];

/// Whether a line is neither blank nor a comment.
pub fn is_significant(line: &str) -> bool {
    let line = line.trim_start();
    let starts = |marks: &[&str]| marks.iter().any(|mark| line.starts_with(mark));
    !line.is_empty() && (!starts(&["#", "\"#", "%", "//"]) || starts(&FAILED_CELLS))
}

/// The lines that are neither blank nor comments, each with its number.
pub fn significant_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines()).filter(|(_, line)| is_significant(line))
}

/// Refuses a file of `length` bytes if that is more than `limit`.
pub fn check_size(length: u64, limit: u64) -> Result<()> {
    let cause = || format!("it is larger than the limit of {} MiB", limit >> 20);
    if length > limit { Err(Error::of_kind(ErrorKind::TooLarge, cause())) } else { Ok(()) }
}

/// The line, counted from 1, that holds the byte at `offset`.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// The line on which `part`, which is a slice of `text`, starts.
pub fn line_of(text: &str, part: &str) -> usize {
    line_at(text, part.as_ptr().addr().saturating_sub(text.as_ptr().addr()))
}

/// `text` from the start of `part`, which is a slice of it.
pub fn from<'a>(text: &'a str, part: &str) -> &'a str {
    &text[part.as_ptr().addr() - text.as_ptr().addr()..]
}

/// Such as `1 node` or `3 nodes`.
pub fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// A finite number.
pub fn number(word: &str) -> Result<f64> {
    let number = word.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| Error::new(format!("`{}` is not a number", shorten(word))))
}

/// As much of a file's text as a message should quote.
pub fn shorten(text: &str) -> String {
    const MOST_QUOTED: usize = 60;
    let shown: String = text.chars().take(MOST_QUOTED).filter(|c| !c.is_control()).collect();
    if text.chars().nth(MOST_QUOTED).is_some() { shown + "…" } else { shown }
}

/// A warning if the code page was a guess that may have misspelt a name.
pub fn encoding_warning(text: &str, encoding: &Encoding) -> Option<Error> {
    let is_doubtful = |line: &str| !line.is_ascii() && !line.trim_start().starts_with('#');
    let line = (encoding == WINDOWS_1252).then(|| text.lines().position(is_doubtful))??;
    let cause =
        "this is not UTF-8, so it is read as Windows-1252; save it as UTF-8 if names look wrong";
    Some(Error::new(cause).at_line(line + 1))
}

/// Text that is neither UTF-8 nor UTF-16 is read as Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<(String, &'static Encoding)> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    let (text, is_broken) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // Joining two marked files leaves a mark in the middle, and DOS ends a file with Ctrl-Z.
    let mut text = text.trim_end_matches('\u{1a}').to_owned();
    for (odd, plain) in [("\u{feff}", ""), ("\r\r\n", "\n"), ("\r\n", "\n"), ("\r", "\n")] {
        if text.contains(odd) {
            text = text.replace(odd, plain);
        }
    }
    let stray =
        if is_broken { text.find(['\0', char::REPLACEMENT_CHARACTER]) } else { text.find('\0') };
    match stray {
        Some(offset) => Err(Error::new(format!("this is not {} text", encoding.name()))
            .at_line(line_at(&text, offset))),
        None => Ok((text, encoding)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let text = "# café\r\nnode 1\r\n";
        let utf16 = |order: fn(u16) -> [u8; 2], mark: &str| {
            format!("{mark}{text}").encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        let saved = [
            text.into(),
            text.replace("\r\n", "\r").into(),
            format!("\u{feff}{text}").into(),
            b"# caf\xe9\nnode 1\n".to_vec(),
            utf16(u16::to_le_bytes, "\u{feff}"),
            utf16(u16::to_be_bytes, "\u{feff}"),
            utf16(u16::to_le_bytes, ""),
            utf16(u16::to_be_bytes, ""),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes).unwrap().0, "# café\nnode 1\n");
        }
    }

    #[test]
    fn a_guessed_code_page_is_named_where_it_could_misspell_a_name() {
        let warning = |bytes| {
            decode(bytes).map(|(text, encoding)| encoding_warning(&text, encoding)).unwrap()
        };
        assert!(warning(b"# caf\xe9\na b\nb caf\xe9").unwrap().to_string().starts_with("line 3: "));
        assert_eq!((warning(b"# caf\xe9\na b"), warning("a café".as_bytes())), (None, None));
    }

    #[test]
    fn binary_is_refused_with_its_line() {
        assert_eq!(
            decode(b"one\ntwo\0").unwrap_err().to_string(),
            "line 2: this is not UTF-8 text"
        );
    }
}
