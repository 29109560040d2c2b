//! Solves on finer and finer grids until two runs agree.

mod accuracy;
mod cells;

use accuracy::Probes;
use pidlc_model::{FittedFields, Model, Signal};

use crate::algebra::Input;
use crate::error::{Result, SimulateError, bad_input};
use crate::fourier::Fourier;
use crate::galerkin::Galerkin;
use crate::growth::Instability;
use crate::meter::Meter;
use crate::numerics::size;
use crate::ode::Ode;
use crate::options::Options;
use crate::problem::Problem;
use crate::scheme::Setting;
use crate::solution::Solution;
use crate::stepper::integrate;

/// A solution that misses the tolerance is still returned, with a note, up to this estimated error.
const USABLE_ERROR: f64 = 0.1;
/// Rounding keeps steps from doing better.
const FINEST_STEP_TOLERANCE: f64 = 1e-13;
const MOST_RUNS: usize = 14;
/// The steps' errors add up, so the first run divides the tolerance by this for each step.
const FIRST_TIGHTENING: f64 = 4.0;
/// Each later run divides it by this, which shortens the steps by about a third.
const TIGHTENING: f64 = 6.0;
/// Or by this, while the grid causes most of the error.
const TIGHTENING_WHILE_ROUGH: f64 = 2.0;
/// So many failures in a row are the equation's fault, whenever they happen.
const CONCLUSIVE_FAILURES: usize = 5;
/// Aliasing breaks every spectral grid that is too coarse for a front, so those get more tries.
const CONCLUSIVE_SPECTRAL_FAILURES: usize = 8;
/// Two failures are at the same time within these shares of the elapsed time and of the time span, added up.
const SAME_FAILURE: [f64; 2] = [0.003, 1e-4];

/// Solves `model`, which has no unknowns, over its domain.
///
/// `fit` supplies what the model does not state: ranges, the start, edge values, inputs, the past, and
/// fields that have no equation of their own.
pub fn simulate(model: &Model, fit: Option<&dyn FittedFields>, options: &Options) -> Result<Solution> {
    simulate_driven(model, fit, &[], options)
}

/// As [`simulate`], with `inputs` in the place of the fit's. They are indexed like [`Model::inputs`].
pub fn simulate_driven(
    model: &Model,
    fit: Option<&dyn FittedFields>,
    inputs: &[Signal],
    options: &Options,
) -> Result<Solution> {
    let tolerance = options.tolerance;
    if !(1e-10..=USABLE_ERROR).contains(&tolerance) {
        return Err(bad_input(format!("the tolerance {tolerance} is out of range"), "give one from 1e-10 to 0.1"));
    }
    let meter = Meter::new(options);
    let problem = Problem::new(model, fit, inputs, options, &meter)?;
    let refiner = Refiner { problem: &problem, meter: &meter, tolerance, best: None };
    let is_white = |input: &Input| matches!(input, Input::Random { length, .. } if length.0.re == 0.0);
    let white_noise =
        !problem.domain.space.is_empty() && problem.expressions.inputs(&problem.starts).iter().any(is_white);
    let cells = match options.resolution.is_empty() {
        true => cells::first(&problem, white_noise),
        false => cells::stated(&problem, &options.resolution)?,
    };
    let is_set = !options.resolution.is_empty() && !cells.is_empty();
    let mut solution = if is_set && !white_noise { refiner.check(&cells) } else { refiner.refine(cells, white_noise) }?;
    if white_noise {
        let note = "`random` without a length differs from grid to grid, so only the time steps were checked.";
        solution.notes.push(note.to_owned());
    }
    solution.work = meter.spent();
    Ok(solution)
}

/// A finished run, and what comparing it with the one before showed.
struct Level {
    solution: Solution,
    probes: Probes,
    instability: Option<(f64, Instability)>,
    /// The elapsed time up to which the two runs were alike.
    alike_until: f64,
    roughness: Vec<f64>,
}

struct Refiner<'a> {
    problem: &'a Problem<'a>,
    meter: &'a Meter<'a>,
    tolerance: f64,
    best: Option<Level>,
}

