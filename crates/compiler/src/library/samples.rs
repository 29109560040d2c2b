//! The values of monomials at seeded random points.
//!
//! The points follow the constants in the terms. `exp(x/0.001)` is sampled where `x` is about 0.001,
//! and `abs(x - 500)` on both sides of 500, so no result depends on the units of a spec.

use std::collections::BTreeMap;

use fastrand::Rng;
use pidlc_model::{Complex64, Function};

use crate::algebra::{Atom, Evaluator, Monomial};
use crate::limits::{Budget, Limit};

const SEED: u64 = 1;
/// Points beyond twice the number of monomials.
const SPARE_POINTS: usize = 120;
/// Draws for each point wanted, since a `log` or a `sqrt` rules out half of them.
const ATTEMPTS: usize = 16;
/// A generous bound on the relative rounding error of a function's argument.
const JITTER: f64 = 1e-14;
/// How well a relation must hold at each point, relative to its terms there.
const AGREEMENT: f64 = 1e-10;
/// Points beyond its number of terms at which a relation must hold.
const SPARE_WITNESSES: usize = 16;
/// Smaller values have lost digits to underflow.
const TINY: f64 = 1e-250;
/// Evaluating this many symbols counts as one step of algebra.
const SYMBOLS_PER_STEP: usize = 4;

#[derive(Clone, Copy)]
struct Sample {
    value: Complex64,
    error: f64,
}

impl Sample {
    fn is_finite(&self) -> bool {
        self.value.is_finite() && self.error.is_finite()
    }
}

/// One row a point, one column a monomial.
pub struct Samples {
    rows: Vec<Vec<Sample>>,
    columns: usize,
}

pub struct Column {
    pub unit: Vec<Complex64>,
    /// Zero if the monomial could not be sampled.
    pub length: f64,
}

/// A stretch of a variable's values over which some function changes.
#[derive(Clone, Copy)]
struct Stretch {
    centre: f64,
    width: f64,
}

impl Samples {
    pub fn draw(monomials: &[Monomial], complex: bool, budget: &mut Budget) -> Result<Self, Limit> {
        let mut stretches = BTreeMap::new();
        monomials.iter().flat_map(Monomial::factors).for_each(|(atom, _)| collect_stretches(atom, &mut stretches));
        let gaps = gaps_between_jumps(monomials);
        let symbols: usize = monomials.iter().map(Monomial::symbols).sum();
        let wanted = 2 * monomials.len() + SPARE_POINTS;
        let mut random = Rng::with_seed(SEED);
        let (mut rows, mut complete) = (Vec::new(), 0);
        for attempt in 0..ATTEMPTS * wanted {
            budget.spend(symbols / SYMBOLS_PER_STEP)?;
            let mut point: BTreeMap<&Atom, Complex64> =
                stretches.iter().map(|(leaf, stretches)| (*leaf, draw_leaf(leaf, stretches, &mut random))).collect();
            // Two steps differ only between their jumps, however close those are, so each gap gets its turn.
            for (leaf, middles) in gaps.iter().filter(|_| attempt % 2 == 1) {
                point.insert(leaf, middles[attempt / 2 % middles.len()].into());
            }
            let at = |jitter| Evaluator { leaf: |leaf: &Atom| point[leaf], real_only: !complex, jitter };
            let sample = |monomial| {
                let value = at(0.0).monomial(monomial);
                Sample { value, error: (at(JITTER).monomial(monomial) - value).norm() + JITTER * value.norm() }
            };
            let row: Vec<Sample> = monomials.iter().map(sample).collect();
            let is_complete = row.iter().all(Sample::is_finite);
            complete += usize::from(is_complete);
            // A point where some monomials are undefined can still refute a relation among the others.
            if is_complete || attempt < wanted {
                rows.push(row);
            }
            if complete == wanted {
                break;
            }
        }
        Ok(Self { rows, columns: monomials.len() })
    }

    /// The columns for least squares. Each point is weighted by its accuracy, so huge or noisy ones do not rule.
    pub fn balanced_columns(&self) -> Vec<Column> {
        let rows: Vec<&Vec<Sample>> = self.rows.iter().filter(|row| row.iter().all(Sample::is_finite)).collect();
        let scales: Vec<f64> =
            (0..self.columns).map(|column| typical(rows.iter().map(|row| row[column].value.norm()))).collect();
        let noise =
            |row: &[Sample]| row.iter().zip(&scales).map(|(sample, scale)| sample.error / scale).fold(JITTER, f64::max);
        let weights: Vec<f64> = rows.iter().map(|row| JITTER / noise(row)).collect();
        let column = |(index, scale): (usize, &f64)| {
            let weighted: Vec<Complex64> =
                rows.iter().zip(&weights).map(|(row, weight)| row[index].value * *weight / *scale).collect();
            let length = weighted.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
            match length.is_normal() {
                true => Column { unit: weighted.iter().map(|entry| entry / length).collect(), length: length * scale },
                false => Column { unit: vec![Complex64::ZERO; rows.len()], length: 0.0 },
            }
        };
        scales.iter().enumerate().map(column).collect()
    }

