//! Small least-squares problems with a Gaussian prior on each weight.

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn add_scaled(sum: &mut [f64], weight: f64, values: &[f64]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The root mean square distance from `centre`.
pub fn deviation(values: &[f64], centre: f64) -> f64 {
    (values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / values.len() as f64).sqrt()
}

/// The QR factors of columns that are stacked on their priors. Normal equations would lose a precise curve's digits.
pub struct Ridge {
    orthonormal: Vec<Vec<f64>>,
    /// By columns.
    triangle: Vec<Vec<f64>>,
    /// Minus twice the log of the share of the prior's volume that the data leave.
    pub occam: f64,
}

pub struct Solution {
    pub weights: Vec<f64>,
    /// What is left of the targets, then each weight over minus its prior's width.
    residual: Vec<f64>,
}

impl Solution {
    /// The misfit plus the priors' penalty.
    pub fn loss(&self) -> f64 {
        dot(&self.residual, &self.residual)
    }
}

impl Ridge {
    /// Each column comes with the width of its weight's prior.
    pub fn new<'a>(columns: impl IntoIterator<Item = (&'a Vec<f64>, f64)>) -> Self {
        let mut ridge = Self { orthonormal: Vec::new(), triangle: Vec::new(), occam: 0.0 };
        for (column, width) in columns {
            let (mut along, mut rest) = ridge.split(column);
            rest.push(width.recip());
            let length = dot(&rest, &rest).sqrt();
            rest.iter_mut().for_each(|value| *value /= length);
            along.push(length);
            ridge.orthonormal.push(rest);
            ridge.triangle.push(along);
            ridge.occam += 2.0 * (length * width).ln();
        }
        ridge
    }

    /// The parts of a column along each orthonormal one, and what remains.
    fn split(&self, column: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let mut rest = column.to_vec();
        rest.resize(column.len() + self.orthonormal.len(), 0.0);
        let mut along = Vec::with_capacity(self.orthonormal.len() + 1);
        for direction in &self.orthonormal {
            let part = dot(direction, &rest);
            add_scaled(&mut rest, -part, direction);
            along.push(part);
        }
        (along, rest)
    }

    fn back_substitute(&self, mut weights: Vec<f64>) -> Vec<f64> {
        for (index, column) in self.triangle.iter().enumerate().rev() {
            let weight = weights[index] / column[index];
            add_scaled(&mut weights[..index], -weight, column);
            weights[index] = weight;
        }
        weights
    }

    pub fn solve(&self, targets: &[f64]) -> Solution {
        let (along, residual) = self.split(targets);
        Solution { weights: self.back_substitute(along), residual }
    }

    /// How far one more column would lower the loss plus the Occam factor.
    pub fn gain(&self, solution: &Solution, column: &[f64], width: f64) -> f64 {
        let explained: f64 = self.orthonormal.iter().map(|direction| dot(direction, column).powi(2)).sum();
        let precision = (dot(column, column) - explained).max(0.0) + width.powi(-2);
        dot(column, &solution.residual).powi(2) / precision - (precision * width * width).ln()
    }

    /// Independent changes of the weights, whose outer products add up to the posterior covariance.
    pub fn uncertainties(&self) -> Vec<Vec<f64>> {
        let count = self.triangle.len();
        (0..count).map(|own| self.back_substitute((0..count).map(|index| f64::from(index == own)).collect())).collect()
    }
}
