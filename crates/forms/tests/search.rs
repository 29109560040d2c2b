//! The search on likelihoods whose true curve is known.

use std::f64::consts::{PI, TAU};

use faer::Mat;
use pidlc_forms::{Form, Likelihood, search};
use pidlc_model::{Graph, Node, NodeId};

const PLACES: usize = 100;
const ROWS: usize = 32;

fn normal(random: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos()
}

/// Sees the curve's cosine coefficients, the fine ones less well. The mean has the standard error `noise`.
fn likelihood([low, high]: [f64; 2], noise: f64, curve: impl Fn(f64) -> f64) -> Likelihood {
    let share = |place: usize| place as f64 / (PLACES - 1) as f64;
    let at: Vec<f64> = (0..PLACES).map(|place| low + (high - low) * share(place)).collect();
    let rows = Mat::from_fn(ROWS, PLACES, |row, place| {
        (PI * row as f64 * share(place)).cos() / (1.0 + row as f64 / 8.0) / (noise * PLACES as f64)
    });
    observed(at, rows, curve)
}

fn observed(at: Vec<f64>, rows: Mat<f64>, curve: impl Fn(f64) -> f64) -> Likelihood {
    let mut random = fastrand::Rng::with_seed(3);
    let seen = |row| at.iter().enumerate().map(|(place, &z)| rows[(row, place)] * curve(z)).sum::<f64>();
    let targets = (0..ROWS).map(|row| seen(row) + normal(&mut random)).collect();
    Likelihood { at, rows, targets }
}

fn text(graph: &Graph, id: NodeId, number: &impl Fn(f64) -> String) -> String {
    let operands: Vec<String> = graph[id].operands().into_iter().map(|id| text(graph, id, number)).collect();
    match &graph[id] {
        Node::Number(own) => number(own.0.re),
        Node::Sum(_) => format!("({})", operands.join(" + ")),
        Node::Product(_) => operands.join("*"),
        Node::IntegerPower(_, power) => format!("[{}]^{power}", operands[0]),
        Node::Power(..) => format!("[{}]^{}", operands[0], operands[1]),
        Node::Call(function, _) => format!("{function:?}[{}]", operands[0]).to_lowercase(),
        _ => "z".into(),
    }
}

/// With `c` for each number.
fn outline(form: &Form) -> String {
    let formula = form.formula(0);
    text(&formula.graph, formula.rounded, &|_| "c".into())
}

fn best(likelihood: &Likelihood) -> Form {
    search(likelihood, 1).remove(0)
}

