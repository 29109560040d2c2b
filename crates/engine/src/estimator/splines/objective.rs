//! What training lowers: minus twice the log posterior of the fields and unknowns, under fixed beliefs.
//!
//! Σ error² / noise²  +  Σ residual² / (slack · size)²  +  smoothness  +  the priors of the unknowns

use pidlc_model::real::Op;
use pidlc_model::{Order, Point};
use rayon::prelude::*;

use super::Splines;
use super::layout::{Layout, Site};
use super::readout::Readout;
use super::ripple;
use super::rows::{Jets, Rows, jet_of};
use super::solution::{Beliefs, Solution, State};
use crate::algebra::dot;
use crate::unknowns::priors;

/// The slack of a stated condition. It is as good as exact, and the normal equations still resolve it.
const SLACK_OF_A_CONDITION: f64 = 1e-3;
/// Where large terms cancel, an equation is only as exact as they are. So its size is at least this share of what
/// the fields' own variation would change it by.
const STIFFNESS: f64 = 0.03;
/// Where a field has died away its terms are smaller, down to this share of that.
const FADED: f64 = 0.05;

/// For each site and part, one number a point.
pub type Table = Vec<Vec<Vec<f64>>>;

pub struct Objective<'a> {
    pub splines: &'a Splines<'a>,
    pub solution: &'a Solution,
    pub layout: &'a Layout,
    /// For each experiment and component.
    pub readouts: Vec<Vec<Readout<'a>>>,
    /// What each residual is multiplied by.
    pub weights: Table,
    /// For each site and part, the share of that weight that its ripple gets.
    pub ripples: Vec<Vec<f64>>,
}

/// How large a derivative is, of something that changes by one over these lengths.
pub fn rate(lengths: &Point, order: Order) -> f64 {
    lengths
        .iter()
        .zip(order)
        .filter(|(_, count)| *count > 0)
        .map(|(length, count)| length.powi(-i32::from(count)))
        .product()
}

impl<'a> Objective<'a> {
    /// Weighs the residuals at the solution's state, and gives that state's rows too.
    pub fn new(splines: &'a Splines<'a>, solution: &'a Solution, free: &[usize]) -> (Self, Vec<Vec<Rows>>) {
        Self::with_stiffness(splines, solution, free, STIFFNESS)
    }

    /// The same with weights that do not depend on the law.
    pub fn without_stiffness(
        splines: &'a Splines<'a>,
        solution: &'a Solution,
        free: &[usize],
    ) -> (Self, Vec<Vec<Rows>>) {
        Self::with_stiffness(splines, solution, free, 0.0)
    }

    fn with_stiffness(
        splines: &'a Splines<'a>,
        solution: &'a Solution,
        free: &[usize],
        stiffness: f64,
    ) -> (Self, Vec<Vec<Rows>>) {
        let readouts =
            (0..solution.meshes().len()).map(|experiment| solution.readouts(splines, experiment).0).collect();
        let (layout, Beliefs { slacks, ripples, .. }) = (solution.layout(splines), &solution.beliefs);
        let share = |&(residual, _): &(usize, usize)| {
            ripples
                .get(residual)
                .filter(|_| !splines.has_lags())
                .map_or(1.0, |ripple| (slacks[residual] / ripple).min(1.0))
        };
        let ripples = layout.sites.iter().map(|site| site.parts.iter().map(share).collect()).collect();
        let mut objective = Self { splines, solution, layout, readouts, ripples, weights: Vec::new() };
        let rows = objective.rows(&solution.state, free);
        objective.weights = objective
            .layout
            .sites
            .iter()
            .zip(&rows)
            .map(|(site, rows)| objective.weigh(site, rows, stiffness))
            .collect();
        (objective, rows)
    }

