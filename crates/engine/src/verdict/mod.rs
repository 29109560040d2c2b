//! How far the law can be trusted: its errors, its rivals and the verdict.

mod advice;
mod checks;
mod rivals;
mod stand_ins;

use std::collections::BTreeMap;

use faer::Mat;
use pidlc_model::{Discovery, Law, Noise, Outlier, Verdict};
use rayon::prelude::*;

use crate::EngineError;
use crate::algebra::{Cholesky, mean, rms};
use crate::estimator::networks::Run;
use crate::estimator::networks::training::{CAUTION, Criterion, Loss, Profile, Round, Tile, readings};
use crate::residuals::is_random;
use crate::search::selection::{Choice, Search};
use crate::unknowns::Role;
use crate::unknowns::law::{Errors, law};

/// The share of the corrected shrinkage that is taken to be uncertain.
const SHRINKAGE_DOUBT: f64 = 0.3;
/// A term within this many standard errors of zero is not established.
const DOUBTFUL: f64 = 3.0;

/// The profile of all tiles over the params, the library and the probes.
pub struct Review {
    /// The unknown at each position of the profile.
    free: Vec<usize>,
    profile: Profile,
    loss: Loss,
    search: Search,
    /// The current law's terms, solved on the profile.
    current: Choice,
    /// The price of a constant term.
    price: f64,
}

impl Review {
    pub fn new(run: &Run) -> Result<Self, EngineError> {
        let (system, solution) = (&run.problem.system, &run.state.current);
        let free = [system.open_params(), system.unknowns(|role| !matches!(role, Role::Param(_)))].concat();
        let round = Round {
            strengths: &solution.strengths,
            steps: 0,
            free: &free,
            sparse: false,
            criterion: Criterion::Misfit,
        };
        let profile = run.context().profile(&solution.tiles, &solution.unknowns, round, false)?;
        // With no caution, laws are told apart by the readings alone, and so none is ruled out too soon.
        let (search, loss) = (run.search(solution, &profile, &free, Criterion::Misfit, 0.0), profile.loss(system));
        let current = search.solve((0..free.len()).filter(|&index| solution.unknowns[free[index]] != 0.0));
        Ok(Self { price: run.price(&loss, Criterion::Misfit), free, profile, loss, search, current })
    }

    fn is_candidate(&self, run: &Run, index: usize) -> bool {
        matches!(run.problem.system.roles[self.free[index]], Role::Candidate(_))
    }

    /// The unknowns with other terms, if all the data together prefer them.
    pub fn better_terms(&self, run: &Run) -> Option<Vec<f64>> {
        let search = run.search(&run.state.current, &self.profile, &self.free, Criterion::Misfit, CAUTION);
        let best = search.best(&self.current.kept, &|index| self.is_candidate(run, index));
        let other = if best.kept == self.current.kept {
            self.search.without(&self.current, self.doubtful_term(run)?)
        } else {
            best
        };
        Some(run.chosen(&run.state.current, &self.free, &other))
    }

