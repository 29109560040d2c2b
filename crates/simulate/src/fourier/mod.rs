//! The pseudo-spectral method, for domains that are periodic along every axis.
//!
//! The equation's linearisation, with its coefficients frozen to constants, is stepped implicitly, mode
//! by mode. What remains is stepped explicitly. The state holds only the variables that evolve; their
//! rates and the other variables' values are together called the *response*.

mod modes;
mod transform;

use std::collections::HashMap;

use modes::ModeMatrix;
use pidlc_model::Complex64;
use transform::Transform;

use crate::algebra::{Expr, SpaceOrder, Unknown, ZERO};
use crate::error::{Result, bad_input};
use crate::grid::{Basis, Program, Site};
use crate::growth::{Examination, examine, respond};
use crate::numerics::{Iteration, MOST_ITERATIONS, Outcome, Scales, dense, finite_slopes, mean, newton, size};
use crate::problem::Partial;
use crate::scheme::{Frame, Scheme, Setting, require_settled, scales};

/// A source's mean below this share of its size is taken for an error of the grid or the fit.
const NEGLIGIBLE_MEAN: f64 = 0.01;

pub struct Fourier<'a> {
    setting: Setting<'a>,
    bases: Vec<Basis>,
    transform: Transform,
    /// What each derivative in use multiplies each mode by.
    multipliers: HashMap<SpaceOrder, Vec<Complex64>>,
    /// The rows whose residuals have more than linear terms with constant coefficients, and those parts.
    remainders: (Vec<usize>, Program<'a>),
    partials: Program<'a>,
    /// Whether one pass finds the response.
    is_direct: bool,
    /// The coefficients that `to_response` and `correction` were made with.
    frozen: Vec<f64>,
    /// From the state to the linearised response.
    to_response: ModeMatrix,
    /// From residuals to the change of response that cancels them.
    correction: ModeMatrix,
    /// The step of an implicit stage, and the map from its base to its result.
    stage: (f64, ModeMatrix),
    /// The latest one, as a guess at the next.
    response: Vec<Complex64>,
}

impl<'a> Fourier<'a> {
    pub fn new(setting: Setting<'a>) -> Result<Self> {
        let Setting { problem, cells, .. } = setting;
        let bases: Vec<Basis> =
            problem.domain.space.iter().zip(cells).map(|(axis, &nodes)| Basis::periodic(axis, nodes)).collect();
        let transform = Transform::new(cells);
        let mut multipliers = HashMap::new();
        for order in problem.partials.iter().map(|partial| partial.by.order) {
            let mut values = vec![Complex64::ONE];
            for (axis, range) in problem.domain.space.iter().enumerate() {
                let along = |mode| Basis::multiplier(range.length(), cells[axis], mode, order[axis].into());
                let along: Vec<Complex64> = (0..transform.shape[axis]).map(along).collect();
                values = values.iter().flat_map(|value| along.iter().map(move |factor| value * factor)).collect();
            }
            multipliers.insert(order, values);
        }
        let mut site = Site::new(setting, bases.iter().map(|basis| basis.quadrature().0).collect());
        let (rows, remainders): (Vec<usize>, Vec<Expr>) =
            problem.splits.iter().map(|split| split.1).enumerate().filter(|(_, rest)| *rest != ZERO).unzip();
        let is_direct = rows.iter().all(|&row| row < problem.evolving)
            && problem.expressions.unknowns(&remainders).iter().all(|unknown| !unknown.rate)
            && problem.partials.iter().all(|partial| partial.row < problem.evolving || !partial.by.rate);
        Ok(Self {
            setting,
            bases,
            multipliers,
            remainders: (rows, site.compile(&remainders)?),
            partials: site.compile(&problem.partials.iter().map(|partial| partial.value).collect::<Vec<_>>())?,
            is_direct,
            frozen: Vec::new(),
            to_response: ModeMatrix::default(),
            correction: ModeMatrix::default(),
            stage: Default::default(),
            response: vec![Complex64::ZERO; problem.variables.len() * transform.modes()],
            transform,
        })
    }

    /// The modes of the variable that `unknown` is a derivative of.
    fn modes_of<'b>(&self, unknown: Unknown, state: &'b [Complex64], response: &'b [Complex64]) -> &'b [Complex64] {
        let all = if unknown.rate || unknown.variable >= self.setting.problem.evolving { response } else { state };
        &all[unknown.variable * self.transform.modes()..][..self.transform.modes()]
    }

    fn run(&self, program: &Program, time: f64, state: &[Complex64], response: &[Complex64]) -> Vec<Vec<f64>> {
        let values = |unknown: Unknown| {
            let modes = self.modes_of(unknown, state, response).iter().zip(&self.multipliers[&unknown.order]);
            self.transform.inverse(modes.map(|(mode, factor)| mode * factor).collect(), self.setting.meter)
        };
        program.run(time, values, self.setting.meter)
    }

