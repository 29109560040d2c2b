//! Every rewrite, by name, with its guard.

use std::sync::LazyLock;

use egg::{Applier, Id, PatternAst, Subst, Symbol, rewrite as rule};

use super::derivative::differentiate_leaf;
use super::equality::unfold_form;
use super::factoring::Split;
use super::form::{NormalForm, form};
use super::node::{Node, variable};
use super::{EGraph, Rule, parts};
use crate::algebra::{Atom, Sum};

/// Each job runs its own group: a term keeps the spelling that it was written with, whatever it equals.
pub struct Rules {
    pub derivatives: Vec<Rule>,
    pub identities: Vec<Rule>,
    pub factorings: Vec<Rule>,
}

#[rustfmt::skip]
pub static RULES: LazyLock<Rules> = LazyLock::new(|| Rules {
    derivatives: vec![
        rule!("leaf-rule";     "(d ?a)"        => { Computed(differentiate_leaf) }),
        rule!("sum-rule";      "(d (+ ?a ?b))" => "(+ (d ?a) (d ?b))"),
        rule!("product-rule";  "(d (* ?a ?b))" => "(+ (* (d ?a) ?b) (* ?a (d ?b)))"),
        rule!("power-rule";    "(d (^ ?a ?b))" => "(* (* ?b (^ ?a (+ ?b -1))) (d ?a))" if varies("?b", false)),
        rule!("exponent-rule"; "(d (^ ?a ?b))" => "(* (^ ?a ?b) (+ (* (d ?b) (log ?a)) (* (* ?b (d ?a)) (^ ?a -1))))"
                                                  if varies("?b", true)),
        // The power is part of the operator so that the derivative of `abs(u)^2` does not divide by `abs(u)`.
        rule!("modulus-rule";  "(d (abs^ ?a ?b))" => "(* (* ?b (abs^ ?a (+ ?b -2))) (re (* (conj ?a) (d ?a))))"),

        rule!("chain-curve"; "(d (curve ?f ?a))" => "(* (next ?f) (d ?a))"),
        rule!("chain-sin";   "(d (sin ?a))"      => "(* (cos ?a) (d ?a))"),
        rule!("chain-cos";   "(d (cos ?a))"      => "(* (* -1 (sin ?a)) (d ?a))"),
        rule!("chain-tan";   "(d (tan ?a))"      => "(* (+ 1 (^ (tan ?a) 2)) (d ?a))"),
        rule!("chain-tanh";  "(d (tanh ?a))"     => "(* (+ 1 (* -1 (^ (tanh ?a) 2))) (d ?a))"),
        rule!("chain-exp";   "(d (exp ?a))"      => "(* (exp ?a) (d ?a))"),
        rule!("chain-log";   "(d (log ?a))"      => "(* (^ ?a -1) (d ?a))"),
        rule!("chain-sqrt";  "(d (sqrt ?a))"     => "(* (* 0.5 (^ (sqrt ?a) -1)) (d ?a))"),
        // Only real arithmetic has these two. The angle is that of the point `(a, b)`.
        rule!("chain-abs";   "(d (abs ?a))"      => "(* (sign ?a) (d ?a))"),
        rule!("chain-angle"; "(d (angle ?a ?b))"
                          => "(* (+ (* ?a (d ?b)) (* (* -1 ?b) (d ?a))) (^ (+ (* ?a ?a) (* ?b ?b)) -1))"),

        // The impulse at the jump is left out.
        rule!("level-sign"; "(d (sign ?a))" => "0"),
        rule!("level-step"; "(d (step ?a))" => "0"),

        // Coordinates are real, so these commute with a derivative.
        rule!("commute-re";   "(d (re ?a))"   => "(re (d ?a))"),
        rule!("commute-im";   "(d (im ?a))"   => "(im (d ?a))"),
        rule!("commute-conj"; "(d (conj ?a))" => "(conj (d ?a))"),
    ],

    identities: vec![
        rule!("normal-form"; "?a" => { Computed(unfold_form) }),

        rule!("odd-sin";  "(sin ?a)"     => "(* -1 (sin (* -1 ?a)))"  if is("?a", Sum::leads_negative)),
        rule!("odd-tanh"; "(tanh ?a)"    => "(* -1 (tanh (* -1 ?a)))" if is("?a", Sum::leads_negative)),
        rule!("odd-sign"; "(sign ?a)"    => "(* -1 (sign (* -1 ?a)))" if is("?a", Sum::leads_negative)),
        rule!("even-cos"; "(cos ?a)"     => "(cos (* -1 ?a))"         if is("?a", Sum::leads_negative)),
        rule!("even-abs"; "(abs^ ?a ?n)" => "(abs^ (* -1 ?a) ?n)"     if is("?a", Sum::leads_negative)),

        rule!("tangent";    "(tan ?a)"        => "(* (sin ?a) (^ (cos ?a) -1))"),
        rule!("pythagoras"; "(^ (cos ?a) ?n)" => "(+ 1 (* -1 (^ (sin ?a) 2)))" if is("?n", |n| whole(n) == Some(2.0))),

        rule!("exp-power";   "(^ (exp ?a) ?n)"       => "(exp (* ?n ?a))" if is("?n", |n| whole(n).is_some())),
        rule!("exp-product"; "(* (exp ?a) (exp ?b))" => "(exp (+ ?a ?b))"),
        rule!("exp-log";     "(exp (log ?a))"        => "?a"),
        rule!("log-exp";     "(log (exp ?a))"        => "?a" if is("?a", Sum::is_real)),

        rule!("square-root";    "(sqrt ?a)"        => "(^ ?a 0.5)"),
        rule!("power-of-power"; "(^ (^ ?a ?p) ?n)" => "(^ ?a (* ?p ?n))" if is("?n", |n| whole(n).is_some())),
        // Whole powers are left to the analysis, which knows that `u/u` is not 1.
        rule!("add-exponents";  "(* (^ ?a ?p) (^ ?a ?q))" => "(^ ?a (+ ?p ?q))"
                                                             if is("?p", |p| whole(p).is_none())),
        rule!("monic-base";     "(^ ?a ?n)" => "(* (^ (lead ?a) ?n) (^ (monic ?a) ?n))"
                                               if is("?n", |n| whole(n).is_some())
                                               if is("?a", |a| a.terms().len() > 1 && a.lead() != 1.0.into())),

        rule!("abs-squared";  "(abs^ ?a ?n)" => "(* (* ?a (conj ?a)) (abs^ ?a (+ ?n -2)))"
                                                if is("?n", |n| whole(n) >= Some(2.0))),
        rule!("abs-positive"; "(abs^ ?a ?n)" => "(^ ?a ?n)" if is("?a", is_positive)),
    ],

    // `(in ?place ?a)` is the sum `?a` at one of the places of `factoring::Place`.
    factorings: vec![
        rule!("first-term";         "(in ?place ?a)"  => { Split(parts::first_term) }),
        rule!("look-inside";        "(in ?place ?a)"  => { Split(parts::look_inside) }),
        rule!("shorthand";          "(in ?place ?a)"  => { Split(parts::shorthand) }),
        rule!("common-coefficient"; "(in ?place ?a)"  => { Split(parts::common_coefficient) }),
        rule!("common-factor";      "(in side ?a)"    => { Split(parts::common_factor) }),
        rule!("real-roots";         "(in bracket ?a)" => { Split(parts::real_roots) }),
    ],
});

