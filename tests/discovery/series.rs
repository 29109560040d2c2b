//! Whole discoveries on time series, each with one difficulty that a lab's data bring.

use pidlc::{NamedArray, Options, Run, SimulateOptions, Spec, Verdict};

use crate::{assert_terms, evenly, json, noise};

/// One experiment, as named columns. The first is `t`.
#[derive(Clone)]
pub struct Record(Vec<(String, Vec<f64>)>);

impl Record {
    /// Every field of `truth`, exactly.
    pub fn of(truth: &str, times: &[f64]) -> Self {
        let points: Vec<[f64; 1]> = times.iter().map(|&time| [time]).collect();
        let options = SimulateOptions { tolerance: 1e-6, ..SimulateOptions::default() };
        let fields = Spec::parse(truth).unwrap().simulate(&points, &options).unwrap().fields.into_iter();
        let columns = fields.map(|(name, values)| (name, values.iter().map(|value| value.re).collect()));
        Self([("t".to_owned(), times.to_vec())].into_iter().chain(columns).collect())
    }

    /// Changes each value of a column, given its row.
    pub fn with(mut self, name: &str, change: impl Fn(usize, f64) -> f64) -> Self {
        let (_, values) = self.0.iter_mut().find(|column| column.0 == name).unwrap();
        values.iter_mut().enumerate().for_each(|(row, value)| *value = change(row, *value));
        self
    }

    /// Adds noise of this standard deviation. Each `stream` is independent of the others.
    pub fn noisy(self, name: &str, size: f64, stream: usize) -> Self {
        self.with(name, |row, value| value + size * noise(10_000 * stream + row))
    }

    fn without(mut self, name: &str) -> Self {
        self.0.retain(|column| column.0 != name);
        self
    }
}

pub fn attempt(spec: &str, records: &[Record], adjust: impl Fn(&mut Options)) -> Result<Run, pidlc::Error> {
    let arrays = |record: &Record| {
        record.0.iter().map(|(name, values)| NamedArray::real(name, &[values.len()], values.clone())).collect()
    };
    let mut options = Options::default();
    options.data = Some(records.iter().map(arrays).collect());
    adjust(&mut options);
    pidlc::discover(&Spec::parse(spec).unwrap(), options)
}

fn discover(spec: &str, records: &[Record]) -> Run {
    attempt(spec, records, |_| {}).unwrap()
}

/// The run meets its spec's `expect` lines, and is confident.
#[track_caller]
fn assert_right(run: &Run) {
    assert_eq!((run.mismatches(), run.verdict()), (Vec::new(), Verdict::Confident), "{run}");
}

/// Each param is within `share` of the truth, and within four of its own standard errors.
#[track_caller]
fn assert_params(run: &Run, truth: &[f64], share: f64) {
    assert_eq!(run.params().len(), truth.len());
    for ((name, estimate), truth) in run.params().into_iter().zip(truth) {
        let miss = (estimate.value.re - truth).abs();
        assert!(miss < share * truth.abs() && miss < 4.0 * estimate.std_error, "{name} in {run}");
    }
}

const FOOD_CHAIN: &str = "field a(t), b(t)\na_t = find(poly({a, b}, 2))\nb_t = find(poly({a, b}, 2))\n\
                          expect a_t = a - 0.5*a*b within 15%\nexpect b_t = 0.25*a*b - 0.75*b within 15%";

fn food_chain([a, b]: [f64; 2], times: &[f64], stream: usize) -> Record {
    let truth = format!(
        "field a(t), b(t)\ndomain t in 0..15\ninitial a = {a}, b = {b}\na_t = a - 0.5*a*b\nb_t = 0.25*a*b - 0.75*b"
    );
    Record::of(&truth, times).noisy("a", 0.1, 2 * stream).noisy("b", 0.06, 2 * stream + 1)
}

const SPRING: &str = "field y(t)\ny_tt = find({poly(y, 3), y_t, y*y_t})";
const SPRING_TERMS: [(&str, f64); 2] = [("y", -4.0), ("y_t", -0.3)];
/// Over four standard errors of the damping on [`spring`].
const TOLERANCE: f64 = 0.05;

/// A damped spring, with `more` terms that [`SPRING`] may lack.
fn spring(more: &str) -> Record {
    let truth = format!("field y(t)\ndomain t in 0..15\ninitial y = 1, y_t = 0\ny_tt = -4*y - 0.3*y_t{more}");
    Record::of(&truth, &evenly(0.0, 15.0, 201)).noisy("y", 0.005, 1)
}

const EPIDEMIC: &str = "field S(t), I(t), R(t)\ndomain t in 0..60\ninitial S = 990, I = 10, R = 0\n\
                        S_t = -0.0004*S*I\nI_t = 0.0004*S*I - 0.1*I\nR_t = 0.1*I";

