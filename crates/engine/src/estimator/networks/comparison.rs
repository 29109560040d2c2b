//! Two laws on the same tiles: which fits better, and where their fields differ.

use pidlc_model::{Location, Order, Point};

use super::fitting::{HALF_ROUND, ROUND_STEPS};
use super::network::BLOCK;
use super::selection::{inflation, price};
use super::training::{Criterion, Round, Tile, TileFit, readings};
use super::{Iterate, Trainer};
use crate::algebra::rms;
use crate::estimator::{Result, Sensor, Trial};
use crate::problem::Problem;
use crate::random::Random;
use crate::sampling;
use crate::unknowns::Unknowns;
use crate::unknowns::terms::{self, CORRECTION};

/// The steps that settle a law at another strength. Between laws with the same terms, one is enough to measure the loss.
const SETTLING_STEPS: usize = 6;
/// Stands for a score that is not a number. It is finite, so that two can be subtracted.
const WORST_SCORE: f64 = 1e100;
/// Two laws are alike if their fields and the residual are this near, as shares. On clean data one then trails
/// only because it has had less training.
const WITHIN_TRAINING: f64 = 0.002;
/// A law is hopeless if half a round leaves it behind by this share of the whole loss, with a residual that matters.
const HOPELESS: f64 = 0.5;
/// A trial sensor is read at this many times.
const TIMES: usize = 16;

/// A refit has had less training than the law that it came from, so it is allowed one price of a term beyond what it saves.
pub fn lag_of_refit(trainer: Trainer, refit: &Iterate, from: &Iterate) -> f64 {
    let cost = |iterate: &Iterate| terms::cost(&trainer.problem.system.roles, &iterate.unknowns);
    let (before, after) = (trainer.loss(from), trainer.loss(refit));
    let allowed = price(trainer.problem, &before, Criterion::Loss) * (1.0 + cost(from) - cost(refit)).max(1.0);
    let curves = |iterate: &Iterate| trainer.cost_of_curves(iterate, inflation(trainer.problem, &before));
    (after.total() - after.prior + curves(refit)) - (before.total() - before.prior + curves(from) + allowed)
}

/// Compares held-out misfits at the challenger's noise, which is the later estimate, and with the equations at
/// full strength in both. At a low strength the emptier law always wins.
pub fn lag(trainer: Trainer, challenger: &Iterate, holder: &Iterate) -> Result<f64> {
    let strengths: Vec<f64> = challenger.strengths.iter().zip(&holder.strengths).map(|(a, b)| a.max(*b)).collect();
    let steps = if trainer.active(challenger) == trainer.active(holder) { 1 } else { SETTLING_STEPS };
    let settle = |iterate: &Iterate, steps: usize| -> Result<_> {
        let free = trainer.active(iterate);
        let round = Round { strengths: &strengths, steps, free: &free, sparse: false, criterion: Criterion::Loss };
        let own = trainer.train(iterate.clone().with_noise(&challenger.noise()), round)?;
        let fits =
            trainer.context(&own).linearisation(&own.tiles, &own.unknowns, Round { free: &[], ..round }, false)?.tiles;
        // A law that leaves the fields more freedom fits more of the noise, and explains less.
        let optimism =
            |fit: &TileFit| fit.held_out.iter().chain(&fit.freedom).sum::<f64>() - fit.loss.misfit.iter().sum::<f64>();
        let loss = trainer.loss(&own);
        let curves = trainer.cost_of_curves(&own, inflation(trainer.problem, &loss));
        let misfit = loss.total() - loss.prior + curves + fits.iter().map(optimism).sum::<f64>();
        let cost = terms::cost(&trainer.problem.system.roles, &own.unknowns);
        Ok((misfit, cost, price(trainer.problem, &loss, Criterion::Loss)))
    };
    let (a, b) = (settle(challenger, steps)?, settle(holder, if holder.strengths == strengths { 1 } else { steps })?);
    let score = |(misfit, cost, _): (f64, f64, f64)| (misfit + cost * a.2.min(b.2)).min(WORST_SCORE);
    Ok(score(a) - score(b))
}

