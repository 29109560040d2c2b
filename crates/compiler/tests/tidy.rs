//! The tidy form of a law.

mod common;

use common::{compiled, estimate, law, seeded};
use pidlc_compiler::{EquationText, describe};
use pidlc_model::{Complex64, Model, Node};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

/// The law `u_t = known + found`, in which each found coefficient and each param has the error 0.01.
fn described(declarations: &str, known: &str, params: &[f64], found: &[(&str, f64)]) -> EquationText {
    let terms: Vec<&str> = found.iter().map(|(term, _)| *term).collect();
    let find = if found.is_empty() { String::new() } else { format!(" + find({{{}}})", terms.join(", ")) };
    let model = compiled(&format!("{declarations}\nu_t = {known}{find}")).model;
    let found: Vec<_> = found.iter().map(|(term, value)| (*term, estimate(*value, 0.01))).collect();
    let params: Vec<_> = params.iter().map(|value| estimate(*value, 0.01)).collect();
    let equation = describe(&model, &law(&model, &params, &found)).remove(0);
    compiled(&format!("{declarations}\n{}\nu = {known}", equation.tidy));
    equation
}

fn found(declarations: &str, found: &[(&str, f64)]) -> String {
    described(declarations, "0", &[], found).tidy
}

fn known(declarations: &str, known: &str) -> String {
    described(declarations, known, &[], &[]).tidy
}

const LINE: &str = "field u(x, t), v(x, t)";
const PLANE: &str = "field u(x, y, t), v(x, y, t)";

#[test]
fn growth_is_factored_with_its_capacity() {
    let fisher = described(LINE, "0", &[], &[("u", 0.9), ("u_xx", 0.1), ("u^2", -0.37)]);
    assert_eq!(fisher.text, "u_t = 0.900*u + 0.100*u_xx - 0.370*u^2");
    assert_eq!(fisher.tidy, "u_t = 0.900*u*(1 - u/2.432) + 0.100*u_xx");
    assert_eq!(fisher.tidy_latex, r"u_{t} = 0.900\,u\,\left(1 - \frac{u}{2.432}\right) + 0.100\,u_{xx}");
    assert_eq!(found(LINE, &[("u", -0.7), ("u*v", 0.3)]), "u_t = -0.700*u*(1 - v/2.333)");
    assert_eq!(found(LINE, &[("u", 0.9), ("u^3", -1.3)]), "u_t = 0.900*u*(1 - u^2/0.6923)");
    assert_eq!(known(LINE, "u*(1 - u)*(u - 0.25)"), "u_t = -0.25*u*(1 - 4*u)*(1 - u)");
}

#[test]
fn a_huge_capacity_is_rounded_like_any_other() {
    let model = compiled("field u(t)\nu_t = find({u, u^2})").model;
    let law = law(&model, &[], &[("u", estimate(0.9, 0.01)), ("u^2", estimate(-3.7e-15, 1e-16))]);
    assert_eq!(describe(&model, &law)[0].tidy, "u_t = 0.900*u*(1 - u/2.432e14)");
}

#[test]
fn a_very_long_law_stays_as_it_is() {
    let equation = described(LINE, "(1 + u + v + x)^9", &[], &[]);
    assert_eq!(equation.tidy, equation.text);
}

#[test]
fn a_law_with_nothing_to_gather_stays_as_it_is() {
    for terms in [&[("1", 0.3), ("u", -1.2), ("v", 0.4)][..], &[("u_x", 0.5), ("u_xx", 0.1)], &[("v*u_x", 2.0)], &[]] {
        let equation = described(LINE, "0", &[], terms);
        assert_eq!((equation.tidy, equation.tidy_mathml), (equation.text, equation.mathml));
    }
}

#[test]
fn fluxes_are_written_as_derivatives() {
    let burgers = described(LINE, "0", &[], &[("u_xx", 0.1), ("u*u_x", -0.998)]);
    assert_eq!(burgers.tidy, "u_t = 0.100*u_xx - 0.998*diff(u^2/2, x)");
    assert_eq!(burgers.tidy_latex, r"u_{t} = 0.100\,u_{xx} - 0.998\,\partial_{x}\left(\frac{u^{2}}{2}\right)");
    assert_eq!(known(LINE, "0.3*diff(u^2*u_x, x) - diff(u*v, x)"), "u_t = -diff(u*v, x) + 0.3*diff(u^2*u_x, x)");
    assert_eq!(known(LINE, "sin(t)*u^2*u_x"), "u_t = sin(t)*diff(u^3/3, x)");
    let curves = format!("{LINE}\nfunction k(x), f(u)");
    assert_eq!(known(&curves, "diff(k(x)*u_x - f(u), x)"), "u_t = diff(k(x)*u_x, x) - diff(f(u), x)");
    assert_eq!(found(PLANE, &[("u*u_x", -1.0), ("v*u_y", -1.1)]), "u_t = -1.000*u*u_x - 1.100*v*u_y");
}

