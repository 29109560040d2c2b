//! The tests of a law that is only nearly true: how far it may depart from the readings and still be trusted.

use pidlc_model::Verdict;

use super::Case;
use super::checks::{Test, test};
use crate::estimator::Departure;
use crate::unknowns::terms::{self, CORRECTION};

/// As shares of an equation's left side: the model error beyond which a law is only rough, and is no law at all.
const ROUGH_LAW: f64 = 0.1;
const NO_LAW: f64 = 0.3;
/// A term's form is established only if it is this many times the model error. A smaller one may just take up part
/// of something else, as viscous friction does of dry.
const ABOVE_THE_ERROR: f64 = 5.0;
/// As shares of a field's spread, beyond the noise: a solution that strays from the readings, and one that leaves them.
const STRAYS: f64 = 0.05;
const LEAVES: f64 = 0.5;
/// Structure in the residuals counts from this share of the field's spread.
const VISIBLE_STRUCTURE: f64 = 0.02;
/// Beyond this share of the readings, those that were set aside are no outliers but a part that the law misses.
const MOST_OUTLIERS: f64 = 0.1;

pub fn all(case: Case, departure: Departure) -> Vec<Test> {
    match departure {
        Departure::Solved { forward, structure } => {
            vec![model_error(case, ROUGH_LAW), forward_solve(forward), leftover(case, structure)]
        }
        // With no solution to compare, the law must be too nearly exact to stray.
        Departure::Unsolved { is_resolved } => vec![model_error(case, CORRECTION), resolution(is_resolved)],
    }
}

fn resolution(is_resolved: bool) -> Test {
    let detail = if is_resolved {
        "The grid resolves the fields, and leaves only white noise."
    } else {
        "The grid is too coarse, uneven or noisy for the fields to be fitted with no law, so the terms are rough."
    };
    test("resolution", Verdict::Ambiguous, is_resolved, detail.to_owned())
}

/// For an estimator that takes the law as exact. Large terms that cancel can leave a residual that is small beside
/// them, and yet a good part of the left side.
pub fn error_of_exact_law(case: Case) -> Test {
    size_of_error(case, ROUGH_LAW)
}

fn size_of_error(Case { problem, assessment, .. }: Case, limit: f64) -> Test {
    let errors = assessment.model_error.iter().copied().enumerate();
    let (worst, error) = errors.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    let left = &problem.model.equations[worst].lhs.text;
    let detail = format!("The model error is {:.1}% of `{left}` (limit {:.0}%).", 100.0 * error, 100.0 * limit);
    test("model error", if error <= NO_LAW { Verdict::Ambiguous } else { Verdict::PoorFit }, error <= limit, detail)
}

fn model_error(case @ Case { problem, summary, assessment }: Case, limit: f64) -> Test {
    let (equations, errors, whole) = (&problem.model.equations, &assessment.model_error, size_of_error(case, limit));
    let size = |unknown: usize| (summary.unknowns[unknown] / summary.units[unknown]).abs();
    let mut kept = terms::support(&problem.system.roles, &summary.unknowns).into_iter();
    let doubtful = kept.find(|(unknown, own)| {
        own.complexity > 0 && (CORRECTION..ABOVE_THE_ERROR * errors[own.equation]).contains(&size(*unknown))
    });
    let Some((unknown, own)) = doubtful.filter(|_| whole.check.passed) else { return whole };
    let detail = format!(
        "`{}` is only {:.1} times the model error, so it may stand for a term of another form.",
        equations[own.equation].candidates[own.term].text,
        size(unknown) / errors[own.equation]
    );
    test("model error", Verdict::Ambiguous, false, detail)
}

fn forward_solve(forward: f64) -> Test {
    let detail = format!(
        "Solved exactly, the law misses the readings by {:.1}% of their spread beyond the noise (limit {:.0}%).",
        100.0 * forward,
        100.0 * STRAYS
    );
    test(
        "forward solve",
        if forward <= LEAVES { Verdict::Ambiguous } else { Verdict::PoorFit },
        forward <= STRAYS,
        detail,
    )
}

fn leftover(Case { problem, assessment, .. }: Case, structure: f64) -> Test {
    let readings: usize = problem.experiments.iter().flat_map(|own| &own.readings).map(Vec::len).sum();
    let outliers = assessment.outliers.len() as f64 / readings as f64;
    let detail = if outliers > MOST_OUTLIERS {
        format!("{:.0}% of the readings were set aside (limit {:.0}%).", 100.0 * outliers, 100.0 * MOST_OUTLIERS)
    } else {
        format!(
            "The structure left in the residuals is {:.1}% of the field's spread (limit {:.0}%).",
            100.0 * structure,
            100.0 * VISIBLE_STRUCTURE
        )
    };
    test("structure", Verdict::Ambiguous, outliers <= MOST_OUTLIERS && structure <= VISIBLE_STRUCTURE, detail)
}
