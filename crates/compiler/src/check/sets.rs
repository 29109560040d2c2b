//! Sets of terms. Each is counted before it is built, and keeps its repeats until the library is made.

use std::collections::BTreeSet;

use pidlc_model::Span;
use pidlc_syntax::SpecError;
use pidlc_syntax::ast::{Expr, ExprKind};

use super::{Checked, Checker, Sought, Value};
use crate::algebra::{Monomial, Sum};
use crate::limits::{Limit, MAX_CANDIDATES, MAX_EXPONENT, MAX_VARYING};

/// Every way to pick up to `degree` of `count` things with repeats, fewest picks first.
///
/// Each entry is an earlier entry and one more thing. Entry 0 is the empty pick and is not listed,
/// so `(0, 2)` is thing 2 alone and the list's first item is entry 1.
fn picks(count: usize, degree: usize) -> Vec<(usize, usize)> {
    let mut picks = vec![(0, 0)];
    let mut level = 0..1;
    for _ in 0..degree {
        for parent in level.clone() {
            let last = picks[parent].1;
            picks.extend((last..count).map(|thing| (parent, thing)));
        }
        level = level.end..picks.len();
    }
    picks.split_off(1)
}

/// The binomial coefficient that counts [`picks`] and the empty one. It is cut short above the limit.
fn count_picks(count: usize, degree: u64) -> usize {
    let mut total = 1_u128;
    for index in 1..=count as u128 {
        total = (total * (u128::from(degree) + index) / index).min(u128::from(u32::MAX));
    }
    total as usize
}

/// Every monomial of degree 0 to `degree` in `bases`, lazily, by rising degree.
pub fn monomials(bases: &[Sum], degree: usize) -> impl Iterator<Item = Sum> {
    let mut built = vec![Sum::number(1.0)];
    let higher = picks(bases.len(), degree).into_iter().map(move |(parent, base)| {
        built.push(built[parent].times(&bases[base]));
        built[built.len() - 1].clone()
    });
    std::iter::once(Sum::number(1.0)).chain(higher)
}

impl Checker<'_> {
    /// A single expression stands for a set of one.
    pub(super) fn members(&mut self, expression: &Expr) -> Checked<Vec<Sum>> {
        match self.value(expression)? {
            Value::Single(sum) => Ok(vec![sum]),
            Value::Set(members) => Ok(members),
            Value::Open { .. } => self.misplaced_find(expression.span),
        }
    }

    pub(super) fn find(&mut self, argument: &Expr) -> Checked<Value> {
        let (members, varying) = match &argument.value {
            ExprKind::Varying(set, axis) if self.model.is_complex() => {
                let cause = "a coefficient cannot vary in a spec with a complex field";
                let fix = format!("remove `varying in {axis}`, and offer products such as `{{1, {axis}}} * S`");
                (self.members(set), self.fail(axis.span, cause, fix))
            }
            ExprKind::Varying(set, axis) => (self.members(set), self.axis(axis).map(Some)),
            _ => (self.members(argument), Ok(None)),
        };
        let (members, varying) = (members?, varying?);
        if varying.is_some() && members.len() > MAX_VARYING {
            self.within::<()>(argument.span, Err(Limit::Varying))?;
        }
        let sought = members.into_iter().map(|term| Sought { term, varying }).collect();
        Ok(Value::Open { known: Sum::default(), sought })
    }

    pub(super) fn check_count(&mut self, count: usize, span: Span) -> Checked<()> {
        self.within(span, if count > MAX_CANDIDATES { Err(Limit::Candidates) } else { Ok(()) })
    }

    pub(super) fn set_literal(&mut self, items: &[Expr], span: Span) -> Checked<Value> {
        if items.is_empty() {
            return self.fail(span, "this set is empty", "list at least one term, as in `{u, u_x}`");
        }
        let mut members = Vec::new();
        self.each(items, |this, item| {
            this.check_count(members.len(), span)?;
            members.extend(this.members(item)?);
            this.check_count(members.len(), span)
        })?;
        Ok(Value::Set(members))
    }

    /// The left set varies fastest, so `poly(u, 3) * {1, u_x}` starts with the plain powers.
    pub(super) fn pairwise(&mut self, left: &[Sum], right: &[Sum], span: Span) -> Checked<Vec<Sum>> {
        self.check_count(left.len() * right.len(), span)?;
        right
            .iter()
            .flat_map(|b| left.iter().map(move |a| a.times(b)))
            .map(|product| self.admit(product, span))
            .collect()
    }

    pub(super) fn poly(&mut self, bases: &Expr, degree: &Expr, span: Span) -> Checked<Value> {
        let (bases, degree) = (self.members(bases), self.whole_number(degree, 0, "a degree"));
        let (bases, degree) = (bases?, degree?);
        self.check_count(count_picks(bases.len(), degree), span)?;
        if degree > u64::from(MAX_EXPONENT) {
            return self.within(span, Err(Limit::Exponent));
        }
        monomials(&bases, degree as usize)
            .map(|monomial| self.admit(monomial, span))
            .collect::<Checked<_>>()
            .map(Value::Set)
    }

    pub(super) fn derivs(&mut self, operands: &Expr, axes: &Expr, order: &Expr, span: Span) -> Checked<Value> {
        let operands = self.members(operands);
        let coordinates = self
            .members(axes)
            .and_then(|members| self.each(&members, |this, member| this.coordinate(member, axes.span)));
        let order = self.derivative_order(order);
        let (operands, axes, order) = (operands?, coordinates?, order?);
        self.check_count(operands.len().saturating_mul(count_picks(axes.len(), order as u64) - 1), span)?;

        let mut members = Vec::new();
        for operand in operands {
            let mut built = vec![operand];
            for (parent, axis) in picks(axes.len(), order) {
                built.push(self.differentiated(&built[parent], axes[axis], span)?);
            }
            members.extend(built.into_iter().skip(1).filter(|derivative| !derivative.is_zero()));
        }
        if members.is_empty() {
            return self.fail(
                span,
                "this set is empty, since all of these derivatives are zero",
                "name coordinates that the fields have",
            );
        }
        Ok(Value::Set(members))
    }

    pub(super) fn except(&mut self, first: &Expr, removals: &[Expr], span: Span) -> Checked<Value> {
        let (members, sets) = (self.members(first), self.each(removals, Self::members));
        let (members, sets) = (members?, sets?);
        let mut kept = members
            .into_iter()
            .map(|member| Ok((self.direction(&member, span)?, member)))
            .collect::<Checked<Vec<_>>>()?;
        for (set, written) in sets.iter().zip(removals) {
            let removed = set.iter().map(|member| self.direction(member, span)).collect::<Checked<BTreeSet<_>>>()?;
            let before = kept.len();
            self.spend(span, before)?;
            kept.retain(|(direction, _)| !removed.contains(direction));
            if kept.len() == before {
                let fix = "check the terms against those that `pidlc check` lists";
                self.warnings.push(SpecError::new(written.span, format!("`except {written}` removes nothing"), fix));
            }
        }
        if kept.is_empty() {
            return self.fail(span, "this set is empty, since `except` removes all of its terms", "remove fewer terms");
        }
        Ok(Value::Set(kept.into_iter().map(|(_, member)| member).collect()))
    }

    /// A key that an expression shares with its multiples.
    fn direction(&mut self, sum: &Sum, span: Span) -> Checked<Vec<(Monomial, String)>> {
        Ok(self.expanded(sum, span)?.direction())
    }
}
