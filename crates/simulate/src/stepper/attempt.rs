//! One step of the Runge-Kutta pair, and its error.

use super::Stepper;
use super::tableau::{DIAGONAL, EMBEDDED_WEIGHTS, EXPLICIT, IMPLICIT, STAGES, TIMES, WEIGHTS};
use crate::error::Result;
use crate::numerics::{Outcome, Scalar, add_scaled};
use crate::scheme::Scheme;

/// A step shorter than this share of the time span may move a variable off zero unchecked.
const UNCHECKED_STEP: f64 = 1e-6;
/// An ODE may start with a transient this much shorter than its span, and has no grid whose rounding would hide it.
const FASTEST_TRANSIENT: f64 = 1e-13;

pub enum Attempt<T> {
    /// `error` is in units of the tolerance.
    Done {
        state: Vec<T>,
        slope: Vec<T>,
        error: f64,
    },
    Failed {
        undefined: bool,
    },
}

impl<S: Scheme> Stepper<'_, S> {
    /// Solves one implicit stage, and returns it with its slope.
    fn stage(
        &mut self,
        time: f64,
        base: &[S::Value],
        step: f64,
        guess: &[S::Value],
    ) -> Result<(Outcome, [Vec<S::Value>; 2])> {
        let mut stage = base.to_vec();
        add_scaled(&mut stage, step, guess);
        let outcome = self.scheme.solve(time, base, step, &mut stage, &self.scales)?;
        let slope = stage.iter().zip(base).map(|(stage, base)| (*stage - *base) * step.recip()).collect();
        Ok((outcome, [stage, slope]))
    }

    pub(super) fn attempt(&mut self, step: f64) -> Result<Attempt<S::Value>> {
        self.setting.meter.add(60 * self.state.len() * size_of::<S::Value>() / 8 + 5000);
        let implicit_step = DIAGONAL * step;
        let mut first = self.slope.clone();
        self.scheme.prepare(self.time, &self.state, implicit_step, &mut first);
        let exact = self.scheme.exact_slopes().len();
        if self.steps_in_piece == 0 && exact < first.len() {
            // No earlier step has left a slope, so a backward Euler step finds it.
            let (outcome, [_, slope]) =
                self.stage(self.time + implicit_step, &self.state.clone(), implicit_step, &first)?;
            if !matches!(outcome, Outcome::Converged { .. }) {
                return Ok(Attempt::Failed { undefined: outcome == Outcome::Undefined });
            }
            first[exact..].copy_from_slice(&slope[exact..]);
        }
        let (mut implicit, mut explicit) = (vec![first], Vec::<Vec<S::Value>>::new());
        let mut state = self.state.clone();
        for index in 0..STAGES {
            let time = self.time + TIMES[index] * step;
            if index > 0 {
                let mut base = self.state.clone();
                for (slopes, row) in [(&implicit, IMPLICIT[index]), (&explicit, EXPLICIT[index])] {
                    slopes.iter().zip(row).for_each(|(slope, share)| add_scaled(&mut base, step * share, slope));
                }
                let (outcome, [stage, slope]) = self.stage(time, &base, implicit_step, &extrapolate(&implicit))?;
                if !matches!(outcome, Outcome::Converged { .. }) {
                    return Ok(Attempt::Failed { undefined: outcome == Outcome::Undefined });
                }
                state = stage;
                implicit.push(slope);
            }
            if let Some(mut rate) = self.scheme.rate(time, &state)? {
                add_scaled(&mut rate, -1.0, &implicit[index]);
                explicit.push(rate);
            }
        }
        for (index, slope) in explicit.iter().enumerate() {
            add_scaled(&mut state, step * (WEIGHTS[index] - EXPLICIT[STAGES - 1].get(index).unwrap_or(&0.0)), slope);
        }
        let error = self.error(step, &state, &implicit, &explicit);
        Ok(match implicit.pop().filter(|_| error.is_finite()) {
            Some(slope) => Attempt::Done { state, slope, error },
            None => Attempt::Failed { undefined: true },
        })
    }

    /// The embedded estimate for a step that led to `state`, in units of the tolerance.
    fn error(&self, step: f64, state: &[S::Value], implicit: &[Vec<S::Value>], explicit: &[Vec<S::Value>]) -> f64 {
        let mut miss = vec![S::Value::default(); state.len()];
        for (index, slope) in implicit.iter().enumerate().chain(explicit.iter().enumerate()) {
            add_scaled(&mut miss, step * (WEIGHTS[index] - EMBEDDED_WEIGHTS[index]), slope);
        }
        let mut weights = self.scales.weights(state);
        // A variable that has only ever been zero gives no yardstick until a short step has moved it.
        let domain = &self.setting.problem.domain;
        let span = if domain.space.is_empty() {
            self.time + FASTEST_TRANSIENT / UNCHECKED_STEP * domain.duration
        } else {
            domain.duration
        };
        if step < UNCHECKED_STEP * span {
            weights
                .iter_mut()
                .zip(&self.scales.sizes)
                .filter(|(_, size)| **size == 0.0)
                .for_each(|(weight, _)| *weight = 0.0);
        }
        self.scales.norm(&weights, &miss) / self.setting.tolerance
    }
}

/// A guess at the next stage's slope, on the line through the first slope and the latest in time.
fn extrapolate<T: Scalar>(slopes: &[Vec<T>]) -> Vec<T> {
    let latest = (0..slopes.len()).max_by(|a, b| TIMES[*a].total_cmp(&TIMES[*b])).unwrap_or(0);
    let share = if latest == 0 { 0.0 } else { TIMES[slopes.len()] / TIMES[latest] };
    slopes[0].iter().zip(&slopes[latest]).map(|(first, latest)| *first + (*latest - *first) * share).collect()
}