#[test]
fn a_short_record_is_enough() {
    assert_right(&discover(FOOD_CHAIN, &[food_chain([7.0, 1.0], &evenly(0.0, 15.0, 22), 0)]));
}

#[test]
fn a_driven_system_is_told_from_its_drive() {
    let truth = "field y(t), u(t)\ndomain t in 0..30\ninitial y = 0, y_t = 0\nu = sin(t + 0.05*t^2)\ny_tt = 2*u - 4*y - 0.5*y_t - y^3";
    let spec = "field y(t)\ninput u(t)\ny_tt = find({poly(y, 3), y_t, u, u*y})\nexpect y_tt = 2*u - 4*y - 0.5*y_t - y^3 within 5%";
    assert_right(&discover(spec, &[Record::of(truth, &evenly(0.0, 30.0, 301)).noisy("y", 0.01, 1)]));
}

#[test]
fn a_law_that_lacks_a_term_is_not_confident_and_has_model_error() {
    let (wrong, right) = (discover(SPRING, &[spring(" + 0.15*sin(t)")]), discover(SPRING, &[spring("")]));
    assert_ne!(wrong.verdict(), Verdict::Confident, "{wrong}");
    let [wrong, right] = [wrong, right].map(|run| json(&run)["model_error"][0].as_f64().unwrap());
    // The missing term is about 7% of the left side.
    assert!((0.01..0.3).contains(&wrong) && right < wrong / 3.0, "{wrong} and {right}");
}

#[test]
fn rates_of_very_different_sizes_need_no_starting_values() {
    let laws = "a_t = -(k1 + k2)*a\nb_t = k1*a - k3*b\nc_t = k2*a";
    let truth = format!(
        "field a(t), b(t), c(t)\ndomain t in 0..4e4\nparam k1 = 2e-4, k2 = 3e-6, k3 = 1e-5\ninitial a = 100, b = 0, c = 0\n{laws}"
    );
    let record = Record::of(&truth, &evenly(0.0, 4e4, 15)).noisy("a", 0.3, 1).noisy("b", 0.3, 2).noisy("c", 0.01, 3);
    let run = discover(&format!("field a(t), b(t), c(t)\nparam k1, k2, k3\n{laws}"), &[record]);
    assert_params(&run, &[2e-4, 3e-6, 1e-5], 0.05);
    assert_eq!(run.verdict(), Verdict::Confident, "{run}");
}

#[test]
fn a_transient_is_not_noise_when_times_span_eight_decades() {
    let laws = "a_t = -fast*a\nb_t = fast*a - slow*b^2";
    let truth =
        format!("field a(t), b(t)\ndomain t in 0..1e4\nparam fast = 300, slow = 0.002\ninitial a = 1, b = 0\n{laws}");
    let times: Vec<f64> = evenly(-4.0, 4.0, 65).into_iter().map(|power| 10_f64.powf(power)).collect();
    let record = Record::of(&truth, &times).noisy("a", 0.005, 1).noisy("b", 0.005, 2);
    let run = discover(&format!("field a(t), b(t)\nparam fast, slow\n{laws}"), &[record]);
    assert_params(&run, &[300.0, 0.002], 0.05);
    assert_eq!(run.verdict(), Verdict::Confident, "{run}");
}

#[test]
fn a_cohort_with_few_visits_and_missing_values_decides_together() {
    let subject = |index: usize| {
        let start = [4.0 * (0.4 * noise(900_000 + index)).exp(), 1.5 * (0.4 * noise(910_000 + index)).exp()];
        let visits: Vec<f64> = (0..=index % 5).map(|visit| 1.1 * visit as f64).collect();
        let lost = |column: usize| {
            move |row: usize, value| if row > 0 && (row + index) % 6 == column { f64::NAN } else { value }
        };
        food_chain(start, &visits, index).with("a", lost(0)).with("b", lost(3))
    };
    assert_right(&discover(FOOD_CHAIN, &(0..40).map(subject).collect::<Vec<_>>()));
}

#[test]
fn a_field_may_be_constant_in_a_run() {
    let run = |(index, enzyme): (usize, f64)| {
        let truth = format!("field s(t), e(t)\ndomain t in 0..5\ninitial s = 4, e = {enzyme}\ns_t = -0.6*e*s\ne_t = 0");
        Record::of(&truth, &evenly(0.0, 5.0, 25)).noisy("s", 0.03, index).with("e", |_, _| enzyme)
    };
    let spec = "field s(t), e(t)\ns_t = find(poly({s, e}, 2))\ne_t = 0\nexpect s_t = -0.6*e*s within 3%";
    assert_right(&discover(spec, &[0.5, 1.0, 2.0].into_iter().enumerate().map(run).collect::<Vec<_>>()));
}

