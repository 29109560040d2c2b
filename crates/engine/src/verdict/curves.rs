//! What the data leave open about functions and varying coefficients.

use pidlc_model::{Discovery, Law, ScoredLaw, Verdict};

use super::Case;
use super::checks::{SIZE_THAT_MATTERS, Test, test};
use crate::curves::{Basis, Owner};
use crate::search::LEAST_MARGIN;
use crate::search::formulas::Closed;
use crate::unknowns::Unknowns;
use crate::unknowns::law::with_curves;

/// A curve is known if its error is below this share of its size.
const LARGEST_ERROR: f64 = 0.5;

fn name(Case { problem, .. }: Case, basis: &Basis) -> String {
    match basis.owner {
        Owner::Function(index) => format!("`{}`", problem.stated.functions[index].name),
        Owner::Coefficient { equation, term } => {
            format!("the coefficient of `{}`", problem.stated.equations[equation].candidates[term].text)
        }
    }
}

/// A curve near zero has no size of its own, so it is enough that its error could not matter to its equation.
pub fn determined(case @ Case { problem, summary, assessment }: Case) -> Option<Test> {
    let error = |basis: &Basis| {
        let [size, error] = basis.sizes(&assessment.unknowns, &assessment.errors);
        error / size.max(SIZE_THAT_MATTERS * summary.units[basis.mean])
    };
    let free = problem.bases.iter().filter(|basis| basis.varies(&assessment.unknowns));
    let (error, basis) = free.map(|basis| (error(basis), basis)).max_by(|a, b| a.0.total_cmp(&b.0))?;
    let (name, share, limit) = (name(case, basis), 100.0 * error, 100.0 * LARGEST_ERROR);
    let detail = format!("The error of {name} is {share:.1}% of its size (limit {limit:.0}%).");
    Some(test("curves", Verdict::Ambiguous, error <= LARGEST_ERROR, detail))
}

/// Puts the formulas into the law, with the `unknowns` of their refit. One that has a close second is in doubt.
pub fn with_formulas<S>(case: Case, mut discovery: Discovery, closed: &Closed<S>, unknowns: &Unknowns) -> Discovery {
    let Case { problem, assessment, .. } = case;
    let unknowns = if closed.runners_up.is_empty() { &assessment.unknowns } else { unknowns };
    let law = with_curves(problem, unknowns, &assessment.errors, closed.curves.clone());
    discovery.law = Law { by_experiment: discovery.law.by_experiment, ..law };
    let Some(next) = closed.runners_up.iter().min_by(|a, b| a.lag.total_cmp(&b.lag)) else { return discovery };
    let (name, other) =
        (name(case, &problem.bases[next.curve]), next.form.as_ref().map_or("A free curve", |_| "Another formula"));
    let passed = next.lag >= LEAST_MARGIN;
    let detail = match passed {
        true => {
            format!("The formula for {name} leads every other, and a free curve, by {:.0} or more.", next.lag.floor())
        }
        false => {
            format!("{other} fits {name} nearly as well, so trust its values within their errors, but not its form.")
        }
    };
    if !passed {
        let mut curves = closed.curves.clone();
        curves[next.curve].1 = next.form.clone();
        let law = with_curves(problem, &next.unknowns, &assessment.errors, curves);
        discovery
            .rivals
            .insert(discovery.rivals.partition_point(|own| own.score < next.lag), ScoredLaw { law, score: next.lag });
        discovery.reasons.push(detail.clone());
        if discovery.verdict == Verdict::Confident {
            discovery.verdict = Verdict::Ambiguous;
        }
    }
    discovery.checks.push(test("formula", Verdict::Ambiguous, passed, detail).check);
    discovery
}

/// How a rival differs, if other coefficients vary in it.
pub fn difference(case: Case, rival: &Unknowns) -> Option<String> {
    let differs = |basis: &&Basis| basis.varies(rival) != basis.varies(&case.assessment.unknowns);
    let differing: Vec<&Basis> = case.problem.bases.iter().filter(differs).collect();
    let along = differing.first()?.argument.name(case.problem.stated);
    let names: Vec<String> = differing.iter().map(|basis| name(case, basis)).collect();
    Some(format!("The data leave open whether {} varies in `{along}`.", names.join(" or ")))
}