#[test]
fn one_coefficient_is_written_once() {
    let exchange = described(&format!("{PLANE}\nparam D"), "D*(v - u)", &[0.3], &[("u_xx", 0.104), ("u_yy", 0.096)]);
    assert_eq!(exchange.tidy, "u_t = 0.300*(v - u) + 0.100*lap(u)");
}

#[test]
fn lets_keep_their_names() {
    let spec = |lets: &str| format!("{PLANE}\n{lets}");
    assert_eq!(known(&spec("let A = u^2 + v^2"), "(1 - A)*u + 0.5*A*v"), "u_t = u*(1 - A) + 0.5*v*A");
    assert_eq!(known(&spec("let N = u + v"), "-0.3*u*v/N"), "u_t = -0.3*u*v/N");
    assert_eq!(known(&spec("let r = sqrt(x^2 + y^2)"), "exp(-r^2) + u_x/r"), "u_t = exp(-r^2) + u_x/r");
    assert_eq!(known(&spec("let mu = u^3 - u - 0.1*lap(u)"), "2*lap(mu)"), "u_t = 2*lap(mu)");
    assert_eq!(found(&spec("let growth = u*(1 - u)"), &[("u - u^2", 0.7)]), "u_t = 0.700*growth");
}

#[test]
fn a_let_never_hides_a_fitted_number() {
    let equation = described(&format!("{LINE}\nparam K\nlet uptake = u/(K + u)"), "-uptake", &[0.5], &[]);
    assert_eq!(equation.tidy, "u_t = -u/(0.5 + u)");
}

const WITH_LETS: &str = "field u(x, y, t), v(x, y, t)
    let A = u^2 + v^2
    let N = 3 + u + v
    let s = x - 0.3
    let q = u*u_x - 0.5*v\n";

/// Sums of the terms that the rules look for. Few coefficients are on offer, so that some are equal.
fn right_side() -> impl Strategy<Value = String> {
    const FACTORS: &str = "1 u u v u^2 u^3 A N^2 1/N s sin(s) exp(-A) abs(N)^3 u_x v_y lap(u) u_xx q diff(q,x) lap(A) \
        diff(u*v,x) diff(u*u_y,y) (1-u)*(u-0.3) t";
    let factor = || select(FACTORS.split(' ').collect::<Vec<_>>());
    let term =
        (select(&["1", "-1", "0.37", "-0.37", "2", "-1.618"][..]), factor(), select(&["1", "1", "u", "v", "N"][..]));
    vec(term.prop_map(|(size, a, b)| format!("{size}*{a}*{b}")), 1..5).prop_map(|terms| terms.join(" + "))
}

/// The right side at a point where every jet has its own value, and the total size of its terms there.
fn value(model: &Model, seed: f64) -> (f64, f64) {
    let leaf = |node: &Node| -> Complex64 {
        let count = match node {
            Node::Coordinate(axis) => -1.0 - *axis as f64,
            Node::Jet(jet) => jet.order.iter().fold(jet.field as f64, |all, order| 5.0 * all + f64::from(*order)),
            other => panic!("{other:?} is not generated"),
        };
        (seed * (1.0 + count)).cos().into()
    };
    let known = model.equations[0].known.iter();
    let terms = known.map(|known| (model.coefficient(known, &[]) * model.graph.evaluate(known.term.node, &leaf)).re);
    terms.fold((0.0, 1.0), |(sum, size), term| (sum + term, size + term.abs()))
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn the_tidy_form_has_the_same_value(text in right_side(), seed in 1.0..2.0) {
        let model = compiled(&format!("{WITH_LETS}u_t = {text}")).model;
        let mut law = law(&model, &[], &[]);
        // With so small an error, every number is printed to twelve digits.
        law.equations[0].known.iter_mut().for_each(|known| known.std_error = 1e-11 * known.value.norm());
        let tidy = describe(&model, &law).remove(0).tidy;
        let (expected, size) = value(&model, seed);
        let (found, _) = value(&compiled(&format!("{WITH_LETS}{tidy}")).model, seed);
        prop_assert!((found - expected).abs() < 1e-9 * size, "{tidy}");
    }
}