#[test]
fn an_unmeasured_state_is_found_from_the_equations() {
    let record = Record::of(EPIDEMIC, &evenly(0.0, 60.0, 40)).noisy("I", 4.0, 1).without("S").without("R");
    let run = discover("field S(t), I(t)\ninitial S = 990\nparam b, g\nS_t = -b*S*I\nI_t = b*S*I - g*I", &[record]);
    assert_params(&run, &[0.0004, 0.1], 0.03);
    assert_eq!(run.verdict(), Verdict::Confident, "{run}");
}

#[test]
fn a_param_that_trades_against_the_scale_of_an_unmeasured_state_is_named() {
    let run = discover("field y(t), v(t)\nparam gain, k, c\ny_t = gain*v\nv_t = -k*y - c*v", &[spring("")]);
    assert_eq!(run.verdict(), Verdict::Ambiguous, "{run}");
    let reasons = run.reasons().join(" ");
    assert!(reasons.contains("`gain`") && reasons.contains("scale of `v`") && !reasons.contains("`c`"), "{run}");
}

#[test]
fn an_own_param_that_nothing_fixes_is_named() {
    let run = |(index, rate): (usize, f64)| {
        let truth = format!("field c(t)\ndomain t in 0..6\ninitial c = 5\nc_t = -{rate}*c");
        Record::of(&truth, &evenly(0.0, 6.0, 15)).noisy("c", 0.05, index)
    };
    let records: Vec<Record> = [0.4, 0.6, 0.9].into_iter().enumerate().map(run).collect();
    let run = discover("field c(t)\nparam flow per experiment, volume per experiment\nc_t = -flow/volume*c", &records);
    assert_ne!(run.verdict(), Verdict::Confident, "{run}");
    assert!(
        run.reasons().iter().any(|reason| reason.contains("do not determine") && reason.contains("`volume`")),
        "{run}"
    );
}

#[test]
fn a_conserved_total_is_named_and_the_simplest_law_printed() {
    let record = Record::of(EPIDEMIC, &evenly(0.0, 60.0, 120)).noisy("S", 2.0, 1).noisy("I", 2.0, 2).noisy("R", 2.0, 3);
    let spec = "field S(t), I(t), R(t)\nlet terms = poly({S, I, R}, 2)\nS_t = find(terms)\nI_t = find(terms)\nR_t = find(terms)\n\
                expect S_t = -0.0004*S*I within 3%\nexpect I_t = 0.0004*S*I - 0.1*I within 3%\nexpect R_t = 0.1*I within 3%";
    let run = discover(spec, &[record]);
    assert_eq!(run.mismatches(), [""; 0], "{run}");
    assert_ne!(run.verdict(), Verdict::PoorFit, "{run}");
    let identities = json(&run)["identities"].clone();
    let names_all = |text: &str| ["S", "I", "R"].iter().all(|name| text.contains(name));
    assert!(identities.as_array().unwrap().iter().any(|text| names_all(text.as_str().unwrap())), "{run}");
}

#[test]
fn noise_that_grows_with_the_reading_is_learned() {
    let exact =
        Record::of("field n(t)\ndomain t in 0..14\ninitial n = 1\nn_t = 0.8*n - 0.0008*n^2", &evenly(0.0, 14.0, 150));
    let record = exact.with("n", |row, value| value * (1.0 + 0.05 * noise(row)));
    let run = discover("field n(t)\nn_t = find(poly(n, 3))\nexpect n_t = 0.8*n - 0.0008*n^2 within 3%", &[record]);
    assert_right(&run);
    // 150 readings give a deviation to about 6%.
    assert!((json(&run)["corrections"]["n"]["noise_share"].as_f64().unwrap() / 0.05 - 1.0).abs() < 0.25, "{run}");
}

#[test]
fn outliers_are_named_and_do_not_count_against_the_law() {
    let rows = [17, 60, 61, 133, 190];
    let run =
        discover(SPRING, &[spring("").with("y", |row, value| if rows.contains(&row) { value + 0.5 } else { value })]);
    assert_terms(&run, &SPRING_TERMS, TOLERANCE);
    assert_eq!(run.verdict(), Verdict::Confident, "{run}");
    let named = json(&run)["outliers"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own["row"].as_u64().unwrap() as usize - 1)
        .collect::<Vec<_>>();
    assert_eq!(named, rows);
}

#[test]
fn pure_noise_gives_no_confident_law() {
    for stream in 1..=3 {
        let run = discover(SPRING, &[spring("").with("y", |_, _| 0.0).noisy("y", 1.0, stream)]);
        assert_ne!(run.verdict(), Verdict::Confident, "{run}");
    }
}

#[test]
fn an_empty_law_is_not_confident_where_the_readings_plainly_bend() {
    let run = discover("field y(t)\ny_tt = find({t^2*y_t^2, y^4})", &[spring("")]);
    assert_ne!(run.verdict(), Verdict::Confident, "{run}");
}

