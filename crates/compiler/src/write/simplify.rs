//! The shortest form of a fitted right side: `0.1*u_xx + 0.1*u_yy` is `0.1*lap(u)`.
//!
//! Second derivatives that differ only in their axis are put side by side first, so that the rules
//! need no associativity or commutativity.

use std::sync::LazyLock;

use egg::{Applier, AstSize, Extractor, Id, Pattern, PatternAst, RecExpr, Rewrite, Subst, Symbol, rewrite as rule};
use pidlc_model::{Complex64, Estimate, Jet, Model};

use super::digits::{AGREEMENT, estimated};
use super::tree::{Product, call, factor, total};
use crate::algebra::{Atom, FieldJet, Head, Monomial, Operation, Sum, saturate, variable};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Leaf {
    /// The bits of an estimate.
    Coefficient([u64; 3]),
    Term(Sum),
}

type Node = Operation<Leaf>;
type EGraph = egg::EGraph<Node, ()>;

/// `(dK/N ?u)` is the second derivative along the K-th of a field's N axes of space.
#[rustfmt::skip]
static RULES: LazyLock<Vec<Rewrite<Node, ()>>> = LazyLock::new(|| vec![
    rule!("pool-coefficients"; "(+ (scale ?a ?x) (scale ?b ?y))"
                               => { PoolIfAgreeing(pattern("(scale ?pooled (+ ?x ?y))")) }),
    rule!("common-factor";     "(+ (* ?g ?x) (* ?g ?y))" => "(* ?g (+ ?x ?y))"),
    rule!("laplacian-2d";      "(+ (d1/2 ?u) (d2/2 ?u))" => "(lap ?u)"),
    rule!("laplacian-3d";      "(+ (+ (d1/3 ?u) (d2/3 ?u)) (d3/3 ?u))" => "(lap ?u)"),
]);

/// The terms to write, with `params` put in for the params inside them.
pub fn simplify(model: &Model, terms: &[(Monomial, Estimate)], params: &[f64]) -> Vec<Product> {
    let mut left: Vec<Option<&(Monomial, Estimate)>> = terms.iter().map(Some).collect();
    let mut written = Vec::new();
    for index in 0..left.len() {
        let Some((monomial, estimate)) = left[index] else { continue };
        let family = monomial.factors().find_map(|(atom, _)| Family::of(model, monomial, atom, &left));
        match family {
            Some(family) => {
                family.members.iter().for_each(|(member, _)| left[*member] = None);
                written.extend(family.shortest(model, terms, params));
            }
            None => written
                .push(estimated(*estimate).times(factor(model, &Sum::from(monomial.clone()).with_params(params)))),
        }
    }
    written
}

/// Terms that are one cofactor times the second derivative of `base` along each of its axes of space.
struct Family {
    cofactor: Monomial,
    base: FieldJet,
    /// The index of each term, and its second derivative.
    members: Vec<(usize, FieldJet)>,
}

impl Family {
    fn of(model: &Model, monomial: &Monomial, atom: &Atom, terms: &[Option<&(Monomial, Estimate)>]) -> Option<Self> {
        let Atom::Jet(jet) = atom else { return None };
        let space = 0..model.time_axis().unwrap_or(model.axes.len());
        let mut order = jet.jet().order;
        order[space.clone()].fill(0);
        let base = FieldJet::new(model, Jet { field: jet.field, order });
        let seconds: Vec<FieldJet> = space.filter_map(|axis| base.along(axis)?.along(axis)).collect();
        let (own, cofactor) = monomial.split(|other, _| other == atom);
        if seconds.len() < 2 || !seconds.contains(jet) || own.as_atom().is_none() {
            return None;
        }
        let member = |second: FieldJet| {
            let wanted = cofactor.times(&Monomial::new([(Atom::Jet(second), 1)]));
            Some((terms.iter().position(|term| term.is_some_and(|(other, _)| *other == wanted))?, second))
        };
        let members = seconds.into_iter().map(member).collect::<Option<_>>()?;
        Some(Self { cofactor, base, members })
    }

