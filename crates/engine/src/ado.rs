//! Alternating direction optimisation: the stages of a run, in order.
//!
//! 1. Fit tiles to the readings alone, which gives the noise and the size of every term.
//! 2. Search for the law on the most informative tiles, from independent starts, until two agree.
//!    Each start pre-trains with every candidate, then alternates selection and retraining.
//! 3. Fit all tiles to the best law, post-train its coefficients, and review the choice on all the data.

use std::collections::VecDeque;

use pidlc_model::Law;
use serde::{Deserialize, Serialize};

use crate::estimator::networks::training::Criterion;
use crate::estimator::networks::{Recipe, Run, State};
use crate::problem::Problem;
use crate::{EngineError, Fit, Method, Observer, Outcome, Progress, Settings, verdict};

/// How often a start may change its mind about the terms, and how often the review on all tiles may.
const SELECTIONS: usize = 4;
const REVIEWS: usize = 2;

/// A run between two stages.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint {
    settings: Settings,
    /// What is left to do. A stage may add to it.
    plan: VecDeque<Stage>,
    state: State,
}

impl Checkpoint {
    /// The best law so far, without standard errors. `None` before the first selection.
    pub fn law(&self) -> Option<&Law> {
        self.state.best_law.as_ref()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Stage {
    /// Lays out tiles and fits them to the readings alone.
    FitData,
    /// Begins an independent search, with new random networks unless it is the first.
    Start(Recipe),
    /// Brings in the equations at a given strength, under a penalty that thins the candidates out.
    Pretrain(f64),
    /// The first selection of a start, and retraining with its terms.
    Select,
    /// Selects on the unbiased profile and retrains, up to this many times while the terms change.
    Alternate(usize),
    /// Files the start's result, and begins another unless the best is confirmed.
    EndStart,
    /// Takes the best law to the tiles that the search did without.
    Spread,
    /// Splits the tiles that cannot hold their part of the field.
    Refine,
    /// Trains the tiles and the kept coefficients.
    PostTrain,
    /// Selects on all tiles, up to this many times while the terms change, then gives the verdict.
    Review(usize),
    PaperPretrain,
    PaperAlternate,
    PaperPostTrain,
}

pub fn run(problem: &Problem, resume: Option<Checkpoint>, observer: &dyn Observer) -> Result<Outcome, EngineError> {
    let mut checkpoint = match resume {
        Some(checkpoint) if checkpoint.settings == *problem.settings && checkpoint.state.fits(problem) => checkpoint,
        Some(_) => return Err(EngineError::ForeignCheckpoint),
        None => {
            Checkpoint { settings: problem.settings.clone(), plan: first_plan(problem).into(), state: State::default() }
        }
    };
    while let Some(stage) = checkpoint.plan.pop_front() {
        let done = checkpoint.state.history.len() as f64;
        let fraction = (done / (done + 1.0 + checkpoint.plan.len() as f64)).min(1.0 - (-done / 10.0).exp());
        observer.progress(Progress { stage: stage.name(), fraction, law: checkpoint.law() });
        let mut run = Run { problem, observer, state: &mut checkpoint.state };
        let next = match stage {
            Stage::FitData => run.fit_data().map(|()| vec![Stage::Start(run.state.current.recipe)])?,
            Stage::Start(recipe) => run.start(recipe).map(|()| SEARCH.to_vec())?,
            Stage::Pretrain(strength) => run.pretrain(strength).map(|()| vec![])?,
            Stage::Select => run.alternate(Criterion::Loss).map(|_| vec![])?,
            Stage::Alternate(left) => match run.alternate(Criterion::Misfit)? {
                true if left > 1 => vec![Stage::Alternate(left - 1)],
                _ => vec![],
            },
            Stage::EndStart if run.widen() => SEARCH[RESUMED..].to_vec(),
            Stage::EndStart => match run.end_start()? {
                Some(recipe) => vec![Stage::Start(recipe)],
                None => vec![Stage::Spread, Stage::Refine, Stage::PostTrain, Stage::Review(REVIEWS)],
            },
            Stage::Spread => run.spread().map(|()| vec![])?,
            Stage::Refine => run.refine().map(|()| vec![])?,
            Stage::PostTrain => run.post_train().map(|()| vec![])?,
            Stage::Review(left) => {
                let review = verdict::Review::new(&run)?;
                let better = if left > 0 { review.better_terms(&run) } else { None };
                if !better.map_or(Ok(false), |unknowns| run.try_terms(unknowns))? {
                    let discovery = review.conclude(&run)?;
                    return Ok(Outcome { discovery, fit: Fit::new(problem, &run.state.current.tiles) });
                }
                vec![Stage::Review(left - 1)]
            }
            Stage::PaperPretrain => run.paper_pretrain().map(|()| vec![])?,
            Stage::PaperAlternate => run.paper_alternate().map(|()| vec![])?,
            Stage::PaperPostTrain => return run.paper_post_train(),
        };
        if !matches!(stage, Stage::EndStart | Stage::Review(_)) {
            run.record(stage.name());
        }
        next.into_iter().rev().for_each(|stage| checkpoint.plan.push_front(stage));
        observer.checkpoint(&checkpoint);
    }
    Err(EngineError::ForeignCheckpoint)
}

/// One start. The equations come in gently, so that a wrong early law cannot bend the fields for good.
const SEARCH: [Stage; 7] = [
    Stage::Pretrain(0.01),
    Stage::Pretrain(0.1),
    Stage::Pretrain(1.0),
    Stage::Select,
    Stage::PostTrain,
    Stage::Alternate(SELECTIONS),
    Stage::EndStart,
];

/// Where a start takes up again once it is widened.
const RESUMED: usize = 4;

fn first_plan(problem: &Problem) -> Vec<Stage> {
    match problem.settings.method {
        Method::Default => vec![Stage::FitData],
        Method::Paper => {
            let alternations = vec![
                Stage::PaperAlternate;
                problem.settings.alternations.unwrap_or(crate::estimator::paper::ALTERNATIONS)
            ];
            [vec![Stage::PaperPretrain], alternations, vec![Stage::PaperPostTrain]].concat()
        }
    }
}

impl Stage {
    fn name(self) -> &'static str {
        match self {
            Self::FitData => "fit data",
            Self::Start(_) => "start",
            Self::Pretrain(_) | Self::PaperPretrain => "pre-train",
            Self::Select | Self::Alternate(_) | Self::PaperAlternate => "select and retrain",
            Self::EndStart => "compare starts",
            Self::Spread => "fit all tiles",
            Self::Refine => "refine tiles",
            Self::PostTrain | Self::PaperPostTrain => "post-train",
            Self::Review(_) => "review",
        }
    }
}
