//! `pidlc fmt`: one way to space and indent a spec. Comments, line breaks and brackets stay as written.

use std::collections::HashMap;

use crate::SpecErrors;
use crate::split::{Line, split};
use crate::token::{Rule, Token, plain_number, quoted, tokenize, unquoted};

const INDENT: &str = "  ";

/// Formats a spec that parses. Formatting it again changes nothing. `name` is for messages.
pub fn format(name: &str, source: &str) -> Result<String, SpecErrors> {
    crate::parse(name, source)?;
    let tokens = tokenize(source);
    let layouts: HashMap<usize, Layout> = split(&tokens).iter().flat_map(lay_out).collect();
    let mut formatted = String::new();
    let mut blank_pending = false;
    let mut next_indent = 0;
    // For each open bracket, the indent of the line that opened it.
    let mut open: Vec<usize> = Vec::new();
    for line in tokens.split(|token| token.rule == Rule::newline) {
        if line.is_empty() {
            blank_pending = !formatted.is_empty();
            continue;
        }
        if std::mem::take(&mut blank_pending) {
            formatted.push('\n');
        }
        let indent = open.last().copied().filter(|_| line[0].closes()).unwrap_or(next_indent);
        formatted += &INDENT.repeat(indent);
        for (index, token) in line.iter().enumerate() {
            let Some(layout) = layouts.get(&token.span.start) else {
                formatted += if index == 0 { "" } else { "  " };
                formatted += token.text.trim_end();
                continue;
            };
            formatted += if index > 0 && layout.space_before { " " } else { "" };
            formatted += &layout.text;
            open.extend(token.closer().map(|_| indent));
            open.truncate(open.len() - usize::from(token.closes()));
            next_indent = open.last().map_or(usize::from(token.is_operator()), |outer| outer + 1);
        }
        formatted.push('\n');
    }
    Ok(formatted)
}

/// How one token of code is written.
struct Layout {
    text: String,
    space_before: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Keyword,
    /// A sign with no left operand.
    Prefix,
    /// An operator with no space round it.
    Tight,
    /// A brace of a data block.
    Block,
    Plain,
}

/// The layout of each of a statement's tokens, by where the token starts.
fn lay_out(line: &Line<'_>) -> Vec<(usize, Layout)> {
    let mut layouts = Vec::new();
    let mut previous: Option<(&Token<'_>, Role)> = None;
    let mut depth = 0;
    for (index, token) in line.tokens.iter().enumerate() {
        depth -= usize::from(token.closes());
        let after_operand = previous.is_some_and(|(token, role)| token.ends_operand() && role != Role::Keyword);
        let role = match token.rule {
            Rule::word if index == 0 && line.rule != Rule::equation_statement => Role::Keyword,
            Rule::word if index == 1 && line.rule == Rule::field_statement && !line.tokens[0].is_word("field") => {
                Role::Keyword
            }
            Rule::word if previous.is_some_and(|(last, role)| role == Role::Keyword && starts_phrase(last)) => {
                Role::Keyword
            }
            // Only in a data block can a name follow an operand.
            Rule::word if token.is_operator() || after_operand && line.rule != Rule::data_statement => Role::Keyword,
            Rule::plus | Rule::minus if !after_operand => Role::Prefix,
            Rule::caret | Rule::dots | Rule::percent => Role::Tight,
            // An `expect` line is usually pasted from a result, and stays as results are printed.
            Rule::times | Rule::divide if line.rule == Rule::expect_statement => Role::Tight,
            Rule::open_curly | Rule::close_curly if line.rule == Rule::data_statement && depth == 0 => Role::Block,
            _ => Role::Plain,
        };
        let space_before = previous.is_some_and(|previous| needs_space(previous, (token, role), after_operand));
        depth += usize::from(token.closer().is_some());
        layouts.push((token.span.start, Layout { text: spelling(token, role), space_before }));
        previous = Some((token, role));
    }
    layouts
}

/// `per experiment` and `varying in` are keywords of two words.
fn starts_phrase(token: &Token<'_>) -> bool {
    token.is_word("per") || token.is_word("varying")
}

fn needs_space(left: (&Token<'_>, Role), right: (&Token<'_>, Role), after_operand: bool) -> bool {
    match (left, right) {
        ((_, Role::Block), _) | (_, (_, Role::Block)) => true,
        ((_, Role::Prefix | Role::Tight), _) | (_, (_, Role::Tight)) => false,
        ((left, _), (right, _)) => {
            let is_applied = after_operand && right.closer().is_some();
            !(is_applied || left.closer().is_some() || right.closes() || right.rule == Rule::comma)
        }
    }
}

fn spelling(token: &Token<'_>, role: Role) -> String {
    match token.rule {
        Rule::minus => "-".into(),
        Rule::times => "*".into(),
        Rule::divide => "/".into(),
        Rule::number => plain_number(token.text),
        Rule::text => quoted(unquoted(token.text)),
        _ if role == Role::Keyword => token.text.to_ascii_lowercase(),
        _ => token.text.into(),
    }
}
