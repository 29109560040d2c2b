//! How fast small waves grow and oscillate, with the equation's coefficients frozen at a point.

use std::f64::consts::PI;

use pidlc_model::Complex64;

use crate::SPACE;
use crate::numerics::dense;
use crate::problem::Problem;
use crate::scheme::Setting;

/// Multiples of the grid's highest wave number: the grid's own, and two so high that only the leading terms count.
const WAVE_FACTORS: [f64; 3] = [1.0, 100.0, 400.0];
/// Growth that rises this much between the last two has no bound. The square root of the wave number doubles there.
const UNBOUNDED_RISE: f64 = 1.9;
/// Growth below this share of a wave's rate of change is rounding error.
const NEGLIGIBLE_GROWTH: f64 = 1e-9;
/// A later direction is blamed only if it is this much worse, so that rounding does not choose the axis.
const CLEARLY_WORSE: f64 = 1.01;
/// Of each axis in a diagonal wave, which is then about as short as one along an axis.
const DIAGONAL_SHARE: f64 = 0.7;

/// Solves the linearised equations for one wave. `term` is a partial's value times what its derivative
/// does to the wave.
///
/// Row `i` of `response` ends up holding the rate of variable `i` (or its value, if it does not evolve):
/// first for a unit of each evolving variable, then, if there is room, for a unit of each residual.
pub fn respond(
    problem: &Problem,
    term: impl Fn(usize) -> Complex64,
    scratch: &mut [Complex64],
    response: &mut [Complex64],
) {
    let (size, evolving) = (problem.variables.len(), problem.evolving);
    let width = response.len() / size;
    scratch.fill(Complex64::ZERO);
    response.fill(Complex64::ZERO);
    (0..width - evolving).for_each(|row| response[row * width + evolving + row] = -Complex64::ONE);
    for (index, partial) in problem.partials.iter().enumerate() {
        if partial.by.rate || partial.by.variable >= evolving {
            scratch[partial.row * size + partial.by.variable] += term(index);
        } else {
            response[partial.row * width + partial.by.variable] -= term(index);
        }
    }
    // What no equation sees, such as the mean of a stream function, is left as it is.
    for unseen in 0..size {
        if (0..size).all(|row| scratch[row * size + unseen] == Complex64::ZERO) {
            scratch[unseen * size..][..size].fill(Complex64::ZERO);
            scratch[unseen * size + unseen] = Complex64::ONE;
            response[unseen * width..][..width].fill(Complex64::ZERO);
        }
    }
    dense::solve(size, scratch, response);
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Examination {
    /// The angular frequency of the shortest wave along each axis.
    pub frequencies: [f64; SPACE],
    pub instability: Option<Instability>,
}

/// Waves whose growth rate has no bound as they get shorter.
#[derive(Clone, Copy, Debug)]
pub struct Instability {
    pub axis: usize,
    pub everywhere: bool,
    /// The logarithm of how much the grid's shortest wave would grow over the whole time span.
    pub gain: f64,
}

impl Instability {
    pub fn cause(&self, problem: &Problem) -> String {
        format!(
            "{}ripples along `{}` grow the faster the finer they are, as with negative diffusion; \
             check the sign of the term with the highest even derivative",
            if self.everywhere { "" } else { "in part of the domain, " },
            problem.domain.space[self.axis].name,
        )
    }
}

/// `partials` holds the value of each of the problem's partials at every point.
pub fn examine(setting: Setting, partials: &[Vec<f64>]) -> Examination {
    let Setting { problem, meter, cells, .. } = setting;
    let mut examination = Examination::default();
    if problem.evolving == 0 {
        return examination;
    }
    let points = telling_points(problem, partials);
    for direction in directions(cells.len()) {
        let axis = direction.iter().position(|&share| share != 0.0).unwrap_or(0);
        let wave = |factor: f64| -> [f64; SPACE] {
            let shortest = |axis: usize| PI * cells[axis] as f64 / problem.domain.space[axis].length();
            std::array::from_fn(|axis| if axis < cells.len() { factor * direction[axis] * shortest(axis) } else { 0.0 })
        };
        let (mut unstable, mut gain) = (0, 0.0_f64);
        for &point in &points {
            meter.add(3 * 60 * problem.variables.len().pow(3) + 100 * partials.len());
            let [on_grid, fine, finer] = WAVE_FACTORS.map(|factor| extremes(problem, partials, point, wave(factor)));
            if direction.iter().filter(|&&share| share != 0.0).count() == 1 {
                examination.frequencies[axis] = examination.frequencies[axis].max(on_grid.frequency);
            }
            if fine.growth > NEGLIGIBLE_GROWTH * fine.modulus && finer.growth > UNBOUNDED_RISE * fine.growth {
                unstable += 1;
                gain = gain.max(on_grid.growth * problem.domain.duration);
            }
        }
        if unstable > 0 && examination.instability.is_none_or(|known| gain > CLEARLY_WORSE * known.gain) {
            examination.instability = Some(Instability { axis, everywhere: unstable == points.len(), gain });
        }
    }
    examination
}

/// A spread of points, and those where a coefficient is at its least or greatest.
fn telling_points(problem: &Problem, partials: &[Vec<f64>]) -> Vec<usize> {
    let mut points = vec![0];
    for (partial, values) in problem.partials.iter().zip(partials) {
        if problem.expressions.varies_in_space(partial.value) && partial.by.total_order() > 0 {
            let by_value = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
            points.extend((0..values.len()).min_by(by_value).into_iter().chain((0..values.len()).max_by(by_value)));
            // Steps of the golden ratio cannot fall in with the rows of a grid.
            points.extend((1..8).map(|index| ((f64::from(index) * 0.618).fract() * values.len() as f64) as usize));
        }
    }
    points.sort_unstable();
    points.dedup();
    points
}

/// The axes, then the diagonals of each pair of them.
fn directions(dimensions: usize) -> Vec<[f64; SPACE]> {
    let unit = |axis: usize| std::array::from_fn(|other| f64::from(other == axis));
    let mut directions: Vec<[f64; SPACE]> = (0..dimensions).map(unit).collect();
    for (first, second) in (0..dimensions).flat_map(|second| (0..second).map(move |first| (first, second))) {
        for share in [DIAGONAL_SHARE, -DIAGONAL_SHARE] {
            let mut diagonal = [0.0; SPACE];
            (diagonal[first], diagonal[second]) = (DIAGONAL_SHARE, share);
            directions.push(diagonal);
        }
    }
    directions
}

struct Extremes {
    growth: f64,
    frequency: f64,
    modulus: f64,
}

fn extremes(problem: &Problem, partials: &[Vec<f64>], point: usize, wave: [f64; SPACE]) -> Extremes {
    let (size, evolving) = (problem.variables.len(), problem.evolving);
    let term = |index: usize| {
        let along = |axis: usize| Complex64::new(0.0, wave[axis]).powu(problem.partials[index].by.order[axis].into());
        (0..SPACE).map(along).product::<Complex64>() * partials[index][point]
    };
    let mut response = vec![Complex64::ZERO; size * evolving];
    respond(problem, term, &mut vec![Complex64::ZERO; size * size], &mut response);
    let rates = dense::eigenvalues(evolving, &mut response[..evolving * evolving]);
    let most = |of: fn(&Complex64) -> f64| rates.iter().filter(|rate| rate.is_finite()).map(of).fold(0.0, f64::max);
    Extremes {
        growth: most(|rate| rate.re),
        frequency: most(|rate| rate.im.abs()),
        modulus: most(|rate| rate.l1_norm()),
    }
}
