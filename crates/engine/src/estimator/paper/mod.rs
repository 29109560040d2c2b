//! The published recipe, as a reference: Chen, Liu and Sun, "Physics-informed learning of governing
//! equations from scarce data". One network an experiment, Adam and L-BFGS, and STRidge.
//!
//! It runs on the same burn computation as the default method. It departs in that fields and
//! equations are standardised first, since its constants assume quantities near one, and in the β that this calls for.

mod descent;
mod layout;
mod stridge;

use pidlc_model::{Discovery, MAX_AXES, Point, Verdict};

use layout::Layout;
use stridge::Regression;

use crate::algebra::{Cholesky, accumulate, rms};
use crate::estimator::networks::network::{Activation, Frame, Input, Network};
use crate::estimator::networks::setup::{Scales, sizes};
use crate::estimator::networks::training::{Context, Tile, Workload, collocation};
use crate::estimator::networks::{Run, Solution};
use crate::problem::{Sample, centre};
use crate::quadratic::Quadratic;
use crate::random::Random;
use crate::unknowns::Role;
use crate::unknowns::law::{Errors, law};
use crate::{EngineError, Fit, Outcome, PaperActivation, Sampling, verdict};

const WIDTH: usize = 20;
const DEPTH: usize = 4;
const COLLOCATION_POINTS: usize = 5000;
/// Of Adam, and again of L-BFGS, in pre-training. Each later stage takes a fifth as many.
const STEPS: usize = 3000;
pub const ALTERNATIONS: usize = 6;
/// β, the weight of the L1 penalty in pre-training.
const SPARSITY: f64 = 1e-6;
/// β in its first half, if candidates hold derivatives. With less, those grow large and cancel. Elsewhere it biases the law.
const FIRST_SPARSITY: f64 = 1e-4;
/// One point in five is kept for validation.
const VALIDATION_EVERY: usize = 5;

/// Training points, then validation points.
fn split<T>(items: Vec<T>, random: &mut Random) -> [Vec<T>; 2] {
    let count = items.len();
    let mut training = random.choose(items, count);
    let validation = training.split_off(count - count / VALIDATION_EVERY);
    [training, validation]
}

