//! Tcl's `expr`, on text whose variables have been replaced by their values.

use std::cmp::Ordering;

use meshproof_model::{Error, Result};

use super::syntax::MAX_DEPTH;
use super::value::{first_unknown, shown, unknown};

/// The binary operators and how tightly each binds. Longer ones come before their prefixes.
const OPERATORS: [(&str, u8); 16] = [
    ("**", 7),
    ("||", 1),
    ("&&", 2),
    ("==", 3),
    ("!=", 3),
    ("eq", 3),
    ("ne", 3),
    ("<=", 4),
    (">=", 4),
    ("<", 4),
    (">", 4),
    ("+", 5),
    ("-", 5),
    ("*", 6),
    ("/", 6),
    ("%", 6),
];

#[derive(Clone, Copy)]
enum Operand<'a> {
    Whole(i64),
    Real(f64),
    Text(&'a str),
}

use Operand::{Real, Text, Whole};

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

/// The value of an expression. It is unknown if any value in it is, or if it draws a random number.
pub fn evaluate(text: &str) -> Result<String> {
    if let Some(value) =
        first_unknown(text).or_else(|| text.contains("rand(").then(|| unknown("rand()")))
    {
        return Ok(value);
    }
    let mut parser = Parser { rest: text, depth: 0 };
    match parser.choice().filter(|_| parser.rest.trim().is_empty()) {
        Some(Whole(number)) => Ok(number.to_string()),
        Some(Real(number)) if number.is_finite() => Ok(format!("{number:?}")),
        Some(Text(text)) => Ok(text.into()),
        _ => Err(Error::new(format!("the expression `{}` cannot be computed", shown(text)))),
    }
}

/// What a value means as a condition.
pub fn truth(value: &str) -> Option<bool> {
    match &*value.trim().to_lowercase() {
        "true" | "yes" | "on" => Some(true),
        "false" | "no" | "off" => Some(false),
        number => number.parse::<f64>().ok().map(|number| number != 0.0),
    }
}

impl<'a> Parser<'a> {
    fn choice(&mut self) -> Option<Operand<'a>> {
        let condition = self.binary(0)?;
        if !self.eat("?") {
            return Some(condition);
        }
        let then = self.nested(Self::choice)?;
        let otherwise = self.eat(":").then(|| self.nested(Self::choice))??;
        Some(if condition.truth()? { then } else { otherwise })
    }

    /// Reads operands that are joined by operators which bind more tightly than `floor`.
    fn binary(&mut self, floor: u8) -> Option<Operand<'a>> {
        let mut left = self.nested(Self::operand)?;
        loop {
            let rest = self.rest.trim_start();
            let next = OPERATORS.into_iter().find(|(operator, _)| rest.starts_with(operator));
            let Some((operator, level)) = next.filter(|&(_, level)| level > floor) else {
                return Some(left);
            };
            self.eat(operator);
            // A power groups from the right.
            let right = self.nested(|parser| parser.binary(level - u8::from(operator == "**")))?;
            left = apply(operator, left, right)?;
        }
    }

    fn operand(&mut self) -> Option<Operand<'a>> {
        for (sign, identity) in [("-", Whole(0)), ("+", Whole(0))] {
            if self.eat(sign) {
                return apply(sign, identity, self.nested(Self::operand)?);
            }
        }
        if self.eat("!") {
            return Some(Whole((!self.nested(Self::operand)?.truth()?).into()));
        }
        if self.eat("(") {
            return self.choice().filter(|_| self.eat(")"));
        }
        if self.eat("\"") {
            let text;
            (text, self.rest) = self.rest.split_once('"')?;
            return Some(Operand::of(text).unwrap_or(Text(text)));
        }
        let word = self.word();
        if !self.eat("(") {
            return Operand::of(word);
        }
        let mut arguments = vec![self.choice()?];
        while self.eat(",") && arguments.len() < MAX_DEPTH {
            arguments.push(self.choice()?);
        }
        self.eat(")").then(|| call(word, &arguments))?
    }

    /// A number or a name. The sign of an exponent belongs to its number.
    fn word(&mut self) -> &'a str {
        let text = self.rest.trim_start();
        let is_number = text.starts_with(|c: char| c.is_ascii_digit() || c == '.');
        let ends = |&(at, c): &(usize, char)| {
            let is_sign = is_number && "+-".contains(c) && text[..at].ends_with(['e', 'E']);
            !(c.is_alphanumeric() || "._".contains(c) || is_sign || c == '/' && !is_number)
        };
        let word;
        (word, self.rest) =
            text.split_at(text.char_indices().find(ends).map_or(text.len(), |it| it.0));
        word
    }

    fn nested(
        &mut self,
        read: impl FnOnce(&mut Self) -> Option<Operand<'a>>,
    ) -> Option<Operand<'a>> {
        self.depth += 1;
        let operand = (self.depth <= MAX_DEPTH).then(|| read(self))?;
        self.depth -= 1;
        operand
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }
}

