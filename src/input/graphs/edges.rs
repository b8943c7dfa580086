//! An edge list: one link on each line, as a script, a spreadsheet or a person writes it.

use std::collections::{HashMap, HashSet};

use meshproof_model::{Error, Graph, Result};

use super::common::{
    MAX_LINKS, check_link, check_link_count, check_node_count, is_plainly_a_link, significant_lines,
};

/// What a header may call the two ends, in lower case and without spaces or punctuation.
const HEADINGS: [[&str; 2]; 12] = [
    ["source", "target"],
    ["source", "destination"],
    ["source", "dest"],
    ["sourceid", "targetid"],
    ["src", "dst"],
    ["src", "dest"],
    ["from", "to"],
    ["fromnode", "tonode"],
    ["fromnodeid", "tonodeid"],
    ["node1", "node2"],
    ["nodea", "nodeb"],
    ["id1", "id2"],
];

/// A header is looked for among this many lines, so that a title may stand above it.
const HEADER_LINES: usize = 5;

/// Two ends, a weight and a time. Longer rows are more likely a matrix or lists of neighbours.
const MOST_UNNAMED_COLUMNS: usize = 4;

/// The longest line, in bytes.
const MAX_LINE: usize = 4 << 20;

/// A line's number, and the two ends of a link on it.
type Row<'a> = (usize, [&'a str; 2]);

pub fn parse(text: &str) -> Result<Graph> {
    // Excel may name the separator on a line of its own, and saves an empty row as separators.
    let lines = significant_lines(text).filter(|(_, line)| {
        !line.starts_with("sep=")
            && line.contains(|c: char| !c.is_whitespace() && !",;\"".contains(c))
    });
    let (_, first) = lines.clone().next().ok_or_else(|| Error::new("it holds no link"))?;
    let header = find_header(lines.clone().take(HEADER_LINES + MAX_LINKS))?;
    let has_header = header.is_some();
    let (start, layout) = header.unwrap_or_else(|| (0, Layout::of_row(first)));

    let mut rows = Vec::new();
    for (number, line) in lines.filter(|&(number, _)| number > start) {
        let links = layout.links(line).map_err(|error| error.at_line(number))?;
        rows.extend(links.into_iter().map(|ends| (number, ends)));
        check_link_count(rows.len()).map_err(|error| error.at_line(number))?;
    }
    let rows = if has_header { &rows } else { without_unknown_header(&rows)? };
    check_names(rows)?;
    let links: Vec<_> = rows.iter().map(|&(_, [a, b])| (a, b)).collect();
    Graph::from_names(&[], &links)
}

/// The header's line and layout, if there is a header.
fn find_header<'a>(
    lines: impl Iterator<Item = (usize, &'a str)> + Clone,
) -> Result<Option<(usize, Layout<'a>)>> {
    let as_header = |(number, line)| Some((number, Layout::of_header(line)?));
    let Some((at, layout)) = lines.clone().take(HEADER_LINES).find_map(as_header) else {
        return Ok(None);
    };
    // `node1 node2` is a link like any other if nodes have those names.
    let headings = layout.ends.map(|end| layout.header[end]);
    let mut names = lines.clone().flat_map(|(_, line)| layout.links(line)).flatten().flatten();
    if names.any(|name| headings.contains(&name)) {
        return Ok(None);
    }
    let mut above = lines.take_while(|&(number, _)| number < at);
    match above.find(|(_, line)| layout.links(line).is_ok()) {
        Some((number, _)) => {
            let cause = "a link stands above the header; if it is a title, put `#` before it";
            Err(Error::new(cause).at_line(number))
        }
        None => Ok(Some((at, layout))),
    }
}

/// How a file's lines are laid out.
struct Layout<'a> {
    /// `None` for any run of blanks.
    separator: Option<char>,
    /// The columns of the two ends.
    ends: [usize; 2],
    /// The header's fields: none if there is no header.
    header: Vec<&'a str>,
    columns: usize,
}

impl<'a> Layout<'a> {
    fn of_row(line: &str) -> Self {
        let splits = |separator| fields(line, Some(separator)).is_ok_and(|fields| fields.len() > 1);
        let separator = [';', '\t', ',', '|'].into_iter().find(|&separator| splits(separator));
        // Without a header no name is likely to hold a space, and hands mix tabs with spaces.
        let is_blank = separator == Some('\t') && fields(line, separator) == fields(line, None);
        let separator = separator.filter(|_| !is_blank);
        let columns = fields(line, separator).map_or(0, |fields| fields.len());
        Self { separator, ends: [0, 1], header: Vec::new(), columns }
    }

    fn of_header(line: &'a str) -> Option<Self> {
        let Self { separator, columns, .. } = Self::of_row(line);
        let separator = separator.or(line.trim().contains('\t').then_some('\t'));
        let header = fields(line, separator).ok()?;
        let column = |heading: &str| {
            header.iter().position(|field| {
                let letters = field.chars().filter(char::is_ascii_alphanumeric);
                letters.map(|letter| letter.to_ascii_lowercase()).eq(heading.chars())
            })
        };
        let ends = HEADINGS.iter().find_map(|[a, b]| Some([column(a)?, column(b)?]))?;
        Some(Self { separator, ends, header, columns })
    }

