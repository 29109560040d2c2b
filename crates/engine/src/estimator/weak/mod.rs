//! The weak form: where readings fill a grid, the fields need no law, and a law is a linear regression.
//!
//! Each term is averaged against test functions, as in Messenger and Bortz, "Weak SINDy for partial differential
//! equations" (2021). Here the terms are made from splines, so any term of the language will do.

mod binning;
mod lattice;
mod projection;
mod setup;
mod table;
mod weights;
mod window;

use faer::Mat;
use serde::{Deserialize, Serialize};

use setup::Survey;
use table::Table;
use weights::Weights;

use super::{Assessment, Departure, Effort, Estimator, Profile, Result, Selection, Start, Summary};
use crate::algebra::{dot, mean};
use crate::problem::Problem;
use crate::quadratic::Quadratic;
use crate::unknowns::law::Errors;
use crate::unknowns::{Unknowns, limits, terms};
use crate::{ExperimentFit, Fit};

/// The weights and the noise's bias depend on the coefficients, so they are solved for in turn, at most so often.
const ROUNDS: usize = 60;
/// A round that lowers the misfit by less than this has settled.
const SETTLED: f64 = 1e-3;
/// A weak prior: a term may be ten times as large as its equation.
const PRIOR: f64 = 1e-2;
/// The share of the corrected bias that is taken to be uncertain.
const UNCERTAIN_BIAS: f64 = 0.3;
/// Noise that shrinks a coefficient by more than this share may have swayed the choice of terms too.
const SLIGHT_BIAS: f64 = 0.05;

pub struct WeakForm<'a> {
    problem: &'a Problem<'a>,
    /// One for each experiment.
    surveys: Vec<Survey>,
    /// One for each equation.
    tables: Vec<Table>,
    units: Vec<f64>,
    overlap: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Solution {
    unknowns: Vec<f64>,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Stage {
    WholeLibrary,
    Search,
    /// The noise's bias is removed only now. In the search that would favour terms that are mostly noise.
    Review,
}

impl WeakForm<'_> {
    /// Whether it sees the readings themselves. Means over bins give a start, but no noise or fields to report.
    pub fn has_own_grid(&self) -> bool {
        self.surveys.iter().all(|survey| !survey.is_binned)
    }

    fn weights(&self, unknowns: &Unknowns) -> Vec<Weights> {
        self.tables.iter().map(|table| Weights::new(table, unknowns, self.overlap)).collect()
    }

    fn active(&self, unknowns: &Unknowns) -> Vec<usize> {
        let kept = terms::support(&self.problem.system.roles, unknowns).into_iter().map(|(unknown, _)| unknown);
        self.problem.system.open_params().into_iter().chain(kept).collect()
    }

    /// The weighted squares as a function of the free unknowns. Noise in a term is in the residual too, which shrinks
    /// its coefficient (Fuller 1987), so the review takes away the slope that simulated noise causes.
    fn quadratic(&self, unknowns: &Unknowns, free: &[usize], weights: &[Weights], stage: Stage) -> Quadratic {
        let mut quadratic = Quadratic::zero(free.len());
        for (table, weights) in self.tables.iter().zip(weights) {
            let place = |(position, own): (usize, &usize)| {
                Some((position, (table.unknowns.binary_search(own).ok()?, self.units[*own])))
            };
            let (positions, places): (Vec<_>, Vec<_>) = free.iter().enumerate().filter_map(place).unzip();
            let rows = |columns: &[Vec<f64>]| {
                (Table::matrix(columns, &places, &weights.rows), weights.weighted(table.residual(columns, unknowns)))
            };
            let (matrix, residual) = rows(&table.columns);
            quadratic.add_rows_at(&positions, matrix.as_ref(), &residual);
            for (matrix, residual) in table.noises.iter().filter(|_| stage == Stage::Review).map(|own| rows(own)) {
                for (at, &position) in positions.iter().enumerate() {
                    quadratic.slope[position] -= dot(matrix.col_as_slice(at), &residual) / table.noises.len() as f64;
                }
            }
        }
        quadratic
    }

    fn solved(&self, start: &Unknowns, free: &[usize], stage: Stage) -> Solution {
        let (roles, mut unknowns) = (&self.problem.system.roles, start.to_vec());
        for _ in 0..ROUNDS {
            let mut quadratic = self.quadratic(&unknowns, free, &self.weights(&unknowns), stage);
            for (at, &own) in free.iter().enumerate() {
                quadratic.penalise(
                    at,
                    roles[own].coefficient().map_or(0.0, |_| unknowns[own] / self.units[own]),
                    PRIOR,
                );
            }
            let limits: Vec<_> = free.iter().map(|&own| limits(roles[own], unknowns[own], self.units[own])).collect();
            let change = quadratic.minimise(&limits);
            free.iter().zip(&change).for_each(|(&own, change)| unknowns[own] += change * self.units[own]);
            if dot(&quadratic.slope, &change).abs() < SETTLED {
                return Solution { unknowns, stage };
            }
        }
        // The correction runs away if some combination of the terms is only noise.
        if stage == Stage::Review { self.solved(start, free, Stage::Search) } else { Solution { unknowns, stage } }
    }

    /// The extended Bayesian information criterion (Chen and Chen 2008), and the inflation that it holds.
    fn price(&self, weights: &[Weights]) -> (f64, f64) {
        let inflation = weights.iter().map(|own| own.inflation).fold(1.0, f64::max);
        let rows = self.tables.iter().map(|own| own.left.len()).sum::<usize>() as f64;
        let candidates = self.problem.system.candidates().len() as f64;
        (inflation * ((rows / inflation).ln_1p() + 2.0 * candidates.ln()), inflation)
    }

    fn profile(&self, solution: &Solution, free: Vec<usize>) -> Profile {
        let weights = self.weights(&solution.unknowns);
        let quadratic = self.quadratic(&solution.unknowns, &free, &weights, solution.stage);
        let (price, inflation) = self.price(&weights);
        Profile {
            unknowns: solution.unknowns.clone(),
            units: self.units.clone(),
            free,
            quadratic,
            damping: None,
            price,
            prior: PRIOR,
            integrates: false,
            inflation,
            is_shrunk: solution.stage == Stage::WholeLibrary,
            noise: Vec::new(),
        }
    }
}

