//! Params that have a value of their own in each experiment.
//!
//! Such a param's unknown is its mean, and each experiment's *offset* from that has a Gaussian prior whose variance
//! the offsets themselves give (expectation-maximisation; Laird and Ware 1982). So where an experiment says little,
//! the others' spread stands in. Offsets are eliminated like a tile's weights, and the search never sees them.

use faer::Mat;
use pidlc_model::ParamRange;

use super::{Context, Criterion, Reduced};
use crate::algebra::{Cholesky, column, dot, mean, product};
use crate::problem::Problem;
use crate::quadratic::Quadratic;
use crate::unknowns::{Role, Unknowns};

/// The networks keep more numbers after the unknowns: for each of these params, its offsets and then their
/// standard deviation, which is zero until it has been estimated.
pub fn own_params(problem: &Problem) -> Vec<usize> {
    let is_own = |&param: &usize| problem.model.params[param].per_experiment && problem.experiments.len() > 1;
    problem.system.open_params().into_iter().filter(is_own).collect()
}

/// How many numbers that makes in all.
pub fn number_count(problem: &Problem) -> usize {
    problem.system.roles.len() + own_params(problem).len() * (problem.experiments.len() + 1)
}

/// Where a param's offsets begin, if it has any.
fn first_offset(problem: &Problem, param: usize) -> Option<usize> {
    let rank = own_params(problem).iter().position(|&own| own == param)?;
    Some(problem.system.roles.len() + rank * (problem.experiments.len() + 1))
}

pub fn within_range(problem: &Problem, param: usize, value: f64) -> f64 {
    match problem.system.roles[param] {
        Role::Param(ParamRange::Bounded(low, high)) => value.clamp(low, high),
        _ => value,
    }
}

/// A param's value in one experiment. `None` if all experiments share it.
pub fn own_value(problem: &Problem, numbers: &Unknowns, param: usize, experiment: usize) -> Option<f64> {
    let offset = numbers[first_offset(problem, param)? + experiment];
    Some(within_range(problem, param, numbers[param] + offset))
}

/// Gives a param these values, one for each experiment, as far as its range allows.
pub fn set_own_values(problem: &Problem, numbers: &mut Unknowns, param: usize, values: &[f64]) {
    let values: Vec<f64> = values.iter().map(|&value| within_range(problem, param, value)).collect();
    numbers[param] = mean(values.iter().copied());
    if let Some(first) = first_offset(problem, param) {
        (first..).zip(values).for_each(|(at, value)| numbers[at] = value - numbers[param]);
    }
}

/// The loss of each group of tiles that share their params, as a function of the free unknowns as they see them.
pub struct Groups<'a> {
    context: &'a Context<'a>,
    /// The free params that have offsets: each one's position among the free unknowns, itself, and its first offset.
    own: Vec<(usize, usize, usize)>,
    /// One for each experiment, or only one if no free param has offsets.
    sums: Vec<Reduced>,
}

/// How one experiment's own params follow a change of the free unknowns. All are in their units.
pub struct Response {
    /// The change of its offsets if nothing else changes, and how much that lowers the loss.
    shift: Vec<f64>,
    pub gain: f64,
    /// The change of each own param's value, for a change of each free unknown.
    pub follow: Mat<f64>,
    /// Of each offset, given the free unknowns.
    pub variances: Vec<f64>,
}

impl Response {
    /// Of the own param at `index`.
    pub fn change(&self, index: usize, change: &[f64]) -> f64 {
        self.shift[index] + change.iter().enumerate().map(|(at, change)| self.follow[(index, at)] * change).sum::<f64>()
    }
}

impl<'a> Groups<'a> {
    pub fn new(context: &'a Context<'a>, free: &[usize]) -> Self {
        let own = |(at, &param): (usize, &usize)| Some((at, param, first_offset(context.problem, param)?));
        let own: Vec<_> = free.iter().enumerate().filter_map(own).collect();
        let count = if own.is_empty() { 1 } else { context.problem.experiments.len() };
        Self { context, own, sums: vec![Reduced::zero(free.len()); count] }
    }

    /// Forgets all but the noise's slope, which is measured in the first step of a round and kept.
    pub fn clear(&mut self) {
        for sum in &mut self.sums {
            let zero = Quadratic::zero(sum.noise_slope.len());
            (sum.misfit, sum.penalty) = (zero.clone(), zero);
        }
    }

    pub fn add(&mut self, experiment: usize, tile: &Reduced) {
        self.sums[if self.own.is_empty() { 0 } else { experiment }].add(tile);
    }

