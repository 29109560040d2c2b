//! What the data leave open about functions and varying coefficients.

use pidlc_model::Verdict;

use super::Case;
use super::checks::{SIZE_THAT_MATTERS, Test, test};
use crate::curves::{Basis, Owner};
use crate::unknowns::Unknowns;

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

/// How a rival differs, if other coefficients vary in it.
pub fn difference(case: Case, rival: &Unknowns) -> Option<String> {
    let differs = |basis: &&Basis| basis.varies(rival) != basis.varies(&case.assessment.unknowns);
    let differing: Vec<&Basis> = case.problem.bases.iter().filter(differs).collect();
    let along = differing.first()?.argument.name(case.problem.stated);
    let names: Vec<String> = differing.iter().map(|basis| name(case, basis)).collect();
    Some(format!("The data leave open whether {} varies in `{along}`.", names.join(" or ")))
}
