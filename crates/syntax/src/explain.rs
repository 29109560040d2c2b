//! Says in the user's words why a statement does not parse.

use crate::split::{KEYWORDS, Line, SOFT_KEYWORDS};
use crate::token::{Rule, Token};
use crate::{SpecError, nearest};

/// The first character that the language has no use for.
pub(crate) fn stray_character(line: &Line<'_>) -> Option<SpecError> {
    let index = line.tokens.iter().position(|token| token.rule == Rule::stray)?;
    let token = line.tokens[index];
    let follows_name = line.tokens[..index].last().is_some_and(|last| touches(last, &token) && last.rule == Rule::word);
    let fix = match token.text {
        "'" | "’" | "′" if follows_name => "write a derivative as `u_x` or `u_t`",
        "\"" | "'" | "“" | "”" | "„" | "‘" | "’" => {
            return Some(SpecError::new(token.span, "this quote is never closed", "close it on the same line"));
        }
        "∂" | "_" => "write a derivative as `u_x`, or as `diff(u^2, x)` for an expression",
        "∇" | "∆" => "write the Laplacian as `lap(u)`",
        "²" | "³" | "⁴" => "write a power as `u^2`",
        "|" => "write a modulus as `abs(u)`",
        "√" => "write a root as `sqrt(u)`",
        ";" => "write one statement a line, and part the items of a list with commas",
        "." | ":" | "…" => "write a range as `0..1`, a number as `0.5` and a file's name in quotes",
        "\\" => "put a path in quotes; to continue a line, end it with an operator or a comma",
        "\u{FFFD}" => "save the spec again as UTF-8",
        _ => "remove it, or start a comment with `#`",
    };
    let shown: String =
        if token.text == "\\" || token.text == "'" { token.text.into() } else { token.text.escape_debug().collect() };
    Some(SpecError::new(token.span, format!("`{shown}` has no meaning here"), fix))
}

