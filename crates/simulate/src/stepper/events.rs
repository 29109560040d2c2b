//! Stops where a term jumps, and starts afresh on the other side.

use super::{Attempt, Stepper};
use crate::error::Result;
use crate::scheme::Scheme;

/// A cubic through the ends of so many steps is as accurate as they are.
pub const STEPS_IN_A_PIECE: usize = 3;
/// A switch is located to this share of the step, times the tolerance.
const SHARPNESS: f64 = 1e-3;
/// Far more than the secant method needs.
const MOST_TRIALS: usize = 60;
/// Over a piece shorter than this share of a step, a line is accurate enough.
const SLIVER: f64 = 1e-3;
/// Far more switches than can fall on one instant.
const MOST_CHATTER: usize = 500;

/// A step that ends just past a switch.
pub struct Crossing<T> {
    pub step: f64,
    pub state: Vec<T>,
}

impl<S: Scheme> Stepper<'_, S> {
    /// Whether the solution is read between its steps.
    pub(super) fn is_interpolated(&self) -> bool {
        let problem = self.setting.problem;
        problem.domain.kept_times.is_empty() || problem.timeline.has_memory
    }

    /// Starts a new smooth piece at `time`, from the present state.
    pub(super) fn resume(&mut self, time: f64) -> Result<()> {
        self.time = time;
        self.scheme.resume(time, &mut self.state, &self.scales)?;
        self.scales.observe(&self.state);
        self.begin_piece();
        // Thinned frames have lost their pieces.
        if self.setting.problem.domain.kept_times.is_empty() && self.run.frames.thinnings == 0 {
            self.run.frames.interrupt();
            self.keep(time.min(self.setting.problem.domain.duration))?;
        }
        Ok(())
    }

    /// Takes the step to a switch, which cut short a step of the length `tried`.
    pub(super) fn cross(&mut self, crossing: Crossing<S::Value>, tried: f64) -> Result<()> {
        let is_unresolved = self.steps_in_piece == 0 && crossing.step < self.setting.tolerance * tried;
        self.chatter = if is_unresolved { self.chatter + 1 } else { 0 };
        self.state = crossing.state;
        self.accept(self.time + crossing.step, crossing.step)?;
        self.resume(self.time)?;
        if self.chatter > MOST_CHATTER { Err(self.breakdown(false)) } else { Ok(()) }
    }

    pub(super) fn begin_piece(&mut self) {
        self.steps_in_piece = 0;
        self.margins = self.scheme.margins(self.time, &self.state);
        self.slope.iter_mut().zip(self.scheme.exact_slopes()).for_each(|(slope, exact)| *slope = *exact);
    }

    /// The length of a step that leaves room for enough steps before a switch `distance` away, if one is needed.
    pub(super) fn shorter_step(&self, distance: f64, tried: f64) -> Option<f64> {
        let missing = STEPS_IN_A_PIECE.saturating_sub(self.steps_in_piece);
        (self.is_interpolated() && missing > 1 && distance > SLIVER * tried).then(|| distance / missing as f64)
    }

    /// Shortens a step that ended with `margins` below zero, by the Illinois form of the secant method.
    /// `None` if a shorter step fails.
    pub(super) fn locate(
        &mut self,
        mut beyond: Crossing<S::Value>,
        mut margins: Vec<f64>,
    ) -> Result<Option<Crossing<S::Value>>> {
        let width = (SHARPNESS * self.setting.tolerance * beyond.step).max(self.setting.problem.timeline.margin);
        let (mut short, mut before, mut last_side) = (0.0, self.margins.clone(), None);
        for _ in 0..MOST_TRIALS {
            if beyond.step - short <= width {
                break;
            }
            self.setting.meter.check()?;
            // A margin that begins at zero gives the secant nothing to go by.
            let share = |(before, after): (&f64, &f64)| if *before > 0.0 { before / (before - after) } else { 0.25 };
            let share = before.iter().zip(&margins).filter(|(_, after)| **after < 0.0).map(share).fold(1.0, f64::min);
            let step = (short + share * (beyond.step - short)).max(short + width / 2.0).min(beyond.step - width / 2.0);
            let Attempt::Done { state, .. } = self.attempt(step)? else { return Ok(None) };
            let found = self.scheme.margins(self.time + step, &state);
            let is_beyond = found.iter().any(|&margin| margin < 0.0);
            let stale = if is_beyond {
                (beyond, margins) = (Crossing { step, state }, found);
                &mut before
            } else {
                (short, before) = (step, found);
                &mut margins
            };
            if last_side.replace(is_beyond) == Some(is_beyond) {
                stale.iter_mut().for_each(|margin| *margin /= 2.0);
            }
        }
        // The scheme must be left with what it found at the step that is taken.
        Ok(match self.attempt(beyond.step)? {
            Attempt::Done { .. } => Some(beyond),
            Attempt::Failed { .. } => None,
        })
    }
}
