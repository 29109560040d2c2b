//! Gauss-Newton on the weights of all experiments and the unknowns that they share.

use rayon::prelude::*;

use super::normal::Normal;
use super::objective::{Objective, Table};
use super::pooling::{Own, Pooled};
use super::rows::Rows;
use super::solution::State;
use crate::algebra::dot;
use crate::quadratic::Quadratic;
use crate::unknowns::{limits, priors};

/// A step that lowers the loss by less than this has reached the bottom. Scores that differ by one are alike.
const SETTLED: f64 = 0.03;
/// The shares of a step that are tried in turn.
const STEP_LENGTHS: [f64; 6] = [1.0, 0.5, 0.25, 0.1, 0.03, 0.005];

/// The objective, linearised about one state.
pub struct Linear {
    pub state: State,
    pub rows: Vec<Vec<Rows>>,
    pub loss: f64,
    /// One of each for each experiment.
    pub normals: Vec<Normal>,
    pub pooled: Vec<Pooled>,
    /// The loss in the free unknowns, in their units, without their priors.
    pub profile: Quadratic,
}

/// A change of the weights and the free unknowns.
struct Step {
    shared: Vec<f64>,
    /// For each experiment, the unknowns as it has them, and its weights.
    own: Vec<(Vec<f64>, Vec<f64>)>,
}

