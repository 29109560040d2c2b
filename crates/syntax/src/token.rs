//! Cuts text into tokens. Any text can be cut: a character that fits nothing is a stray token.

use pest::Parser;
use pidlc_model::Span;

#[derive(pest_derive::Parser)]
#[grammar = "pde.pest"]
pub(crate) struct Grammar;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub rule: Rule,
    pub text: &'a str,
    pub span: Span,
}

pub(crate) fn tokenize(source: &str) -> Vec<Token<'_>> {
    let pairs = Grammar::parse(Rule::tokens, source).into_iter().flatten().flat_map(|all| all.into_inner());
    pairs
        .filter(|pair| pair.as_rule() != Rule::EOI)
        .map(|pair| {
            let span = Span { start: pair.as_span().start(), end: pair.as_span().end() };
            Token { rule: pair.as_rule(), text: pair.as_str(), span }
        })
        .collect()
}

impl Token<'_> {
    pub fn is_word(&self, word: &str) -> bool {
        self.rule == Rule::word && self.text.eq_ignore_ascii_case(word)
    }

    pub fn is_code(&self) -> bool {
        !matches!(self.rule, Rule::newline | Rule::remark)
    }

    /// The bracket that closes this one, if it opens.
    pub fn closer(&self) -> Option<&'static str> {
        match self.rule {
            Rule::open_round => Some(")"),
            Rule::open_curly => Some("}"),
            Rule::open_square => Some("]"),
            _ => None,
        }
    }

    pub fn closes(&self) -> bool {
        matches!(self.rule, Rule::close_round | Rule::close_curly | Rule::close_square)
    }

    pub fn is_sign(&self) -> bool {
        matches!(self.rule, Rule::plus | Rule::minus)
    }

    /// Whether something must follow, if need be on the next line.
    pub fn is_operator(&self) -> bool {
        self.is_sign()
            || self.is_word("except")
            || matches!(self.rule, Rule::times | Rule::divide | Rule::caret | Rule::equals | Rule::comma | Rule::dots)
    }

    pub fn ends_operand(&self) -> bool {
        self.closes() || matches!(self.rule, Rule::number | Rule::text | Rule::word) && !self.is_operator()
    }
}

/// A number in ASCII, with a digit on both sides of its point.
pub(crate) fn plain_number(text: &str) -> String {
    let ascii: String = text.chars().map(|c| if c.is_ascii() { c.to_ascii_lowercase() } else { '-' }).collect();
    let zero = if ascii.starts_with('.') { "0" } else { "" };
    format!("{zero}{}", ascii.trim_end_matches('.').replace(".e", "e"))
}

pub(crate) fn unquoted(text: &str) -> &str {
    let mut characters = text.chars();
    characters.next();
    characters.next_back();
    characters.as_str()
}

pub(crate) fn quoted(text: &str) -> String {
    if text.contains('"') { format!("'{text}'") } else { format!("\"{text}\"") }
}
