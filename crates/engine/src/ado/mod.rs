//! Alternating direction optimisation: the stages of a run, in order.

mod fitting;
mod searching;
mod state;

use std::collections::VecDeque;

use pidlc_model::{Discovery, Law, Verdict};
use serde::{Deserialize, Serialize};

use state::{Run, State};

use crate::problem::Problem;
use crate::{EngineError, Fit, Observer, Outcome, Progress, Settings, knob};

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
    /// Gives the sampled tiles new random networks.
    Restart,
    /// Brings in the equations with every candidate, under a penalty that thins them out.
    Pretrain { strength: f64, simple_only: bool, hold: bool },
    /// Selects terms on the profile, then retrains with them.
    Alternate { strength: f64, simple_only: bool, hold: bool, unbiased: bool },
    /// Files the start's result, and decides whether another is needed.
    EndStart,
    /// Takes the best start's law to the tiles that were not sampled.
    Spread,
    /// Splits the tiles that cannot hold their part of the field.
    Refine,
    /// Trains all tiles and the kept coefficients.
    PostTrain,
}

impl Stage {
    fn name(self) -> &'static str {
        match self {
            Self::FitData | Self::Restart => "fit data",
            Self::Pretrain { .. } => "pre-train",
            Self::Alternate { .. } | Self::EndStart => "select and retrain",
            Self::Spread | Self::Refine => "fit all tiles",
            Self::PostTrain => "post-train",
        }
    }
}

/// One independent search.
fn start(number: usize) -> Vec<Stage> {
    let simple_only = knob("SIMPLE", 0.0) > 0.0;
    let hold = true;
    let top = knob("TOP", 10.0);
    let mut stages = if number == 0 { Vec::new() } else { vec![Stage::Restart] };
    stages.extend([0.01, 0.1, 1.0].map(|strength| Stage::Pretrain { strength, simple_only, hold }));
    stages.push(Stage::Alternate { strength: 1.0, simple_only, hold, unbiased: false });
    stages.extend([top.sqrt(), top, top].map(|strength| Stage::Alternate { strength, simple_only: false, hold: false, unbiased: false }));
    stages.push(Stage::EndStart);
    stages
}

pub fn run(problem: &Problem, resume: Option<Checkpoint>, observer: &dyn Observer) -> Result<Outcome, EngineError> {
    let mut checkpoint = resume.unwrap_or_else(|| Checkpoint {
        settings: problem.settings.clone(),
        plan: [vec![Stage::FitData], start(0)].concat().into(),
        state: State::default(),
    });
    let should_stop = || observer.should_stop();
    let clock = std::time::Instant::now();
    while let Some(stage) = checkpoint.plan.pop_front() {
        observer.progress(Progress { stage: stage.name(), fraction: 0.0, law: checkpoint.law() });
        let mut run = Run { problem, should_stop: &should_stop, state: &mut checkpoint.state };
        match stage {
            Stage::FitData => run.fit_data()?,
            Stage::Restart => run.restart()?,
            Stage::Pretrain { strength, simple_only, hold } => run.pretrain(strength, simple_only, hold)?,
            Stage::Alternate { strength, simple_only, hold, unbiased } => run.alternate(strength, simple_only, hold, unbiased)?,
            Stage::EndStart => {
                run.end_start();
                if run.state.starts.len() < knob("STARTS", 1.0) as usize {
                    checkpoint.plan.extend(start(run.state.starts.len()));
                } else {
                    checkpoint.plan.extend([Stage::Spread, Stage::PostTrain]);
                    checkpoint.plan.extend(vec![Stage::Refine; knob("REF", 0.0) as usize]);
                    checkpoint.plan.extend(vec![Stage::PostTrain; knob("POST", 2.0) as usize]);
                }
            }
            Stage::Spread => run.spread()?,
            Stage::Refine => run.refine()?,
            Stage::PostTrain => run.post_train()?,
        }
        run.record(stage.name());
        if knob("TRACE", 0.0) > 0.0 {
            run.trace(&format!("{:5.1}s {stage:?}", clock.elapsed().as_secs_f64()));
        }
        observer.checkpoint(&checkpoint);
    }
    let mut run = Run { problem, should_stop: &should_stop, state: &mut checkpoint.state };
    let law = run.final_law();
    let discovery = Discovery { law, verdict: Verdict::Ambiguous, reasons: vec![], checks: vec![], noise: vec![], outliers: vec![], rivals: vec![], by_size: vec![], evidence: vec![], next_sensor: None, worst_region: None, missing_terms: vec![], history: checkpoint.state.history, warnings: vec![] };
    Ok(Outcome { discovery, fit: Fit::new(problem, &checkpoint.state.current.tiles) })
}
