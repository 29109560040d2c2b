//! Values for a model's unknowns.

use serde::{Deserialize, Serialize};

use crate::{Complex64, Curve, KnownTerm, Model, Node, ParamRange};

/// A value and its standard error. For a complex value the error is the root mean square distance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub value: Complex64,
    pub std_error: f64,
}

/// The equations that a [`Model`] leaves open, filled in.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Law {
    /// Indexed like [`Model::params`]. Real; a fixed param has no error, and one `per experiment` has its mean.
    pub params: Vec<Estimate>,
    /// Indexed like `params`, then by experiment. Empty for a shared param, and may be empty altogether.
    #[serde(default)]
    pub by_experiment: Vec<Vec<Estimate>>,
    /// Indexed like [`Model::equations`].
    pub equations: Vec<EquationLaw>,
    /// Indexed like [`Model::functions`].
    #[serde(default)]
    pub functions: Vec<Curve>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct EquationLaw {
    /// The coefficient of each of [`crate::Equation::known`], at the fitted params.
    pub known: Vec<Estimate>,
    /// The kept terms, as ascending indices into [`crate::Equation::candidates`].
    pub found: Vec<(usize, Estimate)>,
    /// Those of the kept terms whose coefficients vary, each with its whole coefficient. `found` has the mean.
    #[serde(default)]
    pub varying: Vec<(usize, Curve)>,
}

impl EquationLaw {
    pub fn curve_of(&self, candidate: usize) -> Option<&Curve> {
        self.varying.iter().find(|(own, _)| *own == candidate).map(|(_, curve)| curve)
    }
}

impl Law {
    /// The params as one experiment has them.
    pub fn params_in(&self, experiment: usize) -> Vec<Estimate> {
        let own = |param: usize| self.by_experiment.get(param)?.get(experiment);
        self.params.iter().enumerate().map(|(param, shared)| *own(param).unwrap_or(shared)).collect()
    }
}

impl Model {
    /// As [`Model::closed_by`], with one experiment's own params in place of their means.
    pub fn closed_for(&self, law: &Law, experiment: usize) -> Model {
        let params = law.params_in(experiment);
        self.closed_by(&Law { params, by_experiment: Vec::new(), ..law.clone() })
    }

    /// This model with no unknowns: params fixed, curves written out, kept terms known, other candidates gone.
    pub fn closed_by(&self, law: &Law) -> Model {
        let mut closed = self
            .with_functions(|graph, function, order, argument| law.functions[function].add_to(graph, order, argument));
        for (param, estimate) in closed.params.iter_mut().zip(&law.params) {
            param.range = ParamRange::Fixed(estimate.value.re);
            param.per_experiment = false;
        }
        for (equation, law) in closed.equations.iter_mut().zip(&law.equations) {
            equation.probes.clear();
            let candidates = std::mem::take(&mut equation.candidates);
            let (graph, axes) = (&mut closed.graph, std::mem::take(&mut equation.varying));
            for &(index, Estimate { mut value, .. }) in &law.found {
                let mut term = candidates[index].clone();
                if let Some((curve, &(_, axis))) = law.curve_of(index).zip(axes.iter().find(|own| own.0 == index)) {
                    let coordinate = graph.add(Node::Coordinate(axis));
                    let coefficient = curve.add_to(graph, 0, coordinate);
                    (term.node, value) = (graph.add(Node::Product(vec![coefficient, term.node])), Complex64::ONE);
                }
                equation.known.push(KnownTerm { coefficient: graph.number(value), term });
            }
        }
        closed
    }

    /// The value of a known term's coefficient, given a value for every param.
    pub fn coefficient(&self, known: &KnownTerm, params: &[f64]) -> Complex64 {
        self.graph.evaluate(known.coefficient, &|leaf| match leaf {
            Node::Param(index) => params[*index].into(),
            _ => f64::NAN.into(),
        })
    }
}
