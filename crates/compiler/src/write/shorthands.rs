//! The short ways to write a part of a law: Laplacians, fluxes and the spec's `let`s.

use std::collections::BTreeSet;

use pidlc_model::{Curve, Model};

use crate::algebra::{Atom, FieldJet, Monomial, Sum, space};
use crate::egraph::{Place, Shape, Shorthand, differentiate};
use crate::limits::Budget;
use crate::lower::lift_from;

/// Steps of algebra for the fluxes of one equation, and for all `let`s. Those that come later are not tried.
const STEPS: usize = 50_000;
const MAX_LETS: usize = 64;
/// The highest power of a `let` that is looked for.
const MAX_POWER: i32 = 4;

/// The Laplacian of each field that `sum` holds a second derivative of.
pub fn laplacians(model: &Model, sum: &Sum) -> Vec<Shorthand> {
    let laplacian = |atom: &Atom| if let Atom::Jet(jet) = atom { jet.laplacian(model) } else { None };
    let all: BTreeSet<(FieldJet, Vec<FieldJet>)> = sum.variables().into_iter().filter_map(laplacian).collect();
    let shorthand = |(base, seconds): (FieldJet, Vec<FieldJet>)| Shorthand {
        shape: Shape::Operation("lap", vec![Shape::Plain(Place::Operand, base.into())]),
        value: Sum::total(&seconds.into_iter().map(Sum::from).collect::<Vec<_>>()),
        along: None,
    };
    all.into_iter().map(shorthand).collect()
}

/// The derivatives in space of what each product in `sum` would be with one derivative less.
pub fn fluxes(model: &Model, sum: &Sum) -> Vec<Shorthand> {
    let (mut budget, mut tried, mut fluxes) = (Budget::new(STEPS), BTreeSet::new(), Vec::new());
    for (axis, (monomial, _)) in space(model).flat_map(|axis| sum.terms().map(move |term| (axis, term))) {
        let (varying, _) = monomial.split(|atom, _| atom.varies_along(axis));
        for flux in integrals(model, &varying, axis).filter(|flux| tried.insert((axis, flux.clone()))) {
            let Ok(value) = differentiate(&flux.clone().into(), axis, &mut budget) else { return fluxes };
            // In a plane, `u*u_x` is half of an advection, and must look like the other half.
            let is_advection = value.terms().len() == 1 && space(model).len() > 1;
            if let Some(size) = value.coefficient(&varying).filter(|_| !is_advection) {
                let operand = Shape::Plain(Place::Bracket, Sum::from(flux).over(size));
                fluxes.push(Shorthand {
                    shape: diff(model, operand, axis),
                    value: value.over(size),
                    along: Some(axis),
                });
            }
        }
    }
    fluxes
}

/// Guesses at an integral of a product: `u*u_x` gives `u^2`, and `diff(f(u), u)*u_x` gives `f(u)`.
fn integrals<'a>(model: &'a Model, product: &'a Monomial, axis: usize) -> impl Iterator<Item = Monomial> + 'a {
    let integral = move |(atom, _): (&Atom, i32)| {
        let Atom::Jet(jet) = atom else { return None };
        let lower = Atom::Jet(jet.before(model, axis)?);
        let rest = product.divided_by(&Monomial::new([(atom.clone(), 1)])).filter(|rest| !rest.is_one())?;
        let outer = rest.as_atom().and_then(|curve| curve.with_order(|order| order.checked_sub(1)));
        Some(match outer.filter(|curve| curve.operands().any(|argument| argument.as_atom() == Some(&lower))) {
            Some(curve) => Monomial::new([(curve, 1)]),
            None => rest.times(&Monomial::new([(lower, 1)])),
        })
    };
    product.factors().filter_map(integral)
}

/// Each `let`, its powers, and its derivatives. One that would hide a fitted number or a formula is left out.
pub fn lets(model: &Model, curves: &[Curve]) -> Vec<Shorthand> {
    let (mut budget, mut shorthands) = (Budget::new(STEPS), Vec::new());
    for (name, node) in model.lets.names.iter().take(MAX_LETS) {
        let (value, name) = (lift_from(model, &model.lets.graph, *node), Shape::Name(name.clone()));
        let has_formula = value.functions().any(|function| curves[function].formula.is_some());
        if budget.spend(value.symbols()).is_err() || value.holds_param() || has_formula || is_short(&value) {
            continue;
        }
        let mut offer = |shape: Shape, value: Sum, along| {
            shorthands.extend((!is_short(&value)).then_some(Shorthand { shape, value, along }));
        };
        for power in 1..=MAX_POWER {
            let exponent = Shape::Plain(Place::Operand, Sum::number(f64::from(power)));
            let shape = if power == 1 { name.clone() } else { Shape::Operation("^", vec![name.clone(), exponent]) };
            // Brackets are multiplied out of a law, but not out of a function's argument.
            let written = value.raised(power);
            let expanded = written.multiplied_out(&mut budget).ok().filter(|expanded| *expanded != written);
            expanded.into_iter().chain([written]).for_each(|value| offer(shape.clone(), value, None));
        }
        let mut derivative =
            |sum: &Sum, axis| differentiate(sum, axis, &mut budget).ok()?.multiplied_out(&mut budget).ok();
        let mut seconds = Vec::new();
        // The language refuses to differentiate a `random` field, or a held input in time.
        let axes = if value.holds_input() { space(model) } else { 0..model.axes.len() };
        for axis in axes.filter(|_| value.holds_field() && !value.holds_random()) {
            let first = derivative(&value, axis);
            seconds.extend(space(model).contains(&axis).then(|| derivative(first.as_ref()?, axis)));
            first.into_iter().for_each(|first| offer(diff(model, name.clone(), axis), first, Some(axis)));
        }
        if let Some(seconds) = seconds.into_iter().collect::<Option<Vec<Sum>>>() {
            offer(Shape::Operation("lap", vec![name]), Sum::total(&seconds), None);
        }
    }
    shorthands
}

/// Whether no name could be shorter: a number, or a multiple of one variable.
fn is_short(sum: &Sum) -> bool {
    sum.as_number().is_some()
        || sum.as_term().and_then(|(monomial, _)| monomial.as_atom()).is_some_and(Atom::is_variable)
}

fn diff(model: &Model, operand: Shape, axis: usize) -> Shape {
    Shape::Operation("diff", vec![operand, Shape::Plain(Place::Operand, Atom::coordinate(model, axis).into())])
}
