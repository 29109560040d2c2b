//! How probable the readings are under a law, by Laplace's approximation.
//!
//! The law and the smoothness prior are together a prior on the weights, with precision `P` and least loss `m₀`.
//! With the readings' precision `D`, the least loss `m` and the profile's curvature `C`,
//!
//! score = m − m₀ + ln det (P + D) − ln det P + ln det C + Σ ln noise² + the prices of the terms

use faer::Mat;
use rayon::prelude::*;

use super::beliefs::{Energy, FELT, price_of_a_slack};
use super::fitting::Slacks;
use super::narrowing::Narrowing;
use super::objective::Objective;
use super::solution::{Beliefs, Marks};
use super::training::Linear;
use super::{refinement, ripple};
use crate::algebra::{Cholesky, accumulate, dot, product};
use crate::observations::Residuals;
use crate::unknowns::Role;
use crate::unknowns::priors::{self, redundancy};

/// On a smooth record a loose slack takes next to nothing from the readings, yet it leaves a curve undetermined. So where
/// there are curves, each this much of it counts as one more number.
const BLUR_OF_A_CURVE: f64 = 0.02;

pub struct Judgement {
    pub marks: Marks,
    /// Whether a law is held more tightly than the splines can follow it.
    pub is_locked: bool,
    /// Those that this fit makes likeliest, and how much they should lower the score.
    pub beliefs: Beliefs,
    pub promised: f64,
    /// Of the free unknowns, in their units.
    pub covariance: Mat<f64>,
    /// For each experiment, the variance of each free unknown as it has them.
    pub own_variances: Vec<Vec<f64>>,
    /// For each component and experiment.
    pub residuals: Vec<Vec<Residuals>>,
}

/// What one experiment adds.
struct Tally {
    narrowing: Narrowing,
    score: f64,
    misfit: f64,
    /// For each residual, then for each component's smoothness.
    energies: Vec<Energy>,
    /// For each residual, its weighted squares.
    squares: Vec<f64>,
    residuals: Vec<Residuals>,
    own_variances: Vec<f64>,
    unresolved: Vec<Vec<f64>>,
}

fn squared_columns(matrix: &Mat<f64>) -> Vec<f64> {
    matrix.col_iter().map(|column| column.squared_norm_l2()).collect()
}

