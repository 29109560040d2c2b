//! What the stepper asks of a discretisation in space, and what the discretisations share.

use crate::error::{Result, SimulateError};
use crate::grid::Basis;
use crate::growth::Examination;
use crate::meter::Meter;
use crate::numerics::{Outcome, Scalar, Scales};
use crate::problem::{Problem, Variable};

/// One array of coefficients for each of the problem's outputs.
pub type Frame = Vec<Vec<f64>>;

/// What one run on one grid is given.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub problem: &'a Problem<'a>,
    pub meter: &'a Meter<'a>,
    pub cells: &'a [usize],
    /// For the relative error of one step.
    pub tolerance: f64,
}

impl Setting<'_> {
    /// For equations without a time derivative: far below a step's error, but above rounding.
    pub fn settling_tolerance(&self) -> f64 {
        (0.01 * self.tolerance).max(1e-13)
    }

    /// For an implicit stage: small enough not to disturb the step's estimate of its error, but above rounding.
    pub fn stage_tolerance(&self) -> f64 {
        (0.05 * self.tolerance).max(1e-14)
    }
}

/// A discretisation in space. A state holds the first of the problem's variables, each in an equal share.
pub trait Scheme {
    type Value: Scalar;

    /// How many variables a state holds.
    fn variables(&self) -> usize;

    /// For each output, its basis along each axis.
    fn bases(&self) -> Vec<Vec<Basis>>;

    /// A state that meets the boundary conditions and the equations without a time derivative.
    fn start(&mut self, scales: &Scales, notes: &mut Vec<String>) -> Result<Vec<Self::Value>>;

    /// Brings `state` into line with them again, after a term has jumped.
    fn resume(&mut self, _time: f64, _state: &mut Vec<Self::Value>, _scales: &Scales) -> Result<()> {
        Ok(())
    }

    /// The first entries of the slope, where starting or resuming has found them.
    fn exact_slopes(&self) -> &[Self::Value] {
        &[]
    }

    /// Numbers that fall below zero when a term switches, for the stage that was solved last.
    fn margins(&self, _time: f64, _state: &[Self::Value]) -> Vec<f64> {
        Vec::new()
    }

    /// The stage that was solved last has ended a step.
    fn accept(&mut self, _time: f64, _state: &[Self::Value]) {}

    fn examine(&mut self, time: f64, state: &[Self::Value], slope: &[Self::Value]) -> Result<Examination>;

    /// Gets ready for stages of this `step`. `slope` is the implicit part of the rate, and may be corrected.
    fn prepare(&mut self, time: f64, state: &[Self::Value], step: f64, slope: &mut Vec<Self::Value>);

    /// Solves `stage = base + step * implicit rate(stage)`, from the guess in `stage`.
    fn solve(
        &mut self,
        time: f64,
        base: &[Self::Value],
        step: f64,
        stage: &mut Vec<Self::Value>,
        scales: &Scales,
    ) -> Result<Outcome>;

    /// The whole rate, if part of it is explicit.
    fn rate(&mut self, time: f64, state: &[Self::Value]) -> Result<Option<Vec<Self::Value>>>;

    fn frame(&mut self, time: f64, state: &[Self::Value]) -> Result<Frame>;
}

/// The scales of the first `count` variables. The parts of a complex field share theirs, and a time
/// derivative is negligible once it could not change its field.
pub fn scales(problem: &Problem, count: usize) -> Scales {
    let mut ties = problem.noise_floors();
    ties.retain(|&(to, from, _)| to < count && from < count);
    for (to, own) in problem.variables[..count].iter().enumerate() {
        for (from, &Variable { field, time_order, .. }) in problem.variables[..count].iter().enumerate() {
            if field == own.field && time_order == own.time_order {
                ties.push((to, from, 1.0));
            } else if field == own.field && time_order + 1 == own.time_order {
                ties.push((to, from, problem.domain.duration.recip()));
            }
        }
    }
    Scales::new(count, ties)
}

/// The error for equations without a time derivative whose iteration ended with `outcome`.
pub fn require_settled(problem: &Problem, time: f64, outcome: Outcome) -> Result<()> {
    let cause = match outcome {
        Outcome::Converged { .. } => return Ok(()),
        Outcome::Undefined => {
            "the equations cannot be solved for the fields or their rates; a leading coefficient may be zero, or a \
             term undefined, such as the root of a negative number"
        }
        Outcome::Slow(_) => {
            "Newton's method found no state that meets the boundary conditions and the equations without a time \
             derivative; there may be none, or many"
        }
    };
    Err(SimulateError::NotConverged { time: problem.domain.clock(time), cause: cause.to_owned() })
}