/// The fields retrained to obey another law.
fn under_law(trainer: Trainer, sample: &Iterate, unknowns: &Unknowns) -> Result<Iterate> {
    trainer.train(sample.with_unknowns(unknowns), Round::fields_only(&sample.strengths, ROUND_STEPS))
}

/// Two laws leave the fields free in different ways, so each fits a different part of the noise.
/// The scatter that this gives is that of Vuong's test (1989).
pub fn trial(trainer: Trainer, sample: &Iterate, unknowns: &Unknowns) -> Result<Trial> {
    let half_round = Round::fields_only(&sample.strengths, HALF_ROUND);
    let begun = trainer.train(sample.with_unknowns(unknowns), half_round)?;
    let lag_so_far = lag_of_refit(trainer, &begun, sample);
    if lag_so_far > HOPELESS * trainer.loss(sample).total() && trainer.summary(&begun).residual > CORRECTION {
        return Ok(Trial { lag: lag_so_far, scatter: 0.0, is_alike: false });
    }
    let refit = trainer.train(begun, half_round)?;
    let (mut in_variances, mut widest) = (0.0, trainer.summary(&refit).residual);
    for (one, other) in refit.tiles.iter().zip(&sample.tiles) {
        for (component, own) in sample.scales[one.experiment].components.iter().enumerate() {
            let Some(noise) = own.noise else { continue };
            let [one, other] = [one, other]
                .map(|tile| readings::fitted(trainer.problem, tile, &sample.scales[tile.experiment], component));
            let gap = rms(one.iter().zip(&other).map(|(a, b)| a.fit - b.fit));
            in_variances += one.len() as f64 * (gap / noise).powi(2);
            widest = widest.max(gap / own.spread);
        }
    }
    Ok(Trial {
        lag: lag(trainer, &refit, sample)?,
        scatter: 2.0 * in_variances.sqrt(),
        is_alike: widest < WITHIN_TRAINING,
    })
}

pub fn best_sensor(trainer: Trainer, sample: &Iterate, rival: &Unknowns) -> Result<Option<Sensor>> {
    let (refit, noise) = (under_law(trainer, sample, rival)?, sample.noise());
    let pairs = sample.tiles.iter().zip(&refit.tiles);
    let sensors = pairs.flat_map(|(own, other)| trial_sensors(trainer.problem, &noise[own.experiment], own, other));
    Ok(sensors.max_by(|a, b| a.separation.total_cmp(&b.separation)))
}

fn trial_sensors(problem: &Problem, noise: &[Option<f64>], own: &Tile, other: &Tile) -> Vec<Sensor> {
    let places = sampling::sobol(problem, own.experiment, &own.core, BLOCK / TIMES, &mut Random::new(0, 0));
    let at_time = |mut point: Point, step: usize| {
        if let Some(time) = problem.model.time_axis() {
            point[time] = own.core.low[time] + own.core.length(time) * (step as f64 + 0.5) / TIMES as f64;
        }
        point
    };
    let points: Vec<Point> =
        places.iter().flat_map(|&place| (0..TIMES).map(move |step| at_time(place, step))).collect();
    let mut sensors = Vec::new();
    for (component, noise) in noise.iter().enumerate() {
        let Some(noise) = noise else { continue };
        let [a, b] = [own, other].map(|tile| tile.network.evaluate(component, Order::default(), &points));
        for ((a, b), &point) in a.chunks(TIMES).zip(b.chunks(TIMES)).zip(&places) {
            let location = Location { experiment: own.experiment, field: problem.field_of(component).0, point };
            sensors.push(Sensor { location, separation: rms(a.iter().zip(b).map(|(a, b)| (a - b) / noise)) });
        }
    }
    sensors
}
