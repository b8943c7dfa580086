//! Links that are drawn as arrows: `a -> b`, `a <-> b`, or chains such as `a -- b -- c`.

use meshproof_model::Result;

use super::edges::weight_in;
use super::names;
use crate::input::Format;
use crate::input::file_format::ambiguous;
use crate::input::graphs::builder::{Builder, Direction};
use crate::input::table::{self, MAX_LINE, decimal};
use crate::input::text::shorten;

/// Longer arrows come before those that they contain.
const ARROWS: [&str; 16] = [
    "<-->", "<->", "<=>", "-->", "<--", "---", "--", "->", "<-", "=>", "↔", "→", "←", "—", "–", "-",
];

/// A part of a line: a name, an arrow, or what ends a statement.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Token<'a> {
    Name(&'a str),
    Arrow(&'a str),
    Break,
}

/// Whether the first line with more than a name on it has an arrow after its first name.
pub fn are_used(text: &str) -> bool {
    let mut lines =
        table::lines(text).take(5).map(|(_, line)| line).filter(|it| it.len() <= MAX_LINE);
    let Some(line) = lines.find(|line| tokens(line).0.len() > 1) else { return false };
    let cells = table::cells_of(line);
    let has_arrow = |cell: &str| tokens(cell).0.iter().any(|it| matches!(it, Token::Arrow(_)));
    // A dash between blanks may also be part of a name, as in `Roma - Nord,Roma - Sud`.
    let has_strong_arrow = |cell: &&str| {
        let is_quoted = line.contains(&format!("\"{cell}\""));
        has_arrow(cell)
            && !is_quoted
            && (cell.contains(['>', '<', '↔', '→', '←']) || cell.contains(" -- "))
    };
    cells.get(1).is_some_and(|cell| ARROWS.contains(cell)) && cells.len() > 2
        || cells.first().is_some_and(has_strong_arrow)
        || cells.len() == 1 && has_arrow(line)
        || is_chain(&cells)
}

/// Whether cells such as `a--b` and `b--c` are links, and not names such as `xn--a`.
fn is_chain(cells: &[&str]) -> bool {
    let links: Option<Vec<_>> = cells.iter().map(|cell| cell.split_once("--")).collect();
    links.is_some_and(|links| links.len() > 2 || links.len() == 2 && links[0].1 == links[1].0)
}

pub fn read(text: &str, builder: &mut Builder) -> Result<Format> {
    for (number, line) in table::lines(text) {
        read_line(line, builder).map_err(|error| error.at_line(number))?;
    }
    Ok(builder.reading.format.unwrap_or(Format::Edges))
}

fn read_line(line: &str, builder: &mut Builder) -> Result<()> {
    bail_if!(line.len() > MAX_LINE, "a line may hold at most {} MiB", MAX_LINE >> 20);
    bail_if!(line.matches('"').count() % 2 == 1, "a quote is not closed");
    let (tokens, attributes) = tokens(line);
    let is_arrow = |token: &Token| matches!(token, Token::Arrow(_));
    let statements: Vec<_> =
        tokens.split(|it| *it == Token::Break).filter(|it| !it.is_empty()).collect();
    // Commas and semicolons part statements only if each has an arrow between names.
    if statements.iter().all(|it| it.len() > 2 && it.iter().any(is_arrow)) {
        return statements.iter().try_for_each(|it| read_statement(it, attributes, builder));
    }
    read_statement(&statements.concat(), attributes, builder)
}

fn read_statement(mut tokens: &[Token], attributes: &str, builder: &mut Builder) -> Result<()> {
    let mut links = Vec::new();
    while let [Token::Name(a), Token::Arrow(arrow), Token::Name(b), ..] = *tokens {
        links.push((a, arrow, b));
        tokens = &tokens[2..];
    }
    let (mut weight, given) = (weight_in(attributes), builder.reading.format);
    match (&links[..], tokens) {
        ([], [Token::Name(name)] | [Token::Name(name), Token::Arrow("->" | "→")]) => {
            return names::node(name, builder).map(drop);
        }
        ([_, ..], [_]) => {}
        (&[(from, arrow, _)], [_, rest @ ..]) if given == Some(Format::Adjacency) => {
            for token in rest {
                let Token::Name(to) = token else { bail!("an arrow follows a list of neighbours") };
                links.push((from, arrow, to));
            }
        }
        ([.., (_, _, last)], [_, Token::Name(extra), rest @ ..])
            if !rest.iter().any(|it| matches!(it, Token::Arrow(_))) =>
        {
            let is_id = |name: &str| name.parse::<u64>().is_ok();
            let is_weight = decimal(extra).is_some()
                && (builder.reading.weighted || !is_id(last) || !is_id(extra));
            if !is_weight && given.is_none() {
                let (extra, last) = (shorten(extra), shorten(last));
                let remark = format!("a link to `{last}` with the remark `{extra}`");
                let readings =
                    [(&*remark, Format::Edges), ("a list of neighbours", Format::Adjacency)];
                let error = ambiguous(&readings);
                return Err(if is_id(&extra) {
                    error
                } else {
                    error.about("a name with a space needs quotes")
                });
            }
            weight = weight.or(Some(extra));
        }
        _ => bail!("an arrow needs one name on each side, and a name with a space needs quotes"),
    }
    links.into_iter().try_for_each(|(a, arrow, b)| add(a, arrow, b, weight, builder))
}

fn add(a: &str, arrow: &str, b: &str, weight: Option<&str>, builder: &mut Builder) -> Result<()> {
    match (arrow.starts_with(['<', '←']), arrow.ends_with(['>', '→'])) {
        (false, true) => names::link([a, b], weight, builder),
        (true, false) => names::link([b, a], weight, builder),
        _ => {
            let ends = [names::node(a, builder)?, names::node(b, builder)?];
            bail_if!(ends[0] == ends[1], "a link joins `{}` to itself", shorten(a));
            builder.link(ends, Direction::Both, weight)
        }
    }
}

/// A line's tokens, and the attributes in brackets that follow them.
fn tokens(line: &str) -> (Vec<Token<'_>>, &str) {
    let is_break = |c: char| ",;|".contains(c);
    let arrow_at = |text: &str| ARROWS.into_iter().find(|arrow| text.starts_with(arrow));
    let (mut tokens, mut rest) = (Vec::new(), line.trim_start());
    while !rest.is_empty() && !rest.starts_with(['#', '{', '[']) && !rest.starts_with("//") {
        let (token, length) = if let Some(quoted) = rest.strip_prefix('"') {
            let name = quoted.split('"').next().unwrap_or(quoted);
            (Token::Name(name), rest.len().min(name.len() + 2))
        } else if rest.starts_with(is_break) {
            (Token::Break, 1)
        } else if let Some(arrow) = arrow_at(rest)
            .filter(|&it| it != "-" || !rest[1..].starts_with(|c: char| c.is_ascii_digit()))
        {
            (Token::Arrow(arrow), arrow.len())
        } else {
            let ends = |&(at, c): &(usize, char)| {
                at > 0
                    && (c.is_whitespace()
                        || is_break(c)
                        || c == '['
                        || arrow_at(&rest[at..]).is_some_and(|it| it != "-"))
            };
            let tuple = rest
                .starts_with('(')
                .then(|| rest.bytes().take(100).position(|it| it == b')'))
                .flatten();
            let length = tuple.map(|it| it + 1).or_else(|| Some(rest.char_indices().find(ends)?.0));
            let name = &rest[..length.unwrap_or(rest.len())];
            (
                Token::Name(name.strip_suffix(':').filter(|it| !it.contains(':')).unwrap_or(name)),
                name.len(),
            )
        };
        tokens.extend(Some(token).filter(|it| !matches!(it, Token::Name(":" | ""))));
        rest = rest[length..].trim_start();
    }
    (tokens, if rest.starts_with(['{', '[']) { rest } else { "" })
}
