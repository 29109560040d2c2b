//! One experiment's normal equations, reduced to the unknowns that it shares with the others.

use std::collections::HashMap;

use faer::Mat;
use pidlc_model::Order;
use pidlc_model::real::OpId;

use super::envelope::{Envelope, Factor};
use super::jacobian::Jacobian;
use super::mesh::Design;
use super::objective::Objective;
use super::ripple;
use super::rows::{Rows, jet_of};
use super::solution::State;
use crate::algebra::{accumulate, add_gram, column, mirror_lower_triangle, product};
use crate::quadratic::Quadratic;

/// For one site, each experiment's design at the points that a lag reaches back to.
pub type Earlier = HashMap<(OpId, Order), Vec<Design>>;

pub struct Normal {
    /// The weighted residuals of each site, and their derivatives by the weights.
    pub residuals: Vec<(Vec<f64>, Jacobian)>,
    /// The same for each component's readings.
    pub readings: Vec<(Vec<f64>, Jacobian)>,
    /// The precision and the slope that the law and the priors give the weights, without the readings.
    pub prior: Envelope,
    pub prior_slope: Vec<f64>,
    /// Of the precision with the readings.
    pub factor: Factor,
    /// `L⁻¹` times the coupling of the weights to each free unknown and, last, times the weights' slope.
    coupling: Mat<f64>,
    /// The loss in the free unknowns, with the weights following them.
    pub quadratic: Quadratic,
}

