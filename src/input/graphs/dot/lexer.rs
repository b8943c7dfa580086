//! Splits DOT into tokens, and drops its comments.

use std::borrow::Cow;

use meshproof_model::{Error, Result};

use crate::input::text::shorten;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token<'a> {
    /// A name or a number without quotes, which may be a keyword.
    Word(&'a str),
    /// What stands in quotes or in angle brackets.
    Text(Cow<'a, str>),
    /// Punctuation, or `--` or `->`.
    Mark(&'a str),
    End,
}

pub struct Lexer<'a> {
    rest: &'a str,
    /// The text from the last token on.
    pub place: &'a str,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, place: text }
    }

    pub fn token(&mut self) -> Result<Token<'a>> {
        self.skip_comments()?;
        let rest = self.rest;
        let Some(first) = rest.chars().next() else { return Ok(Token::End) };
        self.place = rest;
        // Graphviz would split `10.0.0.1` into three names, with a warning. It is meant as one.
        let is_letter = |c: char| {
            c.is_alphanumeric() || "_.".contains(c) || !c.is_ascii() && !c.is_whitespace()
        };
        let word_length = |text: &str| text.find(|c| !is_letter(c)).unwrap_or(text.len());
        Ok(match first {
            '"' => Token::Text(self.quoted()?),
            '<' => Token::Text(self.html()?.into()),
            '{' | '}' | '[' | ']' | ';' | ',' | ':' | '=' => Token::Mark(self.take(1)),
            '-' if rest[1..].starts_with(['-', '>']) => Token::Mark(self.take(2)),
            '-' if rest[1..].starts_with(|c: char| c.is_ascii_digit() || c == '.') => {
                Token::Word(self.take(1 + word_length(&rest[1..])))
            }
            _ if is_letter(first) => match self.take(word_length(rest)) {
                _ if self.rest.starts_with('-') && !self.rest[1..].starts_with(['-', '>']) => {
                    let name = rest.split(|c| c != '-' && !is_letter(c)).next().unwrap_or(rest);
                    bail!("a name with a hyphen needs quotes: \"{}\"", shorten(name))
                }
                word => Token::Word(word),
            },
            _ => bail!("{first:?} may stand only inside quotes"),
        })
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn skip_comments(&mut self) -> Result<()> {
        loop {
            self.rest = self.rest.trim_start();
            if self.rest.starts_with('#') || self.rest.starts_with("//") {
                self.rest = self.rest.trim_start_matches(|c| c != '\n');
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                self.place = self.rest;
                let unclosed = || Error::new("a comment is not closed");
                self.rest = comment.split_once("*/").ok_or_else(unclosed)?.1;
            } else {
                return Ok(());
            }
        }
    }

    /// A string in quotes, with any others that `+` joins to it.
    fn quoted(&mut self) -> Result<Cow<'a, str>> {
        let mut whole = self.one_quoted()?;
        while let Some(next) = self.rest.trim_start().strip_prefix('+').map(str::trim_start) {
            bail_if!(!next.starts_with('"'), "`+` joins only strings in quotes");
            self.rest = next;
            whole.to_mut().push_str(&self.one_quoted()?);
        }
        Ok(whole)
    }

    fn one_quoted(&mut self) -> Result<Cow<'a, str>> {
        let mut is_escaped = false;
        let closes = |byte: u8| {
            let closes = byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            closes
        };
        let length = self.rest.bytes().skip(1).position(closes);
        let length = length.ok_or_else(|| Error::new("a quote is not closed"))?;
        let inside = &self.take(length + 2)[1..=length];
        Ok(match inside.contains('\\') {
            true => inside.replace("\\\n", "").replace("\\\"", "\"").into(),
            false => inside.into(),
        })
    }

    fn html(&mut self) -> Result<&'a str> {
        let mut depth = 0;
        let end = self.rest.bytes().position(|byte| {
            depth += i64::from(byte == b'<') - i64::from(byte == b'>');
            depth == 0
        });
        let end = end.ok_or_else(|| Error::new("a `<` is not closed"))?;
        Ok(&self.take(end + 1)[1..end])
    }
}
