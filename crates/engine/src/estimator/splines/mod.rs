//! B-splines stand for the fields, and laws are compared by their evidence.
//!
//! Letting the equation be the smoother is from Ramsay, Hooker, Campbell and Cao (2007), and alternating splines with
//! sparse regression from Sun, Liu and Sun (2021). Jets are linear in the weights, so the normal matrix is banded.

mod assessment;
mod beliefs;
mod degeneracy;
mod envelope;
mod evidence;
mod fitting;
mod guesses;
mod jacobian;
mod layout;
mod mesh;
mod narrowing;
mod normal;
mod objective;
mod pooling;
mod readout;
mod refinement;
mod ripple;
mod rows;
mod setup;
mod simplex;
mod sketch;
mod smoothness;
mod solution;
mod starts;
mod survey;
mod training;

use std::sync::Mutex;

use pidlc_model::{FieldKind, Point};

use fitting::Plan;
use solution::Solution;
use starts::Preparation;
use survey::Survey;

use super::{Assessment, Effort, Estimator, Profile, Result, Selection, Start, Summary};
use crate::curves::{Basis, CurvePriors};
use crate::observations::Channel;
use crate::problem::Problem;
use crate::unknowns::{Unknowns, priors, terms};
use crate::{ExperimentFit, Fit, Observer};

/// More knots must lower the score by this much, or they were not needed.
const GAIN_OF_KNOTS: f64 = 3.0;
/// A wave is six lengths long, so this is twenty readings a wave, which still shows its third harmonic.
const PLACES_IN_A_LENGTH: f64 = 3.0;
/// Stands for no score. It is finite, so that two can be subtracted.
const WORST_SCORE: f64 = 1e12;

pub struct Splines<'a> {
    problem: &'a Problem<'a>,
    observer: &'a dyn Observer,
    /// One for each component.
    channels: Vec<Channel>,
    survey: Survey,
    /// What a typical term adds to a score.
    price: f64,
    preparation: Mutex<Preparation>,
}

impl<'a> Splines<'a> {
    pub fn new(problem: &'a Problem<'a>, observer: &'a dyn Observer) -> Result<Self> {
        let system = &problem.system;
        let channels: Vec<Channel> =
            (0..system.component_count()).map(|component| Channel::new(problem, component)).collect();
        let searched = problem.model.equations.iter().filter(|equation| !equation.candidates.is_empty()).count();
        let price = priors::typical_price(system.candidates().len() as f64 / searched.max(1) as f64);
        let survey = Survey::new(problem, &channels, &|| observer.should_stop());
        if observer.should_stop() {
            return Err(crate::EngineError::Interrupted);
        }
        Ok(Self { problem, observer, survey, channels, price, preparation: Mutex::default() })
    }

    fn always_free(&self, solution: &Solution) -> Vec<usize> {
        self.problem.always_free(&solution.beliefs.curves)
    }

    /// A lag takes the points of one cell to different nodes.
    fn has_lags(&self) -> bool {
        self.problem.system.program.ops.iter().any(|op| matches!(op, pidlc_model::real::Op::Delayed(..)))
    }

    /// Whether meshes that resolve the fields are small enough to search on.
    pub fn is_affordable(&self) -> bool {
        self.survey.is_resolved && self.can_afford(&setup::working_meshes(self.problem, &self.survey))
    }

    /// Whether the readings lie close enough along every axis to show the fields with no law.
    pub fn are_readings_dense(&self) -> bool {
        let spans = survey::spans(self.problem, self.survey.onset);
        let is_dense = |(channel, lengths): (&Channel, &Point), axis: usize| {
            survey::places(channel, axis).len() as f64 * lengths[axis] > PLACES_IN_A_LENGTH * spans[axis]
        };
        let mut components = self.channels.iter().zip(&self.survey.own_lengths);
        components.all(|own| (0..self.problem.axis_count()).all(|axis| is_dense(own, axis)))
    }
}