impl Objective<'_> {
    pub fn judge(&self, linear: &Linear, free: &[usize], slacks: Slacks) -> Option<Judgement> {
        let (system, state, units) = (&self.splines.problem.system, &linear.state, &self.solution.scales.units);
        let curvature =
            Cholesky::regularised(self.with_priors(linear.profile.clone(), state, free).curvature.as_ref())?;
        let root = curvature.root_of_inverse();
        let tally = |experiment: usize| self.tally(experiment, linear, free, &root, slacks);
        let tallies: Vec<Tally> = (0..state.weights.len()).into_par_iter().map(tally).collect::<Option<_>>()?;

        let mut energies = vec![Energy::default(); tallies[0].energies.len()];
        let mut squares = vec![0.0; system.residuals.len()];
        for tally in &tallies {
            accumulate(&mut squares, &tally.squares);
            for (sum, own) in energies.iter_mut().zip(&tally.energies) {
                *sum = Energy {
                    loss: sum.loss + own.loss,
                    freedom: sum.freedom + own.freedom,
                    roughness: sum.roughness + own.roughness,
                };
            }
        }
        if !self.splines.problem.bases.is_empty() {
            let slacks = energies.iter_mut().zip(&self.solution.beliefs.slacks);
            slacks.for_each(|(energy, slack)| energy.freedom += slack / BLUR_OF_A_CURVE);
        }
        let slack_freedoms: Vec<f64> =
            energies[..system.equation_count].iter().map(|own| own.freedom.max(0.0)).collect();
        let (held, excesses) = (&self.solution.beliefs.slacks, self.ripple_excesses(&energies));
        let needs_knots = self.needs_knots(&energies, &excesses);
        let errors: f64 = self.layout.sites[0].shares.iter().sum();
        let of_unknown = |&unknown: &usize| {
            let role = system.roles[unknown];
            priors::normalisation(role, state.unknowns[unknown] / units[unknown])
                + role.coefficient().map_or(0.0, |own| priors::price(own) * redundancy(slack_freedoms[own.equation]))
        };
        let instruments = self.solution.beliefs.instruments.iter().zip(&self.splines.channels);
        let (curves, bases) = (&self.solution.beliefs.curves, self.splines.problem.bases);
        let score = tallies.iter().map(|own| own.score).sum::<f64>()
            + curvature.log_determinant()
            + self.prior(state, free)
            + free.iter().map(of_unknown).sum::<f64>()
            + curves.normalisation(bases)
            + curves.price(bases, redundancy(slack_freedoms.iter().copied().fold(0.0, f64::max)))
            + instruments.map(|(instrument, channel)| instrument.cost(channel)).sum::<f64>()
            + held.iter().zip(&slack_freedoms).map(|(&slack, &freedom)| price_of_a_slack(slack, freedom)).sum::<f64>();

        let of_component = |component: usize| tallies.iter().map(|own| own.residuals[component].clone()).collect();
        let residuals: Vec<Vec<Residuals>> = (0..self.splines.channels.len()).map(of_component).collect();
        let (mut beliefs, mut promised) = self.likeliest(linear, free, &energies, &excesses, &residuals, slacks);
        let narrowings: Vec<&Narrowing> = tallies.iter().map(|own| &own.narrowing).collect();
        let has_slack = |equation: usize| slacks == Slacks::Learned && slack_freedoms[equation] > FELT;
        beliefs.tilts = self.tilts(linear, free, &narrowings, has_slack);
        let retilted: Vec<f64> =
            free.iter().map(|&own| beliefs.tilts[own] - self.solution.beliefs.tilts[own]).collect();
        promised += dot(&retilted, &curvature.solve(&retilted));
        if slacks != Slacks::Held && !bases.is_empty() {
            let loss = self.with_plain_priors(linear.profile.clone(), state, free).tilted(free, &beliefs.tilts);
            let (likeliest, gain) = curves.likeliest(bases, &loss, free, &self.solution.scaled(state, free));
            (beliefs.curves, promised) = (likeliest, promised + gain);
        }
        let marks = Marks {
            score: Some(score).filter(|score| slacks != Slacks::Held && score.is_finite()),
            misfit: tallies.iter().map(|own| own.misfit).sum::<f64>()
                / self.splines.channels.iter().map(|own| own.count()).sum::<usize>() as f64,
            residuals: squares.iter().zip(held).map(|(squares, slack)| slack * (squares / errors).sqrt()).collect(),
            slack_freedoms,
            has_memory: (beliefs.instruments.iter().zip(&self.splines.channels).zip(&residuals))
                .any(|((instrument, channel), residuals)| instrument.structure(channel, residuals) > 0.0),
            unresolved: tallies.iter().filter(|_| needs_knots).map(|own| own.unresolved.clone()).collect(),
        };
        let own_variances = tallies.into_iter().map(|own| own.own_variances).collect();
        Some(Judgement {
            is_locked: self.is_locked(&excesses),
            marks,
            beliefs,
            promised,
            covariance: curvature.inverse(),
            own_variances,
            residuals,
        })
    }

    fn tally(
        &self,
        experiment: usize,
        linear: &Linear,
        free: &[usize],
        root: &Mat<f64>,
        slacks: Slacks,
    ) -> Option<Tally> {
        let (normal, pooled, weights) =
            (&linear.normals[experiment], &linear.pooled[experiment], &linear.state.weights[experiment]);
        let (narrowing, stride, root) = (Narrowing::new(normal)?, self.splines.channels.len(), pooled.root(root));
        let response = normal.response(&root);
        let misfit: f64 = normal.readings.iter().map(|(errors, _)| dot(errors, errors)).sum();
        let residuals = normal.readings.iter().zip(&self.readouts[experiment]).map(|((_, jacobian), readout)| {
            let mut leverages = jacobian.variances(&jacobian.covariances(&narrowing.covariance));
            accumulate(&mut leverages, &squared_columns(&jacobian.times_columns(response.as_ref())));
            readout.residuals(weights, &narrowing.covariance, leverages)
        });
        let count = self.splines.problem.system.residuals.len();
        let mut tally = Tally {
            score: misfit + dot(&normal.prior_slope, &narrowing.retreat) + narrowing.occam + pooled.occam(),
            misfit,
            energies: vec![Energy::default(); count + stride],
            squares: vec![0.0; count],
            residuals: residuals.collect(),
            own_variances: squared_columns(&root.transpose().to_owned()),
            unresolved: Vec::new(),
            narrowing,
        };
        let ((values, jacobian), site) = (&normal.residuals[0], &self.layout.sites[0]);
        let residual_of = |row: usize| site.parts[row % site.parts.len()].0;
        values.iter().enumerate().for_each(|(row, value)| tally.squares[residual_of(row)] += value * value);
        if slacks == Slacks::Held {
            return Some(tally);
        }

        let Narrowing { retreat, least, lost, lost_by_residuals, .. } = &tally.narrowing;
        let mut following = jacobian.times_columns(response.as_ref());
        for (part, rows) in linear.rows[0].iter().enumerate() {
            let own = Mat::from_fn(root.ncols(), rows.positions.len(), |column, at| root[(rows.positions[at], column)]);
            let direct = product(own.as_ref(), self.columns((0, part), experiment, rows, free).transpose());
            (0..direct.ncols()).for_each(|point| {
                accumulate(following.col_as_slice_mut(point * site.parts.len() + part), direct.col_as_slice(point))
            });
        }
        let none = vec![if self.splines.has_lags() { 1.0 } else { 0.0 }; site.parts.len()];
        let mut lost_by_means = lost_by_residuals.clone();
        ripple::scale(&mut lost_by_means.entries, lost_by_residuals.width, site.points_in_a_cell, &none);
        let [means, least] = [values, least].map(|own| {
            let mut means = own.clone();
            ripple::scale(&mut means, 1, site.points_in_a_cell, &vec![0.0; site.parts.len()]);
            means
        });
        let varying: Vec<f64> = values.iter().zip(&means).map(|(value, mean)| value - mean).collect();
        // A free curve can take the place of a slack, which would then stay loose and blur it. So it regains nothing.
        let has_curves = free.iter().any(|&own| matches!(self.splines.problem.system.roles[own], Role::Weight { .. }));
        for (row, (lost, regained)) in
            jacobian.variances(&lost_by_means).into_iter().zip(squared_columns(&following)).enumerate()
        {
            let energy = &mut tally.energies[residual_of(row)];
            energy.loss += means[row] * means[row] - least[row] * least[row];
            energy.freedom += if has_curves { lost } else { lost - regained };
            energy.roughness += varying[row] * varying[row];
        }
        let retreated: Vec<f64> = weights.iter().zip(retreat).map(|(weight, back)| weight - back).collect();
        for (component, energy) in tally.energies[count..].iter_mut().enumerate() {
            let [here, there] = [weights, &retreated]
                .map(|own| self.roughness(experiment, component, own))
                .map(|own| dot(&own.0, &own.1));
            let trace = self.layout.smoothness[experiment][component].trace(lost, stride, component);
            *energy = Energy {
                loss: here - there,
                roughness: here,
                freedom: trace / self.solution.beliefs.amplitudes[component].powi(2),
            };
        }
        tally.unresolved = refinement::by_interval(&self.solution.meshes()[experiment], &varying, site.parts.len());
        Some(tally)
    }
}
