//! What the search and the verdict are told of a solution.

use pidlc_model::{Estimate, Outlier, Region};
use rayon::prelude::*;

use super::Splines;
use super::beliefs::FELT;
use super::fitting::{Plan, Slacks};
use super::narrowing::Narrowing;
use super::objective::Objective;
use super::solution::Solution;
use crate::EngineError;
use crate::estimator::{Assessment, Departure, Profile, Result};
use crate::observations::Residuals;
use crate::unknowns::Role;
use crate::unknowns::law::Errors;
use crate::unknowns::priors::{self, redundancy};

/// A slack that takes less than this from the readings is no sign that the law is wrong.
const LEAST_FREEDOM: f64 = 1.0;
/// In standard deviations.
const BEYOND_CHANCE: f64 = 2.0;
/// The worst region is one of this many parts along each axis.
const PARTS: usize = 6;

fn inflation(solution: &Solution) -> f64 {
    redundancy(solution.marks.slack_freedoms.iter().copied().fold(0.0, f64::max))
}

fn model_error(solution: &Solution) -> Vec<f64> {
    let slacks = solution.beliefs.slacks.iter().enumerate();
    slacks
        .map(|(equation, &slack)| if solution.error_freedom(equation) < LEAST_FREEDOM { 0.0 } else { slack })
        .collect()
}