    fn residuals(&self, time: f64, state: &[Complex64], response: &[Complex64]) -> Vec<Complex64> {
        let (modes, meter) = (self.transform.modes(), self.setting.meter);
        let mut residuals = vec![Complex64::ZERO; response.len()];
        for (&row, values) in self.remainders.0.iter().zip(self.run(&self.remainders.1, time, state, response)) {
            residuals[row * modes..][..modes].copy_from_slice(&self.transform.forward(values, meter));
        }
        for (sums, (linear, _)) in residuals.chunks_mut(modes).zip(&self.setting.problem.splits) {
            for &(unknown, factor) in linear {
                meter.add(5 * modes);
                let terms = self.modes_of(unknown, state, response).iter().zip(&self.multipliers[&unknown.order]);
                sums.iter_mut().zip(terms).for_each(|(sum, (mode, multiplier))| *sum += mode * multiplier * factor);
            }
        }
        residuals
    }

    fn improve(&self, time: f64, state: &[Complex64], mut response: Vec<Complex64>) -> Vec<Complex64> {
        let residuals = self.residuals(time, state, &response);
        self.correction.add_product(&residuals, &mut response, 0, self.setting.meter);
        response
    }

    fn iterate(&self, time: f64, state: &[Complex64], response: &mut Vec<Complex64>, limit: usize) -> Result<Outcome> {
        let Setting { problem, meter, .. } = self.setting;
        let mut scales = scales(problem, problem.variables.len());
        for (least, modes) in scales.sizes.iter_mut().zip(state.chunks(self.transform.modes())) {
            *least = size(modes) / problem.domain.duration;
        }
        let tolerance = self.setting.settling_tolerance();
        let mut iteration = Iteration { scales: &scales, meter, tolerance, limit, contraction: 1.0 };
        iteration.run(response, |guess| self.improve(time, state, guess.to_vec()))
    }

    /// Sets the values of the variables that do not evolve, when linear equations define them.
    fn respond_directly(&mut self, state: &[Complex64]) -> &[Complex64] {
        self.response.fill(Complex64::ZERO);
        self.to_response.add_product(
            state,
            &mut self.response[state.len()..],
            self.setting.problem.evolving,
            self.setting.meter,
        );
        &self.response
    }

    /// The response, which is not finite if it cannot be found.
    fn respond(&mut self, time: f64, state: &[Complex64]) -> Result<Vec<Complex64>> {
        self.setting.meter.check()?;
        if self.is_direct {
            let response = self.respond_directly(state).to_vec();
            return Ok(self.improve(time, state, response));
        }
        let mut response = self.response.clone();
        match self.iterate(time, state, &mut response, MOST_ITERATIONS)? {
            Outcome::Converged { .. } => self.response.clone_from(&response),
            _ => response.fill(f64::NAN.into()),
        }
        Ok(response)
    }

    /// Remakes the linear maps round this state, and returns the partials' values.
    fn freeze(&mut self, time: f64, state: &[Complex64], response: &[Complex64]) -> Vec<Vec<f64>> {
        let problem = self.setting.problem;
        let partials = finite_slopes(self.run(&self.partials, time, state, response));
        let freeze = |(partial, values): (&Partial, &Vec<f64>)| {
            let (order, average) = (partial.by.total_order(), mean(values));
            let diffuses =
                order > 0 && partial.by.order.iter().all(|order| order % 2 == 0) && partial.row == partial.by.variable;
            // The explicit part is stable only while it is weaker than the implicit part.
            let strongest = values.iter().fold(0.0, |most: f64, value| most.max(value * average.signum()));
            problem.expressions.as_constant(partial.value).unwrap_or(if diffuses {
                strongest.copysign(average)
            } else {
                average
            })
        };
        let frozen: Vec<f64> = problem.partials.iter().zip(&partials).map(freeze).collect();
        if frozen != self.frozen {
            let (count, modes) = (problem.variables.len(), self.transform.modes());
            self.setting.meter.add(modes * 20 * count.pow(3));
            let multipliers: Vec<&Vec<Complex64>> =
                problem.partials.iter().map(|partial| &self.multipliers[&partial.by.order]).collect();
            let mut scratch = vec![Complex64::ZERO; count * count];
            self.to_response = ModeMatrix::new(count, problem.evolving + count, modes, |mode, matrix| {
                respond(problem, |index| multipliers[index][mode] * frozen[index], &mut scratch, matrix);
            });
            self.correction = self.to_response.split_off(problem.evolving);
            (self.frozen, self.stage.0) = (frozen, f64::NAN);
        }
        partials
    }

