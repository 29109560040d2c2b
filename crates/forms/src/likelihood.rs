//! What the data say about a curve, and the curve's size that follows from it.

use std::f64::consts::PI;

use faer::Mat;

use crate::ridge::{Ridge, add_scaled, deviation, dot, mean};

/// In the smooth curve that gives the size.
const COSINES: i32 = 24;
/// Sizes are tried up to this power of three times the least that the data could show.
const SIZES: i32 = 24;

/// The misfit of a curve, in noise variances, is `|rows * curve(at) - targets|^2`.
#[derive(Clone, Debug)]
pub struct Likelihood {
    /// Rising.
    pub at: Vec<f64>,
    /// They may be nearly dependent, and blind to parts of the range.
    pub rows: Mat<f64>,
    pub targets: Vec<f64>,
}

/// A curve's root mean square, about zero and about its mean.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    pub whole: f64,
    pub spread: f64,
}

impl Likelihood {
    pub(crate) fn is_usable(&self) -> bool {
        let entries = self.rows.col_iter().flat_map(|column| column.iter());
        self.at.len() > 1
            && self.at.is_sorted_by(|a, b| a < b)
            && self.rows.shape() == (self.targets.len(), self.at.len())
            && entries.chain(&self.at).chain(&self.targets).all(|value| value.is_finite())
    }

    pub(crate) fn range(&self) -> [f64; 2] {
        [self.at[0], self.at[self.at.len() - 1]]
    }

    /// `rows * values`
    pub(crate) fn observe(&self, values: &[f64]) -> Vec<f64> {
        let mut seen = vec![0.0; self.targets.len()];
        for (place, &value) in values.iter().enumerate() {
            add_scaled(&mut seen, value, self.rows.col_as_slice(place));
        }
        seen
    }

    /// That of a smooth curve with the best evidence, since the rows cannot be inverted. `None` if they see nothing.
    pub(crate) fn size(&self) -> Option<Size> {
        let [low, high] = self.range();
        let cosine = |turns: i32| -> Vec<f64> {
            let (frequency, weight) = (PI * f64::from(turns) / (high - low), f64::from(1 + turns).powf(-1.5));
            self.at.iter().map(|place| weight * (frequency * (place - low)).cos()).collect()
        };
        let cosines: Vec<Vec<f64>> = (0..COSINES).map(cosine).collect();
        let seen: Vec<Vec<f64>> = cosines.iter().map(|cosine| self.observe(cosine)).collect();
        let least =
            Some(seen.iter().map(|seen| dot(seen, seen)).sum::<f64>().powf(-0.5)).filter(|own| own.is_normal())?;
        let fits = (0..=SIZES).map(|power| {
            let ridge = Ridge::new(seen.iter().map(|seen| (seen, least * 3_f64.powi(power))));
            let solution = ridge.solve(&self.targets);
            (solution.loss() + ridge.occam, solution.weights)
        });
        let (_, weights) = fits.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut curve = vec![0.0; self.at.len()];
        cosines.iter().zip(weights).for_each(|(cosine, weight)| add_scaled(&mut curve, weight, cosine));
        Some(Size { whole: deviation(&curve, 0.0).hypot(least), spread: deviation(&curve, mean(&curve)).hypot(least) })
    }
}
