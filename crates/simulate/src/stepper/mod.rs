//! Steps a discretised problem through time with error control, and explains a failure.

mod frames;
mod tableau;

pub use frames::{Frame, Frames};
use tableau::{DIAGONAL, EMBEDDED_WEIGHTS, EXPLICIT, IMPLICIT, STAGES, TIMES, WEIGHTS};

use crate::error::{Result, SimulateError};
use crate::grid::Basis;
use crate::growth::{Examination, Instability};
use crate::numerics::{Outcome, Scalar, Scales, add_scaled};
use crate::options::Meter;
use crate::problem::{Problem, Variable};

const STEPS_BETWEEN_EXAMINATIONS: usize = 10;
/// An [`Instability::gain`] that lifts rounding errors into sight.
const HOPELESS_GAIN: f64 = 20.0;
/// One that can explain a failure.
const SUSPECT_GAIN: f64 = 3.0;

/// What one run on one grid is given.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub problem: &'a Problem<'a>,
    pub meter: &'a Meter<'a>,
    pub cells: &'a [usize],
    /// For the relative error of one step.
    pub tolerance: f64,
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

pub struct Run {
    pub bases: Vec<Vec<Basis>>,
    pub frames: Frames,
    pub steps: usize,
    pub notes: Vec<String>,
    /// The first that was seen, and when.
    pub instability: Option<(f64, Instability)>,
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
pub fn require_settled(problem: &Problem, outcome: Outcome) -> Result<()> {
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
    Err(SimulateError::NotConverged { time: problem.domain.clock(0.0), cause: cause.to_owned() })
}

pub fn integrate<S: Scheme>(mut scheme: S, setting: Setting) -> Result<Run> {
    let (mut scales, mut notes) = (scales(setting.problem, scheme.variables()), Vec::new());
    setting.meter.reached.set(setting.problem.domain.clock(0.0));
    let state = scheme.start(&scales, &mut notes)?;
    scales.observe(&state);
    let run = Run { bases: scheme.bases(), frames: Frames::default(), steps: 0, notes, instability: None };
    let slope = vec![S::Value::default(); state.len()];
    Stepper { scheme, setting, calm_sizes: scales.sizes.clone(), scales, time: 0.0, state, slope, run }.finish()
}

struct Stepper<'a, S: Scheme> {
    scheme: S,
    setting: Setting<'a>,
    scales: Scales,
    /// The variables' sizes when steps were last of an ordinary length.
    calm_sizes: Vec<f64>,
    time: f64,
    state: Vec<S::Value>,
    slope: Vec<S::Value>,
    run: Run,
}

enum Attempt<T> {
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
    fn finish(mut self) -> Result<Run> {
        let domain = &self.setting.problem.domain;
        if domain.kept_times.is_empty() {
            self.keep()?;
        }
        let mut step = 1e-4 * domain.duration;
        let only_end = [domain.duration];
        for &stop in if domain.kept_times.is_empty() { &only_end[..] } else { &domain.kept_times } {
            step = self.advance(stop, step)?;
            if self.run.frames.times.last() != Some(&stop) {
                self.keep()?;
            }
        }
        Ok(self.run)
    }

    fn keep(&mut self) -> Result<()> {
        let frame = self.scheme.frame(self.time, &self.state)?;
        if frame.iter().flatten().any(|value| !value.is_finite()) {
            return Err(self.breakdown(true));
        }
        self.run.frames.push(self.time, frame);
        Ok(())
    }

    /// Steps to `stop`, and returns the length to try next.
    fn advance(&mut self, stop: f64, mut proposal: f64) -> Result<f64> {
        let Setting { problem, meter, tolerance, .. } = self.setting;
        let duration = problem.domain.duration;
        // The cap keeps a step from leaping over a brief source, and lets frames be interpolated.
        let longest = 0.3 * duration * tolerance.powf(0.25);
        let (mut examined, mut rejected, mut attempts, mut milestone) = (None, false, 0_usize, self.time);
        while self.time < stop {
            meter.check()?;
            if self.run.steps.is_multiple_of(STEPS_BETWEEN_EXAMINATIONS) && examined != Some(self.run.steps) {
                examined = Some(self.run.steps);
                self.examine()?;
            }
            let left = stop - self.time;
            let step = if left <= 1.05 * proposal { left } else { proposal.min(left / 2.0) };
            let undefined = match self.attempt(step)? {
                Attempt::Done { state, slope, error } if error <= 1.0 => {
                    (self.state, self.slope) = (state, slope);
                    self.accept(if step == left { stop } else { self.time + step }, step)?;
                    let factor = (0.85 * error.powf(-0.25)).min(if rejected { 1.0 } else { 4.0 });
                    // A step of the same length can reuse its matrices.
                    if factor < 0.97 || step * factor > 1.15 * proposal {
                        proposal = (step * factor).min(longest);
                    }
                    rejected = false;
                    false
                }
                Attempt::Done { error, .. } => {
                    (proposal, rejected) = (step * (0.85 * error.powf(-0.25)).max(0.1), true);
                    false
                }
                Attempt::Failed { undefined } => {
                    (proposal, rejected) = (step * 0.3, true);
                    undefined
                }
            };
            attempts += 1;
            let crawls = attempts.is_multiple_of(1000)
                && std::mem::replace(&mut milestone, self.time) >= self.time * (1.0 - 1e-6);
            if crawls || proposal < 1e-12 * self.time.max(1e-8 * duration) {
                self.examine()?;
                return Err(self.breakdown(undefined));
            }
        }
        Ok(proposal)
    }

