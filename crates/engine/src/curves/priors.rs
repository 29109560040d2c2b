//! How smooth each curve is taken to be, which the evidence chooses.
//!
//! A weight is measured in the unit of its curve's mean.

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::{Basis, Owner};
use crate::algebra::{Cholesky, dot};
use crate::quadratic::Quadratic;
use crate::unknowns::Unknowns;

/// What choosing a spectrum adds to a score, as the Occam factor of its amplitude and length.
const PRICE_OF_A_SPECTRUM: f64 = 4.0;
/// What it adds besides to let a coefficient vary. Noise alone gains both together less than once in 200 times.
const PRICE_OF_VARIATION: f64 = 8.0;
/// Matérn's spectrum falls with twice these powers of the frequency: for a curve with corners, and for a smooth one.
const POWERS: [i32; 2] = [2, 5];
/// The natural logarithms of the least and the largest amplitude and length that are tried.
const AMPLITUDES: [f64; 2] = [-9.0, 4.0];
const LENGTHS: [f64; 2] = [-5.5, 0.0];
/// They are tried a step of one apart, and then ever more finely around the best.
const FINER_STEPS: [f64; 3] = [0.5, 0.25, 0.125];
/// No weight's prior is narrower than this share of the amplitude, which keeps the precisions within range.
const NARROWEST: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Spectrum {
    /// The logarithms of the curve's standard deviation in its unit, and of its length as a share of its range.
    amplitude: f64,
    length: f64,
    power: i32,
}

impl Spectrum {
    /// Before anything is known, a curve may vary by as much as its term's equation, a few times over its range.
    const FIRST: Self = Self { amplitude: 0.0, length: -2.0, power: 2 };

    fn precisions(self, basis: &Basis) -> Vec<f64> {
        let share = |frequency: f64| (1.0 + (frequency * self.length.exp()).powi(2)).powi(-self.power);
        let whole = basis.frequencies().map(share).sum::<f64>() / 2.0;
        let variance = |frequency| (2.0 * self.amplitude).exp() * (share(frequency) / whole).max(NARROWEST.powi(2));
        basis.frequencies().map(variance).map(f64::recip).collect()
    }

    /// Minus twice the log evidence, beyond that of no waves, and the Occam factor in it. `loss` is about zero weights.
    fn score(self, basis: &Basis, loss: &Quadratic) -> [f64; 2] {
        let widths: Vec<f64> = self.precisions(basis).iter().map(|own| own.sqrt().recip()).collect();
        let entry = |i: usize, j: usize| loss.curvature[(i, j)] * widths[i] * widths[j] + f64::from(i == j);
        let Some(factor) = Cholesky::new(Mat::from_fn(widths.len(), widths.len(), entry)) else {
            return [f64::INFINITY; 2];
        };
        let slope: Vec<f64> = loss.slope.iter().zip(&widths).map(|(slope, width)| slope * width).collect();
        [factor.log_determinant() - dot(&slope, &factor.solve(&slope)), factor.log_determinant()]
    }

    fn likeliest(self, basis: &Basis, loss: &Quadratic) -> Self {
        let best = |tried: Vec<Self>| {
            let scored = tried.into_iter().map(|own| (own.score(basis, loss)[0].min(f64::MAX), own));
            scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(self, |(_, own)| own)
        };
        let steps = |[low, high]: [f64; 2]| (0..=(high - low) as u32).map(move |step| high - f64::from(step));
        let of_power = |power: i32| {
            let grid = steps(AMPLITUDES).flat_map(|amplitude| steps(LENGTHS).map(move |length| (amplitude, length)));
            let coarse = best(grid.map(|(amplitude, length)| Self { amplitude, length, power }).collect());
            FINER_STEPS.into_iter().fold(coarse, |centre, step| {
                let moved = |way: u8| Self {
                    amplitude: (centre.amplitude + step * (f64::from(way / 3) - 1.0))
                        .clamp(AMPLITUDES[0], AMPLITUDES[1]),
                    length: (centre.length + step * (f64::from(way % 3) - 1.0)).clamp(LENGTHS[0], LENGTHS[1]),
                    power,
                };
                best((0..9).map(moved).collect())
            })
        };
        best([self].into_iter().chain(POWERS.map(of_power)).collect())
    }
}

/// For each curve. The weights of one with no spectrum are held: at zero for a constant coefficient, or on a formula.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CurvePriors {
    spectra: Vec<Option<Spectrum>>,
    /// How far the data narrowed each prior when it was chosen.
    occams: Vec<f64>,
}

impl CurvePriors {
    /// Functions are free, and coefficients constant.
    pub fn first(bases: &[Basis]) -> Self {
        let first = |basis: &Basis| matches!(basis.owner, Owner::Function(_)).then_some(Spectrum::FIRST);
        Self { spectra: bases.iter().map(first).collect(), occams: vec![0.0; bases.len()] }
    }

    pub fn belongs(&self, bases: &[Basis]) -> bool {
        [self.spectra.len(), self.occams.len()] == [bases.len(); 2]
    }

    pub fn is_free(&self, curve: usize) -> bool {
        self.spectra[curve].is_some()
    }

    pub fn freeing(mut self, curve: usize) -> Self {
        self.spectra[curve] = Some(Spectrum::FIRST);
        self
    }