    /// The kept term that is nearest to zero in standard errors, if it is too near.
    /// Such a term can pay its price by patching the networks' own error, which only the standard errors allow for.
    fn doubtful_term(&self, run: &Run) -> Option<usize> {
        let (errors, values) = (self.errors(run), self.estimate(run));
        let distance = |at: usize| values[errors.unknowns[at]].abs() / errors.covariance[(at, at)].sqrt();
        let kept = self.current.kept.iter().enumerate().filter(|(_, index)| self.is_candidate(run, **index));
        let (distance, index) = kept.map(|(at, &index)| (distance(at), index)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        (distance < DOUBTFUL).then_some(index)
    }

    pub fn conclude(&self, run: &Run) -> Result<Discovery, EngineError> {
        let mut rivals = self.rivals(run)?;
        let missing_terms = self.missing_terms(run);
        let findings = self.checks(run, &rivals);
        let failed = || findings.iter().filter(|finding| !finding.check.passed);
        let verdict = match failed().next() {
            None => Verdict::Confident,
            Some(_) if failed().any(|finding| finding.means == Verdict::PoorFit) => Verdict::PoorFit,
            Some(_) => Verdict::Ambiguous,
        };
        let mut reasons: Vec<String> = failed().map(|finding| finding.check.detail.clone()).collect();
        rivals.retain(|rival| rival.is_close || verdict == Verdict::PoorFit);
        rivals.sort_by(|a, b| a.scored.score.total_cmp(&b.scored.score));
        let next_sensor =
            if verdict == Verdict::Ambiguous { advice::next_sensor(run, &rivals, &mut reasons)? } else { None };
        let is_poor = verdict == Verdict::PoorFit;
        Ok(Discovery {
            estimator: None,
            model_error: Vec::new(),
            identities: Vec::new(),
            bounds: Vec::new(),
            corrections: Vec::new(),
            law: law(run.problem, &self.estimate(run), &self.errors(run)),
            verdict,
            reasons,
            checks: findings.into_iter().map(|finding| finding.check).collect(),
            noise: noise(run),
            outliers: outliers(run),
            rivals: rivals.into_iter().map(|rival| rival.scored).collect(),
            by_size: self.by_size(run),
            evidence: self.evidence(run),
            next_sensor,
            worst_region: is_poor.then(|| advice::worst_region(run)).flatten(),
            missing_terms: if is_poor { missing_terms } else { Vec::new() },
            history: run.state.history.clone(),
            warnings: warnings(run),
        })
    }

    /// The profile's optimum, one undamped step beyond where training stopped, unless that step is too long to trust.
    fn estimate(&self, run: &Run) -> Vec<f64> {
        let (trained, stepped) = (&run.state.current.unknowns, self.unknowns(run, &self.current));
        let is_near =
            trained.iter().zip(&stepped).all(|(trained, stepped)| (stepped - trained).abs() <= 0.15 * trained.abs());
        if is_near { stepped } else { trained.clone() }
    }

    /// How much a variance read off the profile falls short: overlapping tiles count readings
    /// twice, correlated errors say less than their number, and the misfit may exceed the noise.
    fn inflation(&self, run: &Run) -> f64 {
        let problem = run.problem;
        let of_experiment =
            |experiment| (0..problem.system.component_count()).map(move |c| problem.samples(experiment, c).count());
        let unique: usize = (0..problem.experiments.len()).flat_map(of_experiment).sum();
        let count = self.loss.reading_count();
        (count / unique as f64).max(1.0) * self.loss.redundancy() * self.loss.mean_misfit().max(1.0)
    }

    /// The noise's share of the error, plus three signs of the networks' share: the shrinkage that
    /// was corrected, how far training stopped from the optimum, and how far the starts lie apart.
    fn errors(&self, run: &Run) -> Errors {
        let kept = &self.current.kept;
        let unknowns: Vec<usize> = kept.iter().map(|&index| self.free[index]).collect();
        let (context, solution) = (run.context(), &run.state.current);
        let trained = context.scaled(&solution.unknowns, &unknowns);
        let mut information = self.profile.reduced.misfit.restricted(kept);
        (0..kept.len()).for_each(|at| information.penalise(at, 0.0, 1e-2));
        let mut covariance = Cholesky::regularised(information.curvature.as_ref())
            .map_or_else(|| self.current.covariance.clone(), |factor| factor.inverse())
            * self.inflation(run);

        let shrunk = run.search(solution, &self.profile, &self.free, Criterion::Loss, 1.0).solve(kept.iter().copied());
        let mut doubts = vec![(shrunk.values, SHRINKAGE_DOUBT), (self.current.values.clone(), 1.0)];
        let mut alike =
            run.state.starts.iter().filter(|start| run.active(start) == unknowns && start.lag < 10.0 * self.price);
        if let (Some(first), Some(second)) = (alike.next(), alike.next()) {
            let [first, second] = [first, second].map(|start| context.scaled(&start.unknowns, &unknowns));
            let share = (run.state.starts[0].tiles.len() as f64 / solution.tiles.len() as f64 / 2.0).sqrt();
            doubts.push(((0..kept.len()).map(|at| trained[at] + first[at] - second[at]).collect(), share));
        }
        for (other, share) in doubts {
            covariance += Mat::from_fn(kept.len(), kept.len(), |i, j| {
                share * share * (other[i] - trained[i]) * (other[j] - trained[j])
            });
        }
        self.in_data_units(run, &self.current, covariance)
    }

    fn in_data_units(&self, run: &Run, choice: &Choice, covariance: Mat<f64>) -> Errors {
        let unknowns: Vec<usize> = choice.kept.iter().map(|&index| self.free[index]).collect();
        let unit = |at: usize| run.state.units[unknowns[at]];
        let covariance = Mat::from_fn(unknowns.len(), unknowns.len(), |i, j| covariance[(i, j)] * unit(i) * unit(j));
        Errors { unknowns, covariance }
    }

    /// The unknowns of another choice, as the profile predicts them.
    fn unknowns(&self, run: &Run, choice: &Choice) -> Vec<f64> {
        let mut unknowns = run.chosen(&run.state.current, &self.free, choice);
        let params = run.problem.system.open_params();
        let limits = run.context().limits(&unknowns, &params);
        for (at, (&param, [low, high])) in params.iter().zip(limits).enumerate() {
            let unit = run.state.units[param];
            unknowns[param] += (choice.values[at] - unknowns[param] / unit).max(low).min(high) * unit;
        }
        unknowns
    }

    fn law(&self, run: &Run, choice: &Choice) -> Law {
        let errors = self.in_data_units(run, choice, &choice.covariance * self.inflation(run));
        law(run.problem, &self.unknowns(run, choice), &errors)
    }
}

pub fn noise(run: &Run) -> Vec<Option<Noise>> {
    let of_field = |(field, components): (usize, &Vec<usize>)| {
        let experiments = run.problem.experiments.iter().zip(&run.state.scales);
        let measured = experiments.filter(|(experiment, _)| !experiment.readings[field].is_empty());
        let (noises, sizes): (Vec<f64>, Vec<f64>) = measured
            .map(|(experiment, scales)| {
                let variance: f64 =
                    components.iter().filter_map(|&c| scales.components[c].noise).map(|noise| noise * noise).sum();
                (variance, mean(experiment.readings[field].iter().map(|reading| reading.value.norm_sqr())))
            })
            .unzip();
        let relative = rms(noises.iter().zip(&sizes).map(|(noise, size)| (noise / size).sqrt()));
        (!noises.is_empty()).then(|| Noise { rms: mean(noises).sqrt(), relative })
    };
    run.problem.system.components.iter().enumerate().map(of_field).collect()
}

fn outliers(run: &Run) -> Vec<Outlier> {
    let of_tile = |tile: &Tile| {
        let mut found = Vec::new();
        for (component, own) in run.state.scales[tile.experiment].components.iter().enumerate() {
            let (Some(noise), (field, _)) = (own.noise, run.problem.field_of(component)) else { continue };
            let fitted = readings::fitted(run.problem, tile, component, noise);
            for fitted in fitted.iter().filter(|fitted| fitted.outlier && tile.core.contains(&fitted.sample.point)) {
                let reading = run.problem.experiments[tile.experiment].readings[field][fitted.sample.index];
                let (experiment, deviation) = (tile.experiment, fitted.error().abs() / noise);
                found.push(Outlier { experiment, field, file: reading.file, row: reading.row, deviation });
            }
        }
        found
    };
    let all: Vec<Outlier> = run.state.current.tiles.par_iter().flat_map_iter(of_tile).collect();
    let once: BTreeMap<_, _> =
        all.into_iter().map(|own| ((own.experiment, own.file, own.row, own.field), own)).collect();
    once.into_values().collect()
}

pub fn warnings(run: &Run) -> Vec<String> {
    let (model, unknowns) = (run.problem.model, &run.state.current.unknowns);
    let random = model.conditions.iter().filter(|condition| is_random(model, condition.value.node));
    let random = random.map(|own| format!("`initial {}` is random, so only `simulate` uses it.", own.lhs.text));
    let pinned = model.params.iter().zip(unknowns).filter_map(|(param, &value)| match param.range {
        pidlc_model::ParamRange::Bounded(low, high) if (value - low).min(high - value) < 1e-6 * (high - low) => {
            Some(format!(
                "`{}` sits at an end of its range {low}..{high}; widen the range unless that is meant.",
                param.name
            ))
        }
        _ => None,
    });
    random.chain(pinned).collect()
}
