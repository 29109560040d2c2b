//! How far the readings narrow the fields that a law allows, and how that changes with the law's unknowns.
//!
//! The loss alone shrinks the unknowns of a law that has slack, since smaller terms leave smaller residuals. The
//! evidence does not, for it also holds `ln det (P + D) − ln det P − m₀`. The slope of that is the *tilt*. Training adds
//! it to the loss, as the expectation step of Dempster, Laird and Rubin (1977) would.

use pidlc_model::real::Op;

use super::envelope::Envelope;
use super::jacobian::Jacobian;
use super::normal::Normal;
use super::objective::Objective;
use super::training::Linear;
use crate::algebra::dot;

/// The share of a direction over which a difference is taken.
const NUDGE: f64 = 1e-6;

/// Of one experiment.
pub struct Narrowing {
    /// The step back from the fit to the weights that the law and the priors alone like best.
    pub retreat: Vec<f64>,
    /// The weighted interior residuals there.
    pub least: Vec<f64>,
    /// The weights' covariance, and what the readings have taken from it.
    pub covariance: Envelope,
    pub lost: Envelope,
    /// The covariance that each interior residual has lost with the weights of its cell.
    pub lost_by_residuals: Jacobian,
    /// `ln det (P + D) − ln det P`.
    pub occam: f64,
}

impl Narrowing {
    pub fn new(normal: &Normal) -> Option<Self> {
        let (prior, (values, jacobian)) = (normal.prior.factor()?, &normal.residuals[0]);
        let (retreat, covariance) = (prior.solve(&normal.prior_slope), normal.factor.selected_inverse());
        let mut lost = prior.selected_inverse();
        lost.subtract(&covariance);
        Some(Self {
            least: values.iter().zip(jacobian.times(&retreat)).map(|(value, removed)| value - removed).collect(),
            lost_by_residuals: jacobian.covariances(&lost),
            occam: normal.factor.log_determinant() - prior.log_determinant(),
            retreat,
            covariance,
            lost,
        })
    }
}

impl Objective<'_> {
    /// Half the slope by each unknown, in its unit, from the equations that pass `counts`.
    ///
    /// Each residual's part is the change of its columns along one direction of its jets, so one more evaluation
    /// gives it for all unknowns.
    pub fn tilts(
        &self,
        linear: &Linear,
        free: &[usize],
        narrowings: &[&Narrowing],
        counts: impl Fn(usize) -> bool,
    ) -> Vec<f64> {
        let (system, site) = (&self.splines.problem.system, &self.layout.sites[0]);
        let (parts, mut tilts) = (site.parts.len(), vec![0.0; system.roles.len()]);
        let weighed = |own: &&Narrowing| {
            let (mut least, mut lost) = (own.least.clone(), own.lost_by_residuals.clone());
            self.weigh_ripples(0, &mut least, 1);
            self.weigh_ripples(0, &mut lost.entries, lost.width);
            (least, lost)
        };
        let is_needed = (0..system.equation_count).any(&counts);
        let weighed: Vec<(Vec<f64>, Jacobian)> = narrowings.iter().filter(|_| is_needed).map(weighed).collect();
        for (part, &(residual, _)) in site.parts.iter().enumerate() {
            let (here, weights) = (&linear.rows[0][part], &self.weights[0][part]);
            if residual >= system.equation_count || !counts(residual) || here.positions.is_empty() {
                continue;
            }
            let jets = self.jets(site, &linear.state);
            for (component, order) in system.jets(residual, |unknown| free.binary_search(&unknown).is_ok()) {
                let (stride, designs) = (self.splines.channels.len(), site.designs(self.solution.meshes(), order));
                let direction =
                    designs.iter().zip(narrowings).zip(&weighed).flat_map(|((design, own), (least, lost))| {
                        design.apply(&own.retreat[component..], stride).enumerate().map(move |(point, retreat)| {
                            let row = point * parts + part;
                            let lost = lost.row(row)[component..].iter().step_by(stride);
                            NUDGE
                                * (lost.zip(design.row(point)).map(|(a, b)| a * b).sum::<f64>() - least[row] * retreat)
                        })
                    });
                jets.nudge(Op::Jet(component, order), direction);
            }
            let nudged = jets.rows_of(part, free);
            let least = weighed.iter().flat_map(|(least, _)| least.iter().skip(part).step_by(parts));
            let least: Vec<f64> = least.zip(weights).map(|(least, weight)| least * weight).collect();
            for (column, position) in here.positions.iter().enumerate() {
                let Some(moved) = nudged.positions.iter().position(|own| own == position) else { continue };
                let (from, to) = (here.columns.col_as_slice(column), nudged.columns.col_as_slice(moved));
                let change: f64 = weights.iter().zip(from.iter().zip(to)).map(|(w, (from, to))| w * (to - from)).sum();
                let tilt = -(dot(&least, from) + change / NUDGE) * self.solution.scales.units[free[*position]];
                tilts[free[*position]] += if tilt.is_finite() { tilt } else { 0.0 };
            }
        }
        // A tilt is a slope with no curvature, so it would carry off the waves that only their prior holds.
        self.splines.problem.bases.iter().for_each(|basis| tilts[basis.weights()].fill(0.0));
        tilts
    }
}
