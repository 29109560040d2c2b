//! Builds the tree, one statement at a time.

use pest::Parser;
use pest::error::InputLocation;
use pest::iterators::Pair;
use pidlc_model::{FieldKind, Span};

use crate::ast::*;
use crate::explain::{explain, stray_character};
use crate::split::{Line, split, too_large};
use crate::token::{Grammar, Rule, Token, plain_number, tokenize, unquoted};
use crate::{MAX_SPEC_BYTES, SpecError, SpecErrors};

/// What could be read of a spec that may have mistakes.
#[derive(Clone, Debug, Default)]
pub struct Recovered {
    /// The statements that parsed.
    pub spec: Spec,
    pub errors: Vec<SpecError>,
    /// The names that the other statements may have declared. Calling them unknown would mislead.
    pub doubtful_names: Vec<String>,
}

/// Parses a spec. `name` is for messages.
pub fn parse(name: &str, source: &str) -> Result<Spec, SpecErrors> {
    let Recovered { spec, errors, .. } = parse_recovering(source);
    if errors.is_empty() { Ok(spec) } else { Err(SpecErrors::new(name, source, errors)) }
}

/// Parses every statement that can be parsed.
pub fn parse_recovering(source: &str) -> Recovered {
    let mut recovered = Recovered::default();
    if source.len() > MAX_SPEC_BYTES {
        recovered.errors.push(too_large());
        return recovered;
    }
    for line in split(&tokenize(source)) {
        match read(source, &line, Builder::statement) {
            Ok(statement) => recovered.spec.statements.push(statement),
            Err(error) => {
                recovered.errors.push(error);
                recovered.doubtful_names.extend(declared_names(&line));
            }
        }
    }
    recovered
}

/// Parses one expression, such as the text of a term.
pub fn parse_expression(source: &str) -> Result<Expr, SpecError> {
    if source.len() > MAX_SPEC_BYTES {
        return Err(too_large());
    }
    let tokens: Vec<Token<'_>> = tokenize(source).into_iter().filter(Token::is_code).collect();
    if tokens.is_empty() {
        return Err(SpecError::new(None, "there is no expression", "write an expression such as `u*u_x`"));
    }
    let line = Line { tokens, rule: Rule::lone_expression };
    read(source, &line, |builder, pair| builder.expressions(&pair).remove(0))
}

fn read<T>(source: &str, line: &Line<'_>, build: fn(&Builder, Pair<'_, Rule>) -> T) -> Result<T, SpecError> {
    if let Some(error) = stray_character(line) {
        return Err(error);
    }
    line.check_brackets()?;
    let (offset, end) = (line.tokens[0].span.start, line.tokens[line.tokens.len() - 1].span.end);
    match Grammar::parse(line.rule, &source[offset..end]) {
        Ok(mut pairs) => Ok(build(&Builder { offset }, pairs.next().expect("a rule that matched has a pair"))),
        Err(error) => {
            let (InputLocation::Pos(position) | InputLocation::Span((position, _))) = error.location;
            Err(explain(line, offset + position))
        }
    }
}

fn declared_names(line: &Line<'_>) -> Vec<String> {
    let words = line.tokens.iter().filter(|token| token.rule == Rule::word).map(|token| token.text.to_owned());
    match line.rule {
        Rule::let_statement => words.take(2).collect(),
        Rule::field_statement | Rule::input_statement | Rule::function_statement | Rule::param_statement => {
            words.collect()
        }
        // Two words in a row are a misspelt keyword and what it declares.
        Rule::equation_statement if line.tokens.iter().take(2).all(|token| token.rule == Rule::word) => words.collect(),
        _ => Vec::new(),
    }
}

/// Turns pest's pairs into the tree. The grammar guarantees the shapes that it indexes into.
struct Builder {
    /// Where the statement starts in the spec.
    offset: usize,
}

fn children<'a>(pair: &Pair<'a, Rule>, rule: Rule) -> impl Iterator<Item = Pair<'a, Rule>> + use<'a> {
    pair.clone().into_inner().filter(move |child| child.as_rule() == rule)
}