impl Estimator for Splines<'_> {
    type Solution = Solution;

    const NAME: &'static str = "splines";

    fn effort(&self) -> Effort {
        Effort { selections: 16, reviews: 4, proposals: 5, refits_rivals: true, needs_second_start: false }
    }

    fn start(&self, finished: &[Start<Solution>]) -> Result<Option<Solution>> {
        self.next_start(finished)
    }

    fn selection(&self, solution: &Solution) -> Result<Selection> {
        let free = [self.always_free(solution), self.problem.system.candidates()].concat();
        Ok(match self.profile(solution, free) {
            Some(profile) => Selection::Open(Box::new(profile)),
            None => Selection::Failed,
        })
    }

    fn refit(&self, from: &Solution, unknowns: &Unknowns) -> Result<Solution> {
        let (system, mut solution) = (&self.problem.system, from.clone());
        solution.free = self.always_free(from);
        // Another law has other tilts.
        solution.beliefs.tilts.fill(0.0);
        for (unknown, &value) in unknowns.iter().enumerate() {
            if system.roles[unknown].coefficient().is_some() {
                solution.state.unknowns[unknown] = value;
                solution.free.extend((value != 0.0).then_some(unknown));
            }
        }
        self.fit(solution, Plan { rival: from.marks.score, ..Plan::FULL })
    }

    fn curve_priors(&self, solution: &Solution) -> CurvePriors {
        solution.beliefs.curves.clone()
    }

    fn curve_profile(&self, solution: &Solution, free: Vec<usize>) -> Result<Option<Profile>> {
        Ok(self.profile_without_curve_priors(solution, free))
    }

    fn refit_curves(&self, from: &Solution, unknowns: &Unknowns, curves: CurvePriors) -> Result<Solution> {
        let mut from = from.clone();
        from.beliefs.curves = curves;
        for own in self.problem.bases.iter().flat_map(Basis::unknowns) {
            from.state.unknowns[own] = unknowns[own];
        }
        self.refit(&from, unknowns)
    }

    fn lag(&self, challenger: &Solution, holder: &Solution) -> Result<f64> {
        let [challenger, holder] = [challenger, holder].map(|own| own.score().min(WORST_SCORE));
        Ok(challenger - holder)
    }

    fn pending(&self, solution: &Solution) -> Option<&'static str> {
        refinement::refined(self, solution).map(|_| "refine knots")
    }

    fn advance(&self, mut solution: Solution) -> Result<Solution> {
        if let Some(meshes) = refinement::refined(self, &solution) {
            let finer = self.fit(solution.on(meshes), Plan::FULL)?;
            if finer.score() < solution.score() - GAIN_OF_KNOTS {
                return Ok(finer);
            }
        }
        solution.marks.unresolved.clear();
        Ok(solution)
    }

    fn post_train(&self, solution: Solution) -> Result<Solution> {
        self.solved_if_whole(self.plainest(solution)?)
    }

    fn assess(&self, solution: &Solution, _: &[Start<Solution>]) -> Result<Assessment> {
        self.assessment(solution)
    }

    fn summary(&self, solution: &Solution) -> Summary {
        let (unknowns, units) = (solution.state.unknowns.clone(), solution.scales.units.clone());
        let largest = |equation: usize| terms::largest(&self.problem.system.roles, &unknowns, &units, equation);
        let residuals =
            solution.marks.residuals.iter().enumerate().map(|(equation, residual)| residual / largest(equation));
        Summary { residual: residuals.fold(0.0, f64::max), misfit: solution.marks.misfit, unknowns, units }
    }

    fn fields(&self, solution: &Solution) -> Fit {
        let problem = self.problem;
        let experiment = |(experiment, mesh): (usize, &mesh::Mesh)| {
            let spline = |component: usize| {
                let mut weights = solution.nodes(experiment, component);
                if problem.model.fields[problem.field_of(component).0].kind == FieldKind::Positive {
                    // A spline lies within the range of its weights.
                    weights
                        .iter_mut()
                        .for_each(|weight| *weight = weight.max(f64::EPSILON * solution.scales.spreads[component]));
                }
                mesh.spline(weights)
            };
            ExperimentFit::of_splines(problem, experiment, (0..self.channels.len()).map(spline).collect())
        };
        Fit { experiments: solution.meshes().iter().enumerate().map(experiment).collect() }
    }

    fn recognises(&self, solution: &Solution) -> bool {
        solution.meshes().len() == self.problem.experiments.len()
            && solution.state.unknowns.len() == self.problem.system.roles.len()
            && solution.beliefs.instruments.len() == self.channels.len()
            && solution.beliefs.curves.belongs(self.problem.bases)
    }
}
