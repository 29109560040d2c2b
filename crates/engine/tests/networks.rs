//! The networks on small problems whose solutions are known in closed form.

use pidlc_engine::{EngineError, EstimatorKind, Method, Outcome, Settings, discover};
use pidlc_model::{Estimate, Experiment, FittedFields, Model, Reading, Verdict};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// `count` readings from time 0 to `end`. `value` gets the time and a standard normal draw.
fn series(seed: u64, count: u32, end: f64, value: impl Fn(f64, f64) -> f64) -> Vec<Reading> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let reading = |row: u32| {
        let time = end * f64::from(row) / f64::from(count - 1);
        Reading { point: [time, 0.0, 0.0, 0.0], value: value(time, random.sample(StandardNormal)).into(), file: 0, row }
    };
    (0..count).map(reading).collect()
}

fn of(readings: Vec<Reading>) -> Experiment {
    Experiment { readings: vec![readings], ..Experiment::default() }
}

fn networks() -> Settings {
    let mut settings = Settings::default();
    settings.estimator = Some(EstimatorKind::Networks);
    settings
}

/// Just enough of the published recipe for a smooth decay.
fn paper() -> Settings {
    let mut settings = Settings::default();
    (settings.method, settings.width, settings.depth) = (Method::Paper, Some(8), Some(2));
    (settings.adam_steps, settings.lbfgs_steps) = (Some(100), Some(300));
    (settings.collocation_points, settings.alternations) = (Some(128), Some(0));
    settings
}

fn try_run(spec: &str, experiments: &[Experiment], settings: &Settings) -> Result<(Model, Outcome), EngineError> {
    let model = pidlc_compiler::compile("test.pde", spec).unwrap().model;
    discover(&model, experiments, settings, None, &()).map(|outcome| (model, outcome))
}

fn run(spec: &str, experiments: &[Experiment]) -> (Model, Outcome) {
    try_run(spec, experiments, &networks()).unwrap()
}

/// The truth lies within four of its standard errors, which is within the share `precision` of the truth.
#[track_caller]
fn assert_near(estimate: Estimate, truth: f64, precision: f64) {
    let is_near = (estimate.value.re - truth).abs() < 4.0 * estimate.std_error;
    assert!(is_near && estimate.std_error < precision * truth.abs(), "{estimate:?} for {truth}");
}

/// The first equation has exactly these terms, each to 5%.
#[track_caller]
fn assert_law((model, outcome): &(Model, Outcome), truth: &[(&str, f64)]) {
    let found = &outcome.discovery.law.equations[0].found;
    let text = |index: usize| model.equations[0].candidates[index].text.as_str();
    let terms: Vec<_> = found.iter().map(|(index, estimate)| (text(*index), *estimate)).collect();
    assert_eq!(terms.len(), truth.len(), "{terms:?}");
    for &(name, value) in truth {
        let (_, estimate) = terms.iter().find(|(own, _)| *own == name).unwrap_or_else(|| panic!("{terms:?}"));
        assert_near(*estimate, value, 0.05);
    }
}

/// The logistic law `z_t = z - 0.5*z^2`.
fn growth(start: f64, time: f64) -> f64 {
    2.0 / (1.0 + (2.0 / start - 1.0) * (-time).exp())
}

const GROWTH: &str = "field z(t)\nz_t = find({z, z^2, z^3})";

#[test]
fn an_input_drives_the_law_and_is_kept_with_the_fit() {
    // y_t = -y + 2 u, for u = sin(t) + sin(3 t).
    let forced = |w: f64, t: f64| 2.0 * ((w * t).sin() - w * (w * t).cos()) / (1.0 + w * w);
    let response = series(0, 200, 8.0, |t, noise| 2.0 * (-t).exp() + forced(1.0, t) + forced(3.0, t) + 0.03 * noise);
    let drive = series(0, 100, 8.0, |t, _| t.sin() + (3.0 * t).sin());
    let found = run(
        "field y(t)\ninput u(t)\ny_t = find({1, y, u, y*u})",
        &[Experiment { inputs: vec![drive], ..of(response) }],
    );
    assert_law(&found, &[("y", -1.0), ("u", 2.0)]);
    let kept = found.1.fit.experiments[0].input(0).unwrap().evaluate([0; 4], &[1.0, 0.0, 0.0, 0.0]);
    assert!((kept - 1_f64.sin() - 3_f64.sin()).abs() < 1e-5);
}

