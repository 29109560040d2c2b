//! The two ways to store a function along one axis.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use pidlc_model::Complex64;

use super::Spline;
use crate::numerics::{Operator, Stencil};
use crate::problem::SpaceAxis;

/// The most nodes that one interpolation reads along a periodic axis.
const WINDOW: usize = 48;
/// A point this near a node, in cells, is on it, where the weights' formula gives zero over zero.
const ON_NODE: f64 = 1e-11;
/// A difference of this order keeps the shortest waves and all but removes those of twice their length.
const ROUGHNESS_ORDER: usize = 32;

#[derive(Clone, Debug)]
pub enum Basis {
    /// A trigonometric polynomial, as its values at evenly spaced nodes.
    Periodic {
        low: f64,
        length: f64,
        nodes: usize,
    },
    Bounded(Spline),
}

impl Basis {
    pub fn periodic(axis: &SpaceAxis, nodes: usize) -> Self {
        Self::Periodic { low: axis.low, length: axis.length(), nodes }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Periodic { nodes, .. } => *nodes,
            Self::Bounded(spline) => spline.len(),
        }
    }

    /// The coefficients that no boundary condition fixes.
    pub fn free(&self) -> Range<usize> {
        match self {
            Self::Periodic { nodes, .. } => 0..*nodes,
            Self::Bounded(spline) => spline.slot_factors[0].len()..spline.len() - spline.slot_factors[1].len(),
        }
    }

    /// Where equations are evaluated, and with what weight.
    pub fn quadrature(&self) -> (Vec<f64>, Vec<f64>) {
        match *self {
            Self::Periodic { low, length, nodes } => {
                (0..nodes).map(|node| (low + length * node as f64 / nodes as f64, 1.0)).unzip()
            }
            Self::Bounded(ref spline) => spline.quadrature(),
        }
    }

    /// From coefficients to a derivative at the quadrature points.
    pub fn derivative(&self, order: usize) -> Operator {
        match *self {
            Self::Periodic { nodes, .. } if order == 0 => Operator::identity(nodes),
            Self::Periodic { length, nodes, .. } => {
                let at_distance = |distance: usize| {
                    let wave = |mode| Complex64::cis(TAU * (mode * distance % nodes) as f64 / nodes as f64);
                    let sum: Complex64 =
                        (0..nodes).map(|mode| Self::multiplier(length, nodes, mode, order) * wave(mode)).sum();
                    sum.re / nodes as f64
                };
                let kernel: Vec<f64> = (0..nodes).map(at_distance).collect();
                let row = |row| (0..nodes).map(|column| kernel[(row + nodes - column) % nodes]).collect();
                Operator::new(nodes, (0..nodes).map(|index| Stencil { start: 0, weights: row(index) }))
            }
            Self::Bounded(ref spline) => {
                Operator::new(spline.len(), spline.quadrature().0.into_iter().map(|x| spline.stencil(x, order)))
            }
        }
    }

    /// What differentiating multiplies a Fourier mode by.
    pub fn multiplier(length: f64, nodes: usize, mode: usize, order: usize) -> Complex64 {
        // Odd derivatives of the sawtooth vanish at every node.
        if 2 * mode == nodes && order % 2 == 1 {
            return Complex64::ZERO;
        }
        let signed = if 2 * mode > nodes { mode as f64 - nodes as f64 } else { mode as f64 };
        Complex64::new(0.0, TAU * signed / length).powu(order as u32)
    }

    pub fn interpolation(&self, points: &[f64]) -> Operator {
        Operator::new(self.len(), points.iter().map(|&x| self.stencil(x)))
    }

    /// From coefficients to the value at `x`.
    pub fn stencil(&self, x: f64) -> Stencil {
        let (low, length, nodes) = match *self {
            Self::Periodic { low, length, nodes } => (low, length, nodes),
            Self::Bounded(ref spline) => return spline.stencil(x, 0),
        };
        let count = nodes as f64;
        let x = ((x - low) / length * count).rem_euclid(count);
        if nodes == 1 || (x - x.round()).abs() < ON_NODE {
            return Stencil::single(x.round() as usize % nodes);
        }
        let width = nodes.min(WINDOW);
        let first = x.floor() + 1.0 - (width / 2) as f64;
        let weight = |offset: usize| {
            let distance = x - first - offset as f64;
            let angle = PI * distance;
            angle.sin()
                / match nodes {
                    // On a long axis, a sinc under a Gaussian window matches the full sum for all resolved modes.
                    _ if nodes > WINDOW => angle * (distance * distance * 1.5 / WINDOW as f64).exp(),
                    _ if nodes % 2 == 0 => count * (angle / count).tan(),
                    _ => count * (angle / count).sin(),
                }
        };
        Stencil { start: first.rem_euclid(count) as usize, weights: (0..width).map(weight).collect() }
    }

    /// Picks out what the grid barely resolves. Its size is about that of the error along this axis.
    pub fn roughness(&self) -> Operator {
        match self {
            Self::Periodic { nodes, .. } => {
                let mut weights = Stencil::single(0);
                for _ in 0..(nodes - 1).min(ROUGHNESS_ORDER) {
                    let earlier = std::mem::take(&mut weights);
                    weights.add(0.5, 0, &earlier.weights);
                    weights.add(-0.5, 1, &earlier.weights);
                }
                Operator::new(*nodes, (0..*nodes).map(|start| Stencil { start, ..weights.clone() }))
            }
            Self::Bounded(spline) => {
                let scaled = |knot| {
                    let (mut scaled, jump) = (Stencil::default(), spline.jump(knot));
                    scaled.add(spline.sawtooth_energy().sqrt(), jump.start, &jump.weights);
                    scaled
                };
                Operator::new(spline.len(), (1..spline.cells).map(scaled))
            }
        }
    }
}