fn is(name: &str, test: fn(&Sum) -> bool) -> impl Fn(&mut EGraph, Id, &Subst) -> bool + use<> {
    let variable = variable(name);
    move |egraph, _, matched| form(egraph, matched[variable]).is_some_and(test)
}

fn varies(name: &str, expected: bool) -> impl Fn(&mut EGraph, Id, &Subst) -> bool + use<> {
    let variable = variable(name);
    move |egraph, _, matched| {
        form(egraph, matched[variable]).is_some_and(|sum| sum.varies_along(egraph.analysis.axis) == expected)
    }
}

fn is_positive(sum: &Sum) -> bool {
    matches!(sum.as_atom(), Some(Atom::Jet(jet)) if jet.positive)
}

fn whole(sum: &Sum) -> Option<f64> {
    sum.as_number().filter(|number| number.im == 0.0 && number.re.fract() == 0.0).map(|number| number.re)
}

/// A right side that is computed from the class `?a`.
struct Computed(fn(&mut EGraph, Id) -> Option<Id>);

impl Applier<Node, NormalForm> for Computed {
    fn apply_one(
        &self,
        egraph: &mut EGraph,
        class: Id,
        matched: &Subst,
        _: Option<&PatternAst<Node>>,
        _: Symbol,
    ) -> Vec<Id> {
        Vec::from_iter(self.0(egraph, matched[variable("?a")]).filter(|result| egraph.union(class, *result)))
    }
}
