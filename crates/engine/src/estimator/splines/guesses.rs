//! First values for the params, which nobody is asked to give.

use pidlc_model::ParamRange;
use pidlc_model::real::{Op, OpId, Unary};
use rayon::prelude::*;

use super::Splines;
use super::objective::Objective;
use super::solution::Solution;
use crate::quadratic::Quadratic;
use crate::random::Random;
use crate::unknowns::{Role, limits};

/// Values tried for a param inside a function, and for one inside a wave, a jump or a lag, which has many minima.
const SCANNED: usize = 48;
const FINELY_SCANNED: usize = 400;
/// An unbounded one is scanned over so many decades on each side of its likely size.
const DECADES: f64 = 3.0;
/// So many of a scan's minima become starts.
const MINIMA: usize = 3;
/// A latent field says nothing until there is a law, so the params are simply tried at this many places.
const BLIND_GUESSES: usize = 8;
/// The standard deviation of a blind guess, in the logarithm.
const BLIND_SPREAD: f64 = 1.2;
/// A scan judges a value by its best law of at most so many terms in each equation.
const SCANNED_TERMS: usize = 6;
/// A term that keeps less than this share of its squares beside those already chosen adds only rounding.
const DEPENDENT: f64 = 1e-9;

impl Solution {
    fn with_param(mut self, param: usize, value: f64) -> Self {
        self.state.unknowns[param] = value;
        self.state.by_experiment[param].fill(value);
        self
    }
}

