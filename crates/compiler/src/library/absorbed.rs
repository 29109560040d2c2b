//! The terms that a free curve could stand for, and that no data could tell from it.
//!
//! Each member of a `find` suggests a shape for the curve. What the equation gains when the curve gains that shape
//! is a direction that is already taken: `x*u_xx` suggests `x` for the `k` of `diff(k(x)*u_x, x)`, and that takes
//! `x*u_xx + u_x`.

use std::collections::{BTreeMap, BTreeSet};

use pidlc_model::{Complex64, Model};

use super::DropReason;
use crate::algebra::{Atom, Monomial, Sum};
use crate::check::{CheckedEquation, CheckedSpec, Sought};
use crate::egraph::differentiate;
use crate::limits::{Budget, Limit};
use crate::write::term_text;

/// What a shape is written in, whatever the curve's argument.
const VARIABLE: Atom = Atom::Coordinate { is_space: true, axis: 0 };

/// The directions that unknown functions take in one of the spec's equations.
pub fn by_functions(
    spec: &CheckedSpec,
    index: usize,
    members: &[Sought],
    budget: &mut Budget,
) -> Result<Vec<(Sum, DropReason)>, Limit> {
    let model = &spec.declared;
    let mut directions = Vec::new();
    for function in 0..model.functions.len() {
        budget.spend(spec.equations.iter().map(|equation| equation.lhs.symbols() + equation.known.symbols()).sum())?;
        let all: Option<Vec<Vec<Use>>> =
            spec.equations.iter().map(|equation| uses(model, equation, function)).collect();
        // A function that several equations share leaves one term open among them, so the first gives its own up.
        let Some(all) = all.filter(|all| all.iter().position(|uses| !uses.is_empty()) == Some(index)) else { continue };
        let Some(lowest) = all[index].iter().min_by_key(|own| own.order) else { continue };
        let reason = DropReason::Absorbed(term_text(model, &Atom::curve(model, function).into()));
        let offers = Offers::new(model, &lowest.argument, members.iter().map(|member| &member.term), budget)?;
        'shapes: for shape in offers.shapes(&lowest.cofactor, 0, budget)? {
            let shape = shape.replacing(&lowest.argument, &VARIABLE.into());
            for (equation, uses) in spec.equations.iter().zip(&all).skip(index + 1) {
                match gain(uses, &shape, lowest.order, budget)? {
                    Some(gain) if is_offered(equation, &gain, budget)? => {}
                    _ => continue 'shapes,
                }
            }
            directions.extend(gain(&all[index], &shape, lowest.order, budget)?.map(|gain| (gain, reason.clone())));
        }
    }
    Ok(directions)
}

/// The directions that varying coefficients take. A member absorbs only those that come after it.
pub fn by_coefficients(
    model: &Model,
    members: &[&Sought],
    budget: &mut Budget,
) -> Result<Vec<(Sum, DropReason)>, Limit> {
    let mut directions = Vec::new();
    for axis in members.iter().filter_map(|member| member.varying).collect::<BTreeSet<_>>() {
        let coordinate = Atom::coordinate(model, axis);
        let offers = Offers::new(model, &coordinate, members.iter().map(|member| &member.term), budget)?;
        for (rank, member) in members.iter().enumerate().filter(|(_, member)| member.varying == Some(axis)) {
            let Some((first, _)) = member.term.terms().next() else { continue };
            for shape in offers.shapes(first, rank + 1, budget)?.iter().filter(|shape| shape.varies_along(axis)) {
                let (candidate, coordinate) = (term_text(model, &member.term), model.axes[axis].name.clone());
                directions.push((member.term.distribute(shape, budget)?, DropReason::Varies { candidate, coordinate }));
            }
        }
    }
    Ok(directions)
}

/// A term of an equation: `scale * cofactor` times a derivative of the function.
struct Use {
    scale: Complex64,
    cofactor: Monomial,
    order: u8,
    argument: Atom,
}

