//! Which estimator fits a problem.
//!
//! Splines fit fields of one coordinate. In space, dense readings get a first guess from the weak form, which stands if
//! it is sure and precise. Otherwise the networks go on from it, since they alone bridge scarce sensors. But they take
//! the law as exact and the sensors as ideal, so where either fails there is a second opinion.

use pidlc_model::{Discovery, Verdict};

use crate::estimator::networks::{Calibration, Networks, Trainer};
use crate::estimator::paper::Paper;
use crate::estimator::splines::Splines;
use crate::estimator::weak::WeakForm;
use crate::estimator::{Guess, Result};
use crate::problem::Problem;
use crate::unknowns::law::unknowns_of;
use crate::{Checkpoint, EngineError, EstimatorKind, Method, Observer, Outcome, Progress, ado};

/// A guess stands if each standard error is below this share of its coefficient.
const PRECISE: f64 = 0.01;
/// Noise below this share of the readings is mostly the networks' own error, and says nothing of the sensors.
const CLEAN: f64 = 0.015;

pub fn run(problem: &Problem, resume: Option<Checkpoint>, observer: &dyn Observer) -> Result<Outcome> {
    let (settings, trainer) = (problem.settings, Trainer { problem, observer, calibrations: &[], guess: None });
    let kind = settings.chosen_estimator().or((problem.axis_count() == 1).then_some(EstimatorKind::Splines));
    match (settings.method, kind) {
        (Method::Paper, _) => ado::run(problem, &Paper(trainer), resume, observer),
        (_, Some(EstimatorKind::Splines)) => ado::run(problem, &Splines::new(problem, observer)?, resume, observer),
        (_, Some(EstimatorKind::Networks)) => ado::run(problem, &Networks(trainer), resume, observer),
        (_, None) => in_space(trainer, resume),
    }
}

fn in_space(trainer: Trainer, resume: Option<Checkpoint>) -> Result<Outcome> {
    let Trainer { problem, observer, .. } = trainer;
    let aside = &Aside { observer, stage: "first guess" };
    let weak = WeakForm::new(problem, observer);
    let guess = weak.as_ref().map(|weak| ado::run(problem, weak, None, aside)).transpose()?;
    let has_own_grid = weak.is_some_and(|weak| weak.has_own_grid());
    let guess = match guess {
        Some(guess) if is_final(&guess.discovery) => return Ok(guess),
        guess => guess,
    };
    let usable = guess.as_ref().map(|own| &own.discovery).filter(|own| own.verdict != Verdict::PoorFit);
    let start = usable.map(|own| Guess { unknowns: unknowns_of(problem, &own.law), has_rival: !own.rivals.is_empty() });
    let first = ado::run(problem, &Networks(Trainer { guess: start.as_ref(), ..trainer }), resume, observer)?;
    let trainer = Trainer { observer: &Aside { observer, stage: "second opinion" }, ..trainer };
    let best = with_calibrated_sensors(trainer, first)?;
    // Every start of the networks can patch the same flaw of theirs, such as a front too thin for them.
    let is_disputed = usable.is_some_and(|guess| kept_terms(guess) != kept_terms(&best.discovery));
    if best.discovery.verdict == Verdict::Confident && !is_disputed {
        Ok(best)
    } else {
        with_model_error(trainer, best, guess.filter(|_| has_own_grid))
    }
}

fn kept_terms(Discovery { law, .. }: &Discovery) -> Vec<Vec<usize>> {
    law.equations.iter().map(|equation| equation.found.iter().map(|(term, _)| *term).collect()).collect()
}

fn is_final(Discovery { verdict, law, .. }: &Discovery) -> bool {
    let found = law.equations.iter().flat_map(|equation| equation.found.iter().map(|(_, estimate)| estimate));
    *verdict == Verdict::Confident && found.chain(&law.params).all(|own| own.std_error <= PRECISE * own.value.norm())
}