#[test]
fn a_step_is_placed_by_its_param() {
    let filled = |t: f64| 2.0 * (1.0 - (-t.min(2.3)).exp()) * (-(t - 2.3).max(0.0)).exp();
    let readings = series(1, 200, 6.0, |t, noise| filled(t) + 0.03 * noise);
    let found = run("field y(t)\nparam stop in 1..5\ny_t = find({y, y^2, step(stop - t)})", &[of(readings)]);
    assert_law(&found, &[("y", -1.0), ("step(stop - t)", 2.0)]);
    assert_near(found.1.discovery.law.params[0], 2.3, 0.01);
}

#[test]
fn dry_friction_is_found_by_its_sign() {
    // q_tt = -q - 0.1 sign(q_t) swings about a centre that changes sides, and loses 0.2 each half period.
    let swing = |t: f64| {
        let half = (t / std::f64::consts::PI).floor();
        (1.9 - 0.2 * half) * t.cos() + 0.1 * (-1_f64).powf(half)
    };
    let readings = series(2, 400, 25.0, |t, noise| swing(t) + 0.01 * noise);
    assert_law(
        &run("field q(t)\nq_tt = find({q, q_t, sign(q_t)})", &[of(readings)]),
        &[("q", -1.0), ("sign(q_t)", -0.1)],
    );
}

const RATES: [f64; 5] = [0.6, 0.8, 1.0, 1.2, 1.5];
const OWN_RATES: &str = "field y(t)\nparam k in 0..5 per experiment\ny_t = -k*y";

fn decays() -> Vec<Experiment> {
    let decay = |(seed, rate): (u64, f64)| of(series(seed, 60, 3.0, |t, noise| (-rate * t).exp() + 0.01 * noise));
    (0..).zip(RATES).map(decay).collect()
}

#[test]
fn each_experiment_has_its_own_param_and_the_others_stand_in_for_a_silent_one() {
    let mut experiments = decays();
    experiments.push(of(series(9, 60, 3.0, |_, _| 0.0)));
    let law = run(OWN_RATES, &experiments).1.discovery.law;
    let own = &law.by_experiment[0];
    own.iter().zip(RATES).for_each(|(estimate, rate)| assert_near(*estimate, rate, 0.05));
    let mean = own.iter().map(|estimate| estimate.value.re).sum::<f64>() / own.len() as f64;
    assert!((law.params[0].value.re - mean).abs() < 1e-9);
    // The rates have a mean of 1.02 and a standard deviation of 0.35.
    assert!((own[5].value.re - 1.02).abs() < 0.35 && (0.2..0.6).contains(&own[5].std_error), "{:?}", own[5]);
}

#[test]
fn the_paper_method_fits_own_params_too() {
    let law = try_run(OWN_RATES, &decays(), &paper()).unwrap().1.discovery.law;
    for (estimate, rate) in law.by_experiment[0].iter().zip(RATES) {
        // Neighbouring rates are 20% apart or more.
        assert!((estimate.value.re / rate - 1.0).abs() < 0.05, "{estimate:?} for {rate}");
    }
    assert_eq!(law.by_experiment[0].len(), RATES.len());
}

