//! Best-subset search on the profile: which candidates are worth their price.

use faer::Mat;

use crate::algebra::{Cholesky, dot};
use crate::quadratic::Quadratic;

/// A weak prior, in units where 1 is a term as large as its equation. It keeps every subset solvable.
const RIDGE: f64 = 1e-2;

/// Backward elimination costs the fourth power of the size that it starts from.
const LARGEST_START: usize = 240;

const SEEDED_TERMS: usize = 4;

pub struct Search {
    curvature: Mat<f64>,
    /// The misfit of `x` is `xᵀ curvature x - 2 drive·x`, up to a constant.
    drive: Vec<f64>,
    /// `None` for an unknown that is always kept.
    prices: Vec<Option<f64>>,
}

/// A subset, solved.
#[derive(Clone)]
pub struct Choice {
    /// Ascending positions in the profile.
    pub kept: Vec<usize>,
    pub values: Vec<f64>,
    pub covariance: Mat<f64>,
    /// Misfit plus prices, up to a constant.
    pub score: f64,
}

impl Search {
    /// `values` is where the profile was taken.
    pub fn new(profile: &Quadratic, values: &[f64], prices: Vec<Option<f64>>) -> Self {
        let mut curvature = profile.curvature.clone();
        let mut drive: Vec<f64> =
            (0..values.len()).map(|i| dot(curvature.col_as_slice(i), values) - profile.slope[i]).collect();
        for (i, price) in prices.iter().enumerate() {
            curvature[(i, i)] += RIDGE;
            // Zero is nothing special to a param, so its prior is centred where it is.
            drive[i] += if price.is_none() { RIDGE * values[i] } else { 0.0 };
        }
        Self { curvature, drive, prices }
    }

    pub fn price(&self, index: usize) -> f64 {
        self.prices[index].unwrap_or(0.0)
    }

    /// Solves for the given candidates and all that is always kept.
    pub fn solve(&self, candidates: impl IntoIterator<Item = usize>) -> Choice {
        let mut kept: Vec<usize> =
            (0..self.prices.len()).filter(|&i| self.prices[i].is_none()).chain(candidates).collect();
        kept.sort_unstable();
        kept.dedup();
        let matrix = Mat::from_fn(kept.len(), kept.len(), |i, j| self.curvature[(kept[i], kept[j])]);
        let Some(factor) = Cholesky::regularised(matrix.as_ref()) else {
            return Choice { values: vec![0.0; kept.len()], covariance: matrix, score: f64::INFINITY, kept };
        };
        let drive: Vec<f64> = kept.iter().map(|&i| self.drive[i]).collect();
        let values = factor.solve(&drive);
        let score = kept.iter().map(|&i| self.price(i)).sum::<f64>() - dot(&drive, &values);
        Choice { kept, values, covariance: factor.inverse(), score }
    }

    /// For each kept candidate, how much the misfit would rise without it.
    pub fn losses(&self, choice: &Choice) -> Vec<(usize, f64)> {
        let droppable = choice.kept.iter().enumerate().filter(|(_, i)| self.prices[**i].is_some());
        droppable.map(|(at, &i)| (i, choice.values[at].powi(2) / choice.covariance[(at, at)])).collect()
    }

    /// For each other candidate, how much the misfit would fall with it.
    pub fn gains(&self, choice: &Choice) -> Vec<(usize, f64)> {
        let gain = |i: usize| {
            let overlap: Vec<f64> = choice.kept.iter().map(|&j| self.curvature[(j, i)]).collect();
            let explained: f64 =
                (0..overlap.len()).map(|j| overlap[j] * dot(choice.covariance.col_as_slice(j), &overlap)).sum();
            let own = (self.curvature[(i, i)] - explained).max(RIDGE).max(1e-12 * self.curvature[(i, i)]);
            (i, (self.drive[i] - dot(&overlap, &choice.values)).powi(2) / own)
        };
        (0..self.prices.len()).filter(|i| choice.kept.binary_search(i).is_err()).map(gain).collect()
    }

    pub fn without(&self, choice: &Choice, index: usize) -> Choice {
        self.solve(choice.kept.iter().copied().filter(|&kept| kept != index))
    }

    /// The choice with its most useful allowed candidate added.
    fn grown(&self, choice: &Choice, allowed: &dyn Fn(usize) -> bool) -> Option<Choice> {
        let profits =
            self.gains(choice).into_iter().filter(|(i, _)| allowed(*i)).map(|(i, gain)| (i, gain - self.price(i)));
        let (best, _) = profits.max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(self.solve(choice.kept.iter().copied().chain([best])))
    }