    pub fn jets<'s>(&'s self, site: &'s Site, state: &'s State) -> Jets<'s> {
        Jets::new(self.splines.problem, self.solution.meshes(), site, state)
    }

    pub fn rows(&self, state: &State, free: &[usize]) -> Vec<Vec<Rows>> {
        self.layout.sites.iter().map(|site| self.jets(site, state).rows(free)).collect()
    }

    pub fn values(&self, state: &State) -> Table {
        self.layout.sites.iter().map(|site| self.jets(site, state).values()).collect()
    }

    fn weigh(&self, site: &Site, rows: &[Rows], stiffness: f64) -> Vec<Vec<f64>> {
        let (problem, scales) = (self.splines.problem, &self.solution.scales);
        let (shares, jets) = (self.shares(site), self.jets(site, &self.solution.state));
        let in_time = |order: Order| problem.model.time_axis().map_or(0, |axis| i32::from(order[axis]));
        let of_part = |(&(residual, _), rows): (&(usize, usize), &Rows)| {
            let order = problem.system.residuals[residual].subject.map_or(0, |(_, order)| in_time(order));
            let mut squares: Vec<f64> =
                site.paces.iter().map(|pace| (scales.sizes[residual] / pace.powi(order)).powi(2)).collect();
            for (op, slopes) in &rows.slopes {
                let Some((component, order, _)) = jet_of(problem, *op) else { continue };
                let swing = scales.spreads[component] * rate(&self.splines.survey.own_lengths[component], order);
                for (((square, slope), pace), value) in
                    squares.iter_mut().zip(slopes).zip(&site.paces).zip(jets.of(*op))
                {
                    let swing = swing / pace.powi(in_time(order));
                    *square += (stiffness * slope * value.abs().max(FADED * swing).min(swing)).powi(2);
                }
            }
            let slack = self.solution.beliefs.slacks.get(residual).unwrap_or(&SLACK_OF_A_CONDITION);
            squares.iter().zip(&shares).map(|(square, share)| (share / square).sqrt() / slack).collect()
        };
        site.parts.iter().zip(rows).map(of_part).collect()
    }

    /// The site's shares, but none where a lag reaches back past the start of the record.
    pub fn shares(&self, site: &Site) -> Vec<f64> {
        let (problem, mut shares) = (self.splines.problem, site.shares.clone());
        for op in &problem.system.program.ops {
            let Op::Delayed(_, lag) = *op else { continue };
            let (time, lags) =
                (problem.axis_count() - 1, self.jets(site, &self.solution.state).evaluator().numbers(lag));
            for (experiment, at) in site.by_experiment() {
                if site.points[at][time] - lags[at] < problem.domains[experiment].low[time] {
                    shares[at] = 0.0;
                }
            }
        }
        shares
    }

    /// One experiment's weighted values at one site, point by point and then part by part.
    pub fn weighted<'v>(&self, site: usize, experiment: usize, part: impl Fn(usize) -> &'v [f64]) -> Vec<f64> {
        let parts: Vec<(&[f64], &[f64])> =
            self.weights[site].iter().enumerate().map(|(at, own)| (&own[..], part(at))).collect();
        let range = self.layout.sites[site].ranges[experiment].clone();
        let row = |weight: f64, value: f64| if weight == 0.0 { 0.0 } else { weight * value };
        let mut rows: Vec<f64> =
            range.flat_map(|at| parts.iter().map(move |(weights, values)| row(weights[at], values[at]))).collect();
        self.weigh_ripples(site, &mut rows, 1);
        rows
    }

    pub fn weigh_ripples(&self, site: usize, rows: &mut [f64], width: usize) {
        ripple::scale(rows, width, self.layout.sites[site].points_in_a_cell, &self.ripples[site]);
    }

    /// A component's distance from its prior's mean, and that times the prior's precision.
    pub fn roughness(&self, experiment: usize, component: usize, weights: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let nodes = weights[component..]
            .iter()
            .step_by(self.splines.channels.len())
            .take(self.solution.meshes()[experiment].size());
        let away: Vec<f64> = nodes.map(|weight| weight - self.solution.scales.means[component]).collect();
        let precision = self.solution.beliefs.amplitudes[component].powi(-2);
        let mut pull = self.layout.smoothness[experiment][component].times(away.clone());
        pull.iter_mut().for_each(|own| *own *= precision);
        (away, pull)
    }

    /// The priors of the free unknowns.
    pub fn prior(&self, state: &State, free: &[usize]) -> f64 {
        let (roles, Solution { scales, beliefs, .. }) = (&self.splines.problem.system.roles, self.solution);
        let of_unknown = |&unknown: &usize| match state.by_experiment.get(unknown) {
            Some(own) => {
                let scatter = scales.units[unknown] * beliefs.scatters[unknown];
                own.iter().map(|value| ((value - state.unknowns[unknown]) / scatter).powi(2)).sum()
            }
            None => priors::penalty(roles[unknown], state.unknowns[unknown] / scales.units[unknown]),
        };
        let curves = beliefs.curves.penalty(self.splines.problem.bases, &state.unknowns, &scales.units);
        free.iter().map(of_unknown).sum::<f64>() + curves
    }

    /// Infinite unless every row is finite.
    pub fn loss<'v>(&self, state: &State, free: &[usize], values: impl Fn(usize, usize) -> &'v [f64] + Sync) -> f64 {
        let of_experiment = |(experiment, weights): (usize, &Vec<f64>)| {
            let squares = |values: Vec<f64>| dot(&values, &values);
            let residuals =
                (0..self.weights.len()).map(|site| squares(self.weighted(site, experiment, |part| values(site, part))));
            let components = self.readouts[experiment].iter().enumerate().map(|(component, readout)| {
                let (away, pull) = self.roughness(experiment, component, weights);
                let sensors: f64 = readout.priors().map(|(at, precision)| precision * weights[at] * weights[at]).sum();
                squares(readout.errors(weights)) + dot(&away, &pull) + sensors
            });
            residuals.chain(components).sum()
        };
        let each: Vec<f64> = state.weights.par_iter().enumerate().map(of_experiment).collect();
        let Solution { beliefs, scales, state: start, .. } = self.solution;
        let tilt =
            |&own: &usize| 2.0 * beliefs.tilts[own] * (state.unknowns[own] - start.unknowns[own]) / scales.units[own];
        Some(each.iter().sum::<f64>() + self.prior(state, free) + free.iter().map(tilt).sum::<f64>())
            .filter(|loss| loss.is_finite())
            .unwrap_or(f64::INFINITY)
    }
}
