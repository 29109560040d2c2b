//! B-splines stand for the fields, and laws are compared by their evidence.
//!
//! Letting the equation be the smoother is from Ramsay, Hooker, Campbell and Cao (2007), and alternating splines with
//! sparse regression from Sun, Liu and Sun (2021). Jets are linear in the weights, so the normal matrix is banded.

mod assessment;
mod degeneracy;
mod envelope;
mod evidence;
mod fitting;
mod guesses;
mod jacobian;
mod layout;
mod mesh;
mod normal;
mod objective;
mod pooling;
mod readout;
mod refinement;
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

use pidlc_model::FieldKind;

use fitting::Plan;
use solution::Solution;
use starts::Preparation;
use survey::Survey;

use super::{Assessment, Effort, Estimator, Result, Selection, Start, Summary};
use crate::observations::Channel;
use crate::problem::Problem;
use crate::unknowns::{Unknowns, priors, terms};
use crate::{ExperimentFit, Fit, Observer};

/// More knots must lower the score by this much, or they were not needed.
const GAIN_OF_KNOTS: f64 = 1.0;

pub struct Splines<'a> {
    problem: &'a Problem<'a>,
    observer: &'a dyn Observer,
    /// One for each component.
    channels: Vec<Channel>,
    survey: Survey,
    /// What a constant term adds to a score.
    price: f64,
    preparation: Mutex<Preparation>,
}

impl<'a> Splines<'a> {
    pub fn new(problem: &'a Problem<'a>, observer: &'a dyn Observer) -> Self {
        let system = &problem.system;
        let channels: Vec<Channel> =
            (0..system.component_count()).map(|component| Channel::new(problem, component)).collect();
        let searched = problem.model.equations.iter().filter(|equation| !equation.candidates.is_empty()).count();
        let price = priors::price(system.candidates().len() as f64 / searched.max(1) as f64);
        let survey = Survey::new(problem, &channels);
        if std::env::var("TRACE").is_ok() {
            eprintln!(
                "survey onset {:?} lengths {:?} resolved {} t={:.2}",
                survey.onset,
                survey.lengths,
                survey.is_resolved,
                clock()
            );
            for own in survey.sketches.iter().flatten() {
                let i = &own.instrument;
                eprintln!(
                    "  cells {:?} prior {:?} amp {:.3e} noise {:.3e} {:.3e} mem {:.2} off {:.2e} gain {:.2e} score {:.1}",
                    own.meshes[0].knots.iter().map(|k| k.breaks.len() - 1).collect::<Vec<_>>(),
                    own.lengths,
                    own.amplitude,
                    i.noise.floor,
                    i.noise.share,
                    i.memory,
                    i.offsets,
                    i.gains,
                    own.score
                );
            }
        }
        Self { problem, observer, survey, channels, price, preparation: Mutex::default() }
    }
}

pub fn clock() -> f64 {
    std::fs::read_to_string("/proc/self/stat").unwrap().split(' ').nth(13).unwrap().parse::<f64>().unwrap() / 100.0
}

