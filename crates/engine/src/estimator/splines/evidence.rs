//! How probable the readings are under a law, by Laplace's approximation, and the beliefs that make them more so.
//!
//! The law and the smoothness prior are together a prior on the weights, with precision `P` and least loss `m₀`.
//! With the readings' precision `D`, the least loss `m` and the profile's curvature `C`,
//!
//! score = m − m₀ + ln det (P + D) − ln det P + ln det C + Σ ln noise² + the prices of the terms
//!
//! Beliefs move by the fixed-point rule of MacKay, "Bayesian interpolation" (1992).

use faer::Mat;
use rayon::prelude::*;

use super::fitting::Slacks;
use super::objective::Objective;
use super::refinement;
use super::solution::{Beliefs, Marks};
use super::training::Linear;
use crate::algebra::{Cholesky, accumulate, dot, product};
use crate::observations::Residuals;
use crate::unknowns::priors;

/// The normal equations resolve no tighter law, and a looser one says nothing.
const SLACKS: [f64; 2] = [2e-5, 3.0];
/// A slack that takes less than this from the readings changes nothing, so it is tightened no more.
const NO_FREEDOM: f64 = 0.3;
/// A law is taken as more likely to be exact than slightly wrong, as strongly as half a reading would say so.
const TRUST: f64 = 0.5;
/// What a slack adds to a score besides, once it takes a number or two from the readings. On a short record an
/// inexact law could otherwise explain the noise itself.
const PRICE_OF_A_SLACK: f64 = 6.0;
/// The ratio that a law's slack is taken to leave while it is tightened, which quarters it in each round.
const TIGHTENING: f64 = 0.18;
/// MacKay's rule closes only part of the distance to a law that is exact, so its steps that way are lengthened.
const OVERRELAXATION: f64 = 1.6;
/// What splines cannot remove of a residual acts as a prior of its own, which a fit can exploit. So a slack stays loose
/// enough to keep it under this share of the priors' losses, and under this much in any case.
const UNRESOLVED_SHARE: f64 = 0.3;
const UNRESOLVED_LOSS: f64 = 0.1;
/// A round that exceeds that this many times has no valid score.
const LOCKED: f64 = 5.0;
/// The most that one round multiplies or divides a standard deviation by.
const LONGEST_STRIDE: f64 = 6.0;
/// See [`redundancy`].
const MOST_INDEPENDENT_ERRORS: f64 = 40.0;
/// The least scatter of a param between experiments, in its unit.
const LEAST_SCATTER: f64 = 1e-3;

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

/// One part of the prior: how much loss the readings put on it, and how many numbers they take from it.
#[derive(Clone, Copy, Default)]
struct Strain {
    loss: f64,
    freedom: f64,
    /// Of a residual, what varies within cells. Of a smoothness prior, its whole loss.
    roughness: f64,
}

/// What one experiment adds.
struct Tally {
    score: f64,
    misfit: f64,
    /// For each residual, then for each component's smoothness.
    strains: Vec<Strain>,
    /// For each residual, its weighted squares.
    squares: Vec<f64>,
    residuals: Vec<Residuals>,
    own_variances: Vec<f64>,
    unresolved: Vec<Vec<f64>>,
}