#[test]
fn stated_noise_weighs_each_reading() {
    // Every other reading is thirty times as noisy.
    let deviation = |t: f64| if (t * 20.0).round() % 2.0 == 0.0 { 0.01 } else { 0.3 };
    let readings = series(3, 161, 8.0, |t, noise| growth(0.1, t) + deviation(t) * noise);
    let deviations = vec![readings.iter().map(|reading| deviation(reading.point[0])).collect()];
    let found = run(&format!("{GROWTH}\nnoise z = \"error\""), &[Experiment { deviations, ..of(readings) }]);
    assert_law(&found, &[("z", 1.0), ("z^2", -0.5)]);
    let discovery = &found.1.discovery;
    assert_near(discovery.law.equations[0].found[0].1, 1.0, 0.01);
    assert!(discovery.outliers.is_empty() && discovery.verdict != Verdict::PoorFit, "{:?}", discovery.reasons);
}

#[test]
fn stated_noise_is_not_learned() {
    let readings = series(4, 160, 8.0, |t, noise| growth(0.1, t) + 0.05 * noise);
    let discovery = run(&format!("{GROWTH}\nnoise z = 0.025"), &[of(readings)]).1.discovery;
    assert!((discovery.noise[0].unwrap().rms - 0.025).abs() < 1e-12);
    assert!(discovery.checks.iter().any(|check| check.name == "misfit" && !check.passed));
}

#[test]
fn short_and_constant_experiments_borrow_their_scales() {
    let noisy = |seed, count, start| of(series(seed, count, 8.0, |t, noise| growth(start, t) + 0.02 * noise));
    let experiments = [noisy(5, 120, 0.1), noisy(6, 4, 0.5), of(series(7, 30, 8.0, |_, _| 2.0))];
    let found = run(GROWTH, &experiments);
    assert_law(&found, &[("z", 1.0), ("z^2", -0.5)]);
    // 120 readings give the noise to 6.5%.
    assert!((found.1.discovery.noise[0].unwrap().rms / 0.02 - 1.0).abs() < 0.25, "{:?}", found.1.discovery.noise);
}

#[test]
fn experiments_that_are_all_short_add_up() {
    let starts = (0..12).map(|seed| (seed, 0.1 + 0.25 * seed as f64));
    let experiments: Vec<_> =
        starts.map(|(seed, start)| of(series(seed, 6, 3.0, |t, noise| growth(start, t) + 0.02 * noise))).collect();
    let law = run("field z(t)\nparam r, c\nz_t = r*z - c*z^2", &experiments).1.discovery.law;
    assert_near(law.params[0], 1.0, 0.05);
    assert_near(law.params[1], 0.5, 0.05);
}

#[test]
fn a_field_that_never_changes_shows_no_law() {
    let discovery = run(GROWTH, &[of(series(0, 30, 8.0, |_, _| 2.0))]).1.discovery;
    assert!(discovery.checks.iter().any(|check| check.name == "signal" && !check.passed));
}

#[test]
fn a_wrong_law_has_a_larger_model_error() {
    let experiments = [of(series(8, 160, 8.0, |t, noise| growth(0.1, t) + 0.02 * noise))];
    let [right, wrong] =
        [GROWTH, "field z(t)\nz_t = find({1, z})"].map(|spec| run(spec, &experiments).1.discovery.model_error[0]);
    assert!(right < 0.005 && wrong > 0.03, "{right} and {wrong}");
}

#[test]
fn an_empty_law_passes_only_on_data_that_exclude_the_candidates() {
    for (count, size, excludes) in [(400, 0.002, true), (40, 0.2, false)] {
        let readings = series(9, count, 1.0, |t, noise| t + size * noise);
        let discovery = run("field y(t)\ny_tt = find({1, y})", &[of(readings)]).1.discovery;
        assert!(discovery.law.equations[0].found.is_empty());
        let check = discovery.checks.iter().find(|check| check.name == "empty law").unwrap();
        assert_eq!(check.passed, excludes, "{check:?}");
        assert!(excludes || discovery.verdict != Verdict::Confident);
    }
}

#[test]
fn lags_are_sent_to_the_splines() {
    for settings in [networks(), paper()] {
        let error = try_run("field y(t)\ny_t = find({y, y(t - 1)})", &decays(), &settings).err().unwrap().to_string();
        assert!(error.contains("estimator=splines"), "{error}");
    }
}
