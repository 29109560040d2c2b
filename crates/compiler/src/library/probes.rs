//! The standard terms that a poor fit is tried against.

use std::collections::BTreeSet;

use pidlc_model::{Function, Model};

use crate::algebra::{Atom, FieldJet, Sum};
use crate::check::{CheckedEquation, monomials};

/// More fields than this would fill the list with their first powers anyway.
const MAX_FIELDS_TRIED: usize = 8;

/// Terms that often belong in an equation like this one, likeliest first. They may repeat.
pub fn standard_terms(model: &Model, equation: &CheckedEquation) -> Vec<Sum> {
    let Some(subject) = subject(model, equation) else { return Vec::new() };
    let own = FieldJet::of_field(model, subject.field);
    let sides = [&equation.lhs, &equation.known].into_iter().chain(&equation.sought);
    let others: BTreeSet<usize> =
        sides.flat_map(jets).map(|jet| jet.field).filter(|field| *field != own.field).collect();
    let fields: Vec<Sum> = (std::iter::once(own.field).chain(others).take(MAX_FIELDS_TRIED))
        .map(|field| FieldJet::of_field(model, field).into())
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
    if own.complex {
        terms.push(fields[0].times(&fields[0].call(Function::Abs).raised(2)));
    }
    for field in &fields {
        terms.extend(space.iter().flat_map(|&axis| repeated(axis).take(1)).map(|slope| field.times(&slope)));
    }
    terms.extend(monomials(&fields, 3));
    terms
}

/// The jet that the equation is about: the left side's highest derivative, in time above all.
fn subject(model: &Model, equation: &CheckedEquation) -> Option<FieldJet> {
    let rank = |jet: &FieldJet| (model.time_axis().map(|time| jet.jet().order[time]), jet.total_order);
    jets(&equation.lhs).max_by_key(rank).or_else(|| jets(&equation.known).max_by_key(rank))
}

fn jets(sum: &Sum) -> impl Iterator<Item = FieldJet> {
    sum.leaves().into_iter().filter_map(|leaf| match leaf {
        Atom::Jet(jet) => Some(*jet),
        _ => None,
    })
}