type Case = (&'static str, [f64; 2], fn(f64) -> f64);

const FAMILIES: [Case; 22] = [
    ("c", [0.0, 1.0], |_| 0.7),
    ("(c*z + c*[z]^3)", [-1.3, 1.2], |z| z - z.powi(3)),
    ("(c*z + c*[z]^2 + c*[z]^3)", [0.0, 1.0], |z| 10.0 * z * (1.0 - z) * (z - 0.3)),
    ("c*[z]^c", [0.1, 2.0], |z| z.powf(1.6)),
    ("c*z*abs[z]", [-1.0, 2.0], |z| z * z.abs()),
    ("c*z*[(c + z)]^-1", [-0.01, 2.0], |z| -0.8 * z / (0.5 + z)),
    ("c*[(c + [z]^2)]^-1", [-2.0, 3.0], |z| 1.0 / (0.6 + z * z)),
    ("c*[z]^c*[([c]^c + [z]^c)]^-1", [0.0, 3.0], |z| z.powf(3.5) / (1.5 + z.powf(3.5))),
    ("(c*z + c*z*[(c + [z*[c]^-1]^c)]^-1)", [0.2, 1.5], |z| 2.0 * z / (1.0 + z.powf(9.65)) - z),
    ("c*z*[(c + z + [z]^2*[c]^-1)]^-1", [0.0, 8.0], |z| 2.0 * z / (0.5 + z + z * z / 2.0)),
    ("(c + c*exp[c*z])", [0.0, 4.0], |z| 0.5 + (-1.3 * z).exp()),
    ("c*z*exp[c*z]", [0.0, 5.0], |z| 3.0 * z * (-z).exp()),
    ("c*exp[c*[z]^-1]", [280.0, 600.0], |z| 60.0 * (-2000.0 / z).exp()),
    ("c*z*log[z*[c]^-1]", [0.05, 3.0], |z| -z * (z / 2.0).ln()),
    ("(c + c*sin[c*z])", [0.0, 10.0], |z| -1.0 - 0.25 * z.sin()),
    ("c*sin[(c*z + c)]", [0.0, 10.0], |z| (5.3 * z + 0.8).sin()),
    ("c*exp[c*z]*sin[(c*z + c)]", [0.0, 10.0], |z| (-0.3 * z).exp() * (2.0 * z + 0.8).sin()),
    ("(c*z + c*sin[c*z])", [0.0, 10.0], |z| 0.2 * z + 0.3 * (3.0 * z).sin()),
    ("(c + c*exp[c*[(z + c)*[c]^-1]^2])", [0.0, 10.0], |z| 0.5 + bump(z, 6.0, 1.8)),
    ("(c*exp[c*[(z + c)*[c]^-1]^2] + c*exp[c*[(z + c)*[c]^-1]^2])", [-8.0, 8.0], |z| {
        bump(z, -3.0, 1.0) - 0.6 * bump(z, 2.5, 1.7)
    }),
    ("(c + c*tanh[(z + c)*[c]^-1])", [0.0, 10.0], |z| 1.0 + 0.5 * ((z - 4.0) / 0.7).tanh()),
    ("c*[(c + [(z + c)*[c]^-1]^2)]^-1", [0.0, 10.0], |z| 1.0 / (1.0 + (z - 4.0).powi(2))),
];

fn bump(z: f64, place: f64, width: f64) -> f64 {
    (-((z - place) / width).powi(2)).exp()
}

#[test]
fn each_family_is_recovered_in_odd_units() {
    let units = [(3.7e-6, 8.1e7), (5.3e4, -2.9e-5)].into_iter().cycle();
    let mut wrong = Vec::new();
    for ((expected, range, curve), (across, up)) in FAMILIES.into_iter().zip(units) {
        let form = best(&likelihood(range.map(|end| end * across), 3e-4 * up, |z| up * curve(z / across)));
        // The misfit of the truth is chi-squared, and three of its deviations above the mean is 56.
        if outline(&form) != expected || form.misfit() > 56.0 {
            wrong.push(format!("{expected} gave {} with misfit {}", outline(&form), form.misfit()));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_evidence_does_not_depend_on_units() {
    let score = |across: f64, up: f64| {
        let form = best(&likelihood([0.0, 2.0 * across], 1e-3 * up, |z| up * z / (0.5 * across + z)));
        form.misfit() + form.cost()
    };
    assert!((score(1.0, 1.0) - score(7e8, 3e-9)).abs() < 1e-3);
}

#[test]
fn a_far_origin_is_moved_to_the_range() {
    let (start, day) = (1.7e9, 86_400.0);
    let far = |curve: fn(f64) -> f64| {
        outline(&best(&likelihood([start, start + 5.0 * day], 1e-3, |z| 300.0 + curve((z - start) / day))))
    };
    assert_eq!(far(|days| (TAU * days + 0.7).sin()), "(c + c*sin[(c*(z + c) + c)])");
    assert_eq!(far(|days| (-days).exp()), "(c + c*exp[c*(z + c)])");
    assert_eq!(far(|days| bump(days, 2.0, 0.5)), "(c + c*exp[c*[(z + c)*[c]^-1]^2])");
}

#[test]
fn the_shorter_form_wins_while_both_fit() {
    let saturating = |noise| outline(&best(&likelihood([0.0, 1.0], noise, |z| 20.0 * z / (20.0 + z))));
    assert_eq!(saturating(1e-2), "c*z");
    assert_ne!(saturating(1e-4), "c*z");
    assert_eq!(best(&likelihood([0.0, 1.0], 1.0, |_| 0.0)).values(&[0.5]), [0.0]);
}

#[test]
fn a_rough_curve_leaves_a_large_misfit() {
    let mut random = fastrand::Rng::with_seed(1);
    let weights: Vec<f64> = (1..25).map(|turns| normal(&mut random) / f64::from(turns).sqrt()).collect();
    let rough = |z: f64| (1..).zip(&weights).map(|(turns, weight)| weight * (PI * f64::from(turns) * z).cos()).sum();
    assert!(best(&likelihood([0.0, 1.0], 1e-3, rough)).misfit() > 30.0 * ROWS as f64);
}

#[test]
fn forms_are_ranked_finite_and_of_different_families() {
    let likelihood = likelihood([0.0, 2.0], 1e-3, |z| 1.0 + z / (0.5 + z));
    let forms = search(&likelihood, 12);
    assert_eq!(forms.len(), 12);
    assert!(forms.is_sorted_by_key(|form| form.misfit() + form.cost()));
    let same = ["(c + c*[(c + z)]^-1)", "(c + c*z*[(c + z)]^-1)"];
    assert_eq!(forms.iter().filter(|form| same.contains(&outline(form).as_str())).count(), 1);
    let fine: Vec<f64> = (0..=2000).map(|place| f64::from(place) / 1000.0).collect();
    assert!(forms.iter().flat_map(|form| form.values(&fine)).all(|value| (0.5..2.5).contains(&value)));
}

#[test]
fn dependent_rows_that_see_half_of_the_range_suffice() {
    let Likelihood { at, .. } = likelihood([0.0, 4.0], 1.0, |_| 0.0);
    let rows = Mat::from_fn(ROWS, PLACES, |row, place| 100.0 * bump(at[place], (row / 4) as f64 / 4.0, 0.2));
    let form = best(&observed(at, rows, |z| z / (0.5 + z)));
    assert!((form.values(&[4.0])[0] - 4.0 / 4.5).abs() < 0.01, "{}", outline(&form));
}

#[test]
fn a_formula_has_the_values_the_derivatives_and_few_digits() {
    let form = best(&likelihood([0.0, 2.0], 1e-3, |z| -0.8 * z / (0.5 + z)));
    let formula = form.formula(2);
    let value = |id| formula.graph.evaluate(id, &|_| 1.0.into()).re;
    assert!((value(formula.derivatives[0]) - form.values(&[1.0])[0]).abs() < 1e-12);
    // The constants are known to about one part in a hundred.
    for (&id, exact) in formula.derivatives.iter().zip([-0.8 / 1.5, -0.4 / 2.25, 0.8 / 3.375]) {
        assert!((value(id) / exact - 1.0).abs() < 0.03);
    }
    assert!((value(formula.rounded) - value(formula.derivatives[0])).abs() < 1e-3);
    let digits = text(&formula.graph, formula.rounded, &|number| (number.abs().to_string().len() <= 6).to_string());
    assert_eq!(digits, "true*z*[(true + z)]^-1");
}

#[test]
fn the_slopes_span_the_change_that_a_refit_makes() {
    let with = |half: f64| likelihood([0.0, 2.0], 1e-4, move |z| z / (half + z));
    let (form, at) = (best(&with(0.5)), [0.3, 1.0, 1.9]);
    let refitted = form.refitted(&with(0.51)).unwrap();
    assert!(refitted.misfit() < 56.0);
    let (slopes, to, from) = (form.slopes(&at), refitted.values(&at), form.values(&at));
    assert_eq!(slopes.shape(), (3, 2));
    let change = faer::Col::from_fn(3, |place| to[place] - from[place]);
    let steps = faer::linalg::solvers::SolveLstsq::solve_lstsq(&slopes.qr(), &change);
    // What is left is of second order in a change of 2%.
    assert!((&slopes * steps - &change).norm_l2() < 0.02 * change.norm_l2());
    assert!(form.refitted(&likelihood([-1.0, 2.0], 1e-4, |z| z)).is_none(), "the pole is in this range");
}

#[test]
fn an_unusable_likelihood_gives_no_form() {
    let good = likelihood([0.0, 1.0], 1.0, |z| z);
    let bad = [
        Likelihood { at: vec![1.0; PLACES], ..good.clone() },
        Likelihood { at: Vec::new(), ..good.clone() },
        Likelihood { targets: vec![f64::NAN; ROWS], ..good.clone() },
        Likelihood { rows: Mat::zeros(ROWS, PLACES), ..good.clone() },
        Likelihood { rows: Mat::zeros(1, 1), ..good },
    ];
    assert!(bad.iter().all(|likelihood| search(likelihood, 3).is_empty()));
}