    /// `lap(p) = f` has a periodic solution only if `f` has no mean. The mean is dropped; this says so.
    fn check_means(&self, state: &[Complex64], notes: &mut Vec<String>) -> Result<()> {
        let (problem, modes) = (self.setting.problem, self.transform.modes());
        let sources = self.residuals(0.0, state, &vec![Complex64::ZERO; self.response.len()]);
        let misses = self.residuals(0.0, state, &self.response);
        for row in problem.evolving..problem.variables.len() {
            let source = size(&sources[row * modes..][..modes]) * (modes as f64).sqrt();
            if source > 0.0 && misses[row * modes].norm() > NEGLIGIBLE_MEAN * source {
                let fault = format!(
                    "the equation for `{}` has no periodic solution, as its source has a mean",
                    problem.name(row)
                );
                if problem.domain.is_steady() {
                    return Err(bad_input(fault, "subtract the mean, or give boundary values"));
                }
                notes.push(format!("At the start, {fault}. The mean was left out."));
            }
        }
        Ok(())
    }
}

impl Scheme for Fourier<'_> {
    type Value = Complex64;

    fn variables(&self) -> usize {
        self.setting.problem.evolving
    }

    fn bases(&self) -> Vec<Vec<Basis>> {
        self.setting.problem.outputs().map(|_| self.bases.clone()).collect()
    }

    fn start(&mut self, _: &Scales, notes: &mut Vec<String>) -> Result<Vec<Complex64>> {
        let Setting { problem, meter, tolerance, .. } = self.setting;
        let values = Site::start(self.setting, self.bases.iter().map(|basis| basis.quadrature().0).collect())?;
        let mut response: Vec<Complex64> =
            values.into_iter().flat_map(|values| self.transform.forward(values, meter)).collect();
        let state = response[..problem.evolving * self.transform.modes()].to_vec();
        response[..state.len()].fill(Complex64::ZERO);
        if self.is_direct {
            self.freeze(0.0, &state, &response);
            self.respond_directly(&state);
        } else {
            let outcome = newton(&mut response, tolerance, |response, limit| {
                self.freeze(0.0, &state, response);
                self.iterate(0.0, &state, response, limit)
            })?;
            require_settled(problem, 0.0, outcome)?;
            self.response = response;
        }
        if problem.evolving < problem.variables.len() {
            self.check_means(&state, notes)?;
        }
        Ok(state)
    }

    fn examine(&mut self, time: f64, state: &[Complex64], _: &[Complex64]) -> Result<Examination> {
        let partials = self.freeze(time, state, &self.response.clone());
        Ok(examine(self.setting, &partials))
    }

    fn prepare(&mut self, _: f64, state: &[Complex64], step: f64, slope: &mut Vec<Complex64>) {
        let (count, modes) = (self.variables(), self.transform.modes());
        slope.fill(Complex64::ZERO);
        self.to_response.add_product(state, slope, 0, self.setting.meter);
        if self.stage.0 != step {
            self.setting.meter.add(modes * 15 * count.pow(3));
            let identity: Vec<Complex64> =
                (0..count * count).map(|at| f64::from(at % (count + 1) == 0).into()).collect();
            let mut matrix = identity.clone();
            let invert = |mode, inverse: &mut [Complex64]| {
                matrix.copy_from_slice(&identity);
                inverse.copy_from_slice(&identity);
                for (row, column, entry) in self.to_response.entries_at(mode).filter(|entry| entry.0 < count) {
                    matrix[row * count + column] -= entry * step;
                }
                dense::solve(count, &mut matrix, inverse);
            };
            self.stage = (step, ModeMatrix::new(count, count, modes, invert));
        }
    }

    fn solve(&mut self, _: f64, base: &[Complex64], _: f64, stage: &mut Vec<Complex64>, _: &Scales) -> Result<Outcome> {
        stage.fill(Complex64::ZERO);
        self.stage.1.add_product(base, stage, 0, self.setting.meter);
        Ok(Outcome::Converged { iterations: 1 })
    }

    fn rate(&mut self, time: f64, state: &[Complex64]) -> Result<Option<Vec<Complex64>>> {
        let mut response = self.respond(time, state)?;
        response.truncate(state.len());
        Ok(Some(response))
    }

    fn frame(&mut self, time: f64, state: &[Complex64]) -> Result<Frame> {
        let Setting { problem, meter, .. } = self.setting;
        let response = match self.is_direct {
            _ if problem.evolving == problem.variables.len() => Vec::new(),
            true => self.respond_directly(state).to_vec(),
            false => self.respond(time, state)?,
        };
        let values = |variable| {
            self.transform.inverse(self.modes_of(Unknown::value(variable), state, &response).to_vec(), meter)
        };
        Ok(problem.outputs().map(values).collect())
    }
}