    /// The loss of all groups with the offsets following the unknowns, and each experiment's response.
    pub fn eliminate(&self, numbers: &Unknowns, criterion: Criterion, damping: f64) -> (Reduced, Vec<Response>) {
        if self.own.is_empty() {
            return (self.sums[0].clone(), Vec::new());
        }
        let mut total = Reduced::zero(self.sums[0].noise_slope.len());
        let respond = |(experiment, sum): (usize, &Reduced)| {
            let (reduced, response) = self.respond(numbers, experiment, sum, &sum.quadratic(criterion, damping));
            total.add(&reduced);
            response
        };
        let responses = self.sums.iter().enumerate().map(respond).collect();
        (total, responses)
    }

    fn respond(&self, numbers: &Unknowns, experiment: usize, sum: &Reduced, loss: &Quadratic) -> (Reduced, Response) {
        let (size, positions) = (loss.slope.len(), self.own.iter().map(|&(at, ..)| at).collect::<Vec<_>>());
        let prior = |&(_, param, first): &(usize, usize, usize)| {
            let (unit, deviation) = (self.context.units[param], numbers[first + self.sums.len()]);
            // At first an experiment's term may differ by as much as its whole equation.
            (numbers[first + experiment] / unit, if deviation > 0.0 { deviation / unit } else { 1.0 })
        };
        let (offsets, widths): (Vec<f64>, Vec<f64>) = self.own.iter().map(prior).unzip();
        let mut local = loss.restricted(&positions);
        (0..positions.len()).for_each(|index| local.penalise(index, offsets[index], widths[index].powi(-2)));
        let covariance = Cholesky::regularised(local.curvature.as_ref())
            .map_or_else(|| Mat::zeros(positions.len(), positions.len()), |factor| factor.inverse());
        let coupling = Mat::from_fn(positions.len(), size, |index, at| -loss.curvature[(positions[index], at)]);
        let offsets_follow = product(covariance.as_ref(), coupling.as_ref());
        let shift: Vec<f64> =
            (0..positions.len()).map(|index| -dot(covariance.col_as_slice(index), &local.slope)).collect();

        // The experiment sees the change `map * change + moved`.
        let (mut map, mut moved) = (Mat::<f64>::identity(size, size), vec![0.0; size]);
        for (index, &position) in positions.iter().enumerate() {
            (0..size).for_each(|at| map[(position, at)] += offsets_follow[(index, at)]);
            moved[position] = shift[index];
        }
        let pull_back = |slope: &[f64]| product(map.transpose(), column(slope)).col_as_slice(0).to_vec();
        let substitute = |Quadratic { curvature, slope }: &Quadratic| Quadratic {
            curvature: product(map.transpose(), product(curvature.as_ref(), map.as_ref()).as_ref()),
            slope: pull_back(
                &(0..size).map(|at| slope[at] + dot(curvature.col_as_slice(at), &moved)).collect::<Vec<_>>(),
            ),
        };
        let (mut misfit, penalty) = (substitute(&sum.misfit), substitute(&sum.penalty));
        let prior_rows = Mat::from_fn(positions.len(), size, |index, at| offsets_follow[(index, at)] / widths[index]);
        let prior_values: Vec<f64> =
            (0..shift.len()).map(|index| (offsets[index] + shift[index]) / widths[index]).collect();
        misfit.add_rows(prior_rows.as_ref(), &prior_values);
        let response = Response {
            gain: -dot(&local.slope, &shift),
            follow: Mat::from_fn(positions.len(), size, |index, at| map[(positions[index], at)]),
            variances: (0..positions.len()).map(|index| covariance[(index, index)]).collect(),
            shift,
        };
        (Reduced { misfit, penalty, noise_slope: pull_back(&sum.noise_slope) }, response)
    }

    /// Moves the free unknowns by the share `length` of a change, and the offsets after them.
    pub fn step(&self, numbers: &mut Unknowns, free: &[usize], responses: &[Response], change: &[f64], length: f64) {
        let (problem, units, before) = (self.context.problem, self.context.units, numbers.to_vec());
        free.iter().zip(change).for_each(|(&unknown, change)| numbers[unknown] += length * change * units[unknown]);
        for (index, &(_, param, first)) in self.own.iter().enumerate() {
            let moved = |(experiment, response): (usize, &Response)| {
                before[param] + before[first + experiment] + length * response.change(index, change) * units[param]
            };
            set_own_values(problem, numbers, param, &responses.iter().enumerate().map(moved).collect::<Vec<_>>());
            let offsets = &numbers[first..first + responses.len()];
            let unseen = mean(responses.iter().map(|response| response.variances[index])) * units[param].powi(2);
            numbers[first + responses.len()] = (dot(offsets, offsets) / (responses.len() - 1) as f64 + unseen).sqrt();
        }
    }
}
