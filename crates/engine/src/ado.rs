//! Alternating direction optimisation (Chen, Liu and Sun), for any estimator.
//!
//! Each independent start is pre-trained, and then alternates selecting terms on the profile with refitting.
//! The best start is post-trained, its terms are reviewed on all the data, and the verdict is given.

use pidlc_model::{Law, StageRecord};
use serde::{Deserialize, Serialize};

use crate::checkpoint::Checkpoint;
use crate::estimator::{Assessment, Estimator, Result, Start};
use crate::problem::Problem;
use crate::search::{self, Findings, Reviewed, formulas};
use crate::unknowns::law::{Errors, law};
use crate::unknowns::terms;
use crate::verdict::{self, Case};
use crate::{EngineError, Observer, Outcome, Progress};

/// How many stages are left is not known in advance. Progress is shown as if this many were, on average.
const TYPICAL_STAGES: f64 = 10.0;

/// A run between two stages.
#[derive(Serialize, Deserialize)]
struct State<Solution> {
    next: Stage<Solution>,
    /// The finished starts, the best first.
    starts: Vec<Start<Solution>>,
    history: Vec<StageRecord>,
}

/// A stage, and the solution that it works on. `done` counts the earlier stages of its kind.
#[derive(Serialize, Deserialize)]
enum Stage<Solution> {
    Start,
    Select { solution: Solution, done: usize },
    EndStart(Solution),
    PostTrain(Solution),
    Review { solution: Solution, done: usize },
}

pub fn run<E: Estimator>(
    problem: &Problem,
    estimator: &E,
    resume: Option<Checkpoint>,
    observer: &dyn Observer,
) -> Result<Outcome> {
    let (effort, roles) = (estimator.effort(), &problem.system.roles);
    let mut shown = resume.as_ref().and_then(Checkpoint::law).cloned();
    let mut state = resume.map_or(Ok(State::new()), |checkpoint| State::resume(problem, estimator, &checkpoint))?;
    loop {
        let State { next: stage, mut starts, mut history } = state;
        let pending = stage.solution().and_then(|solution| estimator.pending(solution));
        let name = pending.unwrap_or(stage.name(starts.is_empty()));
        let fraction = 1.0 - (-(history.len() as f64) / TYPICAL_STAGES).exp();
        observer.progress(Progress { stage: name, fraction, law: shown.as_ref() });
        let trains = pending.is_some() || !matches!(stage, Stage::EndStart(_) | Stage::Review { .. });

        let next = match stage {
            stage if pending.is_some() => stage.map(|solution| estimator.advance(solution))?,
            Stage::Start => match estimator.start(&starts)? {
                Some(solution) => Stage::select(solution, 0, effort.selections),
                None => {
                    state = State { next: Stage::PostTrain(estimator.adopt(&starts)), starts, history };
                    continue;
                }
            },
            Stage::Select { solution, done } => match search::alternate(problem, estimator, solution)? {
                (solution, true)
                    if effort.needs_second_start || !search::is_known(roles, estimator, &solution, &starts) =>
                {
                    Stage::select(solution, done + 1, effort.selections)
                }
                (solution, _) => Stage::EndStart(solution),
            },
            Stage::EndStart(solution) => {
                match starts.first().and_then(|best| estimator.enlarged(&solution, &best.solution)) {
                    Some(solution) => Stage::select(solution, 1, effort.selections),
                    None => {
                        starts = search::rank(estimator, starts, solution)?;
                        Stage::Start
                    }
                }
            }
            Stage::PostTrain(solution) => Stage::Review { solution: estimator.post_train(solution)?, done: 0 },
            Stage::Review { solution, done } => {
                let assessment = estimator.assess(&solution, &starts)?;
                match search::review(problem, estimator, &solution, &assessment, &starts, done < effort.reviews)? {
                    Reviewed::Changed(solution) => Stage::Review { solution, done: done + 1 },
                    Reviewed::Final(findings) => {
                        return conclude(problem, estimator, &solution, &assessment, findings, history, observer);
                    }
                }
            }
        };

        history.extend(next.solution().filter(|_| trains).map(|solution| record(problem, estimator, name, solution)));
        state = State { next, starts, history };
        shown = state.best_law(problem, estimator);
        observer.checkpoint(&Checkpoint::new(problem.settings, shown.clone(), &state));
    }
}

fn conclude<E: Estimator>(
    problem: &Problem,
    estimator: &E,
    solution: &E::Solution,
    assessment: &Assessment,
    findings: Option<Findings>,
    history: Vec<StageRecord>,
    observer: &dyn Observer,
) -> Result<Outcome> {
    let summary = estimator.summary(solution);
    let case = Case { problem, summary: &summary, assessment };
    let (mut discovery, rival) = verdict::judge(case, findings);
    if let Some(rival) = rival {
        discovery = verdict::with_sensor(problem, discovery, estimator.best_sensor(solution, &rival)?);
    }
    discovery.history = history;
    discovery.estimator = Some(E::NAME.to_owned());
    let closed = formulas::close(problem, estimator, solution, observer)?;
    let unknowns = estimator.summary(&closed.solution).unknowns;
    let discovery = verdict::with_formulas(case, discovery, &closed, &unknowns);
    Ok(Outcome { discovery, fit: estimator.fields(&closed.solution) })
}

