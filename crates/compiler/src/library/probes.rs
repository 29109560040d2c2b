//! The standard terms that a poor fit is tried against.

use std::collections::BTreeSet;

use pidlc_model::{Function, Model, Order};

use crate::algebra::{Atom, FieldJet, Sum};
use crate::check::{CheckedEquation, is_declared, monomials};

/// More fields than this would fill the list with their first powers anyway.
const MAX_FIELDS_TRIED: usize = 8;
/// The same for inputs.
const MAX_INPUTS_TRIED: usize = 4;

/// Terms that often belong in an equation like this one, likeliest first. They may repeat.
pub fn standard_terms(model: &Model, equation: &CheckedEquation) -> Vec<Sum> {
    let Some(subject) = subject(model, equation) else { return Vec::new() };
    let own = FieldJet::of_field(model, subject.field);
    let sides = equation.expressions();
    let others: BTreeSet<usize> =
        sides.flat_map(jets).map(|jet| jet.field).filter(|field| *field != own.field).collect();
    let fields: Vec<Sum> = (std::iter::once(own.field).chain(others).take(MAX_FIELDS_TRIED))
        .flat_map(|field| forms(model, field))
        .collect();
    let time = model.time_axis();
    let space: Vec<usize> = model.fields[own.field].axes.iter().copied().filter(|axis| Some(*axis) != time).collect();
    let repeated = |axis: usize| std::iter::successors(own.along(axis), move |jet| jet.along(axis)).map(Sum::from);

    let mut terms: Vec<Sum> = monomials(&fields, 1).collect();
    // Dispersion and fourth-order diffusion are common on a line. In more dimensions they would crowd out the rest.
    let highest = if space.len() == 1 { 4 } else { 2 };
    terms.extend(space.iter().flat_map(|&axis| repeated(axis).take(highest)));
    if let Some(time) = time {
        terms.extend(repeated(time).take(usize::from(subject.jet().order[time].saturating_sub(1))));
    }
    let inputs: Vec<Sum> = (0..model.inputs.len().min(MAX_INPUTS_TRIED))
        .map(|input| Atom::Input(FieldJet::of_input(model, input, Order::default())).into())
        .collect();
    terms.extend(inputs.iter().cloned());
    let is_oscillator = space.is_empty() && !own.complex && time.is_some_and(|time| subject.jet().order[time] >= 2);
    if let Some(speed) = time.and_then(|time| repeated(time).next()).filter(|_| is_oscillator) {
        // Dry friction, drag, and damping that depends on the position.
        // A declared name hides the function, so a term that calls it could not be written.
        terms.extend((!is_declared(model, "sign")).then(|| speed.call(Function::Sign)));
        terms.extend([speed.call(Function::Abs), fields[0].raised(2)].map(|factor| speed.times(&factor)));
    }
    terms.extend(inputs.iter().map(|input| input.times(&fields[0])));
    if own.complex {
        terms.push(fields[0].times(&fields[0].call(Function::Abs).raised(2)));
    }
    for field in &fields {
        terms.extend(space.iter().flat_map(|&axis| repeated(axis).take(1)).map(|slope| field.times(&slope)));
    }
    terms.extend(monomials(&fields, 3));
    terms
}

/// How a field enters a term. An angle has no meaning apart from its sine and cosine.
fn forms(model: &Model, field: usize) -> Vec<Sum> {
    let value = Sum::from(FieldJet::of_field(model, field));
    if model.fields[field].angle { vec![value.call(Function::Sin), value.call(Function::Cos)] } else { vec![value] }
}

/// The jet that the equation is about: the left side's highest derivative, in time above all.
fn subject(model: &Model, equation: &CheckedEquation) -> Option<FieldJet> {
    let rank = |jet: &FieldJet| (model.time_axis().map(|time| jet.jet().order[time]), jet.total_order);
    jets(&equation.lhs).max_by_key(rank).or_else(|| jets(&equation.known).max_by_key(rank))
}

fn jets(sum: &Sum) -> impl Iterator<Item = FieldJet> {
    sum.variables().into_iter().filter_map(|leaf| match leaf {
        Atom::Jet(jet) => Some(*jet),
        _ => None,
    })
}
