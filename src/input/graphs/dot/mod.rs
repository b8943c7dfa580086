//! DOT, the language of Graphviz.
//!
//! Only nodes and edges matter. Of their attributes, only an edge's weight and `dir` do.

mod lexer;

use std::borrow::Cow;
use std::collections::HashSet;
use std::rc::Rc;

use meshproof_model::{Error, Result};

use self::lexer::{Lexer, Token};
use super::builder::{Builder, Direction, Index, check_depth, check_link_count, weight_rank};
use crate::input::text::{line_of, shorten};

const KEYWORDS: [&str; 6] = ["strict", "graph", "digraph", "subgraph", "node", "edge"];

/// The attributes of an edge that matter.
#[derive(Clone, Default)]
struct Attributes {
    /// The weight, with the rank of its attribute's name.
    weight: Option<(usize, Rc<str>)>,
    /// `dir=back`.
    is_reversed: bool,
    is_two_way: bool,
}

struct Parser<'a, 'b> {
    lexer: Lexer<'a>,
    next: Token<'a>,
    builder: &'b mut Builder,
    is_digraph: bool,
    subgraphs: HashSet<Cow<'a, str>>,
}

/// One end of an edge statement: a node, a list of them, or those of a subgraph.
struct End {
    nodes: Vec<Index>,
    /// Whether it is a subgraph that has appeared before, and so has more nodes than these.
    is_partial: bool,
}

/// Whether `text` starts with a graph's heading and its `{`.
pub fn starts(text: &str) -> bool {
    let mut lexer = Lexer::new(text);
    let mut next = || lexer.token().unwrap_or(Token::End);
    let first = next();
    let kind = if is_keyword(&first, "strict") { next() } else { first };
    // A name that is not valid DOT gets its error from the parser.
    let is_broken = |token: &Token| {
        *token == Token::End && text.lines().take(20).any(|it| it.trim_end().ends_with('{'))
    };
    (is_keyword(&kind, "graph") || is_keyword(&kind, "digraph"))
        && [next(), next()].iter().any(|token| *token == Token::Mark("{") || is_broken(token))
}

pub fn read(text: &str, builder: &mut Builder) -> Result<()> {
    let (lexer, subgraphs) = (Lexer::new(text), HashSet::new());
    let mut parser = Parser { lexer, next: Token::End, builder, is_digraph: false, subgraphs };
    let result = parser.file();
    result.map_err(|error| error.about("DOT").at_line(line_of(text, parser.lexer.place)))
}

fn is_keyword(token: &Token<'_>, keyword: &str) -> bool {
    matches!(token, Token::Word(word) if word.eq_ignore_ascii_case(keyword))
}

