//! Closed forms: short formulas that may take the place of free curves.
//!
//! The profile gives a curve's likelihood, on which formulas are sought. The best few are written in the curve's own
//! waves and refitted on the readings, so that their scores and the free curve's are of one kind.

use faer::Mat;
use pidlc_forms::{Form, Likelihood};
use pidlc_model::{Argument, FittedFields, Jet, Order, Point};

use super::curves::{CurveProfile, positions};
use crate::algebra::{Cholesky, column, dot, product};
use crate::curves::{Basis, Owner};
use crate::estimator::{Estimator, Result};
use crate::problem::Problem;
use crate::quadratic::Quadratic;
use crate::unknowns::priors::PRECISION_OF_A_TERM;
use crate::{Fit, Observer, Progress};

const MOST_REFITS: usize = 3;
/// A formula that trails the free curve, or a better formula, by more than this on the profile will not win its refit.
const WORTH_A_REFIT: f64 = 10.0;
/// The readings say nothing of waves that cancel within the range. This much precision keeps them from rounding.
const FLOOR: f64 = 1e-2;

pub struct Closed<Solution> {
    /// Refitted with every formula that won.
    pub solution: Solution,
    /// For each curve, the places that the data cover, and its formula.
    pub curves: Vec<(Vec<f64>, Option<Form>)>,
    /// One for each curve that has a formula.
    pub runners_up: Vec<RunnerUp>,
}

/// The next best account of a curve that has a formula.
pub struct RunnerUp {
    pub curve: usize,
    /// `None` for the free curve.
    pub form: Option<Form>,
    pub unknowns: Vec<f64>,
    pub lag: f64,
}

/// A curve as a formula or left free, the solution with it, and its lag behind the free curve.
struct Account<Solution> {
    form: Option<Form>,
    solution: Solution,
    lag: f64,
}

/// What the readings say of one curve, with all else free to adapt.
struct Reading {
    likelihood: Likelihood,
    /// From the curve's values to its unknowns, in the data's units.
    projection: Mat<f64>,
    /// The misfit of the curve as the solution has it, and the score of the best free curve.
    present: f64,
    free: f64,
    /// What the estimator's score charges for a coefficient's mean, which stays free. A formula pays for that itself.
    occam_of_mean: f64,
}

pub fn close<E: Estimator>(
    problem: &Problem,
    estimator: &E,
    solution: &E::Solution,
    observer: &dyn Observer,
) -> Result<Closed<E::Solution>> {
    let mut closed = Closed { solution: solution.clone(), curves: Vec::new(), runners_up: Vec::new() };
    for (curve, basis) in problem.bases.iter().enumerate() {
        let (mut at, mut form) = (Vec::new(), None);
        if estimator.curve_priors(solution).is_free(curve) {
            observer.progress(Progress { stage: "closed forms", fraction: 1.0, law: None });
            at = basis.table(covered(problem, basis, &estimator.fields(solution)));
            let mut accounts = accounts(problem, estimator, &closed.solution, curve, &at)?.into_iter();
            if let (Some(best), Some(next)) = (accounts.next().filter(|best| best.form.is_some()), accounts.next()) {
                let unknowns = estimator.summary(&next.solution).unknowns;
                closed.runners_up.push(RunnerUp { curve, form: next.form, unknowns, lag: next.lag - best.lag });
                (closed.solution, form) = (best.solution, best.form);
            }
        }
        closed.curves.push((at, form));
    }
    Ok(closed)
}

/// Noise takes a field's readings beyond the values that the field itself has.
fn covered(problem: &Problem, basis: &Basis, fit: &Fit) -> [f64; 2] {
    let Argument::Field(field) = basis.argument else { return basis.range };
    let values = problem.experiments.iter().zip(&fit.experiments).flat_map(|(experiment, fit)| {
        let points: Vec<Point> = experiment.readings[field].iter().map(|reading| reading.point).collect();
        fit.evaluate(Jet { field, order: Order::default() }, &points)
    });
    let [low, high] = values.fold([f64::MAX, f64::MIN], |[low, high], own| [low.min(own.re), high.max(own.re)]);
    Some([low.max(basis.range[0]), high.min(basis.range[1])]).filter(|[low, high]| low < high).unwrap_or(basis.range)
}

