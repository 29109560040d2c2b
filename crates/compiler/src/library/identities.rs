//! Finds the monomials that are linear combinations of simpler ones, such as `cos(x)^2`.
//!
//! Least squares at random points proposes a relation, and it is accepted only if it then holds at
//! each point to nearly all the digits that the point has. In doubt, a monomial stays independent.

use std::collections::{BTreeMap, BTreeSet};

use pidlc_model::Complex64;

use super::samples::Samples;
use crate::algebra::{Atom, Monomial, Sum};
use crate::limits::{Budget, Limit, MAX_ENTANGLED};

/// A column whose residual is below this share of its length may be dependent.
const SUSPICIOUS: f64 = 1e-7;
/// Below this share, a residual is noise and gives no new direction.
const NOISE: f64 = 1e-11;
/// Shares below which a part of a proposed relation is taken for noise, tried in turn.
const NEGLIGIBLE: [f64; 3] = [1e-3, 1e-6, 1e-9];
/// Arithmetic on this many numbers counts as one step of algebra.
const NUMBERS_PER_STEP: usize = 100;

pub type Relation = Vec<(usize, Complex64)>;

/// The dependent ones among `monomials`, by index, each as a combination of independent ones.
pub fn identities(
    monomials: &[&Monomial],
    complex: bool,
    budget: &mut Budget,
) -> Result<BTreeMap<usize, Relation>, Limit> {
    // Different powers of a variable that is inside no function are independent, so monomials need
    // comparing only if they agree in all such variables.
    let entangled = entangled_variables(monomials);
    let mut groups: BTreeMap<Monomial, Vec<(usize, Monomial)>> = BTreeMap::new();
    for (index, monomial) in monomials.iter().enumerate() {
        let (free, rest) = monomial.split(|atom, _| atom.is_variable() && !entangled.contains(atom));
        groups.entry(free).or_default().push((index, rest));
    }
    let mut identities = BTreeMap::new();
    for mut group in groups.into_values().filter(|group| group.len() > 1) {
        if group.len() > MAX_ENTANGLED {
            return Err(Limit::Entangled);
        }
        group.sort_by_cached_key(|(_, monomial)| monomial.complexity());
        let (indices, members): (Vec<usize>, Vec<Monomial>) = group.into_iter().unzip();
        for (member, relation) in dependent_columns(&Samples::draw(&members, complex, budget)?, budget)? {
            identities
                .insert(indices[member], relation.into_iter().map(|(other, value)| (indices[other], value)).collect());
        }
    }
    Ok(identities)
}

/// The variables that stand inside a function, or both above and below one line.
fn entangled_variables<'a>(monomials: &[&'a Monomial]) -> BTreeSet<&'a Atom> {
    let mut leaves = BTreeSet::new();
    for monomial in monomials {
        let atoms = monomial.factors().map(|(atom, _)| atom);
        leaves
            .extend(atoms.clone().filter(|atom| !atom.is_variable()).flat_map(Atom::operands).flat_map(Sum::variables));
        leaves.extend(atoms.clone().zip(atoms.skip(1)).filter(|(a, b)| a == b).map(|(atom, _)| atom));
    }
    leaves
}

fn dependent_columns(samples: &Samples, budget: &mut Budget) -> Result<Vec<(usize, Relation)>, Limit> {
    let columns = samples.balanced_columns();
    let mut basis = Basis::default();
    let mut dependent = Vec::new();
    for (index, column) in columns.iter().enumerate() {
        let cost = |projections: usize| projections * column.unit.len() / NUMBERS_PER_STEP;
        budget.spend(cost(basis.members.len()))?;
        let projection = basis.project(&column.unit);
        let mut relation = None;
        if projection.distance < SUSPICIOUS && column.length > 0.0 {
            let proposal = basis.solve(&projection);
            for negligible in NEGLIGIBLE {
                // Fitting again on the few columns that matter is accurate even if the whole basis is not.
                let mut support = Basis::default();
                for (other, _) in proposal.iter().filter(|(_, share)| share.norm() > negligible) {
                    budget.spend(cost(support.members.len()))?;
                    support.extend(*other, support.project(&columns[*other].unit));
                }
                let shares =
                    support.solve(&support.project(&column.unit)).into_iter().filter(|(_, share)| share.norm() > NOISE);
                let fitted: Relation =
                    shares.map(|(other, share)| (other, share * column.length / columns[other].length)).collect();
                if samples.confirm(index, &fitted) {
                    relation = Some(fitted);
                    break;
                }
            }
        }
        match relation {
            Some(relation) => dependent.push((index, relation)),
            None => basis.extend(index, projection),
        }
    }
    Ok(dependent)
}

/// A QR factorisation that grows by a column at a time.
#[derive(Default)]
struct Basis {
    members: Vec<usize>,
    orthonormal: Vec<Vec<Complex64>>,
    /// The columns of R.
    triangle: Vec<Vec<Complex64>>,
}

struct Projection {
    components: Vec<Complex64>,
    residual: Vec<Complex64>,
    distance: f64,
}

impl Basis {
    /// Gram-Schmidt, twice over, since once loses orthogonality on nearly dependent columns.
    fn project(&self, column: &[Complex64]) -> Projection {
        let mut residual = column.to_vec();
        let mut components = vec![Complex64::ZERO; self.members.len()];
        for _ in 0..2 {
            for (direction, component) in self.orthonormal.iter().zip(&mut components) {
                let overlap: Complex64 = direction.iter().zip(&residual).map(|(a, b)| a.conj() * b).sum();
                residual.iter_mut().zip(direction).for_each(|(entry, along)| *entry -= overlap * along);
                *component += overlap;
            }
        }
        let distance = residual.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
        Projection { components, residual, distance }
    }

    fn extend(&mut self, member: usize, projection: Projection) {
        let Projection { mut components, residual, distance } = projection;
        if distance > NOISE {
            components.push(distance.into());
            self.members.push(member);
            self.orthonormal.push(residual.into_iter().map(|entry| entry / distance).collect());
            self.triangle.push(components);
        }
    }

    /// The projected column as a combination of the members.
    fn solve(&self, projection: &Projection) -> Relation {
        let mut shares = projection.components.clone();
        for (index, column) in self.triangle.iter().enumerate().rev() {
            let share = shares[index] / column[index];
            shares[..index].iter_mut().zip(column).for_each(|(earlier, entry)| *earlier -= share * entry);
            shares[index] = share;
        }
        self.members.iter().copied().zip(shares).collect()
    }
}