impl Splines<'_> {
    pub fn has_latent_fields(&self) -> bool {
        self.channels.iter().any(|channel| channel.count() == 0)
    }

    /// The first solution with several sets of params, the likeliest first.
    pub fn guesses(&self, first: &Solution) -> Vec<Solution> {
        let params = self.problem.system.open_params();
        if self.has_latent_fields() {
            return (0..if params.is_empty() { 1 } else { BLIND_GUESSES })
                .map(|index| self.blind_guess(first, index))
                .collect();
        }
        let scanned: Vec<(usize, usize)> =
            params.iter().filter_map(|&param| Some((param, self.scan_size(param)?))).collect();
        let mut linear: Vec<usize> =
            params.iter().copied().filter(|&param| scanned.iter().all(|own| own.0 != param)).collect();
        linear.extend(self.problem.system.candidates());
        let mut guesses = vec![first.clone()];
        // Each param in turn, and then again, since the others have moved.
        for &(param, count) in scanned.iter().cycle().take(scanned.len() * scanned.len().min(2)) {
            let best = guesses[0].clone();
            let minima = self.scan(&best, param, count, &linear);
            if !minima.is_empty() {
                guesses = minima.into_iter().map(|value| best.clone().with_param(param, value)).collect();
            }
        }
        // A regression on sketches can collapse where terms nearly cancel, so the likely sizes are a guess too.
        let unregressed = (!params.is_empty()).then(|| guesses[0].clone());
        guesses.into_iter().map(|guess| self.regressed(guess, &linear)).chain(unregressed).collect()
    }

    fn blind_guess(&self, first: &Solution, index: usize) -> Solution {
        let mut random = Random::new(self.problem.settings.seed, index as u64);
        let params = self.problem.system.open_params().into_iter().filter(|_| index > 0);
        params.fold(first.clone(), |guess, param| {
            let value = first.state.unknowns[param] * (BLIND_SPREAD * random.normal()).exp();
            match self.problem.model.params[param].range {
                ParamRange::Bounded(low, high)
                    if !(low..=high).contains(&value) || self.scan_size(param) == Some(FINELY_SCANNED) =>
                {
                    guess.with_param(param, low + (high - low) * random.uniform())
                }
                _ => guess.with_param(param, value),
            }
        })
    }

    /// How many values a param is scanned at. `None` if the known terms are polynomials in it, and no candidate holds it.
    fn scan_size(&self, param: usize) -> Option<usize> {
        let (system, program) = (&self.problem.system, &self.problem.system.program);
        let holds = |id: OpId| program.leaves([id]).contains(&Op::Param(param));
        let size = |op: &Op| match *op {
            Op::Apply(Unary::Sin | Unary::Cos | Unary::Sign | Unary::Step, inner) | Op::Delayed(_, inner)
                if holds(inner) =>
            {
                Some(FINELY_SCANNED)
            }
            Op::Apply(..) | Op::Power(..) | Op::Angle(..) if op.operands().any(holds) => Some(SCANNED),
            _ => None,
        };
        let mut terms = system.residuals.iter().flat_map(|own| &own.parts).flat_map(|part| &part.linear);
        program.ops.iter().filter_map(size).max().or_else(|| terms.any(|(_, term)| holds(*term)).then_some(SCANNED))
    }

    /// The values of a param at which the other unknowns explain most of the sketches.
    fn scan(&self, solution: &Solution, param: usize, count: usize, linear: &[usize]) -> Vec<f64> {
        let places = |count: usize| (0..count).map(move |at| (at as f64 + 0.5) / count as f64);
        let sizes =
            places(count / 2).map(|place| solution.scales.units[param] * 10_f64.powf(DECADES * (2.0 * place - 1.0)));
        let decades = sizes.flat_map(|size| [size, -size]);
        let mut values: Vec<f64> = match self.problem.model.params[param].range {
            ParamRange::Bounded(low, high) => {
                let even = places(count / 2).map(|place| low + (high - low) * place);
                even.chain(decades.filter(|value| (low..high).contains(value))).collect()
            }
            _ => decades.collect(),
        };
        values.sort_by(f64::total_cmp);
        let scores: Vec<f64> = values
            .par_iter()
            .map(|&value| self.sparse_score(&solution.clone().with_param(param, value), linear))
            .collect();
        let is_minimum = |&at: &usize| {
            scores[at].is_finite()
                && scores[at.saturating_sub(1)..scores.len().min(at + 2)].iter().all(|other| *other >= scores[at])
        };
        let mut minima: Vec<usize> = (0..scores.len()).filter(is_minimum).collect();
        minima.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        minima.into_iter().take(MINIMA).map(|at| values[at]).collect()
    }

    /// The squared residuals on fixed fields, as a quadratic in `free`; their present sum; and how many errors they stand for.
    fn regression(&self, solution: &Solution, free: &[usize]) -> (Quadratic, f64, f64) {
        let (objective, rows) = Objective::without_stiffness(self, solution, free);
        let (mut quadratic, mut squares) = (Quadratic::zero(free.len()), 0.0);
        for experiment in 0..solution.meshes().len() {
            for (part, own) in rows[0].iter().enumerate() {
                let range = objective.layout.sites[0].ranges[experiment].clone();
                let values: Vec<f64> = range.map(|at| own.values[at] * objective.weights[0][part][at]).collect();
                squares += crate::algebra::dot(&values, &values);
                quadratic.add_rows_at(
                    &own.positions,
                    objective.columns((0, part), experiment, own, free).as_ref(),
                    &values,
                );
            }
        }
        (quadratic, squares, objective.shares(&objective.layout.sites[0]).iter().sum::<f64>() * rows[0].len() as f64)
    }

    /// The information criterion of the best law that a greedy regression finds. With all its terms, a library can
    /// match a smooth record at almost any value.
    fn sparse_score(&self, solution: &Solution, free: &[usize]) -> f64 {
        let (Quadratic { mut curvature, mut slope }, mut squares, errors) = self.regression(solution, free);
        let (mut best, mut price, first) = (f64::INFINITY, 0.0, curvature.clone());
        let is_param = |at: usize| matches!(self.problem.system.roles[free[at]], Role::Param(_));
        // Each length of a sketch holds about one number, and each error spans several lengths.
        let count = super::layout::LENGTHS_IN_AN_ERROR
            * solution.layout(self).sites[0].shares.iter().sum::<f64>()
            * self.problem.system.equation_count as f64;
        for _ in 0..=self.problem.model.params.len() + SCANNED_TERMS * self.problem.system.equation_count {
            best = best.min(count * (squares.max(f64::MIN_POSITIVE) / errors).ln() + price);
            let open = (0..free.len()).filter(|&at| curvature[(at, at)] > DEPENDENT * first[(at, at)]);
            let gain = |at: usize| (is_param(at), slope[at] * slope[at] / curvature[(at, at)]);
            let Some(next) = open.max_by(|&a, &b| gain(a).partial_cmp(&gain(b)).unwrap_or(std::cmp::Ordering::Equal))
            else {
                break;
            };
            squares -= gain(next).1;
            price += if is_param(next) { 0.0 } else { self.price + count.ln() };
            let (pivot, pull) = (curvature.col(next).to_owned(), slope[next]);
            slope.iter_mut().zip(pivot.iter()).for_each(|(slope, own)| *slope -= own * pull / pivot[next]);
            curvature -= &pivot * pivot.transpose() / pivot[next];
        }
        if squares.is_finite() && errors > 0.0 { best } else { f64::INFINITY }
    }

    /// The solution with the unknowns that fit its fields best.
    pub fn regressed(&self, mut solution: Solution, free: &[usize]) -> Solution {
        let (mut quadratic, roles) = (self.regression(&solution, free).0, &self.problem.system.roles);
        (0..free.len()).for_each(|at| quadratic.penalise(at, 0.0, crate::unknowns::priors::PRECISION_OF_A_TERM));
        let limits: Vec<_> = free
            .iter()
            .map(|&own| limits(roles[own], solution.state.unknowns[own], solution.scales.units[own]))
            .collect();
        for (&unknown, change) in free.iter().zip(quadratic.minimise(&limits)).filter(|(_, change)| change.is_finite())
        {
            solution.state.unknowns[unknown] += change * solution.scales.units[unknown];
            let value = solution.state.unknowns[unknown];
            solution.state.by_experiment.get_mut(unknown).into_iter().for_each(|own| own.fill(value));
        }
        solution
    }
}
