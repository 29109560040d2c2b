//! Groups tokens into statements, and refuses unbalanced or deep brackets before pest recurses.

use crate::token::{Rule, Token};
use crate::{MAX_NESTING, MAX_SPEC_BYTES, SpecError};

pub(crate) const KEYWORDS: [(&str, Rule); 10] = [
    ("field", Rule::field_statement),
    ("complex", Rule::field_statement),
    ("positive", Rule::field_statement),
    ("domain", Rule::domain_statement),
    ("boundary", Rule::boundary_statement),
    ("initial", Rule::initial_statement),
    ("data", Rule::data_statement),
    ("param", Rule::param_statement),
    ("let", Rule::let_statement),
    ("expect", Rule::expect_statement),
];

/// These start a statement only where a name could not stand, so they remain free as names.
pub(crate) const SOFT_KEYWORDS: [(&str, Rule); 5] = [
    ("angle", Rule::field_statement),
    ("input", Rule::input_statement),
    ("function", Rule::function_statement),
    ("noise", Rule::noise_statement),
    ("unit", Rule::unit_statement),
];

/// Whether `word` always starts a statement, and so cannot be a name.
pub fn is_keyword(word: &str) -> bool {
    KEYWORDS.iter().any(|(keyword, _)| *keyword == word)
}

pub(crate) fn too_large() -> SpecError {
    let cause = format!("the spec is larger than the limit of {MAX_SPEC_BYTES} bytes");
    SpecError::new(None, cause, "keep measurements in a file of their own, and name it in a `data` line")
}

/// The tokens of one statement, without comments and line ends. There is at least one.
pub(crate) struct Line<'a> {
    pub tokens: Vec<Token<'a>>,
    pub rule: Rule,
}

pub(crate) fn split<'a>(tokens: &[Token<'a>]) -> Vec<Line<'a>> {
    let mut lines: Vec<Line<'a>> = Vec::new();
    let mut open_brackets = 0_usize;
    for physical in tokens.split(|token| token.rule == Rule::newline) {
        let code: Vec<Token<'a>> = physical.iter().copied().filter(Token::is_code).collect();
        if code.is_empty() {
            continue;
        }
        match lines.last_mut() {
            Some(line) if line.goes_on(open_brackets > 0, &code) => line.tokens.extend(&code),
            _ => {
                open_brackets = 0;
                lines.push(Line { rule: statement_rule(&code), tokens: code.clone() });
            }
        }
        for token in &code {
            open_brackets += usize::from(token.closer().is_some());
            open_brackets = open_brackets.saturating_sub(usize::from(token.closes()));
        }
    }
    lines
}

/// A keyword in another case counts only where a name could not stand, as in `Field u(x, t)`.
fn statement_rule(tokens: &[Token<'_>]) -> Rule {
    let found = KEYWORDS.iter().chain(&SOFT_KEYWORDS).find(|(keyword, _)| tokens[0].is_word(keyword));
    match found {
        Some((_, rule)) if is_keyword(tokens[0].text) || second_is_operand(tokens) => *rule,
        _ => Rule::equation_statement,
    }
}

fn second_is_operand(tokens: &[Token<'_>]) -> bool {
    tokens.get(1).is_some_and(|second| matches!(second.rule, Rule::word | Rule::text) && !second.is_operator())
}

impl Line<'_> {
    /// A line that is plainly a new statement ends an unfinished one, so that both get checked.
    fn goes_on(&self, in_brackets: bool, next: &[Token<'_>]) -> bool {
        let has_keyword = is_keyword(next[0].text) && second_is_operand(next);
        let has_equals = next.iter().any(|token| token.rule == Rule::equals);
        let is_new =
            has_keyword || in_brackets && has_equals && self.rule != Rule::data_statement && !closes_first(next);
        !is_new && (in_brackets || self.tokens.last().is_some_and(Token::is_operator))
    }

    pub fn check_brackets(&self) -> Result<(), SpecError> {
        // Each open bracket, with the depth of the term that it stands in.
        let mut open: Vec<(&Token<'_>, usize)> = Vec::new();
        let mut depth = 0;
        let mut after_operand = false;
        for token in &self.tokens {
            if token.closer().is_some() {
                open.push((token, depth));
                depth += 1;
            } else if token.closes() {
                depth = match open.pop() {
                    Some((opener, outer)) if opener.closer() == Some(token.text) => outer,
                    Some((opener, _)) => return Err(unclosed(opener)),
                    None => {
                        let cause = format!("this `{}` closes nothing", token.text);
                        return Err(SpecError::new(token.span, cause, "remove it, or add the opening bracket"));
                    }
                };
            } else if token.rule == Rule::caret || token.is_sign() && !after_operand {
                depth += 1;
            } else if token.is_operator() {
                depth = open.last().map_or(0, |(_, outer)| outer + 1);
            }
            if depth > MAX_NESTING {
                let cause = format!("this is nested deeper than the limit of {MAX_NESTING} levels");
                return Err(SpecError::new(token.span, cause, "remove brackets, signs or powers"));
            }
            after_operand = token.ends_operand();
        }
        open.pop().map_or(Ok(()), |(opener, _)| Err(unclosed(opener)))
    }
}

/// Whether a bracket from an earlier line is closed before this line's first `=`.
fn closes_first(tokens: &[Token<'_>]) -> bool {
    let before = || tokens.iter().take_while(|token| token.rule != Rule::equals);
    before().filter(|token| token.closes()).count() > before().filter_map(Token::closer).count()
}

fn unclosed(opener: &Token<'_>) -> SpecError {
    let fix = format!("add the `{}` that ends it", opener.closer().unwrap_or_default());
    SpecError::new(opener.span, format!("this `{}` is never closed", opener.text), fix)
}