impl Objective<'_> {
    pub fn earlier(&self, state: &State, rows: &[Vec<Rows>]) -> Vec<Earlier> {
        let of_site = |(site, rows): (_, &Vec<Rows>)| {
            let (jets, mut designs) = (self.jets(site, state), Earlier::new());
            for (op, _) in rows.iter().flat_map(|own| &own.slopes) {
                if let Some((_, order, Some(lag))) = jet_of(self.splines.problem, *op) {
                    designs.entry((lag, order)).or_insert_with(|| jets.earlier_designs(lag, order));
                }
            }
            designs
        };
        self.layout.sites.iter().zip(rows).map(of_site).collect()
    }

    /// The chain rule, from slopes by jets to derivatives by weights.
    fn residual_jacobian(&self, index: usize, experiment: usize, rows: &[Rows], earlier: &Earlier) -> Jacobian {
        let (site, stride) = (&self.layout.sites[index], self.splines.channels.len());
        let present = |order: Order| &site.designs(self.solution.meshes(), order)[experiment];
        let mut lags: Vec<(OpId, &Design)> = earlier.iter().map(|(&(lag, _), own)| (lag, &own[experiment])).collect();
        lags.sort_by_key(|(lag, _)| *lag);
        lags.dedup_by_key(|(lag, _)| *lag);
        // The points of a cell share their nodes, but not the nodes that a lag takes them to.
        let points_in_a_block = if lags.is_empty() { site.points_in_a_cell } else { 1 };
        let times: Vec<&Design> = [present(Order::default())].into_iter().chain(lags.iter().map(|own| own.1)).collect();
        let (range, span) = (site.ranges[experiment].clone(), times[0].offsets.len() * stride);
        let width = span * times.len();
        let mut jacobian = Jacobian::zeros(range.len() / points_in_a_block, points_in_a_block * rows.len(), width);
        for (block, weights) in jacobian.weights.chunks_mut(width).enumerate() {
            for (design, weights) in times.iter().zip(weights.chunks_mut(span)) {
                for (offset, weights) in design.offsets.iter().zip(weights.chunks_mut(stride)) {
                    let first = (design.corners[block * points_in_a_block] + offset) * stride;
                    weights.iter_mut().zip(first..).for_each(|(weight, own)| *weight = own);
                }
            }
        }
        for (part, (own, weights)) in rows.iter().zip(&self.weights[index]).enumerate() {
            for (op, slopes) in &own.slopes {
                let Some((component, order, lag)) = jet_of(self.splines.problem, *op) else { continue };
                let design = lag.map_or_else(|| present(order), |lag| &earlier[&(lag, order)][experiment]);
                let first = component + span * lags.iter().position(|own| Some(own.0) == lag).map_or(0, |at| at + 1);
                for (point, at) in range.clone().enumerate().filter(|(_, at)| weights[*at] != 0.0) {
                    let (row, slope) = (
                        &mut jacobian.entries[(point * rows.len() + part) * width + first..],
                        weights[at] * slopes[at],
                    );
                    row.iter_mut()
                        .step_by(stride)
                        .zip(design.row(point))
                        .for_each(|(entry, value)| *entry += slope * value);
                }
            }
        }
        self.weigh_ripples(index, &mut jacobian.entries, width);
        jacobian
    }

    /// One part's weighted derivatives by its free unknowns, in their units, at one experiment's points.
    pub fn columns(&self, (site, part): (usize, usize), experiment: usize, rows: &Rows, free: &[usize]) -> Mat<f64> {
        let (range, weights) = (&self.layout.sites[site].ranges[experiment], &self.weights[site][part]);
        let mut columns =
            Mat::from_fn(range.len(), rows.positions.len(), |point, own| match weights[range.start + point] {
                0.0 => 0.0,
                weight => {
                    weight
                        * rows.columns[(range.start + point, own)]
                        * self.solution.scales.units[free[rows.positions[own]]]
                }
            });
        let (points, kept) = (self.layout.sites[site].points_in_a_cell, [self.ripples[site][part]]);
        (0..columns.ncols()).for_each(|own| ripple::scale(columns.col_as_slice_mut(own), 1, points, &kept));
        columns
    }

    pub fn normal(
        &self,
        experiment: usize,
        state: &State,
        free: &[usize],
        rows: &[Vec<Rows>],
        earlier: &[Earlier],
    ) -> Option<Normal> {
        let (weights, mesh, stride) =
            (&state.weights[experiment], &self.solution.meshes()[experiment], self.splines.channels.len());
        let of_site = |(site, own): (usize, &Vec<Rows>)| {
            (
                self.weighted(site, experiment, |part| &own[part].values),
                self.residual_jacobian(site, experiment, own, &earlier[site]),
            )
        };
        let residuals: Vec<_> = rows.iter().enumerate().map(of_site).collect();
        let readings: Vec<_> =
            self.readouts[experiment].iter().map(|own| (own.errors(weights), own.jacobian(weights))).collect();

        let first =
            |row: usize| if row < stride * mesh.size() { row.saturating_sub(stride * mesh.band()) } else { row };
        let mut firsts: Vec<usize> = (0..weights.len()).map(first).collect();
        residuals.iter().chain(&readings).for_each(|(_, jacobian)| jacobian.reach(&mut firsts));
        let mut prior = Envelope::new(&firsts);
        let mut prior_slope = vec![0.0; weights.len()];
        for (values, jacobian) in &residuals {
            jacobian.add_gram(&mut prior);
            jacobian.add_pull(values, &mut prior_slope);
        }
        for (component, readout) in self.readouts[experiment].iter().enumerate() {
            let precision = self.solution.beliefs.amplitudes[component].powi(-2);
            self.layout.smoothness[experiment][component].add_to(&mut prior, precision, stride, component);
            let pull = self.roughness(experiment, component, weights).1;
            prior_slope[component..].iter_mut().step_by(stride).zip(pull).for_each(|(slope, pull)| *slope += pull);
            for (at, precision) in readout.priors() {
                prior.add(at, at, precision);
                prior_slope[at] += precision * weights[at];
            }
        }

        let (mut posterior, mut coupling) = (prior.clone(), Mat::zeros(prior.padded_size(), free.len() + 1));
        accumulate(coupling.col_as_slice_mut(free.len()), &prior_slope);
        for (errors, jacobian) in &readings {
            jacobian.add_gram(&mut posterior);
            jacobian.add_pull(errors, coupling.col_as_slice_mut(free.len()));
        }
        let mut quadratic = Quadratic::zero(free.len());
        for (site, (parts, (values, jacobian))) in rows.iter().zip(&residuals).enumerate() {
            for (part, own) in parts.iter().enumerate().filter(|(_, own)| !own.positions.is_empty()) {
                let columns = self.columns((site, part), experiment, own, free);
                let values: Vec<f64> = values.iter().skip(part).step_by(parts.len()).copied().collect();
                quadratic.add_rows_at(&own.positions, columns.as_ref(), &values);
                for (a, &position) in own.positions.iter().enumerate() {
                    jacobian.add_pull_of_rows(
                        part,
                        parts.len(),
                        columns.col_as_slice(a),
                        coupling.col_as_slice_mut(position),
                    );
                }
            }
        }
        let factor = posterior.factor()?;
        factor.forward(coupling.as_mut());
        let mut absorbed = Mat::zeros(free.len() + 1, free.len() + 1);
        add_gram(absorbed.as_mut(), coupling.as_ref());
        mirror_lower_triangle(absorbed.as_mut());
        quadratic.curvature -= absorbed.submatrix(0, 0, free.len(), free.len());
        quadratic.slope.iter_mut().zip(absorbed.col_as_slice(free.len())).for_each(|(slope, own)| *slope -= own);
        Some(Normal { residuals, readings, prior, prior_slope, factor, coupling, quadratic })
    }
}

impl Normal {
    /// The fall of the loss if only the weights move.
    pub fn promised(&self) -> f64 {
        self.coupling.col(self.coupling.ncols() - 1).squared_norm_l2()
    }

    /// The best change of the weights, given that of the free unknowns.
    pub fn step(&self, change: &[f64]) -> Vec<f64> {
        let negated: Vec<f64> = change.iter().chain(&[1.0]).map(|own| -own).collect();
        let mut step = product(self.coupling.as_ref(), column(&negated));
        self.factor.backward(step.as_mut());
        step.col_as_slice(0)[..self.prior_slope.len()].to_vec()
    }

    /// How the weights follow each column of `changes` of the free unknowns.
    pub fn response(&self, changes: &Mat<f64>) -> Mat<f64> {
        let mut response = -product(self.coupling.subcols(0, changes.nrows()), changes.as_ref());
        self.factor.backward(response.as_mut());
        response
    }
}