    /// The choice with its least useful candidate dropped.
    fn shrunk(&self, choice: &Choice) -> Option<Choice> {
        let profits = self.losses(choice).into_iter().map(|(i, loss)| (i, loss - self.price(i)));
        profits.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(worst, _)| self.without(choice, worst))
    }

    /// The choices met while dropping candidates one at a time.
    pub fn backward_path(&self, from: Choice) -> impl Iterator<Item = Choice> {
        std::iter::successors(Some(from), |choice| self.shrunk(choice))
    }

    /// The choices met while adding allowed candidates one at a time.
    pub fn forward_path(&self, from: Choice, allowed: &dyn Fn(usize) -> bool) -> impl Iterator<Item = Choice> {
        std::iter::successors(Some(from), move |choice| self.grown(choice, allowed))
    }

    /// The choices that trade one kept candidate for its best stand-in.
    pub fn swaps(&self, choice: &Choice, allowed: &dyn Fn(usize) -> bool) -> Vec<Choice> {
        let swap = |(out, _): (usize, f64)| self.grown(&self.without(choice, out), &|i| i != out && allowed(i));
        self.losses(choice).into_iter().filter_map(swap).collect()
    }

    /// Adds, drops and swaps until nothing helps.
    pub fn improve(&self, mut choice: Choice, allowed: &dyn Fn(usize) -> bool) -> Choice {
        loop {
            let better = |moves: Vec<Choice>| best_of(moves).filter(|next| next.score < choice.score - 1e-3);
            let simple = self.grown(&choice, allowed).into_iter().chain(self.shrunk(&choice)).collect();
            match better(simple).or_else(|| better(self.swaps(&choice, allowed))) {
                Some(next) => choice = next,
                None => return choice,
            }
        }
    }

    /// The best subset of the allowed candidates, searched from `near`, from all of them, from none and from each.
    pub fn best(&self, near: &[usize], allowed: &dyn Fn(usize) -> bool) -> Choice {
        let everything: Vec<usize> = (0..self.prices.len()).filter(|&i| allowed(i)).collect();
        let near = self.solve(near.iter().copied().filter(|&i| allowed(i)));
        // Terms that only work together are missed one at a time, so small laws are also grown from each candidate.
        let seeds = everything.clone().into_iter().take(LARGEST_START);
        let starts = [
            best_of(self.backward_path(near.clone())),
            (everything.len() <= LARGEST_START).then(|| best_of(self.backward_path(self.solve(everything)))).flatten(),
            Some(self.solve([])),
            best_of(seeds.flat_map(|seed| self.forward_path(self.solve([seed]), allowed).take(SEEDED_TERMS))),
        ];
        best_of(starts.into_iter().flatten().map(|start| self.improve(start, allowed))).unwrap_or(near)
    }
}

/// The first of those with the lowest score.
pub fn best_of(choices: impl IntoIterator<Item = Choice>) -> Option<Choice> {
    choices.into_iter().min_by(|a, b| a.score.total_cmp(&b.score))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    /// A regression whose target is `2 a - 3 b`, where the third column nearly equals the target by itself.
    fn search(price: f64) -> Search {
        let mut random = Random::new(0, 0);
        let mut columns = Mat::from_fn(200, 6, |_, _| random.normal());
        let target: Vec<f64> = (0..200).map(|row| 2.0 * columns[(row, 0)] - 3.0 * columns[(row, 1)]).collect();
        (0..200).for_each(|row| columns[(row, 2)] += target[row]);
        let mut profile = Quadratic::zero(6);
        profile.add_rows(columns.as_ref(), &target.iter().map(|value| -value).collect::<Vec<_>>());
        Search::new(&profile, &[0.0; 6], vec![Some(price); 6])
    }

    #[test]
    fn finds_the_true_pair_behind_a_tempting_single_term() {
        let best = search(10.0).best(&[2], &|_| true);
        assert_eq!(best.kept, [0, 1]);
        // The ridge moves a value by its share of the curvature, 0.01 in 200.
        assert!((best.values[0] - 2.0).abs() < 1e-3 && (best.values[1] + 3.0).abs() < 1e-3);
    }

    #[test]
    fn a_high_price_buys_one_term() {
        assert_eq!(search(500.0).best(&[], &|_| true).kept, [2]);
    }

    #[test]
    fn gains_predict_the_change_of_score() {
        let search = search(10.0);
        let choice = search.solve([2]);
        for (index, gain) in search.gains(&choice) {
            assert!((choice.score - search.solve([2, index]).score - (gain - 10.0)).abs() < 1e-6);
        }
    }
}