fn record<E: Estimator>(problem: &Problem, estimator: &E, stage: &str, solution: &E::Solution) -> StageRecord {
    let summary = estimator.summary(solution);
    StageRecord {
        stage: stage.to_owned(),
        law: law(problem, &summary.unknowns, &Errors::unknown()),
        data_misfit: summary.misfit,
        physics_residual: summary.residual,
    }
}

impl<Solution: serde::de::DeserializeOwned> State<Solution> {
    fn new() -> Self {
        Self { next: Stage::Start, starts: Vec::new(), history: Vec::new() }
    }

    fn resume(
        problem: &Problem,
        estimator: &impl Estimator<Solution = Solution>,
        checkpoint: &Checkpoint,
    ) -> Result<Self> {
        let is_ours = |state: &Self| {
            let mut solutions = state.starts.iter().map(|start| &start.solution).chain(state.next.solution());
            solutions.all(|solution| estimator.recognises(solution))
        };
        checkpoint.state(problem.settings).filter(is_ours).ok_or(EngineError::ForeignCheckpoint)
    }

    /// The latest law, unless no terms have been selected for it or a finished start is still the better bet.
    fn best_law(&self, problem: &Problem, estimator: &impl Estimator<Solution = Solution>) -> Option<Law> {
        let best = self.starts.first().map(|best| estimator.summary(&best.solution));
        let latest = self.next.solution().filter(|_| !matches!(self.next, Stage::Select { done: 0, .. }));
        let latest = latest.map(|solution| estimator.summary(solution)).filter(|latest| {
            let roles = &problem.system.roles;
            best.as_ref().is_none_or(|best| terms::agree(roles, &best.unknowns, &latest.unknowns, &latest.units))
        });
        latest.or(best).map(|summary| law(problem, &summary.unknowns, &Errors::unknown()))
    }
}

impl<Solution> Stage<Solution> {
    fn select(solution: Solution, done: usize, most: usize) -> Self {
        if done < most { Self::Select { solution, done } } else { Self::EndStart(solution) }
    }

    fn name(&self, is_first_start: bool) -> &'static str {
        match self {
            Self::Start if is_first_start => "fit data",
            Self::Start => "start",
            Self::Select { .. } => "select and retrain",
            Self::EndStart(_) => "compare starts",
            Self::PostTrain(_) => "post-train",
            Self::Review { .. } => "review",
        }
    }

    fn solution(&self) -> Option<&Solution> {
        match self {
            Self::Start => None,
            Self::Select { solution, .. } | Self::Review { solution, .. } => Some(solution),
            Self::EndStart(solution) | Self::PostTrain(solution) => Some(solution),
        }
    }

    fn map(self, change: impl FnOnce(Solution) -> Result<Solution>) -> Result<Self> {
        Ok(match self {
            Self::Start => Self::Start,
            Self::Select { solution, done } => Self::Select { solution: change(solution)?, done },
            Self::EndStart(solution) => Self::EndStart(change(solution)?),
            Self::PostTrain(solution) => Self::PostTrain(change(solution)?),
            Self::Review { solution, done } => Self::Review { solution: change(solution)?, done },
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::Settings;
    use crate::estimator::exact::Setup;

    #[derive(Default)]
    struct Keeper(Mutex<Vec<Checkpoint>>);

    impl Observer for Keeper {
        fn checkpoint(&self, checkpoint: &Checkpoint) {
            self.0.lock().unwrap().push(checkpoint.clone());
        }
    }

    #[test]
    fn every_checkpoint_resumes_to_the_same_result() {
        Setup::default().with(|exact| {
            let keeper = Keeper::default();
            let unbroken = run(exact.problem, exact, None, &keeper).unwrap().discovery;
            let stages: Vec<&str> = unbroken.history.iter().map(|record| record.stage.as_str()).collect();
            let select = "select and retrain";
            assert_eq!(stages, ["fit data", select, select, "start", select, select, "post-train"]);
            let checkpoints = keeper.0.into_inner().unwrap();
            assert!(checkpoints[0].law().is_none() && checkpoints[1..].iter().all(|own| own.law().is_some()));
            for checkpoint in checkpoints {
                assert_eq!(run(exact.problem, exact, Some(checkpoint), &()).unwrap().discovery, unbroken);
            }
        });
    }

    #[test]
    fn a_checkpoint_of_another_run_is_refused() {
        Setup::default().with(|exact| {
            let (ours, theirs) = (exact.problem.settings, &Settings { seed: 1, ..Settings::default() });
            let at = |solution: Vec<f64>| State { next: Stage::PostTrain(solution), ..State::new() };
            for checkpoint in [
                Checkpoint::new(theirs, None, &at(exact.unknowns(&[]))),
                Checkpoint::new(ours, None, &at(vec![0.0])),
                Checkpoint::new(ours, None, &"another estimator's state"),
            ] {
                assert_eq!(
                    run(exact.problem, exact, Some(checkpoint), &()).err(),
                    Some(EngineError::ForeignCheckpoint)
                );
            }
        });
    }
}