impl Run<'_> {
    pub fn paper_pretrain(&mut self) -> Result<(), EngineError> {
        let problem = self.problem;
        let mut random = Random::new(problem.settings.seed, 0);
        self.state.scales =
            (0..problem.experiments.len()).map(|index| Scales::measure(problem, index, random.seed())).collect();
        self.state.units = vec![1.0; problem.system.roles.len()];
        let tiles = (0..problem.experiments.len()).map(|experiment| self.whole_tile(experiment, &mut random)).collect();
        self.state.current = Solution { tiles, unknowns: sizes::first_unknowns(problem), ..Solution::default() };
        // A short fit to the readings alone shows how large the equations and their terms are.
        self.descend(&[], 0.0, 10)?;
        self.state.current.tiles.iter_mut().for_each(|tile| tile.wake_latent(&self.state.scales[tile.experiment]));
        self.resize()?;
        self.state.current.strengths = vec![1.0; problem.system.residuals.len()];
        let free = [problem.system.open_params(), problem.system.candidates()].concat();
        let has_derivatives = free.iter().any(|&own| problem.system.coefficient(own).is_some_and(|it| it.order > 0));
        let schedule: &[f64] = if has_derivatives { &[FIRST_SPARSITY, SPARSITY] } else { &[SPARSITY] };
        for &sparsity in schedule {
            self.descend(&free, sparsity, schedule.len())?;
        }
        let loss = self.loss(&self.state.current);
        if 10.0 * loss.physics.iter().sum::<f64>() < loss.misfit.iter().sum() {
            self.state.current.strengths.fill(10.0);
        }
        Ok(())
    }

    /// STRidge on each equation with the fields fixed, then retraining with the coefficients fixed.
    pub fn paper_alternate(&mut self) -> Result<(), EngineError> {
        let system = &self.problem.system;
        for equation in 0..system.equation_count {
            let own = system.unknowns(|role| matches!(role, Role::Candidate(own) if own.equation == equation));
            let [training, validation] = [0, 1].map(|part| self.regression(&own, part));
            let found =
                stridge::search(&training, &validation, &self.context().scaled(&self.state.current.unknowns, &own));
            own.iter()
                .zip(found)
                .for_each(|(&unknown, value)| self.state.current.unknowns[unknown] = value * self.state.units[unknown]);
        }
        self.show_current_law();
        self.descend(&system.open_params(), 0.0, 5)
    }

    pub fn paper_post_train(&mut self) -> Result<Outcome, EngineError> {
        let active = self.active(&self.state.current);
        self.descend(&active, 0.0, 5)?;
        self.record("post-train");
        let residual = self.relative_residual(&self.state.current);
        let held_out = rms(self.state.current.tiles.iter().flat_map(|tile| self.validation_errors(tile)));
        let fits = residual < 0.1 && held_out < 1.5;
        let reason = format!(
            "The paper method makes one start and seeks no rivals, so it is never confident. Its residual is {:.1}% of the \
             largest term, and its error on held-out readings is {held_out:.2} times the noise.",
            100.0 * residual
        );
        let mut warnings = verdict::warnings(self);
        warnings
            .push("The paper method's standard errors take the fitted fields as exact, and are too small.".to_owned());
        let discovery = Discovery {
            estimator: None,
            model_error: Vec::new(),
            identities: Vec::new(),
            bounds: Vec::new(),
            corrections: Vec::new(),
            law: law(self.problem, &self.state.current.unknowns, &self.regression_errors(active)),
            verdict: if fits { Verdict::Ambiguous } else { Verdict::PoorFit },
            reasons: vec![reason],
            checks: Vec::new(),
            noise: verdict::noise(self),
            outliers: Vec::new(),
            rivals: Vec::new(),
            by_size: Vec::new(),
            evidence: Vec::new(),
            next_sensor: None,
            worst_region: None,
            missing_terms: Vec::new(),
            history: self.state.history.clone(),
            warnings,
        };
        Ok(Outcome { discovery, fit: Fit::new(self.problem, &self.state.current.tiles) })
    }

    fn whole_tile(&self, experiment: usize, random: &mut Random) -> Tile {
        let (settings, region) = (self.problem.settings, self.problem.domains[experiment]);
        let input = |(a, axis): (usize, &pidlc_model::Axis)| Input {
            centre: centre(&region, a),
            scale: region.length(a) / 2.0,
            period: axis.periodic.then(|| region.length(a)),
        };
        let outputs = self.state.scales[experiment].components.iter().map(|own| own.output).collect();
        let frame =
            Frame { inputs: self.problem.model.axes.iter().enumerate().map(input).collect(), outputs, reach: 1.0 };
        let activation =
            if settings.activation == Some(PaperActivation::Sine) { Activation::Sine } else { Activation::Tanh };
        let hidden = vec![vec![activation; settings.width.unwrap_or(WIDTH)]; settings.depth.unwrap_or(DEPTH)];
        let network = Network::new(frame, hidden, random);
        Tile { experiment, core: region, region, network, damping: 0.0, seed: random.seed(), rounds: 0 }
    }

    fn collocation_points(&self, tile: &Tile) -> [Vec<Point>; 2] {
        let (problem, mut random) = (self.problem, Random::new(tile.seed, 2));
        let count = problem.settings.collocation_points.unwrap_or(COLLOCATION_POINTS);
        let points = if problem.settings.sampling == Some(Sampling::LatinHypercube) {
            let strata: [Vec<usize>; MAX_AXES] = std::array::from_fn(|_| random.choose((0..count).collect(), count));
            let unit = (0..count).map(|index| {
                std::array::from_fn(|axis| (strata[axis][index] as f64 + random.uniform()) / count as f64)
            });
            collocation::place(problem, tile.experiment, &tile.region, unit)
        } else {
            collocation::sobol(problem, tile.experiment, &tile.region, count, &mut random)
        };
        split(points, &mut random)
    }

    fn readings(&self, tile: &Tile, component: usize) -> [Vec<Sample>; 2] {
        split(self.problem.samples_in(tile.experiment, component, &tile.region), &mut Random::new(tile.seed, 3))
    }

    /// In units of the noise.
    fn validation_errors(&self, tile: &Tile) -> Vec<f64> {
        let components = self.state.scales[tile.experiment].components.iter().enumerate();
        let errors = |(component, noise): (usize, f64)| {
            let [_, samples] = self.readings(tile, component);
            let fits = tile.network.evaluate(
                component,
                [0; MAX_AXES],
                &samples.iter().map(|own| own.point).collect::<Vec<_>>(),
            );
            samples.into_iter().zip(fits).map(move |(sample, fit)| (sample.value - fit) / noise)
        };
        components.filter_map(|(component, own)| Some((component, own.noise?))).flat_map(errors).collect()
    }

    fn workload<'c>(&self, context: &'c Context<'c>, tile: &Tile, free: &[usize]) -> Workload<'c> {
        let (mut workload, current) = (Workload::empty(context, tile), &self.state.current);
        for (component, own) in self.state.scales[tile.experiment].components.iter().enumerate() {
            let [training, _] = self.readings(tile, component);
            own.noise.inspect(|noise| workload.observe(component, &training, 1.0 / noise));
        }
        if !current.strengths.is_empty() {
            // The equations are weighted against all readings, of which training has four in five.
            let [points, _] = self.collocation_points(tile);
            let shares = vec![(1.0 - 1.0 / VALIDATION_EVERY as f64) / points.len() as f64; points.len()];
            workload.impose(
                tile,
                free,
                &current.unknowns,
                &current.strengths,
                (&points, &shares),
                &mut Random::new(tile.seed, 4),
            );
        }
        workload
    }

    /// The regression of the equations on `free`, at the training (0) or validation (1) points, with a target near one at each point.
    fn regression(&self, free: &[usize], part: usize) -> Regression {
        let (context, mut unknowns) = (self.context(), self.state.current.unknowns.clone());
        free.iter()
            .filter(|&&unknown| self.problem.system.coefficient(unknown).is_some())
            .for_each(|&unknown| unknowns[unknown] = 0.0);
        let mut sum = Regression { quadratic: Quadratic::zero(free.len()), target_squares: 0.0 };
        for tile in &self.state.current.tiles {
            let points = &self.collocation_points(tile)[part];
            let (quadratic, squares) = sizes::regression_at(&context, tile, points, &unknowns, free);
            let scale = points.len() as f64 / context.equation_weight(tile, 0).powi(2);
            sum.quadratic.curvature += quadratic.curvature * scale;
            accumulate(
                &mut sum.quadratic.slope,
                &quadratic.slope.iter().map(|slope| slope * scale).collect::<Vec<_>>(),
            );
            sum.target_squares += squares * scale;
        }
        sum
    }

    /// The errors of ordinary least squares on the fitted fields.
    fn regression_errors(&self, unknowns: Vec<usize>) -> Errors {
        let variance = self.relative_residual(&self.state.current).powi(2);
        let Some(factor) = Cholesky::regularised(self.regression(&unknowns, 0).quadratic.curvature.as_ref()) else {
            return Errors::unknown();
        };
        let (inverse, unit) = (factor.inverse(), |at: usize| self.state.units[unknowns[at]]);
        let covariance =
            faer::Mat::from_fn(unknowns.len(), unknowns.len(), |i, j| variance * inverse[(i, j)] * unit(i) * unit(j));
        Errors { unknowns, covariance }
    }

    /// Trains the networks and `free`, for the pre-training's steps divided by `fraction`.
    fn descend(&mut self, free: &[usize], sparsity: f64, fraction: usize) -> Result<(), EngineError> {
        let (context, mut solution, settings) = (self.context(), self.state.current.clone(), self.problem.settings);
        let workloads: Vec<Workload> = solution.tiles.iter().map(|tile| self.workload(&context, tile, free)).collect();
        let layout = Layout::new(&context, &solution, free);
        // Turns a sum in units of the noise into the paper's mean in units of the field.
        let of_tile = |tile: &Tile| context.equation_weight(tile, 0).powi(2);
        let whole: f64 = solution.tiles.iter().map(of_tile).sum();
        let objective = |flat: &[f32]| {
            let (unknowns, slopes) = layout.unknowns(flat, &solution.unknowns);
            let (mut loss, mut gradient) = (0.0, vec![0.0; flat.len()]);
            for (index, workload) in workloads.iter().enumerate() {
                let weights: Vec<f32> = layout.weights(index).map(|at| flat[at]).collect();
                let (own, own_gradient) = workload.gradient(&weights, &unknowns, free);
                loss += own / whole;
                layout
                    .weights(index)
                    .chain(layout.first_unknown..)
                    .zip(own_gradient)
                    .for_each(|(at, slope)| gradient[at] += slope / whole);
            }
            for (at, (&unknown, slope)) in (layout.first_unknown..).zip(free.iter().zip(slopes)) {
                gradient[at] *= slope;
                if self.problem.system.coefficient(unknown).is_some() {
                    loss += sparsity * f64::from(flat[at].abs());
                    gradient[at] += sparsity * f64::from(flat[at].signum());
                }
            }
            (loss, gradient.into_iter().map(|slope| slope as f32).collect())
        };
        let steps = [settings.adam_steps, settings.lbfgs_steps].map(|steps| steps.unwrap_or(STEPS) / fraction);
        let flat = descent::minimise(layout.flatten(&solution), steps, &|| self.observer.should_stop(), objective)?;
        solution.unknowns = layout.unknowns(&flat, &solution.unknowns).0;
        solution.losses.clear();
        for (index, (tile, workload)) in solution.tiles.iter_mut().zip(&workloads).enumerate() {
            tile.network.weights = layout.weights(index).map(|at| flat[at]).collect();
            solution.losses.push(
                workload.loss(&tile.network.weights, &workload.values(&tile.network.weights, &solution.unknowns)),
            );
        }
        drop(workloads);
        self.state.current = solution;
        Ok(())
    }
}
