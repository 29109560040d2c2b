//! What the fitted fields cannot tell apart: candidates that they make equal, and params that a latent field can absorb.

use faer::Mat;
use pidlc_model::Order;
use pidlc_model::real::OpId;

use super::Splines;
use super::objective::Objective;
use super::rows::{Jets, jet_of};
use super::solution::Solution;
use crate::algebra::{Cholesky, dot};
use crate::estimator::{Identity, Symmetry};
use crate::quadratic::Quadratic;
use crate::unknowns::{Coefficient, Role};

/// One thing stands for another if it leaves less than this share of it.
const LEFT_OVER: f64 = 0.015;
/// A part below this share takes no part.
const NEGLIGIBLE: f64 = 0.03;
/// Many products are nearly dependent along any one curve. Only relations among a few simple terms mean something.
const MOST_COMPLEX: usize = 2;
const MOST_PRODUCTS_IN_AN_IDENTITY: usize = 3;
/// This share of each curvature keeps columns that are exactly dependent solvable.
const RIDGE: f64 = 1e-12;

/// The combination of columns that is nearest to a target, and the sum of the squares that it leaves.
fn nearest(columns: &[&[f64]], target: &[f64]) -> Option<(Vec<f64>, f64)> {
    let mut quadratic = Quadratic::zero(columns.len());
    quadratic.add_rows(Mat::from_fn(target.len(), columns.len(), |row, own| columns[own][row]).as_ref(), target);
    (0..columns.len())
        .for_each(|at| quadratic.penalise(at, 0.0, RIDGE * quadratic.curvature[(at, at)] + f64::MIN_POSITIVE));
    let factors = Cholesky::regularised(quadratic.curvature.as_ref())?.solve(&quadratic.slope);
    Some((factors.clone(), dot(target, target) - dot(&factors, &quadratic.slope)))
}