    /// Whether `column` equals the combination `relation` at every point where they are all defined.
    pub fn confirm(&self, column: usize, relation: &[(usize, Complex64)]) -> bool {
        let mut witnesses = 0;
        for row in &self.rows {
            let (mut total, mut size, mut error) = (Complex64::ZERO, 0.0, 0.0);
            for &(index, factor) in relation.iter().chain(&[(column, -Complex64::ONE)]) {
                total += factor * row[index].value;
                size += (factor * row[index].value).norm();
                error += factor.norm() * row[index].error;
            }
            if !(size.is_finite() && error.is_finite() && size > TINY) {
                continue;
            }
            if total.norm() > AGREEMENT * size + error {
                return false;
            }
            witnesses += usize::from(error < AGREEMENT * size);
        }
        witnesses >= relation.len() + SPARE_WITNESSES
    }
}

/// The upper quartile, but not the far tail of a bump whose top is known.
fn typical(magnitudes: impl Iterator<Item = f64>) -> f64 {
    let mut sorted: Vec<f64> = magnitudes.collect();
    sorted.sort_by(f64::total_cmp);
    sorted.last().map_or(1.0, |largest| sorted[sorted.len() * 3 / 4].max(largest.min(1.0)).max(TINY))
}

fn draw_leaf(leaf: &Atom, stretches: &[Stretch], random: &mut Rng) -> Complex64 {
    let Stretch { centre, width } = random.choice(stretches).copied().unwrap_or(Stretch { centre: 0.0, width: 1.0 });
    // Half the points lie close in or far out, where a function and its Taylor polynomial part.
    let zoom = if random.bool() { 1.0 } else { 10_f64.powf(3.0 * random.f64() - 1.5) };
    let mut offset = || width * zoom * (4.0 * random.f64() - 2.0);
    let signal = if let Atom::Delayed(signal, _) = leaf { signal.as_atom().unwrap_or(leaf) } else { leaf };
    match signal {
        Atom::Jet(jet) if jet.complex => Complex64::new(centre + offset(), offset()),
        Atom::Jet(jet) if jet.positive => (centre + offset()).abs().into(),
        _ => (centre + offset()).into(),
    }
}

/// Gives every leaf in `atom` an entry, with the stretches that the functions round it suggest.
fn collect_stretches<'a>(atom: &'a Atom, stretches: &mut BTreeMap<&'a Atom, Vec<Stretch>>) {
    if atom.is_variable() {
        stretches.entry(atom).or_default();
        return;
    }
    for operand in atom.operands() {
        operand.atoms().for_each(|inner| collect_stretches(inner, stretches));
        let constant = operand.terms().find(|(monomial, _)| monomial.is_one()).map_or(0.0, |(_, value)| value.re);
        for (monomial, coefficient) in operand.terms() {
            let degree: f64 = monomial.factors().map(|(_, power)| f64::from(power)).sum();
            // The size of the variables at which this term reaches `level`.
            let reach = |level: f64| (level / coefficient.norm()).powf(1.0 / degree);
            let root = if monomial.as_atom().is_some() { -constant / coefficient.re } else { 0.0 };
            let suggested =
                [Stretch { centre: root, width: reach(1.0) }, Stretch { centre: 0.0, width: reach(constant.abs()) }];
            let usable = suggested.iter().filter(|stretch| stretch.centre.is_finite() && stretch.width.is_normal());
            for (leaf, _) in monomial.factors().filter(|(factor, _)| factor.is_variable()) {
                stretches.entry(leaf).or_default().extend(usable.clone());
            }
        }
    }
}

/// For each variable in which `sign` or `step` jump at several constants, the middles between those.
fn gaps_between_jumps(monomials: &[Monomial]) -> BTreeMap<&Atom, Vec<f64>> {
    let mut jumps: BTreeMap<&Atom, Vec<f64>> = BTreeMap::new();
    for (atom, _) in monomials.iter().flat_map(Monomial::factors) {
        let Atom::Call(Function::Sign | Function::Step, argument) = atom else { continue };
        let (constant, others): (Vec<_>, Vec<_>) = argument.terms().partition(|(monomial, _)| monomial.is_one());
        if let [(monomial, slope)] = others[..]
            && let Some(variable) = monomial.as_atom().filter(|atom| atom.is_variable())
        {
            jumps.entry(variable).or_default().push(constant.first().map_or(0.0, |(_, value)| -value.re / slope.re));
        }
    }
    for places in jumps.values_mut() {
        places.sort_by(f64::total_cmp);
        places.dedup();
        *places = places.windows(2).map(|pair| pair[0].midpoint(pair[1])).collect();
    }
    jumps.retain(|_, middles| !middles.is_empty());
    jumps
}
