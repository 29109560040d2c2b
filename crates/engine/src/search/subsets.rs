//! Best-subset search on the profile: which candidates are worth their price.

use faer::Mat;

use crate::algebra::{dot, product};
use crate::estimator::{Choice, Regression};

/// Backward elimination costs the cube of the size that it starts from.
const LARGEST_START: usize = 240;
/// Larger choices are updated, which is faster and gathers rounding errors.
const SOLVED_AFRESH: usize = 64;
/// Terms that only work together are missed one at a time, so laws of up to this many are also grown from each candidate.
const SEEDED_TERMS: usize = 4;
/// A smaller fall of the score may be rounding, and following it could go round in circles.
const LEAST_IMPROVEMENT: f64 = 1e-3;
/// The share of a curvature that is lost to rounding when other terms are projected out of it.
const ROUNDING: f64 = 1e-12;

pub struct Subsets {
    regression: Regression,
}

impl Subsets {
    pub fn new(regression: Regression) -> Self {
        Self { regression }
    }

    pub fn price(&self, position: usize) -> f64 {
        self.regression.price(position)
    }

    pub fn solve(&self, terms: impl IntoIterator<Item = usize>) -> Choice {
        self.regression.solve(terms)
    }

    /// For each kept candidate, how much the misfit would rise without it.
    pub fn losses(&self, choice: &Choice) -> Vec<(usize, f64)> {
        let droppable = choice.kept.iter().enumerate().filter(|(_, i)| self.regression.prices[**i].is_some());
        let loss = |value: f64, variance: f64| value.powi(2) / variance - self.regression.occam(1.0 / variance);
        droppable.map(|(at, &i)| (i, loss(choice.values[at], choice.covariance[(at, at)]))).collect()
    }

    /// For each other candidate, how much the misfit would fall with it.
    pub fn gains(&self, choice: &Choice) -> Vec<(usize, f64)> {
        let Regression { curvature, drive, prior, .. } = &self.regression;
        let overlaps = Mat::from_fn(choice.kept.len(), drive.len(), |at, i| curvature[(choice.kept[at], i)]);
        let responses = product(choice.covariance.as_ref(), overlaps.as_ref());
        let gain = |i: usize| {
            let overlap = overlaps.col_as_slice(i);
            let explained = dot(overlap, responses.col_as_slice(i));
            let own = (curvature[(i, i)] - explained).max(*prior).max(ROUNDING * curvature[(i, i)]);
            (i, (drive[i] - dot(overlap, &choice.values)).powi(2) / own - self.regression.occam(own))
        };
        (0..self.regression.prices.len()).filter(|i| choice.kept.binary_search(i).is_err()).map(gain).collect()
    }

    pub fn without(&self, choice: &Choice, index: usize) -> Choice {
        match choice.kept.binary_search(&index) {
            Ok(at) if choice.kept.len() > SOLVED_AFRESH && choice.score.is_finite() => {
                self.regression.downdated(choice, at)
            }
            _ => self.solve(choice.kept.iter().copied().filter(|&kept| kept != index)),
        }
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
            let better =
                |moves: Vec<Choice>| best_of(moves).filter(|next| next.score < choice.score - LEAST_IMPROVEMENT);
            let simple = self.grown(&choice, allowed).into_iter().chain(self.shrunk(&choice)).collect();
            match better(simple).or_else(|| better(self.swaps(&choice, allowed))) {
                Some(next) => choice = next,
                None => return choice,
            }
        }
    }

    /// The best subset of the allowed candidates, searched from `near`, from all of them, from none and from each.
    pub fn best(&self, near: &[usize], allowed: &dyn Fn(usize) -> bool) -> Choice {
        let is_open = |&i: &usize| self.regression.prices[i].is_some() && allowed(i);
        let everything: Vec<usize> = (0..self.regression.prices.len()).filter(is_open).collect();
        let near = self.solve(near.iter().copied().filter(|&i| allowed(i)));
        let seeds = everything.clone().into_iter().take(LARGEST_START);
        let starts = [
            best_of(self.backward_path(near.clone())),
            (everything.len() <= LARGEST_START).then(|| best_of(self.backward_path(self.solve(everything)))).flatten(),
            Some(self.solve([])),
            best_of(seeds.flat_map(|seed| self.forward_path(self.solve([seed]), allowed).take(SEEDED_TERMS))),
        ];
        best_of(starts.into_iter().flatten().map(|start| self.improve(start, allowed))).unwrap_or(near)
    }

    /// The best subset, and after it the best of those that drop, add or swap one candidate: `count` in all.
    pub fn shortlist(&self, near: &[usize], allowed: &dyn Fn(usize) -> bool, count: usize) -> Vec<Choice> {
        let best = self.best(near, allowed);
        let mut others = self.swaps(&best, allowed);
        others.extend(self.losses(&best).into_iter().map(|(out, _)| self.without(&best, out)));
        let added = self.gains(&best).into_iter().filter(|(i, _)| allowed(*i));
        others.extend(added.map(|(i, _)| self.solve(best.kept.iter().copied().chain([i]))));
        others.retain(|choice| choice.score.is_finite());
        others.sort_by(|a, b| a.score.total_cmp(&b.score));
        distinct(std::iter::once(best).chain(others).take(count))
    }
}

/// The first choice with each set of terms.
pub fn distinct(choices: impl Iterator<Item = Choice>) -> Vec<Choice> {
    let mut seen = std::collections::BTreeSet::new();
    choices.filter(|choice| seen.insert(choice.kept.clone())).collect()
}

/// The first of those with the lowest score.
fn best_of(choices: impl IntoIterator<Item = Choice>) -> Option<Choice> {
    choices.into_iter().min_by(|a, b| a.score.total_cmp(&b.score))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::quadratic::Quadratic;
    use crate::random::Random;

    /// A regression whose target is `2 a - 3 b`, where the third column nearly equals the target by itself.
    fn search(price: f64) -> Subsets {
        let mut random = Random::new(0, 0);
        let mut columns = Mat::from_fn(200, 6, |_, _| random.normal());
        let target: Vec<f64> = (0..200).map(|row| 2.0 * columns[(row, 0)] - 3.0 * columns[(row, 1)]).collect();
        (0..200).for_each(|row| columns[(row, 2)] += target[row]);
        let mut profile = Quadratic::zero(6);
        profile.add_rows(columns.as_ref(), &target.iter().map(|value| -value).collect::<Vec<_>>());
        Subsets::new(Regression::new(&profile, &[0.0; 6], vec![Some(price); 6], 1e-2))
    }

    #[test]
    fn finds_the_true_pair_behind_a_tempting_single_term() {
        let best = search(10.0).best(&[2], &|_| true);
        assert_eq!(best.kept, [0, 1]);
        // The prior moves a value by its share of the curvature, 0.01 in 200.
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