fn has(pair: &Pair<'_, Rule>, rule: Rule) -> bool {
    children(pair, rule).next().is_some()
}

impl Builder {
    /// A rule that ends in an optional part also takes in the blanks after it, so its last token gives the end.
    fn spanned<T>(&self, pair: &Pair<'_, Rule>, value: T) -> Spanned<T> {
        let mut last = pair.clone();
        while let Some(child) = last.clone().into_inner().next_back() {
            last = child;
        }
        let span = Span { start: self.offset + pair.as_span().start(), end: self.offset + last.as_span().end() };
        Spanned { value, span }
    }

    fn each<T>(&self, pair: &Pair<'_, Rule>, rule: Rule, build: fn(&Self, &Pair<'_, Rule>) -> T) -> Vec<T> {
        children(pair, rule).map(|child| build(self, &child)).collect()
    }

    fn statement(&self, pair: Pair<'_, Rule>) -> Spanned<Statement> {
        let equations = || self.each(&pair, Rule::equation, Self::equation);
        let definitions = || self.each(&pair, Rule::definition, Self::definition);
        let statement = match pair.as_rule() {
            Rule::field_statement => {
                let kinds = [(Rule::complex, FieldKind::Complex), (Rule::positive, FieldKind::Positive)];
                let kind = kinds.iter().find(|(rule, _)| has(&pair, *rule)).map_or(FieldKind::Real, |(_, kind)| *kind);
                Statement::Field {
                    kind,
                    angle: has(&pair, Rule::angle),
                    fields: self.each(&pair, Rule::field, Self::field),
                }
            }
            Rule::input_statement => Statement::Input(self.each(&pair, Rule::input, Self::input)),
            Rule::function_statement => Statement::Function(self.each(&pair, Rule::function, Self::function)),
            Rule::unit_statement => {
                Statement::Unit { axis: self.names(&pair).remove(0), unit: self.texts(&pair).remove(0) }
            }
            Rule::noise_statement => Statement::Noise(self.each(&pair, Rule::noise, Self::noise)),
            Rule::domain_statement => Statement::Domain(self.each(&pair, Rule::extent, Self::extent)),
            Rule::boundary_statement => Statement::Boundary { condition: equations().remove(0), places: definitions() },
            Rule::initial_statement => Statement::Initial(equations()),
            Rule::data_statement => {
                Statement::Data { files: self.texts(&pair), bindings: self.each(&pair, Rule::binding, Self::binding) }
            }
            Rule::param_statement => Statement::Param(self.each(&pair, Rule::param, Self::param)),
            Rule::let_statement => Statement::Let(definitions().remove(0)),
            Rule::expect_statement => Statement::Expect {
                equation: equations().remove(0),
                percent: self.each(&pair, Rule::number, |this, pair| this.spanned(pair, number(pair))).remove(0),
            },
            _ => Statement::Equation(equations().remove(0)),
        };
        self.spanned(&pair, statement)
    }

    fn names(&self, pair: &Pair<'_, Rule>) -> Vec<Name> {
        self.each(pair, Rule::name, |this, name| this.spanned(name, name.as_str().to_owned()))
    }

    fn texts(&self, pair: &Pair<'_, Rule>) -> Vec<Spanned<String>> {
        self.each(pair, Rule::text, |this, text| this.spanned(text, unquoted(text.as_str()).to_owned()))
    }

    fn expressions(&self, pair: &Pair<'_, Rule>) -> Vec<Expr> {
        self.each(pair, Rule::expression, Self::expression)
    }

    fn two_expressions(&self, pair: &Pair<'_, Rule>) -> [Expr; 2] {
        self.expressions(pair).try_into().expect("the rule holds two expressions")
    }

    fn field(&self, pair: &Pair<'_, Rule>) -> Field {
        let mut axes = self.names(pair);
        Field { name: axes.remove(0), axes }
    }

    fn input(&self, pair: &Pair<'_, Rule>) -> Input {
        let Field { name, axes } = self.field(pair);
        Input { name, axes, held: has(pair, Rule::held) }
    }

    fn function(&self, pair: &Pair<'_, Rule>) -> Function {
        Function { name: self.names(pair).remove(0), arguments: self.expressions(pair) }
    }

    fn noise(&self, pair: &Pair<'_, Rule>) -> Noise {
        let Definition { name, value } = self.definition(pair);
        Noise { field: name, value, percent: has(pair, Rule::percent) }
    }

    fn extent(&self, pair: &Pair<'_, Rule>) -> Extent {
        Extent {
            axis: self.names(pair).remove(0),
            ends: self.two_expressions(pair),
            periodic: has(pair, Rule::periodic),
        }
    }

    fn param(&self, pair: &Pair<'_, Rule>) -> Param {
        let range = match has(pair, Rule::dots) {
            true => ParamRange::Bounded(self.two_expressions(pair)),
            false => self.expressions(pair).pop().map_or(ParamRange::Free, ParamRange::Fixed),
        };
        Param { name: self.names(pair).remove(0), range, per_experiment: has(pair, Rule::per) }
    }

    fn definition(&self, pair: &Pair<'_, Rule>) -> Definition {
        Definition { name: self.names(pair).remove(0), value: self.expressions(pair).remove(0) }
    }

    fn binding(&self, pair: &Pair<'_, Rule>) -> Spanned<Binding> {
        let mut axes = self.names(pair);
        self.spanned(pair, Binding { name: axes.remove(0), value: self.expressions(pair).remove(0), axes })
    }

    fn equation(&self, pair: &Pair<'_, Rule>) -> Equation {
        let [lhs, rhs] = self.two_expressions(pair);
        Equation { lhs, rhs }
    }

    fn expression(&self, pair: &Pair<'_, Rule>) -> Expr {
        let parts: Vec<Pair<'_, Rule>> = pair.clone().into_inner().collect();
        let part = |index: usize| Box::new(self.expression(&parts[index]));
        // A chain is an operand, then operators and operands in turn.
        let links = || parts[1..].chunks(2).map(|link| (link[0].as_rule(), self.expression(&link[1])));
        let kind = match pair.as_rule() {
            Rule::number => ExprKind::Number(number(pair)),
            Rule::name => ExprKind::Name(pair.as_str().to_owned()),
            Rule::text => ExprKind::Text(unquoted(pair.as_str()).to_owned()),
            Rule::call => ExprKind::Call(self.names(pair).remove(0), self.expressions(pair)),
            Rule::set => ExprKind::Set(self.expressions(pair)),
            Rule::list => ExprKind::List(self.expressions(pair)),
            Rule::group => part(1).value,
            _ if parts.len() == 1 => return *part(0),
            Rule::signed if parts[0].as_rule() == Rule::minus => ExprKind::Negate(part(1)),
            Rule::signed => part(1).value,
            Rule::power => ExprKind::Power(part(0), part(2)),
            Rule::product => {
                let scaling = |rule| if rule == Rule::times { Scaling::Times } else { Scaling::Divide };
                ExprKind::Product(part(0), links().map(|(rule, factor)| (scaling(rule), factor)).collect())
            }
            Rule::sum => {
                let sign = |rule| if rule == Rule::plus { Sign::Plus } else { Sign::Minus };
                ExprKind::Sum(part(0), links().map(|(rule, term)| (sign(rule), term)).collect())
            }
            _ => {
                let mut sets = self.each(pair, Rule::sum, Self::expression);
                let span = Span { start: sets[0].span.start, end: sets[sets.len() - 1].span.end };
                let first = sets.remove(0);
                let set =
                    if sets.is_empty() { first } else { Expr { value: ExprKind::Except(first.into(), sets), span } };
                match self.names(pair).pop() {
                    Some(axis) => ExprKind::Varying(set.into(), axis),
                    None => set.value,
                }
            }
        };
        self.spanned(pair, kind)
    }
}

fn number(pair: &Pair<'_, Rule>) -> Number {
    Number(plain_number(pair.as_str()))
}