    fn shortest(&self, model: &Model, terms: &[(Monomial, Estimate)], params: &[f64]) -> Vec<Product> {
        let mut egraph = EGraph::default();
        let base = egraph.add(Node::leaf(Leaf::Term(self.base.into())));
        let cofactor = egraph.add(Node::leaf(Leaf::Term(Sum::from(self.cofactor.clone()).with_params(params))));
        let mut root = None;
        for (position, (index, _)) in self.members.iter().enumerate() {
            let second = egraph.add(Node::new(&self.operator(position), [base]));
            let product = egraph.add(Node::new("*", [cofactor, second]));
            let coefficient = egraph.add(coefficient_leaf(terms[*index].1));
            let term = egraph.add(Node::new("scale", [coefficient, product]));
            root = Some(root.map_or(term, |earlier| egraph.add(Node::new("+", [earlier, term]))));
        }
        let (egraph, _) = saturate(egraph, &RULES);
        let best = root.map(|root| Extractor::new(&egraph, AstSize).find_best(root).1);
        best.map_or_else(Vec::new, |best| self.write(model, &best, best.root()))
    }

    fn operator(&self, position: usize) -> String {
        format!("d{}/{}", position + 1, self.members.len())
    }

    fn write(&self, model: &Model, tree: &RecExpr<Node>, id: Id) -> Vec<Product> {
        let operands = tree[id].operands.iter().map(|operand| self.write(model, tree, *operand));
        vec![match &tree[id].head {
            Head::Leaf(Leaf::Coefficient(bits)) => estimated(estimate_from(*bits)),
            Head::Leaf(Leaf::Term(term)) => factor(model, term),
            Head::Operator(operator) => match operator.as_str() {
                "+" => return operands.flatten().collect(),
                "*" | "scale" => operands.map(Product::bracketed).fold(Product::default(), Product::times),
                "lap" => Product::of(call("lap", operands.map(total).collect())),
                second => {
                    let own = (0..self.members.len()).filter(|position| self.operator(*position) == second);
                    return own.map(|position| factor(model, &self.members[position].1.into())).collect();
                }
            },
        }]
    }
}

fn coefficient_leaf(estimate: Estimate) -> Node {
    Node::leaf(Leaf::Coefficient([estimate.value.re, estimate.value.im, estimate.std_error].map(f64::to_bits)))
}

fn estimate_from(bits: [u64; 3]) -> Estimate {
    let [re, im, std_error] = bits.map(f64::from_bits);
    Estimate { value: Complex64::new(re, im), std_error }
}

fn pattern(text: &str) -> Pattern<Node> {
    text.parse().expect("the pattern is well formed")
}

/// Binds `?pooled` to the weighted mean of `?a` and `?b`, if they agree within their errors.
struct PoolIfAgreeing(Pattern<Node>);

impl Applier<Node, ()> for PoolIfAgreeing {
    fn apply_one(
        &self,
        egraph: &mut EGraph,
        class: Id,
        matched: &Subst,
        ast: Option<&PatternAst<Node>>,
        name: Symbol,
    ) -> Vec<Id> {
        let estimate = |name: &str| match egraph[matched[variable(name)]].iter().find_map(Node::as_leaf) {
            Some(Leaf::Coefficient(bits)) => Some(estimate_from(*bits)),
            _ => None,
        };
        let Some(pooled) = estimate("?a").zip(estimate("?b")).and_then(|(a, b)| pool(a, b)) else { return Vec::new() };
        let mut matched = matched.clone();
        matched.insert(variable("?pooled"), egraph.add(coefficient_leaf(pooled)));
        self.0.apply_one(egraph, class, &matched, ast, name)
    }
}

/// The error is the smaller of the two, and no less, since they may be one param seen twice.
fn pool(a: Estimate, b: Estimate) -> Option<Estimate> {
    let spread = a.std_error.hypot(b.std_error);
    if a.value == b.value {
        return Some(Estimate { std_error: a.std_error.min(b.std_error), ..a });
    }
    (spread.is_finite() && (a.value - b.value).norm() <= AGREEMENT * spread).then(|| Estimate {
        value: a.value + (b.value - a.value) * (a.std_error / spread).powi(2),
        std_error: a.std_error.min(b.std_error),
    })
}
