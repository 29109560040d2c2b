//! Makes each varying coefficient a function with a name of its own, so that it is written as any other is.

use pidlc_model::{
    Argument, Complex64, Curve, Equation, EquationLaw, Estimate, Law, Model, Node, NodeId, Span, UnknownFunction, Wave,
};

use super::describe::right_side;
use super::tree::term_text;
use crate::algebra::{Atom, Monomial};
use crate::check::is_declared;
use crate::lower::lift;

/// A term whose coefficient varies.
#[derive(Clone, Debug, PartialEq)]
pub struct VaryingTerm {
    /// As [`super::EquationText::terms`] has it.
    pub term: String,
    /// The coefficient's name in the text, such as `c1`. The text holds the curve's formula instead, if it has one.
    pub name: String,
    pub coordinate: String,
    pub curve: Curve,
}

/// A model and the curves of its functions, to which varying coefficients are added as they are met.
pub struct Named {
    pub model: Model,
    pub curves: Vec<Curve>,
}

impl Named {
    pub fn new(model: &Model, law: &Law) -> Self {
        let mut curves = law.functions.clone();
        curves.resize(model.functions.len(), Curve::default());
        Self { model: model.clone(), curves }
    }

    /// As [`right_side`], but a term whose coefficient varies holds that as a factor, and is exact.
    pub fn right_side(
        &mut self,
        equation: &Equation,
        law: &EquationLaw,
    ) -> (Vec<(Monomial, Estimate)>, Vec<VaryingTerm>) {
        let (own, mut constant) = (self.curves.len(), law.clone());
        constant.found.retain(|(index, _)| law.curve_of(*index).is_none());
        let (mut terms, mut varying) = (right_side(&self.model, equation, &constant), Vec::new());
        for &(index, axis) in &equation.varying {
            let Some(curve) = law.curve_of(index) else { continue };
            let first = self.curves.len();
            for (monomial, factor) in lift(&self.model, equation.candidates[index].node).terms() {
                let same = terms.iter().position(|(other, _)| other == monomial);
                let curve = affine(curve, factor.re, same.map_or(0.0, |position| terms.remove(position).1.value.re));
                let function = self.function_for(&curve, axis, first);
                let product = monomial.times(&Monomial::new([(Atom::curve(&self.model, function), 1)]));
                terms.push((product, Estimate { value: Complex64::ONE, std_error: 0.0 }));
                varying.push(VaryingTerm {
                    term: term_text(&self.model, &monomial.clone().into()),
                    name: self.model.functions[function].name.clone(),
                    coordinate: self.model.axes[axis].name.clone(),
                    curve,
                });
            }
        }
        let in_order = right_side(&self.model, equation, law);
        terms.sort_by_cached_key(|(monomial, _)| {
            let (_, term) = monomial.split(|atom, _| matches!(atom, Atom::Curve { function, .. } if *function >= own));
            in_order.iter().position(|(other, _)| *other == term)
        });
        (terms, varying)
    }

    /// The function from `first` on that has this curve, or else a new one.
    fn function_for(&mut self, curve: &Curve, axis: usize, first: usize) -> usize {
        (first..self.curves.len()).find(|&function| self.curves[function] == *curve).unwrap_or_else(|| {
            let name = (1..).map(|count| format!("c{count}")).find(|name| !is_declared(&self.model, name));
            let (name, argument) = (name.unwrap_or_default(), Argument::Coordinate(axis));
            self.model.functions.push(UnknownFunction { name, argument, span: Span::default() });
            self.curves.push(curve.clone());
            self.curves.len() - 1
        })
    }
}

/// `factor * curve + offset`, for a term that is only a part of its candidate, or that has a constant part as well.
fn affine(curve: &Curve, factor: f64, offset: f64) -> Curve {
    let mut curve = curve.clone();
    if (factor, offset) == (1.0, 0.0) {
        return curve;
    }
    curve.value.iter_mut().for_each(|value| *value = factor * *value + offset);
    curve.std_error.iter_mut().for_each(|error| *error *= factor.abs());
    curve.waves.iter_mut().for_each(|wave| wave.weight *= factor);
    curve.waves.push(Wave { weight: offset, frequency: 0.0, phase: 0.0 });
    if let Some(formula) = &mut curve.formula {
        let graph = &mut formula.graph;
        let mut change = |root: &mut NodeId, offset: f64| {
            let (scale, shift) = (graph.number(factor), graph.number(offset));
            *root = graph.add(Node::Product(vec![scale, *root]));
            if offset != 0.0 {
                *root = graph.add(Node::Sum(vec![shift, *root]));
            }
        };
        change(&mut formula.rounded, offset);
        for (order, root) in formula.derivatives.iter_mut().enumerate() {
            change(root, if order == 0 { offset } else { 0.0 });
        }
    }
    curve
}