/// Runs the networks again with the errors that their first fit shows in the sensors. That stands if it confirms them.
fn with_calibrated_sensors(trainer: Trainer, first: Outcome) -> Result<Outcome> {
    let is_confident = first.discovery.verdict == Verdict::Confident;
    if is_confident && first.discovery.noise.iter().flatten().all(|noise| noise.relative < CLEAN) {
        return Ok(first);
    }
    let calibrations = &Calibration::all(trainer.problem, &first.fit, !is_confident);
    let shows_flaws = calibrations.iter().any(|own| own.correction(trainer.problem, &first.fit).is_some());
    let may_hide_flaws =
        first.discovery.verdict == Verdict::PoorFit && calibrations.iter().any(Calibration::allows_offsets);
    if !shows_flaws && !may_hide_flaws {
        return Ok(first);
    }
    let second = ado::run(trainer.problem, &Networks(Trainer { calibrations, ..trainer }), None, trainer.observer)?;
    // A verdict that rested on ideal sensors falls with them, but a worse fit is no reason to change.
    let is_worse = second.discovery.verdict == Verdict::PoorFit && is_surer(&first, &second);
    Ok(if second.discovery.corrections.is_empty() || is_worse { first } else { second })
}

/// Asks an estimator that lets the law be slightly wrong: the splines, or the guess where those would cost too much.
///
/// A law that fits gives way only where dense readings or flawed sensors make the splines the better judge.
/// Always taking the surer of two verdicts would make both too sure.
fn with_model_error(
    Trainer { problem, observer, .. }: Trainer,
    best: Outcome,
    guess: Option<Outcome>,
) -> Result<Outcome> {
    let splines = (!problem.has_many_axes()).then(|| Splines::new(problem, observer)).transpose()?;
    let Some(splines) = splines.filter(Splines::is_affordable) else {
        // The networks began from an ambiguous guess, so they have added nothing unless they have settled its doubt.
        let has_added_nothing =
            |guess: &Outcome| is_ambiguous(&best) || may_only_patch(&best.discovery, &guess.discovery);
        let stands = |guess: &Outcome| is_surer(guess, &best) || (is_ambiguous(guess) && has_added_nothing(guess));
        return Ok(guess.filter(stands).unwrap_or(best));
    };
    let is_dense = splines.are_readings_dense();
    let is_open = match best.discovery.verdict {
        Verdict::Confident => is_dense,
        Verdict::Ambiguous => is_dense || !best.discovery.corrections.is_empty(),
        Verdict::PoorFit => true,
    };
    if !is_open {
        return Ok(best);
    }
    match ado::run(problem, &splines, None, observer) {
        Ok(second) if miss_the_same_term(&second, &best) => Ok(best),
        Ok(second) if is_surer(&second, &best) || (is_dense && second.discovery.verdict != Verdict::PoorFit) => {
            Ok(second)
        }
        Err(EngineError::Interrupted) => Err(EngineError::Interrupted),
        Ok(_) | Err(_) => Ok(best),
    }
}

/// Then the term explains the poor fit, and model error is no excuse for it.
fn miss_the_same_term(one: &Outcome, other: &Outcome) -> bool {
    let [one, other] = [one, other].map(|own| own.discovery.missing_terms.first().map(|own| (own.equation, &own.term)));
    one.is_some() && one == other
}

/// Whether a law is the guess with more terms, on flawed readings. Taken as exact, it may need those only for the flaws.
fn may_only_patch(law: &Discovery, guess: &Discovery) -> bool {
    let [own, guessed] = [law, guess].map(kept_terms);
    let holds = |(own, guessed): (&Vec<usize>, &Vec<usize>)| guessed.iter().all(|term| own.contains(term));
    !law.corrections.is_empty() && own != guessed && own.iter().zip(&guessed).all(holds)
}

fn is_ambiguous(outcome: &Outcome) -> bool {
    outcome.discovery.verdict == Verdict::Ambiguous
}

fn is_surer(one: &Outcome, other: &Outcome) -> bool {
    let doubt = |outcome: &Outcome| match outcome.discovery.verdict {
        Verdict::Confident => 0,
        Verdict::Ambiguous => 1,
        Verdict::PoorFit => 2,
    };
    doubt(one) < doubt(other)
}

/// Watches a run beside the networks'. It keeps no checkpoints, so a resumed run goes on from their last one and
/// comes to the same choice.
struct Aside<'a> {
    observer: &'a dyn Observer,
    stage: &'a str,
}

impl Observer for Aside<'_> {
    fn progress(&self, progress: Progress) {
        self.observer.progress(Progress { stage: self.stage, ..progress });
    }

    fn should_stop(&self) -> bool {
        self.observer.should_stop()
    }
}