    fn accept(&mut self, time: f64, step: f64) -> Result<()> {
        let domain = &self.setting.problem.domain;
        self.time = time;
        self.run.steps += 1;
        self.setting.meter.reached.set(domain.clock(time));
        self.scales.observe(&self.state);
        if self.scales.sizes.iter().any(|&size| size > 1e90) {
            self.calm_sizes.fill(1e45);
            return Err(self.breakdown(false));
        }
        if step > 1e-4 * time {
            self.calm_sizes.clone_from(&self.scales.sizes);
        }
        if domain.kept_times.is_empty() && self.run.frames.wants_step(self.run.steps) {
            self.keep()?;
            self.run.frames.thin();
        }
        Ok(())
    }

    fn examine(&mut self) -> Result<()> {
        let examination = self.scheme.examine(self.time, &self.state, &self.slope)?;
        if let Some(instability) = examination.instability.filter(|found| found.everywhere || found.gain > SUSPECT_GAIN)
        {
            self.run.instability.get_or_insert((self.time, instability)).1 = instability;
            if instability.everywhere && instability.gain > HOPELESS_GAIN {
                return Err(self.breakdown(false));
            }
        }
        Ok(())
    }

    fn breakdown(&self, undefined: bool) -> SimulateError {
        let problem = self.setting.problem;
        let clock = |time| problem.domain.clock(time).unwrap_or(0.0);
        if let Some((time, instability)) = self.run.instability.filter(|(_, found)| found.gain > SUSPECT_GAIN) {
            return SimulateError::IllPosed { time: clock(time), cause: instability.cause(problem) };
        }
        let grown = self.scales.sizes.iter().zip(&self.calm_sizes).position(|(size, calm)| *size > 2.0 * calm);
        let cause = match grown {
            Some(variable) => {
                let space = &problem.domain.space;
                let other = match space.iter().all(|axis| axis.periodic) {
                    _ if space.is_empty() => "",
                    true => ", or a shock with too little viscosity",
                    false => ", or a boundary condition at the wrong end",
                };
                format!("`{}` blows up; look for a term that feeds its growth{other}", problem.name(variable))
            }
            None if undefined => {
                "a term becomes undefined, such as a root or logarithm of a negative number".to_owned()
            }
            None => "it changes faster than any time step can follow, as where a denominator nears zero".to_owned(),
        };
        SimulateError::BlowUp { time: clock(self.time), cause }
    }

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

    fn attempt(&mut self, step: f64) -> Result<Attempt<S::Value>> {
        self.setting.meter.add(60 * self.state.len() * size_of::<S::Value>() / 8 + 5000);
        let implicit_step = DIAGONAL * step;
        let mut first = self.slope.clone();
        self.scheme.prepare(self.time, &self.state, implicit_step, &mut first);
        if self.run.steps == 0 {
            // No earlier step has left a slope, so a backward Euler step finds it.
            let (outcome, [_, slope]) = self.stage(implicit_step, &self.state.clone(), implicit_step, &first)?;
            if !matches!(outcome, Outcome::Converged { .. }) {
                return Ok(Attempt::Failed { undefined: outcome == Outcome::Undefined });
            }
            first = slope;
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
        let mut miss = vec![S::Value::default(); state.len()];
        for (index, slope) in implicit.iter().enumerate().chain(explicit.iter().enumerate()) {
            add_scaled(&mut miss, step * (WEIGHTS[index] - EMBEDDED_WEIGHTS[index]), slope);
        }
        let mut weights = self.scales.weights(&state);
        // A variable that has only ever been zero gives no yardstick until a short step has moved it.
        if step < 1e-6 * self.setting.problem.domain.duration {
            weights
                .iter_mut()
                .zip(&self.scales.sizes)
                .filter(|(_, size)| **size == 0.0)
                .for_each(|(weight, _)| *weight = 0.0);
        }
        let error = self.scales.norm(&weights, &miss) / self.setting.tolerance;
        Ok(match implicit.pop().filter(|_| error.is_finite()) {
            Some(slope) => Attempt::Done { state, slope, error },
            None => Attempt::Failed { undefined: true },
        })
    }
}

/// A guess at the next stage's slope, on the line through the first slope and the latest in time.
fn extrapolate<T: Scalar>(slopes: &[Vec<T>]) -> Vec<T> {
    let latest = (0..slopes.len()).max_by(|a, b| TIMES[*a].total_cmp(&TIMES[*b])).unwrap_or(0);
    let share = if latest == 0 { 0.0 } else { TIMES[slopes.len()] / TIMES[latest] };
    slopes[0].iter().zip(&slopes[latest]).map(|(first, latest)| *first + (*latest - *first) * share).collect()
}