/// Explains a statement that pest could read no further than the byte `position` of the spec.
pub(crate) fn explain(line: &Line<'_>, position: usize) -> SpecError {
    let tokens = &line.tokens;
    let index = tokens.iter().position(|token| token.span.end > position).unwrap_or(tokens.len());
    let form = form(line.rule);
    if let Some(error) = not_a_statement(line) {
        return error;
    }
    let last = tokens[tokens.len() - 1];
    let Some(token) = tokens.get(index) else {
        let cause = match last.is_operator() {
            true => format!("nothing follows this `{}`", last.text),
            false => "this statement is unfinished".to_owned(),
        };
        return SpecError::new(last.span, cause, form);
    };
    let is_clause = |pair: &&[Token<'_>]| pair[0].ends_operand() && pair[1].is_word("varying");
    let clause = tokens[index.saturating_sub(3)..=index].windows(2).find(is_clause);
    if let Some([_, word]) = clause.filter(|_| line.rule == Rule::equation_statement) {
        let fix = "end the `find` with one coordinate, as in `find({u, u_x} varying in t)`";
        return SpecError::new(word.span, "`varying` needs `in` and a coordinate", fix);
    }
    let unexpected = || SpecError::new(token.span, format!("`{}` is not expected here", token.text), form);
    tokens[..index].last().and_then(|previous| bad_pair(line.rule, previous, token)).unwrap_or_else(unexpected)
}

fn not_a_statement(line: &Line<'_>) -> Option<SpecError> {
    if line.rule != Rule::equation_statement {
        return None;
    }
    let first = line.tokens[0];
    let has_equals = line.tokens.iter().any(|token| token.rule == Rule::equals);
    let keywords = || KEYWORDS.iter().chain(&SOFT_KEYWORDS).map(|(keyword, _)| *keyword);
    if first.rule == Rule::word && line.tokens.get(1).is_some_and(|next| matches!(next.rule, Rule::word | Rule::text)) {
        let longer = keywords().find(|keyword| first.text.starts_with(keyword));
        let fix = match nearest(first.text, keywords()).or(longer) {
            Some(keyword) => format!("did you mean `{keyword}`?"),
            None if has_equals => return None,
            None => {
                format!("start with one of {}, or with `#` for a comment", keywords().collect::<Vec<_>>().join(", "))
            }
        };
        return Some(SpecError::new(first.span, format!("no statement starts with `{}`", first.text), fix));
    }
    let fix = match first.rule {
        Rule::open_curly => "put the `{` of a data block on the line of its `data`",
        Rule::percent | Rule::divide => "start a comment with `#`",
        _ if first.is_operator() && !(first.is_sign() && has_equals) => {
            "to continue a statement, put the operator at the end of the line above"
        }
        _ => return None,
    };
    Some(SpecError::new(first.span, format!("no statement starts with this `{}`", first.text), fix))
}

/// The common slips that show in two neighbouring tokens.
fn bad_pair(statement: Rule, left: &Token<'_>, right: &Token<'_>) -> Option<SpecError> {
    let both = pidlc_model::Span { start: left.span.start, end: right.span.end };
    let (a, b) = (left.text, right.text);
    let is_clause = |token: &Token<'_>| ["in", "at", "within", "periodic"].iter().any(|word| token.is_word(word));
    let declares = [
        Rule::field_statement,
        Rule::input_statement,
        Rule::function_statement,
        Rule::unit_statement,
        Rule::noise_statement,
    ];
    let lists = [Rule::data_statement, Rule::param_statement, Rule::domain_statement];
    let in_formula = !declares.contains(&statement) && !lists.contains(&statement)
        || left.rule == Rule::number && touches(left, right);
    Some(match (left.rule, right.rule) {
        (Rule::times, Rule::times) => {
            SpecError::new(both, "`**` is not an operator", "write a power with `^`, as in `u^2`")
        }
        (Rule::equals, Rule::equals) => SpecError::new(both, "`==` is not an operator", "write a single `=`"),
        (Rule::divide, Rule::divide) => SpecError::new(both, "`//` is not an operator", "start a comment with `#`"),
        (Rule::number, Rule::comma) | (Rule::comma, Rule::number) if touches(left, right) => SpecError::new(
            both,
            "a comma is not expected here",
            "write decimals with a point, as in `0.5`, and a range as `0..1`",
        ),
        (_, Rule::equals) if statement == Rule::equation_statement && left.ends_operand() => SpecError::new(
            right.span,
            "an equation has one `=`, outside all brackets",
            "start each equation on a new line, and check that the line above does not end with an operator",
        ),
        (_, Rule::word | Rule::number | Rule::open_round | Rule::open_curly)
            if in_formula
                && left.ends_operand()
                && !is_keyword_token(left)
                && !is_clause(left)
                && !is_clause(right) =>
        {
            let cause = format!("there is no operator between `{a}` and `{b}`");
            let rest = right.closer().map(|closer| format!("...{closer}")).unwrap_or_default();
            SpecError::new(
                both,
                cause,
                format!("`*` is never implied: write `{a}*{b}{rest}`, or part items with a comma"),
            )
        }
        _ => return None,
    })
}

fn is_keyword_token(token: &Token<'_>) -> bool {
    crate::is_keyword(token.text)
}

fn touches(left: &Token<'_>, right: &Token<'_>) -> bool {
    left.span.end == right.span.start
}

fn form(statement: Rule) -> &'static str {
    match statement {
        Rule::field_statement => {
            "declare fields as `field u(x, t), v(x, t)`, with `complex`, `positive` or `angle` in front if need be"
        }
        Rule::input_statement => "declare an input as `input u(t)`, `input u(t) held`, or `input w` for a number",
        Rule::function_statement => "declare an unknown function with its argument, as in `function f(u), k(x)`",
        Rule::unit_statement => "give the unit of time in quotes, as in `unit t = \"day\"`",
        Rule::noise_statement => "state noise as `noise u = 0.02`, `noise u = 5%` or `noise u = \"column\"`",
        Rule::domain_statement => "write a domain as `domain x in 0..1 periodic, t in 0..5`",
        Rule::boundary_statement => "write a boundary condition as `boundary u_x = 0 at x = 0, x = 1`",
        Rule::initial_statement => "write an initial condition as `initial u = sin(x)`",
        Rule::data_statement => "name data as `data \"run.csv\"` or `data \"run.mat\" { u = usol[x, t] }`",
        Rule::param_statement => {
            "declare a param as `param c`, `param D in 0..5`, `param k = 0.3` or `param V per experiment`"
        }
        Rule::let_statement => "name an expression or a set as `let terms = {u, u_x}`",
        Rule::expect_statement => "write an expectation as `expect u_t = 0.1*u_xx within 5%`",
        Rule::lone_expression => "write an expression such as `u*u_x`",
        _ => "write an equation such as `u_t = 0.1*u_xx + find({u, u*u_x})`",
    }
}