fn trace(splines: &Splines, what: &str, s: &Solution, level: usize) {
    static LEVEL: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    if *LEVEL.get_or_init(|| std::env::var("TRACE").map_or(0, |v| v.parse().unwrap())) < level {
        return;
    }
    let model = splines.problem.model;
    let name = |u: usize| match splines.problem.system.roles[u] {
        crate::unknowns::Role::Param(_) => model.params[u].name.clone(),
        crate::unknowns::Role::Candidate(c) => {
            format!("{}:{}", c.equation, model.equations[c.equation].candidates[c.term].text)
        }
        crate::unknowns::Role::Probe(c) => {
            format!("{}?{}", c.equation, model.equations[c.equation].probes[c.term].text)
        }
    };
    let law: Vec<String> =
        s.free.iter().take(14).map(|&u| format!("{:.3e} {}", s.state.unknowns[u], name(u))).collect();
    let e = |v: &[f64]| v.iter().take(4).map(|x| format!("{x:.1e}")).collect::<Vec<_>>().join(",");
    let ins: Vec<String> = s
        .beliefs
        .instruments
        .iter()
        .take(3)
        .map(|i| {
            format!(
                "{:.1e}+{:.2}{}{}{}{}{}",
                i.noise.floor,
                i.noise.share,
                if i.memory > 0.0 { format!(" m{:.2}", i.memory) } else { String::new() },
                if i.offsets > 0.0 { format!(" o{:.1e}", i.offsets) } else { String::new() },
                if i.gains > 0.0 { " g" } else { "" },
                if i.noise.is_unequal { " u" } else { "" },
                if i.noise.outliers.is_empty() { String::new() } else { format!(" x{}", i.noise.outliers.len()) }
            )
        })
        .collect();
    eprintln!(
        "{what} {:.2}s r{} {:.1} n{:?} s[{}] g[{}] a[{}] mis {:.2} [{}] {}",
        clock(),
        s.recipe,
        s.score(),
        s.meshes()[0].knots.iter().map(|k| k.size()).collect::<Vec<_>>(),
        e(&s.beliefs.slacks),
        e(&s.marks.slack_freedoms),
        e(&s.beliefs.amplitudes[..1]),
        s.marks.misfit,
        ins.join("|"),
        law.join(", ")
    );
}

impl Estimator for Splines<'_> {
    type Solution = Solution;

    const NAME: &'static str = "splines";

    fn effort(&self) -> Effort {
        Effort { selections: 10, reviews: 4, proposals: 5, refits_rivals: true, needs_second_start: false }
    }

    fn start(&self, finished: &[Start<Solution>]) -> Result<Option<Solution>> {
        self.next_start(finished)
    }

    fn selection(&self, solution: &Solution) -> Result<Selection> {
        let free = [self.problem.system.open_params(), self.problem.system.candidates()].concat();
        Ok(match self.profile(solution, free) {
            Some(profile) => Selection::Open(Box::new(profile)),
            None => Selection::Failed,
        })
    }

    fn refit(&self, from: &Solution, unknowns: &Unknowns) -> Result<Solution> {
        let (system, mut solution) = (&self.problem.system, from.clone());
        solution.free = system.open_params();
        for (unknown, &value) in unknowns.iter().enumerate() {
            if system.roles[unknown].coefficient().is_some() {
                solution.state.unknowns[unknown] = value;
                solution.free.extend((value != 0.0).then_some(unknown));
            }
        }
        self.fit(solution, Plan { rival: from.marks.score, ..Plan::FULL })
    }

    fn lag(&self, challenger: &Solution, holder: &Solution) -> Result<f64> {
        // Any law beats a fit with no score.
        let [challenger, holder] = [challenger, holder].map(|own| own.score().min(1e12));
        Ok(challenger - holder)
    }

    fn pending(&self, solution: &Solution) -> Option<&'static str> {
        refinement::refined(solution).map(|_| "refine knots")
    }

    fn advance(&self, mut solution: Solution) -> Result<Solution> {
        if let Some(meshes) = refinement::refined(&solution) {
            let finer = self.fit(solution.on(meshes), Plan::FULL)?;
            if finer.score() < solution.score() - GAIN_OF_KNOTS {
                return Ok(finer);
            }
        }
        solution.marks.unresolved.clear();
        Ok(solution)
    }

    fn post_train(&self, solution: Solution) -> Result<Solution> {
        self.plainest(solution)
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
            ExperimentFit {
                domain: problem.domains[experiment],
                periods: problem.periods(experiment),
                components: problem.system.components.clone(),
                patches: Vec::new(),
                splines: (0..self.channels.len()).map(spline).collect(),
                inputs: problem.signals[experiment].clone(),
            }
        };
        Fit { experiments: solution.meshes().iter().enumerate().map(experiment).collect() }
    }

    fn recognises(&self, solution: &Solution) -> bool {
        solution.meshes().len() == self.problem.experiments.len()
            && solution.state.unknowns.len() == self.problem.system.roles.len()
            && solution.beliefs.instruments.len() == self.channels.len()
    }
}