    pub fn holding(mut self, curve: usize) -> Self {
        (self.spectra[curve], self.occams[curve]) = (None, 0.0);
        self
    }

    fn free<'a>(&'a self, bases: &'a [Basis]) -> impl Iterator<Item = (usize, &'a Basis, Spectrum)> {
        bases.iter().zip(&self.spectra).enumerate().filter_map(|(curve, (basis, own))| Some((curve, basis, (*own)?)))
    }

    /// The unknowns of the weights that may move, ascending.
    pub fn weights(&self, bases: &[Basis]) -> Vec<usize> {
        self.free(bases).flat_map(|(_, basis, _)| basis.weights()).collect()
    }

    /// The same, each with its prior's precision.
    pub fn precisions(&self, bases: &[Basis]) -> Vec<(usize, f64)> {
        self.free(bases).flat_map(|(_, basis, own)| basis.weights().zip(own.precisions(basis))).collect()
    }

    /// Adds the priors to a loss in the `free` unknowns.
    pub fn penalise(&self, bases: &[Basis], loss: &mut Quadratic, free: &[usize], scaled: &[f64]) {
        for (unknown, precision) in self.precisions(bases) {
            if let Ok(position) = free.binary_search(&unknown) {
                loss.penalise(position, scaled[position], precision);
            }
        }
    }

    /// Minus twice the log prior of the weights, from zero.
    pub fn penalty(&self, bases: &[Basis], unknowns: &Unknowns, units: &[f64]) -> f64 {
        let each = self.precisions(bases).into_iter();
        each.map(|(unknown, precision)| precision * (unknowns[unknown] / units[unknown]).powi(2)).sum()
    }

    /// What the priors' widths add to a score that holds the determinant of the weights' curvature.
    pub fn normalisation(&self, bases: &[Basis]) -> f64 {
        -self.precisions(bases).iter().map(|(_, precision)| precision.ln()).sum::<f64>()
    }

    /// What stands for both in a score that holds no determinant.
    pub fn occam(&self) -> f64 {
        self.occams.iter().sum()
    }

    /// `inflation` is how many times over the readings' errors are counted.
    pub fn price(&self, bases: &[Basis], inflation: f64) -> f64 {
        let price = |basis: &Basis| match basis.owner {
            Owner::Function(_) => PRICE_OF_A_SPECTRUM,
            Owner::Coefficient { .. } => inflation * (PRICE_OF_A_SPECTRUM + PRICE_OF_VARIATION),
        };
        self.free(bases).map(|(_, basis, _)| price(basis)).sum()
    }

    /// The priors that make the readings likeliest, and how much they lower the score. `loss` is taken at the `scaled`
    /// values of the `free` unknowns, and holds every prior but these.
    pub fn likeliest(&self, bases: &[Basis], loss: &Quadratic, free: &[usize], scaled: &[f64]) -> (Self, f64) {
        let (mut next, mut gain) = (self.clone(), 0.0);
        for (curve, basis, spectrum) in self.free(bases) {
            let Ok(first) = free.binary_search(&basis.first) else { continue };
            let (own, mut loss) = (Vec::from_iter(first..first + basis.size()), loss.clone());
            next.clone().holding(curve).penalise(bases, &mut loss, free, scaled);
            let Some((loss, _)) = loss.marginal(&own) else { continue };
            let loss = loss.about_zero(&scaled[first..][..basis.size()]);
            let best = spectrum.likeliest(basis, &loss);
            let [[before, _], [after, occam]] = [spectrum, best].map(|own| own.score(basis, &loss));
            if after.is_finite() {
                (next.spectra[curve], next.occams[curve]) = (Some(best), occam);
                gain += (before - after).min(f64::MAX);
            }
        }
        (next, gain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::curves::basis::tests::basis;
    use crate::random::Random;

    /// The spectrum chosen for weights of this size, each read with an error of 0.01, and its score.
    fn chosen(size: impl Fn(usize) -> f64, random: &mut Random) -> (Spectrum, f64) {
        let basis = basis(false);
        let mut loss = Quadratic::zero(basis.size());
        (0..basis.size()).for_each(|wave| loss.penalise(wave, -size(wave) - 0.01 * random.normal(), 1e4));
        let spectrum = Spectrum::FIRST.likeliest(&basis, &loss);
        (spectrum, spectrum.score(&basis, &loss)[0])
    }

    #[test]
    fn the_evidence_finds_the_size_and_the_length_of_a_curve() {
        let random = &mut Random::new(0, 0);
        for (amplitude, length) in [(1.0, -2.0), (-1.0, -4.0)] {
            let precisions = Spectrum { amplitude, length, power: 2 }.precisions(&basis(false));
            // Each weight is as large as this spectrum expects.
            let (found, _) = chosen(|wave| precisions[wave].sqrt().recip(), random);
            assert!((found.amplitude - amplitude).abs() < 0.3 && (found.length - length).abs() < 0.3, "{found:?}");
        }
    }

    #[test]
    fn noise_seldom_pays_for_variation() {
        let random = &mut Random::new(0, 0);
        let pays = |_: &u32| chosen(|_| 0.0, random).1 + PRICE_OF_A_SPECTRUM + PRICE_OF_VARIATION < 0.0;
        assert!((0..200).filter(pays).count() <= 1);
    }
}