/// The terms that hold a function, without any params that scale them all. `None` if one is not linear in it.
fn uses(model: &Model, equation: &CheckedEquation, function: usize) -> Option<Vec<Use>> {
    let mut uses = Vec::new();
    for (monomial, scale) in Sum::total([&equation.known, &equation.lhs.scaled(-1.0)]).terms() {
        let (own, cofactor) =
            monomial.split(|atom, _| Sum::from(atom.clone()).functions().any(|other| other == function));
        if !own.is_one() {
            let Atom::Curve { order, argument, .. } = own.as_atom()? else { return None };
            uses.push(Use { scale, cofactor, order: *order, argument: argument.as_atom()?.clone() });
        }
    }
    let split = |own: &Use| own.cofactor.split(|atom, _| depends_only_on(model, atom, None));
    if uses.iter().all(|own| split(own).0 == split(&uses[0]).0) {
        uses.iter_mut().for_each(|own| own.cofactor = split(own).1);
    }
    Some(uses)
}

/// What the `uses` gain when the derivative of order `lowest` gains `shape`. `None` if they hold a lower one.
fn gain(uses: &[Use], shape: &Sum, lowest: u8, budget: &mut Budget) -> Result<Option<Sum>, Limit> {
    let mut parts = Vec::new();
    for Use { scale, cofactor, order, argument } in uses {
        let Some(further) = order.checked_sub(lowest) else { return Ok(None) };
        let derivative = (0..further).try_fold(shape.clone(), |shape, _| differentiate(&shape, 0, budget))?;
        let value = derivative.replacing(&VARIABLE, &argument.clone().into());
        parts.push(value.distribute(&Sum::term(cofactor.clone(), *scale), budget)?);
    }
    Ok(Some(Sum::total(&parts)))
}

/// Whether the equation's `find` could make up for `gain`.
fn is_offered(equation: &CheckedEquation, gain: &Sum, budget: &mut Budget) -> Result<bool, Limit> {
    budget.spend(equation.sought.len() * gain.symbols())?;
    let is_member = |term: &Sum| equation.sought.iter().any(|member| member.term.direction() == term.direction());
    Ok(gain.terms().all(|(monomial, _)| is_member(&monomial.clone().into())) || is_member(gain))
}

/// Whether it holds nothing but `variable` and the params that all experiments share.
fn depends_only_on(model: &Model, atom: &Atom, variable: Option<&Atom>) -> bool {
    match atom {
        _ if Some(atom) == variable => true,
        Atom::Param(index) => !model.params[*index].per_experiment,
        _ if atom.is_variable() => false,
        _ => atom.operands().flat_map(Sum::atoms).all(|inner| depends_only_on(model, inner, variable)),
    }
}

/// The members' monomials, each as a function of one variable times the rest.
struct Offers<'a> {
    model: &'a Model,
    variable: &'a Atom,
    /// For each rest, the ranks of the members that hold it and the function that it has there.
    by_rest: BTreeMap<Monomial, Vec<(usize, Monomial)>>,
}

impl<'a> Offers<'a> {
    fn new(
        model: &'a Model,
        variable: &'a Atom,
        members: impl Iterator<Item = &'a Sum>,
        budget: &mut Budget,
    ) -> Result<Self, Limit> {
        let mut offers = Self { model, variable, by_rest: BTreeMap::new() };
        for (rank, member) in members.enumerate() {
            budget.spend(member.symbols())?;
            for (monomial, _) in member.terms() {
                let (own, rest) = offers.split(monomial);
                offers.by_rest.entry(rest).or_default().push((rank, own));
            }
        }
        Ok(offers)
    }

    fn split(&self, monomial: &Monomial) -> (Monomial, Monomial) {
        monomial.split(|atom, _| depends_only_on(self.model, atom, Some(self.variable)))
    }

    /// The functions of the variable that make `cofactor` a monomial of a member of rank `first` or later.
    fn shapes(&self, cofactor: &Monomial, first: usize, budget: &mut Budget) -> Result<BTreeSet<Sum>, Limit> {
        let (divisor, rest) = self.split(cofactor);
        let offered = self.by_rest.get(&rest).map_or(&[][..], Vec::as_slice);
        budget.spend(offered.iter().map(|(_, own)| own.symbols()).sum())?;
        let later = offered.iter().filter(|(rank, _)| *rank >= first);
        Ok(later.filter_map(|(_, own)| own.divided_by(&divisor)).map(Sum::from).collect())
    }
}
