//! Fits a sum of shapes by variable projection: amplitudes are solved for exactly, and settings take damped
//! Gauss-Newton steps with Kaufman's Jacobian.

use std::sync::Arc;

use crate::likelihood::{Likelihood, Size};
use crate::ridge::{Ridge, Solution, add_scaled, deviation, dot, mean};
use crate::shape::Term;

const MOST_STEPS: usize = 40;
/// A step that lowers the loss by less than this, plus this share of it, is the last.
const SETTLED: f64 = 1e-3;
/// Of a setting, for a finite difference.
pub const NUDGE: f64 = 1e-7;
/// The width of the amplitudes' prior during a descent, in sizes of the curve. Terms may cancel to that degree.
pub const BROAD: f64 = 30.0;

/// What all the forms of a search share.
#[derive(Debug)]
pub struct Problem {
    pub likelihood: Likelihood,
    pub size: Size,
}

/// A sum whose amplitudes are still open.
#[derive(Clone, Debug)]
pub struct Sum {
    pub problem: Arc<Problem>,
    pub has_constant: bool,
    pub terms: Vec<Term>,
}

/// `(shape - centre) * factor` has the curve's size, so that amplitudes have no units.
#[derive(Clone, Copy)]
pub struct Scaling {
    pub centre: f64,
    pub factor: f64,
}

impl Scaling {
    pub fn apply(self, values: Vec<f64>) -> Vec<f64> {
        values.into_iter().map(|value| (value - self.centre) * self.factor).collect()
    }
}

/// A sum with its best amplitudes, the constant's first.
pub struct Projected {
    pub sum: Sum,
    /// What the likelihood sees of a unit of each amplitude.
    pub columns: Vec<Vec<f64>>,
    pub solution: Solution,
}

impl Sum {
    pub fn settings(&self) -> impl Iterator<Item = f64> {
        self.terms.iter().flat_map(|term| term.settings.iter().copied())
    }

    pub fn moved(&self, steps: &[f64]) -> Self {
        let mut moved = self.clone();
        let settings = moved.terms.iter_mut().flat_map(|term| &mut term.settings);
        settings.zip(steps).for_each(|(setting, step)| *setting += step);
        moved
    }

    /// For a term's values over the range. Beside a constant only its variation counts.
    pub fn scaling(&self, values: &[f64]) -> Scaling {
        let Size { whole, spread } = self.problem.size;
        let (centre, size) = if self.has_constant { (mean(values), spread) } else { (0.0, whole) };
        Scaling { centre, factor: size / deviation(values, centre) }
    }

    /// What the likelihood sees of a term, unless the term is unfit for the range.
    pub fn column(&self, term: &Term) -> Option<Vec<f64>> {
        let values = term.regular_values(&self.problem.likelihood.at)?;
        let scaling = self.scaling(&values);
        // A term that is flat but for rounding has no shape.
        let varies =
            scaling.factor.is_normal() && (scaling.centre * scaling.factor).abs() < 1e6 * self.problem.size.spread;
        varies.then(|| self.problem.likelihood.observe(&scaling.apply(values)))
    }

    /// `breadth` is the width of the amplitudes' prior.
    pub fn project(self, breadth: f64) -> Option<Projected> {
        let Problem { likelihood, size } = &*self.problem;
        let constant = self.has_constant.then(|| Some(likelihood.observe(&vec![size.whole; likelihood.at.len()])));
        let columns = constant.into_iter().chain(self.terms.iter().map(|term| self.column(term)));
        let columns: Vec<Vec<f64>> = columns.collect::<Option<_>>()?;
        let solution = Ridge::new(columns.iter().map(|column| (column, breadth))).solve(&likelihood.targets);
        Some(Projected { sum: self, columns, solution }).filter(|projected| projected.loss().is_finite())
    }

    /// The same shapes at the nearest best settings.
    pub fn descend(self) -> Option<Projected> {
        let mut best = self.project(BROAD)?;
        let (mut tangents, mut damping) = (best.tangents(), 1.0);
        for _ in 0..if tangents.is_empty() { 0 } else { MOST_STEPS } {
            let (steps, promised) = best.step(&tangents, damping);
            if best.loss() - promised < SETTLED * (1.0 + best.loss()) {
                break;
            }
            match best.sum.moved(&steps).project(BROAD).filter(|next| next.loss() < best.loss()) {
                Some(next) => (tangents, best, damping) = (next.tangents(), next, damping / 5.0),
                // Enough to shorten the step by a good part, whatever the noise.
                None => damping = (4.0 * damping).max((best.loss() - promised) / dot(&steps, &steps)),
            }
        }
        Some(best)
    }
}

impl Projected {
    /// The misfit plus the priors' penalties.
    pub fn loss(&self) -> f64 {
        self.solution.loss() + self.sum.settings().map(|setting| setting * setting).sum::<f64>()
    }

    /// What the likelihood sees of a unit of each setting.
    pub fn tangents(&self) -> Vec<Vec<f64>> {
        let own = self.columns.iter().zip(&self.solution.weights).skip(self.sum.has_constant.into());
        let mut tangents = Vec::new();
        for (term, (column, amplitude)) in self.sum.terms.iter().zip(own) {
            for setting in 0..term.settings.len() {
                let mut nudged = term.clone();
                nudged.settings[setting] += NUDGE;
                let nudged = self.sum.column(&nudged).unwrap_or_else(|| column.clone());
                tangents.push(nudged.iter().zip(column).map(|(to, from)| amplitude * (to - from) / NUDGE).collect());
            }
        }
        tangents
    }

    /// The problem in amplitudes and settings together, with the widths of their priors.
    pub fn linearised(&self, breadth: f64, tangents: &[Vec<f64>], width: f64) -> Ridge {
        let columns = self.columns.iter().map(|column| (column, breadth));
        Ridge::new(columns.chain(tangents.iter().map(|tangent| (tangent, width))))
    }

    /// A change of the settings, and the loss that it promises.
    fn step(&self, tangents: &[Vec<f64>], damping: f64) -> (Vec<f64>, f64) {
        // The prior pulls a setting to zero and damping holds it, which together make one Gaussian.
        let pulls: Vec<f64> = self.sum.settings().map(|setting| setting / (1.0 + damping)).collect();
        let mut targets = self.sum.problem.likelihood.targets.clone();
        tangents.iter().zip(&pulls).for_each(|(tangent, &pull)| add_scaled(&mut targets, pull, tangent));
        let solution = self.linearised(BROAD, tangents, (1.0 + damping).powf(-0.5)).solve(&targets);
        let steps = solution.weights[self.columns.len()..].iter().zip(&pulls).map(|(weight, pull)| weight - pull);
        (steps.collect(), solution.loss() + damping * (1.0 + damping) * dot(&pulls, &pulls))
    }
}
