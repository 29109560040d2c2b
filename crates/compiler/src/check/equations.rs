//! Equations, conditions and `expect` lines.

use std::collections::BTreeSet;

use pidlc_model::{Expectation, Place, Span};
use pidlc_syntax::ast::{Definition, Equation, Expr, Number, Spanned};

use super::{Checked, CheckedCondition, CheckedEquation, Checker, Reported, Sought, Value};
use crate::algebra::{Atom, Monomial, Sum};
use crate::write::term_text;

/// `2*pi` written in two ways may differ by this share of the domain.
const PLACE_TOLERANCE: f64 = 1e-12;

impl Checker<'_> {
    pub(super) fn equation(&mut self, equation: &Equation, span: Span) -> Checked<()> {
        let (lhs, rhs) = (self.side(&equation.lhs), self.right_side(&equation.rhs));
        let (lhs, (known, sought)) = (lhs?, rhs?);
        let fixed_part = Sum::total([&lhs, &known.scaled(-1.0)]);
        if !fixed_part.holds_field() && sought.is_empty() {
            return self.fail(
                span,
                "this equation says nothing about a field",
                "give a constant its value with `param` or `let`",
            );
        }
        if fixed_part.is_zero() {
            let cause = "with no term outside the `find`, setting every coefficient to zero solves this equation";
            return self.fail(span, cause, "put a term that is surely there, such as `u_t`, on the left side");
        }
        self.equations.push(CheckedEquation { lhs, known, sought, span });
        Ok(())
    }

    fn side(&mut self, expression: &Expr) -> Checked<Sum> {
        let sum = self.single(expression)?;
        self.finished(&sum, expression.span)
    }

    fn finished(&mut self, sum: &Sum, span: Span) -> Checked<Sum> {
        self.refuse_random(sum, span)?;
        self.expanded(sum, span)
    }

    fn refuse_random(&mut self, sum: &Sum, span: Span) -> Checked<()> {
        if sum.holds_random() {
            return self.fail(
                span,
                "`random` cannot be used here",
                "use it in an initial value, as in `initial u = 0.1*random(1)`",
            );
        }
        Ok(())
    }

    fn right_side(&mut self, expression: &Expr) -> Checked<(Sum, Vec<Sought>)> {
        let span = expression.span;
        let (known, sought) = match self.value(expression)? {
            Value::Single(known) => (known, Vec::new()),
            Value::Open { known, sought } => (known, sought),
            Value::Set(_) => return self.fail(span, "a set is not a right side", "search it with `find(...)`"),
        };
        let finished = |member: Sought| Ok(Sought { term: self.finished(&member.term, span)?, ..member });
        let sought = sought.into_iter().map(finished).collect::<Checked<Vec<_>>>()?;
        let members = || sought.iter().map(|member| &member.term);
        if let Some(function) = members().flat_map(Sum::functions).next() {
            let cause =
                format!("the unknown function `{}` cannot be part of a candidate", self.function_text(function));
            return self.fail(span, cause, "add it outside the `find`, as in `u_t = f(u) + find(terms)`");
        }
        let is_scaled_by_param = |member: &&Sum| {
            let Some((first, _)) = member.terms().next() else { return false };
            let uniform = |monomial: &Monomial| monomial.split(|atom, _| atom.is_uniform()).0;
            let scale = uniform(first);
            !scale.is_one() && member.terms().all(|(monomial, _)| uniform(monomial) == scale)
        };
        if let Some(member) = members().find(is_scaled_by_param) {
            let cause = format!(
                "a param scales the candidate `{}`, which has a coefficient of its own",
                term_text(&self.model, member)
            );
            return self.fail(span, cause, "drop the param, or move the term out of the `find` to keep it always");
        }
        Ok((self.finished(&known, span)?, sought))
    }

    /// A condition's value keeps its brackets: nothing is matched against it, and they keep it accurate.
    fn condition(&mut self, condition: &Equation) -> Checked<(Sum, Sum)> {
        let (lhs, value) = (self.side(&condition.lhs), self.single(&condition.rhs));
        let (lhs, value) = (lhs?, value?);
        if !lhs.holds_field() {
            return self.fail(
                condition.lhs.span,
                "the left side of a condition must hold a field",
                "write it as `u = 0` or `u_x = 0`",
            );
        }
        Ok((lhs, value))
    }

    pub(super) fn initial(&mut self, condition: &Equation) -> Checked<()> {
        let (lhs, value) = self.condition(condition)?;
        if !self.model.time_axis().is_some_and(|time| lhs.varies_along(time)) {
            let cause = format!("`{}` does not depend on `t`, so it has no initial value", condition.lhs);
            return self.fail(
                condition.lhs.span,
                cause,
                "add `t` to the field's coordinates, or write a `boundary` condition",
            );
        }
        for (side, written) in [(&lhs, &condition.lhs), (&value, &condition.rhs)] {
            if side.variables().iter().any(|atom| matches!(atom, Atom::Delayed(signal, _) if signal.holds_field())) {
                let cause = "an initial condition cannot read a field before the start";
                return self.fail(written.span, cause, "remove the lag");
            }
        }
        self.add_condition(CheckedCondition { lhs, value, place: Place::Initial }, condition.lhs.span)
    }

    pub(super) fn boundary(&mut self, condition: &Equation, places: &[Definition]) -> Checked<()> {
        let (sides, faces) = (self.condition(condition), self.each(places, Self::face));
        let ((lhs, value), faces) = (sides?, faces?);
        self.refuse_random(&value, condition.rhs.span)?;
        for ((axis, at), Definition { name, .. }) in faces.into_iter().zip(places) {
            if !lhs.varies_along(axis) {
                let cause = format!("`{}` does not vary along `{name}`, so it has no boundary there", condition.lhs);
                return self.fail(name.span, cause, "name one of the field's own coordinates");
            }
            self.add_condition(
                CheckedCondition { lhs: lhs.clone(), value: value.clone(), place: Place::Boundary { axis, at } },
                name.span,
            )?;
        }
        Ok(())
    }

    fn add_condition(&mut self, condition: CheckedCondition, span: Span) -> Checked<()> {
        self.spend(span, self.conditions.len() + condition.lhs.symbols() + condition.value.symbols())?;
        if self.conditions.iter().any(|other| other.place == condition.place && other.lhs == condition.lhs) {
            let cause = format!("`{}` is given twice at the same place", term_text(&self.model, &condition.lhs));
            return self.fail(span, cause, "remove one of the conditions");
        }
        self.conditions.push(condition);
        Ok(())
    }

    fn face(&mut self, place: &Definition) -> Checked<(usize, f64)> {
        let (axis, at) = (self.axis(&place.name), self.constant(&place.value));
        let (axis, at, name) = (axis?, at?, &place.name);
        if self.model.time_axis() == Some(axis) {
            return self.fail(
                name.span,
                "a boundary lies in space, not in time",
                "write `initial u = ...` for the start",
            );
        }
        if self.model.axes[axis].periodic {
            return self.fail(
                name.span,
                format!("`{name}` is periodic, so it has no boundary"),
                "remove the condition or the `periodic`",
            );
        }
        let Some([low, high]) = self.model.axes[axis].range else { return Ok((axis, at)) };
        match [low, high].into_iter().find(|end| (at - end).abs() <= PLACE_TOLERANCE * (high - low)) {
            Some(end) => Ok((axis, end)),
            None if (low..high).contains(&at) => Ok((axis, at)),
            None => self.fail(
                place.value.span,
                format!("this lies outside the domain, where `{name}` is in {low}..{high}"),
                "move it, or widen the domain",
            ),
        }
    }

    pub(super) fn expectation(
        &mut self,
        expected: &Equation,
        percent: &Spanned<Number>,
        equations_failed: bool,
    ) -> Checked<()> {
        let (lhs, rhs) = (self.side(&expected.lhs), self.side(&expected.rhs));
        let (lhs, rhs) = (lhs?, rhs?);
        let tolerance = percent.value.value() / 100.0;
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return self.fail(
                percent.span,
                "no fit can meet this tolerance",
                "write a positive number, as in `within 5%`",
            );
        }
        if rhs.atoms().any(Atom::is_uniform) {
            return self.fail(
                expected.rhs.span,
                "an expected coefficient must be a number",
                "write the value that the param should come to",
            );
        }
        self.spend(expected.lhs.span, self.equations.len())?;
        let matching: Vec<usize> =
            (0..self.equations.len()).filter(|&index| self.equations[index].lhs == lhs).collect();
        let taken: BTreeSet<usize> = self.model.expectations.iter().map(|other| other.equation).collect();
        let Some(&equation) = matching.iter().find(|index| !taken.contains(index)) else {
            let (span, written) = (expected.lhs.span, &expected.lhs);
            return match matching.is_empty() {
                true if equations_failed => Err(Reported),
                true => self.fail(
                    span,
                    format!("no equation has the left side `{written}`"),
                    "copy the left side of the equation that is meant",
                ),
                false => self.fail(span, format!("`{written}` has two `expect` lines"), "remove one of them"),
            };
        };
        let terms =
            rhs.terms().map(|(monomial, value)| (term_text(&self.model, &monomial.clone().into()), value)).collect();
        self.model.expectations.push(Expectation { equation, terms, tolerance });
        Ok(())
    }
}