/// How many times over an equation's error is counted. A real law's error is systematic: it comes back whenever the
/// state does, so however long the record, it holds only so many independent values. Prices and variances grow by this.
pub fn redundancy(slack_freedom: f64) -> f64 {
    1.0 + slack_freedom / MOST_INDEPENDENT_ERRORS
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

        let mut strains = vec![Strain::default(); tallies[0].strains.len()];
        let mut squares = vec![0.0; system.residuals.len()];
        for tally in &tallies {
            accumulate(&mut squares, &tally.squares);
            for (sum, own) in strains.iter_mut().zip(&tally.strains) {
                *sum = Strain {
                    loss: sum.loss + own.loss,
                    freedom: sum.freedom + own.freedom,
                    roughness: sum.roughness + own.roughness,
                };
            }
        }
        let slack_freedoms: Vec<f64> =
            strains[..system.equation_count].iter().map(|own| own.freedom.max(0.0)).collect();
        let smoothness = strains[system.residuals.len()..].iter().map(|own| own.roughness).sum::<f64>()
            / system.equation_count as f64;
        let excess = |(strain, freedom): (&Strain, &f64)| {
            strain.roughness / (UNRESOLVED_LOSS + UNRESOLVED_SHARE * (smoothness + freedom))
        };
        let excesses: Vec<f64> = strains.iter().zip(&slack_freedoms).map(excess).collect();
        let needs_knots =
            excesses.iter().zip(&slack_freedoms).any(|(&excess, &freedom)| excess > 0.5 && freedom > NO_FREEDOM);
        let of_unknown = |&unknown: &usize| {
            let role = system.roles[unknown];
            priors::normalisation(role, state.unknowns[unknown] / units[unknown])
                + role
                    .coefficient()
                    .map_or(0.0, |own| self.splines.price * own.cost() * redundancy(slack_freedoms[own.equation]))
        };
        let instruments = self.solution.beliefs.instruments.iter().zip(&self.splines.channels);
        let score = tallies.iter().map(|own| own.score).sum::<f64>()
            + curvature.log_determinant()
            + self.prior(state, free)
            + free.iter().map(of_unknown).sum::<f64>()
            + instruments.map(|(instrument, channel)| instrument.cost(channel)).sum::<f64>()
            + slack_freedoms
                .iter()
                .map(|freedom| {
                    2.0 * TRUST * freedom.ln_1p() + PRICE_OF_A_SLACK * (freedom * freedom / (4.0 + freedom * freedom))
                })
                .sum::<f64>();

        let of_component = |component: usize| tallies.iter().map(|own| own.residuals[component].clone()).collect();
        let residuals: Vec<Vec<Residuals>> = (0..self.splines.channels.len()).map(of_component).collect();
        let (beliefs, promised) = self.likeliest(linear, free, &strains, &excesses, &residuals, slacks);
        let errors: f64 = self.layout.sites[0].shares.iter().sum();
        let marks = Marks {
            score: Some(score).filter(|score| slacks != Slacks::Held && score.is_finite()),
            misfit: tallies.iter().map(|own| own.misfit).sum::<f64>()
                / self.splines.channels.iter().map(|own| own.count()).sum::<usize>() as f64,
            residuals: squares
                .iter()
                .zip(&self.solution.beliefs.slacks)
                .map(|(squares, slack)| slack * (squares / errors).sqrt())
                .collect(),
            slack_freedoms,
            has_memory: (beliefs.instruments.iter().zip(&self.splines.channels).zip(&residuals))
                .any(|((instrument, channel), residuals)| instrument.structure(channel, residuals) > 0.0),
            unresolved: tallies.iter().filter(|_| needs_knots).map(|own| own.unresolved.clone()).collect(),
        };
        let own_variances = tallies.into_iter().map(|own| own.own_variances).collect();
        Some(Judgement {
            is_locked: excesses.iter().any(|&excess| excess > LOCKED),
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
        let (prior, stride) = (normal.prior.factor()?, self.splines.channels.len());
        // The step from the fit to the fields that the law alone likes best.
        let retreat = prior.solve(&normal.prior_slope);
        let (covariance, root) = (normal.factor.selected_inverse(), pooled.root(root));
        let response = normal.response(&root);
        let misfit: f64 = normal.readings.iter().map(|(errors, _)| dot(errors, errors)).sum();
        let residuals = normal.readings.iter().zip(&self.readouts[experiment]).map(|((_, jacobian), readout)| {
            let mut leverages = jacobian.variances(&covariance);
            accumulate(&mut leverages, &squared_columns(&jacobian.times_columns(response.as_ref())));
            readout.residuals(weights, &covariance, leverages)
        });
        let count = self.splines.problem.system.residuals.len();
        let mut tally = Tally {
            score: misfit + dot(&normal.prior_slope, &retreat) + normal.factor.log_determinant()
                - prior.log_determinant()
                + pooled.occam(),
            misfit,
            strains: vec![Strain::default(); count + stride],
            squares: vec![0.0; count],
            residuals: residuals.collect(),
            own_variances: squared_columns(&root.transpose().to_owned()),
            unresolved: Vec::new(),
        };
        let ((values, jacobian), site) = (&normal.residuals[0], &self.layout.sites[0]);
        let residual_of = |row: usize| site.parts[row % site.parts.len()].0;
        values.iter().enumerate().for_each(|(row, value)| tally.squares[residual_of(row)] += value * value);
        if slacks == Slacks::Held {
            return Some(tally);
        }

        let mut lost = prior.selected_inverse();
        lost.subtract(&covariance);
        let mut following = jacobian.times_columns(response.as_ref());
        for (part, rows) in linear.rows[0].iter().enumerate() {
            let own = Mat::from_fn(root.ncols(), rows.positions.len(), |column, at| root[(rows.positions[at], column)]);
            let direct = product(own.as_ref(), self.columns((0, part), experiment, rows, free).transpose());
            (0..direct.ncols()).for_each(|point| {
                accumulate(following.col_as_slice_mut(point * site.parts.len() + part), direct.col_as_slice(point))
            });
        }
        let least: Vec<f64> =
            values.iter().zip(jacobian.times(&retreat)).map(|(value, removed)| value - removed).collect();
        let varying = refinement::within_cells(values, site.points_in_a_cell, site.parts.len());
        for (row, (lost, regained)) in
            jacobian.variances(&lost).into_iter().zip(squared_columns(&following)).enumerate()
        {
            let strain = &mut tally.strains[residual_of(row)];
            strain.loss += values[row] * values[row] - least[row] * least[row];
            strain.freedom += lost - regained;
            strain.roughness += varying[row] * varying[row];
        }
        let retreated: Vec<f64> = weights.iter().zip(&retreat).map(|(weight, back)| weight - back).collect();
        for (component, strain) in tally.strains[count..].iter_mut().enumerate() {
            let [here, there] = [weights, &retreated]
                .map(|own| self.roughness(experiment, component, own))
                .map(|own| dot(&own.0, &own.1));
            let trace = self.layout.smoothness[experiment][component].trace(&lost, stride, component);
            *strain = Strain {
                loss: here - there,
                roughness: here,
                freedom: trace / self.solution.beliefs.amplitudes[component].powi(2),
            };
        }
        tally.unresolved = refinement::by_interval(&self.solution.meshes()[experiment], &varying, site.parts.len());
        Some(tally)
    }

    fn likeliest(
        &self,
        linear: &Linear,
        free: &[usize],
        strains: &[Strain],
        excesses: &[f64],
        residuals: &[Vec<Residuals>],
        slacks: Slacks,
    ) -> (Beliefs, f64) {
        let (mut next, mut promised) = (self.solution.beliefs.clone(), 0.0);
        // The score is about a parabola in the logarithm of a standard deviation.
        let mut set = |own: &mut f64, value: f64, freedom: f64| {
            promised += 2.0 * freedom * (value / std::mem::replace(own, value)).ln().powi(2)
        };
        let stride = |ratio: f64| ratio.max(0.0).sqrt().clamp(1.0 / LONGEST_STRIDE, LONGEST_STRIDE);
        if slacks != Slacks::Held {
            for ((slack, strain), &excess) in next.slacks.iter_mut().zip(strains).zip(excesses) {
                let ratio = strain.loss.max(0.0) / (strain.freedom.max(0.0) + TRUST);
                let ratio = if slacks == Slacks::Tightened { TIGHTENING } else { ratio };
                let wanted = if ratio > 1.0 {
                    ratio
                } else if strain.freedom > NO_FREEDOM {
                    ratio.powf(OVERRELAXATION)
                } else {
                    1.0
                };
                let value = (*slack * stride(wanted).max(excess.sqrt())).clamp(SLACKS[0], SLACKS[1]);
                set(slack, value, (strain.freedom.max(0.0) + TRUST) / 2.0);
            }
            let smoothness = &strains[self.splines.problem.system.residuals.len()..];
            for (amplitude, strain) in
                next.amplitudes.iter_mut().zip(smoothness).filter(|_| self.splines.problem.axis_count() > 1)
            {
                if strain.freedom > 1.0 && strain.loss > 0.0 {
                    set(amplitude, *amplitude * stride(strain.loss / strain.freedom), strain.freedom / 2.0);
                }
            }
        }
        let freedoms: Vec<Vec<f64>> = linear.pooled.iter().map(|own| own.freedoms()).collect();
        for (at, own) in linear.pooled[0].own.iter().enumerate() {
            let squares: f64 = linear.pooled.iter().map(|pooled| pooled.own[at].departure.powi(2)).sum();
            // The mean takes one of the numbers.
            let freedom = freedoms.iter().map(|own| own[at]).sum::<f64>() - 1.0;
            if freedom > NO_FREEDOM {
                let scatter = &mut next.scatters[free[own.position]];
                set(scatter, (*scatter * stride(squares * own.precision / freedom)).max(LEAST_SCATTER), freedom);
            }
        }
        for ((instrument, channel), residuals) in next.instruments.iter_mut().zip(&self.splines.channels).zip(residuals)
        {
            if channel.count() > 0 {
                let updated = instrument.updated(channel, residuals);
                promised += updated.distance(instrument, channel);
                *instrument = updated;
            }
        }
        (next, promised)
    }
}