impl Estimator for WeakForm<'_> {
    type Solution = Solution;

    const NAME: &'static str = "weak_form";

    fn effort(&self) -> Effort {
        Effort { selections: 12, reviews: 2, proposals: 1, refits_rivals: false, needs_second_start: false }
    }

    fn start(&self, finished: &[Start<Solution>]) -> Result<Option<Solution>> {
        let free = [self.problem.system.open_params(), self.problem.system.candidates()].concat();
        Ok(finished.is_empty().then(|| self.solved(&table::origin(self.problem), &free, Stage::WholeLibrary)))
    }

    fn selection(&self, solution: &Solution) -> Result<Selection> {
        let free = [self.problem.system.open_params(), self.problem.system.candidates()].concat();
        Ok(Selection::Open(Box::new(self.profile(solution, free))))
    }

    fn refit(&self, from: &Solution, unknowns: &Unknowns) -> Result<Solution> {
        Ok(self.solved(
            unknowns,
            &self.active(unknowns),
            if from.stage == Stage::Review { from.stage } else { Stage::Search },
        ))
    }

    /// Both are weighed as the holder is.
    fn lag(&self, challenger: &Solution, holder: &Solution) -> Result<f64> {
        let weights = self.weights(&holder.unknowns);
        let score = |Solution { unknowns, .. }: &Solution| {
            let of_table = |(table, weights): (&Table, &Weights)| {
                let squares = |columns: &Vec<Vec<f64>>| {
                    weights.weighted(table.residual(columns, unknowns)).iter().map(|own| own * own).sum::<f64>()
                };
                let noise = if holder.stage == Stage::Review { mean(table.noises.iter().map(squares)) } else { 0.0 };
                squares(&table.columns) - noise
            };
            self.tables.iter().zip(&weights).map(of_table).sum::<f64>()
                + self.price(&weights).0 * terms::cost(&self.problem.system.roles, unknowns)
        };
        Ok(score(challenger) - score(holder))
    }

    fn post_train(&self, solution: Solution) -> Result<Solution> {
        Ok(self.solved(&solution.unknowns, &self.active(&solution.unknowns), Stage::Review))
    }

    fn assess(&self, solution: &Solution, _: &[Start<Solution>]) -> Result<Assessment> {
        let (system, unknowns) = (&self.problem.system, &solution.unknowns);
        let profile =
            self.profile(solution, [system.open_params(), system.unknowns(|own| own.coefficient().is_some())].concat());
        let optimum = profile.regression(&system.roles).solve(profile.kept());
        let kept = profile.unknowns_of(&optimum);
        let shrunk = self.solved(unknowns, &kept, Stage::Search).unknowns;
        let bias = |own: usize| shrunk[own] - unknowns[own];
        let is_resolved = solution.stage == Stage::Review
            && kept.iter().all(|&own| bias(own).abs() <= SLIGHT_BIAS * unknowns[own].abs())
            && self.surveys.iter().all(|survey| survey.is_plain);
        let doubt = |at: usize| UNCERTAIN_BIAS * bias(kept[at]) / self.units[kept[at]];
        let covariance = Mat::from_fn(kept.len(), kept.len(), |a, b| {
            optimum.covariance[(a, b)] * profile.inflation + doubt(a) * doubt(b)
        });
        let ratios = self.surveys.iter().flat_map(|own| own.spreads.iter().zip(&own.noise).map(|(a, b)| a / b));
        Ok(Assessment {
            unknowns: unknowns.clone(),
            errors: Errors::from_scaled(kept, &covariance, &self.units),
            by_experiment: Vec::new(),
            profile: Some(profile),
            noise: self.surveys.iter().map(|own| own.noise.iter().copied().map(Some).collect()).collect(),
            outliers: Vec::new(),
            corrections: Vec::new(),
            signal_to_noise: ratios.fold(0.0, f64::max),
            misfit: None,
            departure: Some(Departure::Unsolved { is_resolved }),
            identities: Vec::new(),
            symmetries: Vec::new(),
            model_error: self.weights(unknowns).iter().map(|own| own.model_error).collect(),
            left_sides: vec![1.0; system.equation_count],
            lengths: self.surveys.iter().map(|own| own.lengths).collect(),
            worst_region: None,
            warnings: Vec::new(),
        })
    }

    fn summary(&self, Solution { unknowns, .. }: &Solution) -> Summary {
        let largest = |equation: usize| terms::largest(&self.problem.system.roles, unknowns, &self.units, equation);
        let errors = self.weights(unknowns).into_iter().enumerate().map(|(at, own)| own.model_error / largest(at));
        // The noise is what the splines leave, so their misfit is one by definition.
        Summary {
            unknowns: unknowns.clone(),
            units: self.units.clone(),
            misfit: 1.0,
            residual: errors.fold(0.0, f64::max),
        }
    }

    fn fields(&self, _: &Solution) -> Fit {
        let experiment =
            |(index, survey): (usize, &Survey)| ExperimentFit::of_splines(self.problem, index, survey.splines.clone());
        Fit { experiments: self.surveys.iter().enumerate().map(experiment).collect() }
    }

    fn recognises(&self, solution: &Solution) -> bool {
        solution.unknowns.len() == self.units.len()
    }
}