impl Objective<'_> {
    pub fn linearise(&self, state: State, rows: Vec<Vec<Rows>>, free: &[usize]) -> Option<Linear> {
        let (earlier, roles) = (self.earlier(&state, &rows), &self.splines.problem.system.roles);
        let loss =
            Some(self.loss(&state, free, |site, part| &rows[site][part].values)).filter(|loss| loss.is_finite())?;
        let of_experiment = |experiment: usize| {
            let normal = self.normal(experiment, &state, free, &rows, &earlier)?;
            let own = free.iter().enumerate().filter_map(|(position, &param)| {
                let (value, unit) =
                    (state.by_experiment.get(param)?.get(experiment)?, self.solution.scales.units[param]);
                let (departure, precision) =
                    ((value - state.unknowns[param]) / unit, self.solution.beliefs.scatters[param].powi(-2));
                Some(Own { position, departure, precision, limits: limits(roles[param], *value, unit) })
            });
            Some((Pooled::new(&normal.quadratic, own.collect())?, normal))
        };
        let each: Vec<_> = (0..state.weights.len()).into_par_iter().map(of_experiment).collect::<Option<_>>()?;
        let (pooled, normals): (Vec<Pooled>, Vec<Normal>) = each.into_iter().unzip();
        let mut profile = Quadratic::zero(free.len());
        pooled.iter().for_each(|own| profile.add(&own.quadratic));
        profile.slope.iter().all(|slope| slope.is_finite()).then_some(Linear {
            state,
            rows,
            loss,
            normals,
            pooled,
            profile,
        })
    }

    pub fn with_priors(&self, profile: Quadratic, state: &State, free: &[usize]) -> Quadratic {
        let (mut profile, scaled) = (self.with_plain_priors(profile, state, free), self.solution.scaled(state, free));
        self.solution.beliefs.curves.penalise(self.splines.problem.bases, &mut profile, free, &scaled);
        profile
    }

    /// With all but those of the curves.
    pub fn with_plain_priors(&self, mut profile: Quadratic, state: &State, free: &[usize]) -> Quadratic {
        for (position, (&unknown, value)) in free.iter().zip(self.solution.scaled(state, free)).enumerate() {
            let role = self.splines.problem.system.roles[unknown];
            profile.penalise(position, value - priors::centre(role, value), priors::precision(role, value));
        }
        profile
    }

    /// Takes at most so many steps, and gives the last linearisation and whether it has settled.
    pub fn train(&self, mut linear: Linear, free: &[usize], steps: usize) -> (Linear, bool) {
        for _ in 0..steps {
            let Some(state) = self.improved(&linear, free) else { return (linear, true) };
            let rows = self.rows(&state, free);
            match self.linearise(state, rows, free) {
                Some(next) if linear.loss - next.loss < SETTLED => return (next, true),
                Some(next) => linear = next,
                None => return (linear, true),
            }
        }
        (linear, false)
    }

    /// A state with a lower loss, unless there is next to nothing to gain.
    fn improved(&self, linear: &Linear, free: &[usize]) -> Option<State> {
        let (step, promised) = self.step(linear, free)?;
        if promised < SETTLED {
            return None;
        }
        let try_out = |state: State| {
            let values = self.values(&state);
            (self.loss(&state, free, |site, part| &values[site][part]), state, values)
        };
        let mut bend: Option<Vec<Vec<f64>>> = None;
        for length in STEP_LENGTHS {
            let mut best = try_out(self.moved(&linear.state, free, &step, length, bend.as_deref()));
            // Half of what a quadratic would give.
            let is_good = linear.loss - best.0 > 0.5 * promised * length * (2.0 - length);
            if !is_good && bend.is_none() && best.0.is_finite() {
                bend = Some(self.bend(linear, free, &step, length, &best.2));
                best = [best, try_out(self.moved(&linear.state, free, &step, length, bend.as_deref()))]
                    .into_iter()
                    .min_by(|a, b| a.0.total_cmp(&b.0))?;
            }
            if best.0 < linear.loss {
                return Some(best.1);
            }
        }
        None
    }

    /// Gauss and Newton's step, and the fall of the loss that it promises.
    fn step(&self, linear: &Linear, free: &[usize]) -> Option<(Step, f64)> {
        let bounded =
            linear.pooled.iter().zip(&linear.normals).map(|(own, normal)| own.within_bounds(&normal.quadratic));
        let bounded: Vec<Option<Pooled>> = bounded.collect();
        let pooled: Vec<&Pooled> =
            bounded.iter().zip(&linear.pooled).map(|(held, own)| held.as_ref().unwrap_or(own)).collect();
        let mut profile = Quadratic::zero(free.len());
        pooled.iter().for_each(|own| profile.add(&own.quadratic));
        let quadratic = self.with_priors(profile, &linear.state, free).tilted(free, &self.solution.beliefs.tilts);
        let (roles, units) = (&self.splines.problem.system.roles, &self.solution.scales.units);
        let limits: Vec<_> =
            free.iter().map(|&own| limits(roles[own], linear.state.unknowns[own], units[own])).collect();
        let shared = quadratic.minimise(&limits);
        let mut promised = -dot(&quadratic.slope, &shared);
        let mut own = Vec::new();
        for (pooled, normal) in pooled.into_iter().zip(&linear.normals) {
            let change = pooled.change(&shared);
            promised += pooled.promised + normal.promised();
            own.push((change.clone(), normal.step(&change)));
        }
        promised.is_finite().then_some((Step { shared, own }, promised))
    }

    fn moved(&self, state: &State, free: &[usize], step: &Step, length: f64, bend: Option<&[Vec<f64>]>) -> State {
        let (mut moved, units) = (state.clone(), &self.solution.scales.units);
        for (position, &unknown) in free.iter().enumerate() {
            moved.unknowns[unknown] += length * step.shared[position] * units[unknown];
            for (value, (change, _)) in moved.by_experiment.get_mut(unknown).into_iter().flatten().zip(&step.own) {
                *value += length * change[position] * units[unknown];
            }
        }
        for (experiment, weights) in moved.weights.iter_mut().enumerate() {
            weights.iter_mut().zip(&step.own[experiment].1).for_each(|(weight, change)| *weight += length * change);
            let bend = bend.into_iter().flat_map(|bend| &bend[experiment]);
            weights.iter_mut().zip(bend).for_each(|(weight, change)| *weight += length * length * change);
        }
        moved
    }

    /// A tight law is a curved valley, which a straight step leaves. This change of the weights undoes the step's
    /// second-order error, as geodesic acceleration does (Transtrum and Sethna 2012). `reached` holds the residuals
    /// after a straight step of this length.
    fn bend(&self, linear: &Linear, free: &[usize], step: &Step, length: f64, reached: &Table) -> Vec<Vec<f64>> {
        let of_experiment = |(experiment, normal): (usize, &Normal)| {
            let (change, weights) = &step.own[experiment];
            let mut pull = vec![0.0; weights.len()];
            for (site, ((values, jacobian), parts)) in normal.residuals.iter().zip(&linear.rows).enumerate() {
                let mut rates = jacobian.times(weights);
                for (part, rows) in parts.iter().enumerate() {
                    let columns = self.columns((site, part), experiment, rows, free);
                    for (own, &position) in rows.positions.iter().enumerate() {
                        let rates = rates.iter_mut().skip(part).step_by(parts.len());
                        rates
                            .zip(columns.col_as_slice(own))
                            .for_each(|(rate, slope)| *rate += slope * change[position]);
                    }
                }
                let reached = self.weighted(site, experiment, |part| &reached[site][part]);
                let undone =
                    (0..rates.len()).map(|row| (values[row] + length * rates[row] - reached[row]) / (length * length));
                jacobian.add_pull(&undone.collect::<Vec<_>>(), &mut pull);
            }
            normal.factor.solve(&pull)
        };
        linear.normals.par_iter().enumerate().map(of_experiment).collect()
    }
}