impl Refiner<'_> {
    /// Makes one run the best so far, if it gets to the end.
    fn run(&mut self, cells: &[usize], tolerance: f64) -> Result<()> {
        let (problem, meter) = (self.problem, self.meter);
        let setting = Setting { problem, meter, cells, tolerance: tolerance.max(FINEST_STEP_TOLERANCE) };
        let run = match problem.domain.is_periodic() {
            _ if cells.is_empty() => integrate(Ode::new(setting), setting),
            true => integrate(Fourier::new(setting)?, setting),
            false => integrate(Galerkin::new(setting)?, setting),
        }?;
        let instability = run.instability;
        let mut solution = Solution::new(problem, cells, run);
        let (probes, mut alike_until) = (Probes::new(problem, &solution, meter), 0.0);
        if let Some(coarser) = &self.best {
            let gaps = probes.gaps(&coarser.probes, &solution);
            solution.estimated_error = Some(size(&gaps).min(f64::MAX));
            let alike = probes.times.iter().zip(&gaps).take_while(|(_, gap)| **gap < USABLE_ERROR / 10.0);
            alike_until = alike.last().map_or(0.0, |(time, _)| *time);
        }
        let roughness = probes.roughness(&solution, meter);
        self.best = Some(Level { solution, probes, instability, alike_until, roughness });
        Ok(())
    }

    fn error(&self) -> Option<f64> {
        self.best.as_ref()?.solution.estimated_error
    }

    /// Solves on a given grid, and checks it against longer steps on a coarser one.
    fn check(mut self, cells: &[usize]) -> Result<Solution> {
        let coarser = |&cells: &usize| cells::scaled(cells, 2.0 / 3.0).min(cells - 1);
        if let Err(error @ (SimulateError::Stopped | SimulateError::Input { .. })) =
            self.run(&cells.iter().map(coarser).collect::<Vec<_>>(), self.tolerance / FIRST_TIGHTENING)
        {
            return Err(error);
        }
        self.run(cells, self.tolerance / (FIRST_TIGHTENING * TIGHTENING))?;
        self.finish("the resolution is fixed")
    }

    /// Shortens the steps and, unless told to `keep_grid`, adds cells.
    fn refine(mut self, mut cells: Vec<usize>, keep_grid: bool) -> Result<Solution> {
        let mut step_tolerance = self.tolerance / FIRST_TIGHTENING;
        // Since the last run that got to the end.
        let mut failures: Vec<SimulateError> = Vec::new();
        let mut limit = "refining further does not help";
        for _ in 0..MOST_RUNS {
            let before = self.meter.spent();
            match self.run(&cells, step_tolerance) {
                Ok(()) if self.error().is_some_and(|error| error <= self.tolerance) => return self.finish(""),
                Ok(()) => failures.clear(),
                Err(error @ (SimulateError::Stopped | SimulateError::Input { .. })) => return Err(error),
                Err(error @ SimulateError::OutOfBudget { .. }) => {
                    if failures.is_empty() && self.error().is_none() {
                        return Err(error);
                    }
                    limit = "the work budget ran out";
                    break;
                }
                Err(error) => failures.push(error),
            }
            if self.is_confirmed(&failures) {
                break;
            }
            let roughness = self.best.as_ref().filter(|_| failures.is_empty()).map(|best| &best.roughness);
            let is_rough =
                !keep_grid && roughness.is_none_or(|all| all.iter().any(|&roughness| roughness > self.tolerance));
            let next = if keep_grid { cells.clone() } else { self.finer(&cells, roughness, is_rough) };
            let growth: f64 = next.iter().zip(&cells).map(|(next, now)| *next as f64 / *now as f64).product();
            if !cells::fits(self.problem, &next) {
                limit = "a finer grid needs too much memory";
                break;
            }
            if self.error().is_some() && growth * (self.meter.spent() - before) as f64 > self.meter.remaining() as f64 {
                limit = "the work budget allows no finer run";
                break;
            }
            step_tolerance /= if is_rough && !cells.is_empty() { TIGHTENING_WHILE_ROUGH } else { TIGHTENING };
            cells = next;
        }
        self.conclude(failures, limit)
    }

    /// Adds most cells along the roughest axes, and along all of them after a failure, which leaves no `roughness`.
    fn finer(&self, cells: &[usize], roughness: Option<&Vec<f64>>, is_rough: bool) -> Vec<usize> {
        let along = |(axis, &cells): (usize, &usize)| match roughness.map_or(f64::MAX, |all| all[axis] / self.tolerance)
        {
            1.0.. => cells::scaled(cells, 2.0),
            ..1e-3 if is_rough => cells,
            ..1e-2 => cells::scaled(cells, 1.2),
            _ => cells::scaled(cells, 1.5),
        };
        cells.iter().enumerate().map(along).collect()
    }

    /// What to give when refining has ended short of the tolerance, for the reason `limit`.
    fn conclude(self, mut failures: Vec<SimulateError>, limit: &str) -> Result<Solution> {
        let is_usable = self.error().is_some_and(|error| error <= USABLE_ERROR);
        let is_certain = self.is_confirmed(&failures) || self.problem.domain.space.is_empty();
        match failures.pop() {
            Some(SimulateError::IllPosed { .. }) if is_usable => self.finish("finer grids are unstable"),
            Some(SimulateError::BlowUp { time, cause }) if !is_certain => Err(SimulateError::BlowUp {
                time,
                cause: format!("{cause}. The grid may also be too coarse, but {limit}"),
            }),
            Some(failure) => Err(failure),
            None if is_usable => self.finish(limit),
            None => Err(self.not_converged(limit)),
        }
    }

    /// A coarse grid can fail by itself. The equation is at fault when finer grids fail at the same time.
    fn is_confirmed(&self, failures: &[SimulateError]) -> bool {
        let domain = &self.problem.domain;
        let elapsed = |failure: &SimulateError| match failure {
            SimulateError::IllPosed { time, .. } | SimulateError::BlowUp { time, .. } => time - domain.start,
            _ => 0.0,
        };
        let conclusive = if domain.is_periodic() { CONCLUSIVE_SPECTRAL_FAILURES } else { CONCLUSIVE_FAILURES };
        match failures {
            [.., _, _, SimulateError::IllPosed { .. }] => true,
            _ if failures.len() >= conclusive => true,
            [.., _, earlier, latest] => {
                let slack = SAME_FAILURE[0] * elapsed(latest) + SAME_FAILURE[1] * domain.duration;
                (elapsed(earlier) - elapsed(latest)).abs() <= slack
            }
            _ => false,
        }
    }

    /// The best solution. `limit` says why it is no better.
    fn finish(mut self, limit: &str) -> Result<Solution> {
        let Some(Level { mut solution, instability, .. }) = self.best.take() else {
            return Err(self.not_converged(limit));
        };
        match solution.estimated_error {
            Some(error) if error <= self.tolerance => {}
            Some(error) => {
                solution.notes.push(format!("The estimated error, {error:.1e}, exceeds the tolerance: {limit}."))
            }
            None => solution.notes.push("The error is unknown, since the run on a coarser grid failed.".to_owned()),
        }
        if let Some((_, instability)) = instability {
            let cause = instability.cause(self.problem);
            solution.notes.push(format!("The equation is ill-posed, though too mildly to show on this grid: {cause}."));
        }
        if solution.frames.thinnings > 0 {
            solution
                .notes
                .push("To save memory only some steps were kept; asking for set times avoids that.".to_owned());
        }
        Ok(solution)
    }

    fn not_converged(&self, limit: &str) -> SimulateError {
        let domain = &self.problem.domain;
        if let Some((time, instability)) = self.best.as_ref().and_then(|best| best.instability) {
            return SimulateError::IllPosed {
                time: domain.clock(time).unwrap_or(0.0),
                cause: instability.cause(self.problem),
            };
        }
        let is_rough =
            self.best.as_ref().is_some_and(|best| best.roughness.iter().any(|&rough| rough > USABLE_ERROR / 100.0));
        let reason = match is_rough {
            true => "the grid is still too coarse for its finest features, which may be shocks",
            false if domain.is_steady() => "the boundary conditions may not fix a single solution",
            false => "small errors grow, as in chaos or when a boundary condition is missing or misplaced",
        };
        let time = domain.clock(self.best.as_ref().map_or(0.0, |best| best.alike_until));
        SimulateError::NotConverged { time, cause: format!("{reason}, and {limit}") }
    }
}
