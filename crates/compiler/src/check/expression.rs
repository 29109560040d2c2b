//! Operators, on single expressions, sets and `find`s.

use pidlc_model::Span;
use pidlc_syntax::MAX_NESTING;
use pidlc_syntax::ast::{Expr, ExprKind, Scaling, Sign};

use super::{Checked, Checker, Reported, Sought, Value};
use crate::algebra::Sum;
use crate::limits::Limit;

/// The parser limits one statement, but a fixed param leads on into another.
const MAX_RECURSION: usize = 4 * MAX_NESTING;

impl Checker<'_> {
    pub(super) fn value(&mut self, expression: &Expr) -> Checked<Value> {
        if self.out_of_steps {
            return Err(Reported);
        }
        if self.recursion == MAX_RECURSION {
            return self.within(expression.span, Err(Limit::Depth));
        }
        self.recursion += 1;
        let value = self.evaluate(expression);
        self.recursion -= 1;
        value
    }

    fn evaluate(&mut self, expression: &Expr) -> Checked<Value> {
        let span = expression.span;
        match &expression.value {
            ExprKind::Number(number) => self.admit(Sum::number(number.value()), span).map(Value::Single),
            ExprKind::Name(name) => self.name(name, span),
            ExprKind::Call(name, arguments) => self.call(name, arguments, span),
            ExprKind::Set(items) => self.set_literal(items, span),
            ExprKind::Except(first, removed) => self.except(first, removed, span),
            ExprKind::Varying(..) => self.fail(
                span,
                "`varying in` cannot be used here",
                "put it last in a `find`, as in `find({u, u_x} varying in t)`",
            ),
            ExprKind::Power(base, exponent) => self.power(base, exponent, span),
            ExprKind::Negate(operand) => {
                let operand = self.value(operand)?;
                self.multiply(Value::Single(Sum::number(-1.0)), operand, span)
            }
            ExprKind::Product(first, rest) => self.product(first, rest, span),
            ExprKind::Sum(first, rest) => self.sum(first, rest, span),
            ExprKind::Text(_) => self.fail(span, "quoted text belongs in a `data` statement", "remove the quotes"),
            ExprKind::List(_) => self.fail(
                span,
                "square brackets belong in a `data` block",
                "write a set as `{u, u_x}`, and group with `( )`",
            ),
        }
    }

    /// Every new expression passes here, so that all later steps can rely on the limits.
    pub(super) fn admit(&mut self, sum: Sum, span: Span) -> Checked<Sum> {
        let symbols = self.within(span, sum.measure())?;
        self.spend(span, 1 + symbols)?;
        if !sum.all_numbers(&|number| number.is_finite()) {
            return self.fail(
                span,
                "this is infinite or undefined",
                "look for a division by zero, a `log(0)` or a huge number",
            );
        }
        if !self.model.is_complex() && !sum.all_numbers(&|number| number.im == 0.0) {
            let fix = "look for a root or a logarithm of a negative number, or declare a `complex field`";
            return self.fail(span, "this is not a real number", fix);
        }
        Ok(sum)
    }

    pub(super) fn expanded(&mut self, sum: &Sum, span: Span) -> Checked<Sum> {
        let result = sum.multiplied_out(&mut self.budget);
        let sum = self.within(span, result)?;
        self.admit(sum, span)
    }

    pub(super) fn single(&mut self, expression: &Expr) -> Checked<Sum> {
        match self.value(expression)? {
            Value::Single(sum) => Ok(sum),
            Value::Set(_) => {
                self.fail(expression.span, "this is a set, where one expression is needed", "write a single expression")
            }
            Value::Open { .. } => self.misplaced_find(expression.span),
        }
    }

    pub(super) fn constant(&mut self, expression: &Expr) -> Checked<f64> {
        match self.single(expression)?.as_number() {
            Some(number) if number.im == 0.0 => Ok(number.re),
            _ => self.fail(
                expression.span,
                "this must be a real constant",
                "use numbers, `pi` and fixed params, as in `2*pi`",
            ),
        }
    }

    pub(super) fn whole_number(&mut self, expression: &Expr, least: u64, what: &str) -> Checked<u64> {
        let value = self.constant(expression)?;
        if value.fract() != 0.0 || value < least as f64 {
            let cause = format!("{what} must be a whole number, {least} or more");
            return self.fail(expression.span, cause, "write a number such as 2");
        }
        Ok(value as u64)
    }

    pub(super) fn misplaced_find<T>(&mut self, span: Span) -> Checked<T> {
        let fix =
            "a `find` is a term on the right side of an equation, as in `u_t = u_xx + find(terms)` or `u*find(terms)`";
        self.fail(span, "`find` cannot be used here", fix)
    }

    /// Applies `change` to an expression, or to each member of a set.
    pub(super) fn map(
        &mut self,
        value: Value,
        span: Span,
        mut change: impl FnMut(&mut Self, &Sum) -> Checked<Sum>,
    ) -> Checked<Value> {
        let mut apply = |sum: &Sum| change(self, sum).and_then(|changed| self.admit(changed, span));
        match value {
            Value::Single(sum) => apply(&sum).map(Value::Single),
            Value::Set(members) => members.iter().map(apply).collect::<Checked<_>>().map(Value::Set),
            Value::Open { .. } => self.misplaced_find(span),
        }
    }

    fn power(&mut self, base: &Expr, exponent: &Expr, span: Span) -> Checked<Value> {
        let (base, exponent) = (self.value(base), self.single(exponent));
        let (base, exponent) = (base?, exponent?);
        if let Value::Set(_) = base {
            return self.fail(
                span,
                "a set has no powers",
                "write `poly(S, 2)` for its monomials, or `S * S` for its pairs",
            );
        }
        self.map(base, span, |_, base| Ok(base.power(&exponent)))
    }

    fn product(&mut self, first: &Expr, rest: &[(Scaling, Expr)], span: Span) -> Checked<Value> {
        let first = self.value(first);
        let rest = self.each(rest, |this, (scaling, factor)| match (scaling, this.value(factor)?) {
            (Scaling::Times, value) => Ok(value),
            (Scaling::Divide, value) => this.map(value, factor.span, |_, divisor| Ok(divisor.raised(-1))),
        });
        rest?.into_iter().try_fold(first?, |product, factor| self.multiply(product, factor, span))
    }

    fn multiply(&mut self, left: Value, right: Value, span: Span) -> Checked<Value> {
        match (left, right) {
            (Value::Set(left), Value::Set(right)) => self.pairwise(&left, &right, span).map(Value::Set),
            (Value::Single(factor), Value::Open { known, sought })
            | (Value::Open { known, sought }, Value::Single(factor)) => {
                let known = self.admit(known.times(&factor), span)?;
                let scaled =
                    |member: Sought| Ok(Sought { term: self.admit(member.term.times(&factor), span)?, ..member });
                Ok(Value::Open { known, sought: sought.into_iter().map(scaled).collect::<Checked<_>>()? })
            }
            (Value::Single(factor), other) | (other, Value::Single(factor)) => {
                self.map(other, span, |_, sum| Ok(sum.times(&factor)))
            }
            _ => self.fail(
                span,
                "a `find` can be multiplied only by one known expression",
                "multiply the sets inside it: `find(A * B)`",
            ),
        }
    }

    fn sum(&mut self, first: &Expr, rest: &[(Sign, Expr)], span: Span) -> Checked<Value> {
        let (mut parts, mut all_sought) = (Vec::new(), Vec::new());
        let terms = std::iter::once((Sign::Plus, first)).chain(rest.iter().map(|(sign, term)| (*sign, term)));
        self.each(terms, |this, (sign, term)| {
            let part = match this.value(term)? {
                Value::Single(part) => part,
                Value::Open { known, sought } => {
                    this.check_count(all_sought.len() + sought.len(), span)?;
                    all_sought.extend(sought);
                    known
                }
                Value::Set(_) => {
                    let fix = "search a set with `find(S)`, join sets with `{A, B}`, or remove terms with `A except B`";
                    return this.fail(term.span, "a set cannot be added or subtracted", fix);
                }
            };
            this.spend(span, part.symbols())?;
            parts.push(if sign == Sign::Plus { part } else { part.scaled(-1.0) });
            Ok(())
        })?;
        let known = self.admit(Sum::total(&parts), span)?;
        Ok(if all_sought.is_empty() { Value::Single(known) } else { Value::Open { known, sought: all_sought } })
    }
}