/// The free curve and the formulas that come near it, best first.
fn accounts<E: Estimator>(
    problem: &Problem,
    estimator: &E,
    free: &E::Solution,
    curve: usize,
    at: &[f64],
) -> Result<Vec<Account<E::Solution>>> {
    let mut accounts = vec![Account { form: None, solution: free.clone(), lag: 0.0 }];
    let Some(first) = read(problem, estimator, free, curve, at)? else { return Ok(accounts) };
    let (forms, score) = (pidlc_forms::search(&first.likelihood, MOST_REFITS), |own: &Form| own.misfit() + own.cost());
    let least = forms.iter().map(score).fold(first.free, f64::min);
    for form in forms.iter().filter(|form| score(form) < least + WORTH_A_REFIT) {
        let mut unknowns = estimator.summary(free).unknowns;
        let values = product(first.projection.as_ref(), column(&form.values(at)));
        problem.bases[curve]
            .unknowns()
            .into_iter()
            .zip(values.col_as_slice(0))
            .for_each(|(own, &to)| unknowns[own] = to);
        let refit = estimator.refit_curves(free, &unknowns, estimator.curve_priors(free).holding(curve))?;
        let Some(second) = read(problem, estimator, &refit, curve, at)? else { continue };
        let Some(form) = form.refitted(&second.likelihood) else { continue };
        let lag = if estimator.effort().refits_rivals {
            estimator.lag(&refit, free)? - second.occam_of_mean - second.present + score(&form)
        } else {
            // Inexact refits differ by more than formulas do, so this one only gives a nearer profile.
            score(&form) - second.free
        };
        accounts.extend(lag.is_finite().then_some(Account { form: Some(form), solution: refit, lag }));
    }
    accounts.sort_by(|a, b| a.lag.total_cmp(&b.lag));
    Ok(accounts)
}

fn read<E: Estimator>(
    problem: &Problem,
    estimator: &E,
    solution: &E::Solution,
    curve: usize,
    at: &[f64],
) -> Result<Option<Reading>> {
    let (basis, others) = (&problem.bases[curve], estimator.curve_priors(solution).holding(curve));
    let Some(wide) = CurveProfile::new(problem, estimator, solution, basis.unknowns())? else { return Ok(None) };
    let (profile, own) = (&wide.profile, positions(&wide.profile.free, &basis.unknowns()));
    let reading = || {
        let mut whole = wide.loss_under(&others, &profile.free);
        own.iter().for_each(|&position| whole.penalise(position, 0.0, FLOOR));
        let (Quadratic { curvature, slope }, _) = whole.marginal(&own)?;
        let (factor, projection) = (Cholesky::regularised(curvature.as_ref())?, basis.projection(at)?);
        let (mut targets, mut root) = (-column(&slope), curvature.clone());
        factor.forward(targets.as_mut());
        factor.forward(root.as_mut());
        let targets = targets.col_as_slice(0).to_vec();
        let units: Vec<f64> = own.iter().map(|&position| profile.units[profile.free[position]]).collect();
        let rows = Mat::from_fn(own.len(), own.len(), |row, unknown| root[(row, unknown)] / units[unknown]);
        let values: Vec<f64> = basis.unknowns().into_iter().map(|unknown| profile.unknowns[unknown]).collect();
        let present = (product(rows.as_ref(), column(&values)) - column(&targets)).squared_norm_l2();

        let (zeros, loss) = (vec![0.0; profile.free.len()], wide.loss(&profile.free));
        let (priors, _) = others.clone().freeing(curve).likeliest(problem.bases, &loss, &profile.free, &zeros);
        let mut smooth = Quadratic { curvature: curvature.clone(), slope };
        let precisions = priors.precisions(problem.bases).into_iter().filter(|own| basis.weights().contains(&own.0));
        let mut free = priors.price(problem.bases, 1.0) - others.price(problem.bases, 1.0) - PRECISION_OF_A_TERM.ln();
        for (weight, precision) in precisions {
            smooth.penalise(1 + weight - basis.first, 0.0, precision);
            free -= precision.ln();
        }
        Some(Reading {
            present,
            free: free + dot(&targets, &targets) + smooth.marginal(&[])?.1,
            occam_of_mean: match basis.owner {
                Owner::Function(_) => 0.0,
                Owner::Coefficient { .. } => (curvature[(0, 0)] / PRECISION_OF_A_TERM).ln(),
            },
            likelihood: Likelihood { at: at.to_vec(), rows: product(rows.as_ref(), projection.as_ref()), targets },
            projection,
        })
    };
    Ok(reading())
}