#[test]
fn free_flight_has_an_empty_law_with_a_bound_on_each_candidate() {
    let record = spring("").with("y", |row, _| 1.0 + 0.02 * row as f64).noisy("y", 0.005, 1);
    let run = discover("field y(t)\ny_tt = find({1, y})", &[record]);
    assert_terms(&run, &[], TOLERANCE);
    assert_ne!(run.verdict(), Verdict::PoorFit, "{run}");
    // A steady acceleration of 1e-3 would bend the path by nearly six times the noise.
    let bounds = json(&run)["bounds"].as_array().unwrap().clone();
    assert!(bounds.len() == 2 && bounds.iter().all(|bound| bound["largest"].as_f64().unwrap() < 1e-3), "{bounds:?}");
}

#[test]
fn the_order_of_the_rows_and_the_thread_count_change_nothing() {
    let record = spring("");
    let [one, three] = [1, 3].map(|threads| {
        attempt(SPRING, std::slice::from_ref(&record), |options| options.threads = Some(threads)).unwrap()
    });
    assert_terms(&one, &SPRING_TERMS, TOLERANCE);
    assert_eq!(one.to_json(), three.to_json());
    // 83 and the 201 rows have no common factor.
    let shuffled =
        record.0.iter().map(|(name, values)| (name.clone(), (0..201).map(|row| values[row * 83 % 201]).collect()));
    let shuffled = discover(SPRING, &[Record(shuffled.collect())]);
    assert_eq!((&shuffled.equations()[0].text, shuffled.verdict()), (&one.equations()[0].text, one.verdict()));
}

#[test]
fn units_change_only_the_coefficients() {
    let plain = discover(SPRING, &[spring(" - y^3")]);
    let terms = plain.equations().remove(0).terms;
    assert_terms(&plain, &[SPRING_TERMS[0], SPRING_TERMS[1], ("y^3", -1.0)], TOLERANCE);
    for (time, size) in [(1e3, 1e-3), (1e-3, 1e3)] {
        let run = discover(SPRING, &[spring(" - y^3").with("t", |_, t| t * time).with("y", |_, y| y * size)]);
        let factor = |term: &str| {
            if term == "y_t" {
                1.0 / time
            } else if term == "y" {
                1.0 / (time * time)
            } else {
                1.0 / (time * size * time * size)
            }
        };
        let scaled: Vec<(&str, f64)> =
            terms.iter().map(|(term, it)| (term.as_str(), it.value.re * factor(term))).collect();
        assert_terms(&run, &scaled, 1e-3);
        assert_eq!(run.verdict(), plain.verdict());
    }
}

#[test]
fn an_input_that_moves_in_steps_is_pointed_out_unless_it_is_held() {
    let spec = std::fs::read_to_string(crate::example("heater")).unwrap();
    let data = crate::example("heater").with_file_name("data").join("heater.csv");
    let spec = spec.replace("data/heater.csv", data.to_str().unwrap());
    let is_pointed_out = |spec: &str| {
        let run = pidlc::discover(&Spec::parse(spec).unwrap(), Options::default()).unwrap();
        run.warnings().iter().any(|warning| warning.contains("declare it `held`"))
    };
    assert!(!is_pointed_out(&spec) && is_pointed_out(&spec.replace(") held", ")")));
}

#[test]
fn either_estimator_can_be_asked_for() {
    for estimator in ["splines", "networks"] {
        let run = attempt(SPRING, &[spring("")], |options| options.set("estimator", estimator).unwrap()).unwrap();
        assert_terms(&run, &SPRING_TERMS, TOLERANCE);
        assert_eq!(json(&run)["estimator"], estimator);
    }
}

#[test]
fn a_lag_longer_than_the_record_is_refused() {
    for lines in ["y_t = find({y, y(t - 15)})", "param lag in 20..30\ny_t = find({y, y(t - lag)})"] {
        let message = attempt(&format!("field y(t)\n{lines}"), &[spring("")], |_| {}).err().unwrap().to_string();
        assert!(message.contains("the lag in `y(t - ") && message.contains("lasts longer than 15"), "{message}");
    }
}

#[test]
fn a_range_of_lags_may_reach_past_the_record() {
    let truth = "field n(t)\ndomain t in 0..30\ninitial n = 0.4\nn_t = 1.1*n - 1.1*n*n(t - 1.6)";
    let spec = "field n(t)\nparam lag in 0..40\nn_t = find({n, n*n(t - lag)})\nexpect n_t = 1.1*n - 1.1*n*n(t - 1.6) within 3%";
    assert_right(&discover(spec, &[Record::of(truth, &evenly(0.0, 30.0, 150)).noisy("n", 0.02, 1)]));
}