    /// The links on a line: none on a repeated header, and several on one such as `0-1,1-2`.
    fn links(&self, line: &'a str) -> Result<Vec<[&'a str; 2]>> {
        let fields = fields(line, self.separator)?;
        bail_if!(fields.is_empty(), "this line is neither a link nor a comment");
        if self.header == fields {
            return Ok(Vec::new());
        }
        if self.header.is_empty() {
            if fields.iter().all(|field| is_plainly_a_link(field)) {
                let links = fields.iter().filter_map(|field| field.split_once('-'));
                return Ok(links.map(|(a, b)| [a.trim(), b.trim()]).collect());
            }
            if fields.len() > MOST_UNNAMED_COLUMNS {
                bail!(
                    "there are too many fields for one link; a header with `source` and `target` \
                     would say which are its ends"
                );
            }
        }
        let (count, columns) = (fields.len(), self.columns);
        let may_be_short = !self.header.is_empty() && count < columns;
        match self.ends.map(|end| fields.get(end)) {
            [Some(a), Some(b)] if count == columns || may_be_short => Ok(vec![[a, b]]),
            [Some(_), Some(_)] => {
                bail!("this line has {count} fields, and the first has {columns}")
            }
            _ => Err(Error::new("a link needs two nodes, separated as on the first line")),
        }
    }
}

/// A line's fields, without quotes, a trailing comment, NetworkX's `{…}`, or an arrow between two.
fn fields(line: &str, separator: Option<char>) -> Result<Vec<&str>> {
    bail_if!(line.len() > MAX_LINE, "a line may hold at most {} MiB", MAX_LINE >> 20);
    let separates = |letter: char| separator.map_or(letter.is_whitespace(), |it| letter == it);
    let is_padding = |letter: char| letter.is_whitespace() && Some(letter) != separator;
    let mut fields = Vec::new();
    let mut rest = line.trim_start_matches(is_padding);
    while !rest.is_empty() && !rest.starts_with(['#', '{']) {
        let (field, after) = match rest.strip_prefix('"') {
            Some(quoted) => unquote(quoted)?,
            None => {
                let field = rest.split(separates).next().unwrap_or(rest);
                rest.split_at(field.find(" #").unwrap_or(field.len()))
            }
        };
        if after.starts_with(|letter| !separates(letter) && !is_padding(letter)) {
            bail!("a closing quote is not at the end of its field");
        }
        fields.push(field.trim());
        let after = after.trim_start_matches(is_padding);
        rest = after.strip_prefix(separates).unwrap_or(after).trim_start_matches(is_padding);
    }
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    if let [_, "-" | "--" | "->" | "<->", _, ..] = fields[..] {
        fields.remove(1);
    }
    Ok(fields)
}

/// Splits at the closing quote. A doubled quote does not close, and stays doubled.
fn unquote(quoted: &str) -> Result<(&str, &str)> {
    let mut quotes = quoted.match_indices('"').map(|(at, _)| at).peekable();
    while let Some(at) = quotes.next() {
        if quotes.next_if_eq(&(at + 1)).is_none() {
            return Ok((&quoted[..at], &quoted[at + 1..]));
        }
    }
    Err(Error::new("a quote is not closed on its line"))
}

/// Words above numbers are a header. Two words that occur nowhere else may be one.
fn without_unknown_header<'r, 'a>(rows: &'r [Row<'a>]) -> Result<&'r [Row<'a>]> {
    let [(number, first), rest @ ..] = rows else { return Ok(rows) };
    let others = || rest.iter().flat_map(|(_, ends)| ends);
    let is_word = |name: &&str| name.contains(char::is_alphabetic);
    if rest.is_empty() || !first.iter().all(is_word) || others().any(|name| first.contains(name)) {
        Ok(rows)
    } else if !others().any(is_word) {
        Ok(rest)
    } else if first.iter().all(|name| name.len() == 1 || name.contains(char::is_numeric)) {
        Ok(rows)
    } else {
        let cause = format!(
            "`{}` and `{}` occur only here. If they are headings, put `#` before them; if they \
             are nodes, put a header with `source` and `target` above them",
            first[0], first[1]
        );
        Err(Error::new(cause).at_line(*number))
    }
}

/// Refuses bad links, and two spellings of what is probably one name.
fn check_names(rows: &[Row]) -> Result<()> {
    let (mut names, mut spellings) = (HashSet::new(), HashMap::new());
    for &(number, ends @ [a, b]) in rows {
        let refuse = |cause: String| Err(Error::new(cause).at_line(number));
        check_link(a, b).map_err(|error| error.at_line(number))?;
        for name in ends.into_iter().filter(|&name| names.insert(name)) {
            let whole = name.parse::<f64>().ok().filter(|it| it.fract() == 0.0 && *it < 1e15);
            let key = whole.map_or_else(|| name.to_lowercase(), |whole| whole.to_string());
            let other = *spellings.entry(key).or_insert(name);
            if other != name {
                return refuse(format!("`{name}` and `{other}` may be one node: spell them alike"));
            }
        }
        check_node_count(names.len()).map_err(|error| error.at_line(number))?;
    }
    Ok(())
}