impl Splines<'_> {
    /// `free` is ascending, and holds the solution's own free unknowns.
    pub fn profile(&self, solution: &Solution, free: Vec<usize>) -> Option<Profile> {
        let mut profile = self.profile_without_curve_priors(solution, free)?;
        let scaled = profile.scaled();
        solution.beliefs.curves.penalise(self.problem.bases, &mut profile.quadratic, &profile.free, &scaled);
        Some(profile)
    }

    pub fn profile_without_curve_priors(&self, solution: &Solution, free: Vec<usize>) -> Option<Profile> {
        let (objective, rows) = Objective::new(self, solution, &free);
        let (state, roles) = (&solution.state, &self.problem.system.roles);
        let linear = objective.linearise(state.clone(), rows, &free)?;
        let mut quadratic = objective.with_plain_priors(linear.profile.clone(), state, &free);
        let has_slack = |equation: usize| {
            solution.marks.slack_freedoms.get(equation).is_some_and(|&own| own > FELT) || self.problem.axis_count() > 1
        };
        if (0..self.problem.system.equation_count).any(has_slack) {
            let narrowings: Vec<Narrowing> = linear.normals.par_iter().map(Narrowing::new).collect::<Option<_>>()?;
            let tilts = objective.tilts(&linear, &free, &narrowings.iter().collect::<Vec<_>>(), has_slack);
            quadratic = quadratic.tilted(&free, &tilts);
        }
        let mut units = solution.scales.units.clone();
        for (position, &unknown) in free.iter().enumerate() {
            let value = state.unknowns[unknown] / units[unknown];
            if matches!(roles[unknown], Role::Param(_)) {
                // A param that came out far above its likely size is measured against its own.
                quadratic.rescale(position, value.abs().max(1.0));
                units[unknown] *= value.abs().max(1.0);
            }
            // The search adds this much of the prior itself.
            let value = state.unknowns[unknown] / units[unknown];
            quadratic.penalise(position, value - priors::centre(roles[unknown], value), -priors::PRECISION_OF_A_TERM);
        }
        Some(Profile {
            unknowns: state.unknowns.clone(),
            units,
            free,
            quadratic,
            damping: None,
            price: self.price * inflation(solution),
            prior: priors::PRECISION_OF_A_TERM,
            integrates: true,
            inflation: inflation(solution),
            is_shrunk: solution.marks.score.is_none(),
            noise: Vec::new(),
        })
    }

    pub fn assessment(&self, solution: &Solution) -> Result<Assessment> {
        let (problem, system, Solution { state, beliefs, scales, free, .. }) =
            (self.problem, &self.problem.system, solution);
        let (_, judgement, _) = self.round(solution, 0, Slacks::Held).ok_or(EngineError::KnownTermsNotFinite)?;
        let by_experiment = state.by_experiment.iter().enumerate().map(|(param, values)| {
            let estimate = |(value, variances): (&f64, &Vec<f64>)| Estimate {
                value: (*value).into(),
                std_error: free
                    .binary_search(&param)
                    .map_or(0.0, |at| (variances[at] * inflation(solution)).sqrt() * scales.units[param]),
            };
            values.iter().zip(&judgement.own_variances).map(estimate).collect()
        });
        let mut unknowns = state.unknowns.clone();
        for (mean, values) in unknowns.iter_mut().zip(&state.by_experiment).filter(|(_, values)| !values.is_empty()) {
            *mean = crate::algebra::mean(values.iter().copied());
        }
        let experiments = 0..problem.experiments.len();
        let noise: Vec<Vec<Option<f64>>> =
            experiments.map(|at| beliefs.instruments.iter().map(|own| own.noise.level(at)).collect()).collect();
        let ratios = noise
            .iter()
            .flat_map(|own| own.iter().zip(&self.channels))
            .filter_map(|(noise, channel)| Some(channel.spread / (*noise)?));
        let everything = [self.always_free(solution), system.unknowns(|role| role.coefficient().is_some())].concat();
        let instruments = beliefs.instruments.iter().zip(&self.channels).zip(&judgement.residuals).enumerate();
        let corrections = instruments.filter_map(|(component, ((own, channel), residuals))| {
            own.correction(problem.field_of(component).0, channel, residuals)
        });
        Ok(Assessment {
            errors: Errors::from_scaled(free.clone(), &(&judgement.covariance * inflation(solution)), &scales.units),
            unknowns,
            by_experiment: by_experiment.collect(),
            profile: self.profile(solution, everything),
            signal_to_noise: ratios.fold(0.0, f64::max),
            noise,
            outliers: self.outliers(solution),
            corrections: corrections.collect(),
            misfit: None,
            departure: Some(self.departure(solution, &judgement.residuals)?),
            identities: self.identities(solution),
            symmetries: self.symmetries(solution),
            model_error: model_error(solution),
            left_sides: (0..system.equation_count)
                .map(|equation| scales.sizes[equation] / self.expected_size(scales, equation))
                .collect(),
            lengths: solution.meshes().iter().map(|mesh| self.plain_lengths(mesh)).collect(),
            worst_region: self.worst_region(solution, &judgement.residuals),
            warnings: Vec::new(),
        })
    }

    /// The law is solved from the start that suits the readings best, by tightening it until it is exact. Where it
    /// is chaotic, what little slack is left lets the solution shadow the readings, as restarting in pieces would.
    fn departure(&self, solution: &Solution, residuals: &[Vec<Residuals>]) -> Result<Departure> {
        let (instruments, mut exact) = (&solution.beliefs.instruments, solution.clone());
        if model_error(solution).iter().any(|&error| error > 0.0) {
            exact.free.clear();
            exact = self.fit(exact, Plan::EXACT)?;
        }
        let (mut forward, mut structure) = (f64::from(exact.marks.score.is_none()), 0.0_f64);
        let readouts: Vec<_> = (0..exact.meshes().len()).map(|experiment| exact.readouts(self, experiment).0).collect();
        for (component, (channel, instrument)) in
            self.channels.iter().zip(instruments).enumerate().filter(|own| own.1.0.count() > 0)
        {
            let (mut excess, mut scatter) = (0.0, 0.0);
            for (experiment, series) in channel.series.iter().enumerate() {
                let fitted = readouts[experiment][component].fitted(&exact.state.weights[experiment]);
                // An outlier's deviation is its own distance from the fit, so it adds no excess.
                for ((fitted, value), deviation) in
                    fitted.iter().zip(&series.values).zip(&instrument.noise.deviations[experiment])
                {
                    (excess, scatter) =
                        (excess + (fitted - value).powi(2) - deviation.powi(2), scatter + 2.0 * deviation.powi(4));
                }
            }
            let beyond_chance = (excess - BEYOND_CHANCE * f64::sqrt(scatter)).max(0.0) / channel.count() as f64;
            forward = forward.max(beyond_chance.sqrt() / channel.spread);
            structure = structure.max(instrument.structure(channel, &residuals[component]) / channel.spread);
        }
        Ok(Departure::Solved { forward, structure })
    }

    fn outliers(&self, solution: &Solution) -> Vec<Outlier> {
        let mut outliers = Vec::new();
        for (component, instrument) in solution.beliefs.instruments.iter().enumerate() {
            let field = self.problem.field_of(component).0;
            outliers.extend(instrument.noise.outliers.iter().map(|&(experiment, at, deviation)| {
                let reading = self.problem.experiments[experiment].readings[field]
                    [self.channels[component].series[experiment].indices[at]];
                Outlier { experiment, field, file: reading.file, row: reading.row, deviation }
            }));
        }
        let place = |own: &Outlier| (own.experiment, own.file, own.row, own.field);
        outliers.sort_by_key(place);
        outliers.dedup_by_key(|own| place(own));
        outliers
    }

    /// The part of a domain where the equations and the readings together fail most.
    fn worst_region(&self, solution: &Solution, residuals: &[Vec<Residuals>]) -> Option<(usize, Region)> {
        let (objective, rows) = Objective::new(self, solution, &[]);
        let (site, axes) = (&objective.layout.sites[0], self.problem.axis_count());
        let mut losses = std::collections::BTreeMap::<(usize, Vec<usize>), f64>::new();
        let mut add = |experiment: usize, point: &pidlc_model::Point, loss: f64| {
            let domain = self.problem.domains[experiment];
            let part = |axis: usize| {
                (((point[axis] - domain.low[axis]) / domain.length(axis) * PARTS as f64) as usize).min(PARTS - 1)
            };
            *losses.entry((experiment, (0..axes).map(part).collect())).or_default() += loss;
        };
        for (experiment, range) in site.ranges.iter().enumerate() {
            let weighted = objective.weighted(0, experiment, |part| &rows[0][part].values);
            for (point, own) in site.points[range.clone()].iter().zip(weighted.chunks(site.parts.len())) {
                add(experiment, point, crate::algebra::dot(own, own));
            }
        }
        for ((channel, instrument), residuals) in self.channels.iter().zip(&solution.beliefs.instruments).zip(residuals)
        {
            for (experiment, (series, own)) in channel.series.iter().zip(residuals).enumerate() {
                let errors = instrument.whitened(series, experiment, &own.fitted);
                series.points.iter().zip(errors).for_each(|(point, error)| add(experiment, point, error * error - 1.0));
            }
        }
        let ((experiment, parts), _) = losses.into_iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
        let mut region = self.problem.domains[experiment];
        for (axis, part) in parts.into_iter().enumerate() {
            let width = region.length(axis) / PARTS as f64;
            (region.low[axis], region.high[axis]) =
                (region.low[axis] + part as f64 * width, region.low[axis] + (part + 1) as f64 * width);
        }
        Some((experiment, region))
    }
}