impl Splines<'_> {
    /// The simplest linear relations among the candidates of the equation that has most, such as a conserved total.
    pub fn identities(&self, solution: &Solution) -> Vec<Identity> {
        let (system, site) = (&self.problem.system, &solution.layout(self).sites[0]);
        let simple = |&(unknown, term): &(usize, OpId)| match system.roles[unknown] {
            Role::Candidate(own) if own.complexity <= MOST_COMPLEX && !self.problem.model.is_complex() => {
                Some((own, term))
            }
            _ => None,
        };
        let lists = system
            .residuals
            .iter()
            .flat_map(|own| &own.parts)
            .map(|part| part.linear.iter().filter_map(simple).collect());
        let mut terms: Vec<(Coefficient, OpId)> = lists.max_by_key(Vec::len).unwrap_or_default();
        terms.sort_by_key(|(own, _)| own.complexity);
        let jets = Jets::new(self.problem, solution.meshes(), site, &solution.state);
        let (mut evaluator, level): (_, Vec<f64>) =
            (jets.evaluator(), site.shares.iter().map(|share| share.sqrt()).collect());
        let variation = |column: &[f64]| nearest(&[&level], column).map_or(0.0, |own| own.1);
        // The constant is always there to compare with, whether it is a candidate or not.
        let mut basis: Vec<(Option<Coefficient>, Vec<f64>)> = vec![(None, level.clone())];
        let mut identities: Vec<Identity> = Vec::new();
        for (own, term) in terms.into_iter().filter(|(own, _)| own.complexity > 0) {
            if identities
                .first()
                .is_some_and(|first| first.terms.iter().all(|(term, _)| term.complexity < own.complexity))
            {
                break;
            }
            let column: Vec<f64> =
                evaluator.numbers(term).iter().zip(&level).map(|(value, weight)| value * weight).collect();
            let Some((factors, left)) = nearest(&basis.iter().map(|own| &own.1[..]).collect::<Vec<_>>(), &column)
            else {
                continue;
            };
            let size = variation(&column);
            if left > LEFT_OVER * LEFT_OVER * size {
                basis.push((Some(own), column));
                continue;
            }
            let takes_part =
                |&at: &usize| at == 0 || factors[at].powi(2) * variation(&basis[at].1) > NEGLIGIBLE * NEGLIGIBLE * size;
            let parts: Vec<usize> = (0..basis.len()).filter(takes_part).collect();
            let Some((factors, left)) = nearest(&parts.iter().map(|&at| &basis[at].1[..]).collect::<Vec<_>>(), &column)
            else {
                continue;
            };
            if left <= LEFT_OVER * LEFT_OVER * size
                && (own.complexity == 1 || parts.len() <= MOST_PRODUCTS_IN_AN_IDENTITY)
            {
                let others = parts.iter().zip(&factors).filter_map(|(&at, factor)| Some((basis[at].0?, -factor)));
                let is_zero = factors[0].powi(2) * dot(&level, &level) < NEGLIGIBLE * NEGLIGIBLE * size;
                identities.push(Identity {
                    terms: others.chain([(own, 1.0)]).collect(),
                    total: if is_zero { 0.0 } else { factors[0] },
                });
            }
        }
        identities
    }

    /// The params that could undo a change of a latent field's scale or zero.
    pub fn symmetries(&self, solution: &Solution) -> Vec<Symmetry> {
        let (problem, free) = (self.problem, &solution.free);
        let is_latent = |field: &usize| self.channels[problem.system.components[*field][0]].count() == 0;
        let moves: Vec<(usize, bool)> = (0..problem.model.fields.len())
            .filter(is_latent)
            .flat_map(|field| [(field, true), (field, false)])
            .collect();
        if moves.is_empty() {
            return Vec::new();
        }
        let (objective, rows) = Objective::without_stiffness(self, solution, free);
        // How every residual changes with each free unknown by its own size, and then with each move.
        let mut changes = vec![Vec::new(); free.len() + moves.len()];
        for ((site, rows), weights) in objective.layout.sites.iter().zip(&rows).zip(&objective.weights) {
            let jets = objective.jets(site, &solution.state);
            for ((rows, weights), (residual, _)) in rows.iter().zip(weights).zip(&site.parts) {
                let (start, slack) = (changes[0].len(), solution.beliefs.slacks.get(*residual).unwrap_or(&1.0));
                changes.iter_mut().for_each(|own| own.resize(start + weights.len(), 0.0));
                for (own, &position) in rows.positions.iter().enumerate() {
                    let values = solution.state.by_experiment.get(free[position]);
                    for (experiment, at) in site.by_experiment() {
                        let value = values
                            .and_then(|own| own.get(experiment))
                            .unwrap_or(&solution.state.unknowns[free[position]]);
                        changes[position][start + at] = slack * weights[at] * rows.columns[(at, own)] * value;
                    }
                }
                for (op, slopes) in &rows.slopes {
                    let Some((component, order, _)) = jet_of(problem, *op) else { continue };
                    let shift = if order == Order::default() { solution.scales.spreads[component] } else { 0.0 };
                    for (changes, &(_, is_scale)) in changes[free.len()..]
                        .iter_mut()
                        .zip(&moves)
                        .filter(|(_, own)| own.0 == problem.field_of(component).0)
                    {
                        for (at, value) in jets.of(*op).into_iter().enumerate() {
                            changes[start + at] +=
                                slack * weights[at] * slopes[at] * if is_scale { value } else { shift };
                        }
                    }
                }
            }
        }
        let symmetry = |(index, &(field, is_scale)): (usize, &(usize, bool))| {
            let (target, others) = (&changes[free.len() + index], changes.iter().enumerate());
            let others: Vec<&[f64]> = others
                .filter(|(at, _)| *at < free.len() || moves[at - free.len()].0 != field)
                .map(|own| &own.1[..])
                .collect();
            let (factors, _) =
                nearest(&others, target).filter(|(_, left)| *left < LEFT_OVER * LEFT_OVER * dot(target, target))?;
            let takes_part = |&at: &usize| {
                factors[at].powi(2) * dot(others[at], others[at]) > NEGLIGIBLE * NEGLIGIBLE * dot(target, target)
            };
            let params =
                (0..free.len()).filter(takes_part).map(|at| free[at]).filter(|&own| own < problem.stated.params.len());
            Some(Symmetry { field, is_scale, params: params.collect() }).filter(|own| !own.params.is_empty())
        };
        moves.iter().enumerate().filter_map(symmetry).collect()
    }
}