impl<'a> Operand<'a> {
    fn of(word: &'a str) -> Option<Self> {
        let first = word.chars().next()?;
        if !first.is_ascii_digit() && first != '.' {
            Some(Text(word))
        } else if word.bytes().all(|byte| byte.is_ascii_digit()) {
            // Tcl 8 reads a leading zero as octal.
            i64::from_str_radix(word, if first == '0' { 8 } else { 10 }).ok().map(Whole)
        } else {
            Some(word.parse().map_or(Text(word), Real))
        }
    }

    fn real(self) -> Option<f64> {
        match self {
            Whole(number) => Some(number as f64),
            Real(number) => Some(number),
            Text(_) => None,
        }
    }

    fn truth(self) -> Option<bool> {
        if let Text(text) = self { truth(text) } else { self.real().map(|number| number != 0.0) }
    }
}

fn apply<'a>(operator: &str, left: Operand<'a>, right: Operand<'a>) -> Option<Operand<'a>> {
    let order = match (left, right) {
        (Text(a), Text(b)) => Some(a.cmp(b)),
        _ => left.real().zip(right.real()).and_then(|(a, b)| a.partial_cmp(&b)),
    };
    let is_equal = order == Some(Ordering::Equal);
    let holds = match operator {
        "||" => left.truth()? || right.truth()?,
        "&&" => left.truth()? && right.truth()?,
        "==" | "eq" => is_equal,
        "!=" | "ne" => !is_equal,
        "<" => order?.is_lt(),
        "<=" => order?.is_le(),
        ">" => order?.is_gt(),
        ">=" => order?.is_ge(),
        _ => return arithmetic(operator, left, right),
    };
    Some(Whole(holds.into()))
}

fn arithmetic<'a>(operator: &str, left: Operand<'a>, right: Operand<'a>) -> Option<Operand<'a>> {
    if let (Whole(a), Whole(b)) = (left, right) {
        // Tcl rounds a quotient down, so a remainder has the divisor's sign.
        let quotient = || Some(a.checked_div(b)? - i64::from(a % b != 0 && (a < 0) != (b < 0)));
        let whole = match operator {
            "+" => a.checked_add(b),
            "-" => a.checked_sub(b),
            "*" => a.checked_mul(b),
            "/" => quotient(),
            "%" => a.checked_sub(quotient()?.checked_mul(b)?),
            _ => a.checked_pow(b.try_into().ok()?),
        };
        return whole.map(Whole);
    }
    let (a, b) = (left.real()?, right.real()?);
    Some(Real(match operator {
        "+" => a + b,
        "-" => a - b,
        "*" => a * b,
        "/" => a / b,
        "**" => libm::pow(a, b),
        _ => return None,
    }))
}

fn call<'a>(function: &str, arguments: &[Operand<'a>]) -> Option<Operand<'a>> {
    let reals: Vec<f64> = arguments.iter().map(|it| it.real()).collect::<Option<_>>()?;
    let whole = |number: f64| (number.abs() < 9e15).then_some(Whole(number as i64));
    let ranked = reals.iter().zip(arguments);
    Some(Real(match (function, &reals[..]) {
        ("int" | "wide" | "entier", &[x]) => return whole(x.trunc()),
        ("round", &[x]) => return whole(x.round()),
        ("abs", &[x]) if x < 0.0 => return arithmetic("-", Whole(0), arguments[0]),
        ("abs", [_]) => return Some(arguments[0]),
        ("min", _) => return ranked.min_by(|a, b| a.0.total_cmp(b.0)).map(|(_, &it)| it),
        ("max", _) => return ranked.max_by(|a, b| a.0.total_cmp(b.0)).map(|(_, &it)| it),
        ("double", &[x]) => x,
        ("floor", &[x]) => x.floor(),
        ("ceil", &[x]) => x.ceil(),
        ("sqrt", &[x]) => x.sqrt(),
        ("sin", &[x]) => libm::sin(x),
        ("cos", &[x]) => libm::cos(x),
        ("tan", &[x]) => libm::tan(x),
        ("acos", &[x]) => libm::acos(x),
        ("atan", &[x]) => libm::atan(x),
        ("exp", &[x]) => libm::exp(x),
        ("log", &[x]) => libm::log(x),
        ("log10", &[x]) => libm::log10(x),
        ("pow", &[x, y]) => libm::pow(x, y),
        ("hypot", &[x, y]) => libm::hypot(x, y),
        ("fmod", &[x, y]) => x % y,
        _ => return None,
    }))
}