impl<'a> Parser<'a, '_> {
    fn file(&mut self) -> Result<()> {
        self.advance()?;
        self.keyword("strict")?;
        self.is_digraph = self.keyword("digraph")?;
        if !self.is_digraph && !self.keyword("graph")? {
            return Err(self.expected("`graph` or `digraph`"));
        }
        if self.next != Token::Mark("{") {
            self.name()?;
        }
        self.block(&Attributes { is_two_way: !self.is_digraph, ..Attributes::default() }, 1)?;
        self.mark(";")?;
        bail_if!(self.next != Token::End, "this follows the graph's end; keep one graph in a file");
        Ok(())
    }

    /// Reads statements in braces, and gives the nodes that they mention.
    fn block(&mut self, defaults: &Attributes, depth: usize) -> Result<Vec<Index>> {
        check_depth(depth)?;
        if !self.mark("{")? {
            return Err(self.expected("`{`"));
        }
        let (mut defaults, mut nodes) = (defaults.clone(), HashSet::new());
        while !self.mark("}")? {
            if self.keyword("edge")? {
                self.attributes(&mut defaults)?;
            } else if self.keyword("node")? || self.keyword("graph")? {
                self.attributes(&mut Attributes::default())?;
            } else if !self.mark(";")? {
                nodes.extend(self.statement(&defaults, depth)?);
            }
        }
        Ok(nodes.into_iter().collect())
    }

    /// Reads nodes, a chain of edges or `name = value`, and gives the nodes that it mentions.
    fn statement(&mut self, defaults: &Attributes, depth: usize) -> Result<Vec<Index>> {
        let (own, other) = if self.is_digraph { ("->", "--") } else { ("--", "->") };
        let mut last = self.end(defaults, depth)?;
        let (mut nodes, mut pairs) = (last.nodes.clone(), Vec::new());
        while self.mark(own)? {
            let next = self.end(defaults, depth)?;
            if last.is_partial || next.is_partial {
                bail!("an edge to a subgraph of a name that is used twice is not read");
            }
            check_link_count(pairs.len() + last.nodes.len() * next.nodes.len())?;
            pairs.extend(last.nodes.iter().flat_map(|&a| next.nodes.iter().map(move |&b| [a, b])));
            nodes.extend(&next.nodes);
            check_link_count(nodes.len() / 2)?;
            last = next;
        }
        bail_if!(self.next == Token::Mark(other), "edges here are written `{own}`, not `{other}`");
        let mut attributes = defaults.clone();
        self.attributes(&mut attributes)?;
        let direction = if attributes.is_two_way { Direction::Both } else { Direction::Forward };
        let weight = attributes.weight.as_ref().map(|(_, weight)| &**weight);
        for [a, b] in pairs {
            let ends = if attributes.is_reversed { [b, a] } else { [a, b] };
            self.builder.link(ends, direction, weight)?;
        }
        Ok(nodes)
    }

    fn end(&mut self, defaults: &Attributes, depth: usize) -> Result<End> {
        if self.keyword("subgraph")? || self.next == Token::Mark("{") {
            let name = (self.next != Token::Mark("{")).then(|| self.name()).transpose()?;
            check_link_count(self.subgraphs.len())?;
            let is_partial = name.is_some_and(|name| !self.subgraphs.insert(name));
            return Ok(End { nodes: self.block(defaults, depth + 1)?, is_partial });
        }
        let mut nodes = Vec::new();
        loop {
            let name = self.name()?;
            if self.mark("=")? {
                return self.name().map(|_| End { nodes, is_partial: false });
            }
            nodes.push(self.builder.node(&name.replace('\n', " "))?);
            check_link_count(nodes.len())?;
            // A port and a compass point say only where on the node the edge is drawn.
            for _ in 0..2 {
                self.mark(":")?.then(|| self.name()).transpose()?;
            }
            if !self.mark(",")? {
                return Ok(End { nodes, is_partial: false });
            }
        }
    }

    /// Reads any lists such as `[color=red, weight=2]`.
    fn attributes(&mut self, attributes: &mut Attributes) -> Result<()> {
        while self.mark("[")? {
            while !self.mark("]")? {
                let key = self.name()?;
                let value =
                    if self.mark("=")? { self.name()? } else { return Err(self.expected("`=`")) };
                let is_best =
                    |rank: &usize| attributes.weight.as_ref().is_none_or(|it| *rank <= it.0);
                if let Some(rank) = weight_rank(&key).filter(is_best) {
                    attributes.weight = Some((rank, shorten(&value).into()));
                } else if key.eq_ignore_ascii_case("dir") {
                    let way = value.to_lowercase();
                    attributes.is_reversed = way == "back";
                    attributes.is_two_way = way == "both" || way == "none";
                }
                let _ = self.mark(",")? || self.mark(";")?;
            }
        }
        Ok(())
    }

    fn name(&mut self) -> Result<Cow<'a, str>> {
        let name = match &mut self.next {
            Token::Word(word) if !KEYWORDS.iter().any(|it| word.eq_ignore_ascii_case(it)) => {
                (*word).into()
            }
            Token::Text(text) => std::mem::take(text),
            _ => return Err(self.expected("a name")),
        };
        self.advance().map(|()| name)
    }

    /// Takes this mark, if it comes next.
    fn mark(&mut self, mark: &str) -> Result<bool> {
        if self.next == Token::Mark(mark) { self.advance().map(|()| true) } else { Ok(false) }
    }

    fn keyword(&mut self, keyword: &str) -> Result<bool> {
        if is_keyword(&self.next, keyword) { self.advance().map(|()| true) } else { Ok(false) }
    }

    fn advance(&mut self) -> Result<()> {
        self.lexer.token().map(|token| self.next = token)
    }

    fn expected(&self, what: &str) -> Error {
        let found = match &self.next {
            Token::Word(text) | Token::Mark(text) => format!("`{}`", shorten(text)),
            Token::Text(text) => format!("`{}`", shorten(text)),
            Token::End => "the end of the file".into(),
        };
        Error::new(format!("expected {what}, and found {found}"))
    }
}
