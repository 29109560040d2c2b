//! Unknown functions and varying coefficients, as sums of waves whose weights are unknowns like any other.
//!
//! With a prior on the weights that falls off with frequency, such a sum is a Gaussian process (Solin and Särkkä 2020).

mod basis;
mod priors;

use pidlc_model::{Argument, Experiment, Model, Node, Param, ParamRange};

pub use basis::{Basis, Owner};
pub use priors::CurvePriors;

use crate::EngineError;

/// A model whose functions are written out in params.
pub struct Expansion<'a> {
    pub stated: &'a Model,
    /// After the stated params, it has each function's mean and then its weights.
    pub model: Model,
    /// The functions in order, and then the coefficients that may vary.
    pub bases: Vec<Basis>,
}

impl<'a> Expansion<'a> {
    pub fn new(stated: &'a Model, experiments: &[Experiment]) -> Result<Self, EngineError> {
        let (mut params, mut bases) = (stated.params.clone(), Vec::new());
        for (index, function) in stated.functions.iter().enumerate() {
            let refuse = |cause| EngineError::UnusableArgument { function: index, name: function.name.clone(), cause };
            let mut basis =
                Basis::new(stated, experiments, Owner::Function(index), function.argument).map_err(refuse)?;
            (basis.mean, basis.first) = (params.len(), params.len() + 1);
            // As fixed params, the weights are passed over wherever params are sized or scanned.
            let ranges = [ParamRange::Free].into_iter().chain(basis.weights().map(|_| ParamRange::Fixed(0.0)));
            params.extend(ranges.map(|range| Param { name: function.name.clone(), range, per_experiment: false }));
            bases.push(basis);
        }
        let mut model = stated.with_functions(|graph, function, order, argument| {
            let basis = &bases[function];
            let mut terms = Vec::from_iter((order == 0).then(|| graph.add(Node::Param(basis.mean))));
            for (wave, weight) in basis.weights().enumerate() {
                let factors = vec![graph.add(Node::Param(weight)), basis.add_wave(graph, wave, order, argument)];
                terms.push(graph.add(Node::Product(factors)));
            }
            graph.add(Node::Sum(terms))
        });
        model.params = params;

        // The unknowns go on with these weights, and end with each equation's candidates and probes.
        let mut next = model.params.len();
        for (equation, own) in stated.equations.iter().enumerate() {
            for &(term, axis) in &own.varying {
                // Along an axis with no extent nothing can vary, and the problem itself is refused.
                let owner = Owner::Coefficient { equation, term };
                let Ok(mut basis) = Basis::new(stated, experiments, owner, Argument::Coordinate(axis)) else {
                    continue;
                };
                (basis.first, next) = (next, next + basis.size());
                let coordinate = model.graph.add(Node::Coordinate(axis));
                let waves = (0..basis.size()).map(|wave| basis.add_wave(&mut model.graph, wave, 0, coordinate));
                basis.nodes = waves.collect();
                bases.push(basis);
            }
        }
        for basis in &mut bases {
            if let Owner::Coefficient { equation, term } = basis.owner {
                let earlier = stated.equations[..equation].iter().map(|own| own.candidates.len() + own.probes.len());
                basis.mean = next + earlier.sum::<usize>() + term;
            }
        }
        Ok(Self { stated, model, bases })
    }
}
