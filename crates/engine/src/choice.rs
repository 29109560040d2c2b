//! Which estimator fits a problem.
//!
//! Splines fit fields of one coordinate. In space the networks go first, since they alone bridge scarce sensors. But
//! they take the law as exact and the noise as white. Where that fails on two axes, the splines give a second opinion.

use pidlc_model::Verdict;

use crate::estimator::Result;
use crate::estimator::networks::{Networks, Trainer};
use crate::estimator::paper::Paper;
use crate::estimator::splines::Splines;
use crate::problem::Problem;
use crate::{Checkpoint, EngineError, EstimatorKind, Method, Observer, Outcome, Progress, ado};

pub fn run(problem: &Problem, resume: Option<Checkpoint>, observer: &dyn Observer) -> Result<Outcome> {
    let (settings, trainer) = (problem.settings, Trainer { problem, observer });
    let kind = settings.chosen_estimator().or((problem.axis_count() == 1).then_some(EstimatorKind::Splines));
    match (settings.method, kind) {
        (Method::Paper, _) => ado::run(problem, &Paper(trainer), resume, observer),
        (_, Some(EstimatorKind::Splines)) => ado::run(problem, &Splines::new(problem, observer)?, resume, observer),
        (_, Some(EstimatorKind::Networks)) => ado::run(problem, &Networks(trainer), resume, observer),
        (_, None) => reconsidered(problem, ado::run(problem, &Networks(trainer), resume, observer)?, observer),
    }
}

/// An ambiguous result stands unless the readings show that the sensors are not ideal. Taking the surer of two
/// equally valid verdicts would make both too sure.
fn reconsidered(problem: &Problem, first: Outcome, observer: &dyn Observer) -> Result<Outcome> {
    let verdict = first.discovery.verdict;
    if verdict == Verdict::Confident || problem.has_many_axes() {
        return Ok(first);
    }
    let observer = &SecondOpinion(observer);
    let splines = Splines::new(problem, observer)?;
    if !splines.is_affordable() || (verdict == Verdict::Ambiguous && !splines.sees_flawed_sensors()) {
        return Ok(first);
    }
    match ado::run(problem, &splines, None, observer) {
        Ok(second) if doubt(second.discovery.verdict) < doubt(verdict) => Ok(second),
        Err(EngineError::Interrupted) => Err(EngineError::Interrupted),
        Ok(_) | Err(_) => Ok(first),
    }
}

fn doubt(verdict: Verdict) -> u8 {
    match verdict {
        Verdict::Confident => 0,
        Verdict::Ambiguous => 1,
        Verdict::PoorFit => 2,
    }
}

/// Keeps no checkpoints, so a resumed run goes on from the networks' last one and comes to the same choice.
struct SecondOpinion<'a>(&'a dyn Observer);

impl Observer for SecondOpinion<'_> {
    fn progress(&self, progress: Progress) {
        self.0.progress(Progress { stage: "second opinion", ..progress });
    }

    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}
