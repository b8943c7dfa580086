//! Splits Tcl into commands, and each command into words. Nothing is evaluated here.

use meshproof_model::{Error, Result};

/// How deep brackets, and calls of procedures, may nest.
pub const MAX_DEPTH: usize = 64;
/// The most words, and parts of words, in one command with all that it has in brackets.
const MAX_PARTS: usize = 200_000;

pub struct Command<'a> {
    pub line: usize,
    pub words: Vec<Word<'a>>,
}

pub struct Word<'a> {
    pub line: usize,
    pub parts: Vec<Part<'a>>,
}

pub enum Part<'a> {
    Text(&'a str),
    /// `$name`, or `$name(index)`.
    Variable(&'a str, Option<Vec<Part<'a>>>),
    /// Commands in brackets.
    Script(Vec<Command<'a>>),
}

pub struct Parser<'a> {
    rest: &'a str,
    line: usize,
    /// How many brackets and indices are open, and how many of those are brackets.
    depth: usize,
    brackets: usize,
    parts: usize,
}

impl<'a> Parser<'a> {
    /// `line` is the one on which `text` starts.
    pub fn new(text: &'a str, line: usize) -> Self {
        Self { rest: text, line, depth: 0, brackets: 0, parts: 0 }
    }

    /// The next command, or `None` at the end of the text or of its brackets.
    pub fn command(&mut self) -> Result<Option<Command<'a>>> {
        self.skip_to_command();
        if self.depth == 0 {
            self.parts = 0;
        }
        let (line, mut words) = (self.line, Vec::new());
        while !self.rest.is_empty() && !self.rest.starts_with(|c| self.ends_command(c)) {
            words.push(self.word()?);
            self.skip_blanks();
        }
        Ok((!words.is_empty()).then_some(Command { line, words }))
    }

    /// The whole text as one word, as `expr` takes it.
    pub fn all_parts(mut self) -> Result<Vec<Part<'a>>> {
        self.parts_until(|_| false)
    }

    /// The items of a list, in which nothing is substituted.
    pub fn items(mut self) -> Result<Vec<&'a str>> {
        let mut items = Vec::new();
        loop {
            self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\\');
            self.count_part()?;
            items.push(match self.rest.chars().next() {
                None => return Ok(items),
                Some('{') => self.braces()?,
                Some('"') => {
                    let length = self.rest[1..].find('"').ok_or_else(|| unclosed(self.line))?;
                    &self.take(length + 2)[1..=length]
                }
                Some(_) => {
                    self.take(self.rest.find(char::is_whitespace).unwrap_or(self.rest.len()))
                }
            });
        }
    }

    fn ends_command(&self, letter: char) -> bool {
        letter == '\n' || letter == ';' || letter == ']' && self.brackets > 0
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        taken
    }

    /// A backslash before a line end joins two lines.
    fn skip_blanks(&mut self) {
        loop {
            self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() && c != '\n');
            if !self.rest.starts_with("\\\n") {
                return;
            }
            self.take(2);
        }
    }

    fn skip_to_command(&mut self) {
        loop {
            self.skip_blanks();
            let is_comment = self.rest.starts_with('#');
            if self.rest.starts_with(['\n', ';']) {
                self.take(1);
            } else if is_comment || is_hint(self.rest) {
                let mut ends = self.rest.match_indices('\n').map(|(at, _)| at);
                let end = ends.find(|&at| !self.rest[..at].ends_with('\\'));
                self.take(end.unwrap_or(self.rest.len()));
            } else {
                return;
            }
        }
    }

    fn word(&mut self) -> Result<Word<'a>> {
        let line = self.line;
        self.count_part()?;
        let is_in_brackets = self.brackets > 0;
        let ends_word = |c: char| c.is_whitespace() || c == ';' || c == ']' && is_in_brackets;
        let parts = if self.rest.starts_with('{') {
            vec![Part::Text(self.braces()?)]
        } else if self.rest.starts_with('"') {
            self.take(1);
            let parts = self.parts_until(|c| c == '"')?;
            self.close('"', line).map(|()| parts)?
        } else {
            return Ok(Word { line, parts: self.parts_until(ends_word)? });
        };
        if self.rest.starts_with(|c| !ends_word(c) && c != '\\') {
            let cause = "a quote or a bracket is not closed, or no blank follows it";
            return Err(Error::new(cause).at_line(line));
        }
        Ok(Word { line, parts })
    }

    fn braces(&mut self) -> Result<&'a str> {
        let (mut depth, mut is_escaped) = (0, false);
        let end = self.rest.bytes().position(|byte| {
            if !is_escaped {
                depth += i64::from(byte == b'{') - i64::from(byte == b'}');
            }
            is_escaped = byte == b'\\' && !is_escaped;
            depth == 0
        });
        let end = end.ok_or_else(|| unclosed(self.line))?;
        Ok(&self.take(end + 1)[1..end])
    }

    fn parts_until(&mut self, ends: impl Fn(char) -> bool) -> Result<Vec<Part<'a>>> {
        let mut parts = Vec::new();
        while let Some(first) = self.rest.chars().next().filter(|&first| !ends(first)) {
            self.count_part()?;
            parts.push(match first {
                '\\' if self.rest.starts_with("\\\n") && ends(' ') => break,
                '\\' => Part::Text(self.escape()),
                '$' => self.variable()?,
                '[' => self.script()?,
                _ => {
                    let length = self.rest.find(|c| matches!(c, '\\' | '$' | '[') || ends(c));
                    Part::Text(self.take(length.unwrap_or(self.rest.len())))
                }
            });
        }
        Ok(parts)
    }

    fn escape(&mut self) -> &'a str {
        self.take(1);
        match self.take(self.rest.chars().next().map_or(0, char::len_utf8)) {
            "n" => "\n",
            "t" | "\n" => " ",
            letter => letter,
        }
    }

    fn variable(&mut self) -> Result<Part<'a>> {
        self.take(1);
        if self.rest.starts_with('{') {
            return Ok(Part::Variable(self.braces()?, None));
        }
        let start = if self.rest.starts_with("::") { 2 } else { 0 };
        let length = self.rest[start..].find(|c: char| !c.is_alphanumeric() && c != '_');
        let (line, name) = (self.line, self.take(length.map_or(self.rest.len(), |it| start + it)));
        if name.is_empty() {
            return Ok(Part::Text("$"));
        }
        if !self.rest.starts_with('(') {
            return Ok(Part::Variable(name, None));
        }
        self.open()?;
        let index = self.parts_until(|c| c == ')' || c == '\n')?;
        self.depth -= 1;
        self.close(')', line).map(|()| Part::Variable(name, Some(index)))
    }

    fn script(&mut self) -> Result<Part<'a>> {
        let (line, mut commands) = (self.line, Vec::new());
        self.open()?;
        self.brackets += 1;
        while let Some(command) = self.command()? {
            commands.push(command);
        }
        (self.depth, self.brackets) = (self.depth - 1, self.brackets - 1);
        self.close(']', line).map(|()| Part::Script(commands))
    }

    fn open(&mut self) -> Result<()> {
        self.take(1);
        self.depth += 1;
        self.check(self.depth <= MAX_DEPTH, "brackets nest too deep")
    }

    fn close(&mut self, mark: char, opened_at: usize) -> Result<()> {
        self.rest = self.rest.strip_prefix(mark).ok_or_else(|| unclosed(opened_at))?;
        Ok(())
    }

    fn count_part(&mut self) -> Result<()> {
        self.parts += 1;
        self.check(self.parts <= MAX_PARTS, "this command or list is too long")
    }

    fn check(&self, is_sound: bool, cause: &str) -> Result<()> {
        if is_sound { Ok(()) } else { Err(Error::new(cause).at_line(self.line)) }
    }
}

fn unclosed(line: usize) -> Error {
    Error::new("a quote or a bracket is not closed").at_line(line)
}

/// Whether `text` starts with a line that only tells ns-2 a shortest path, for its traces. Most
/// lines from `setdest` are such, so they are skipped without being parsed.
fn is_hint(text: &str) -> bool {
    let is_number = |c: char| c.is_ascii_digit() || c == '.' || c == ' ';
    let timed = text
        .strip_prefix("$ns_ at ")
        .and_then(|it| it.trim_start_matches(is_number).strip_prefix('"'));
    let rest = timed.unwrap_or(text).strip_prefix("$god_ set-dist ");
    let end = if timed.is_some() { "\"\n" } else { "\n" };
    rest.is_some_and(|rest| rest.trim_start_matches(is_number).starts_with(end))
}
