//! Whole discoveries: the quick example specs, and the ways in which data can fail to decide.

#[path = "discovery/curves.rs"]
mod curves;
#[path = "discovery/sensors.rs"]
mod sensors;
#[path = "discovery/series.rs"]
mod series;

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};

use insta::{Comparator, Snapshot};
use pidlc::{NamedArray, Options, Run, Spec, Verdict};
use serde_json::Value;

fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../specs/{name}.pde"))
}

/// Each equation, with its numbers as words of their own, and the verdict.
fn outline(run: &Run) -> String {
    let equations = run.equations().into_iter().map(|equation| {
        let terms = equation.terms.iter().map(|(term, estimate)| match estimate.value {
            value if value.im == 0.0 => format!("{:+.3e} {term}", value.re),
            value => format!("( {:+.3e} {:+.3e} i) {term}", value.re, value.im),
        });
        format!("{} = {}\n", equation.lhs, terms.collect::<Vec<_>>().join(" "))
    });
    format!("{}{}", equations.collect::<String>(), run.verdict())
}

/// Allows half a unit of the second digit, and at most 1.5%. Rounding to two digits would fail at its edges on other processors.
#[derive(Clone)]
struct NearlyTheSameNumbers;

impl Comparator for NearlyTheSameNumbers {
    fn matches(&self, reference: &Snapshot, test: &Snapshot) -> bool {
        let texts = [reference, test].map(|snapshot| snapshot.as_text().unwrap().to_string());
        let [stored, found] = texts.each_ref().map(|text| text.split_whitespace().collect::<Vec<_>>());
        let is_near = |(a, b): (&&str, &&str)| match (a.parse::<f64>(), b.parse::<f64>()) {
            (Ok(a), Ok(b)) => (a - b).abs() <= (0.05 * 10_f64.powf(a.abs().log10().floor())).min(0.015 * a.abs()),
            _ => a == b,
        };
        stored.len() == found.len() && stored.iter().zip(&found).all(is_near)
    }

    fn dyn_clone(&self) -> Box<dyn Comparator> {
        Box::new(self.clone())
    }
}

/// Runs an example, holds it to its own `expect` lines, and snapshots it.
fn check_example(name: &str) {
    assert!(std::fs::read_to_string(example(name)).unwrap().contains("\nexpect "));
    let run = pidlc::discover(&Spec::open(example(name)).unwrap(), Options::default()).unwrap();
    assert_eq!(run.mismatches(), [""; 0], "{run}");
    insta::with_settings!({ comparator => Box::new(NearlyTheSameNumbers) }, { insta::assert_snapshot!(name, outline(&run)) });
}

macro_rules! examples {
    ($($name:ident),*) => {
        mod example {
            $(#[test]
            fn $name() {
                super::check_example(stringify!($name));
            })*
        }
    };
}

examples!(
    blowflies,
    brake,
    burgers,
    clearance,
    diffusion_3d,
    driven,
    fitzhugh_patch,
    harvest,
    heater,
    klein_gordon,
    latent,
    layers,
    predator_prey,
    rotor,
    saturation,
    schrodinger,
    scratch,
    shock,
    source,
    steady,
    tide,
    two_files,
    uptake
);

macro_rules! slow_examples {
    ($($name:ident),*) => {
        mod slow_example {
            $(#[test]
            #[ignore = "takes minutes; `.ci/slow` runs it"]
            fn $name() {
                super::check_example(stringify!($name));
            })*
        }
    };
}

slow_examples!(fitzhugh, kuramoto, lambda_omega, vorticity);

/// Standard Gaussian noise that depends on `index` alone: SplitMix64, then Box and Muller.
fn noise(index: usize) -> f64 {
    let uniform = |stream: u64| {
        let mut bits = (2 * index as u64 + stream + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((bits ^ (bits >> 31)) as f64 + 0.5) / u64::MAX as f64
    };
    (-2.0 * uniform(0).ln()).sqrt() * (TAU * uniform(1)).cos()
}

/// Rows of `x`, `t` and `u`.
type Table = Vec<[f64; 3]>;

fn measure(sensors: &[f64], until: f64, noise_size: f64, field: impl Fn(f64, f64) -> f64) -> Table {
    let places = sensors.iter().flat_map(|&x| (0..=60).map(move |step| (x, until * f64::from(step) / 60.0)));
    places.enumerate().map(|(index, (x, t))| [x, t, field(x, t) + noise_size * noise(index)]).collect()
}

fn evenly(low: f64, high: f64, count: u32) -> Vec<f64> {
    (0..count).map(|step| low + (high - low) * f64::from(step) / f64::from(count - 1)).collect()
}

fn discover_with(lines: &str, tables: &[Table], adjust: impl Fn(&mut Options)) -> Run {
    let arrays = |table: &Table| {
        let column = |(at, name)| NamedArray::real(name, &[table.len()], table.iter().map(|row| row[at]).collect());
        ["x", "t", "u"].into_iter().enumerate().map(column).collect()
    };
    let mut options = Options::default();
    options.data = Some(tables.iter().map(arrays).collect());
    adjust(&mut options);
    pidlc::discover(&Spec::parse(&format!("field u(x, t)\n{lines}")).unwrap(), options).unwrap()
}

fn discover(lines: &str, table: Table) -> Run {
    discover_with(lines, &[table], |_| {})
}

fn json(run: &Run) -> Value {
    serde_json::from_str(&run.to_json()).unwrap()
}

const LIBRARY: &str = "u_t = find(poly(u, 2) * {1, u_x, u_xx})";

/// Cole and Hopf's solution of `u_t = 0.1 u_xx - u u_x` from a potential of two cosines.
fn burgers(x: f64, t: f64) -> f64 {
    let modes = [(1.0, 0.7, 0.0), (3.0, 0.2, 0.8)]
        .map(|(k, size, phase): (f64, f64, f64)| (k, size * (-0.1 * k * k * t).exp(), k * x + phase));
    0.2 * modes.iter().map(|(k, size, angle)| k * size * angle.sin()).sum::<f64>()
        / (1.0 + modes.iter().map(|(_, size, angle)| size * angle.cos()).sum::<f64>())
}

fn burgers_table() -> Table {
    measure(&evenly(0.0, 6.0, 20), 4.0, 0.004, burgers)
}

fn assert_terms(run: &Run, truth: &[(&str, f64)], tolerance: f64) {
    let found = &run.equations()[0].terms;
    assert_eq!(found.len(), truth.len(), "{run}");
    for (term, value) in truth {
        let estimate = found.iter().find(|own| own.0 == *term).unwrap_or_else(|| panic!("no {term} in {run}")).1;
        assert!((estimate.value.re / value - 1.0).abs() < tolerance, "{term} in {run}");
    }
}

/// About four standard errors of the weaker coefficient on [`burgers_table`].
const TOLERANCE: f64 = 0.06;

#[test]
fn the_result_is_the_same_at_any_thread_count() {
    let [one, three] =
        [1, 3].map(|threads| discover_with(LIBRARY, &[burgers_table()], |options| options.threads = Some(threads)));
    assert_terms(&one, &[("u_xx", 0.1), ("u*u_x", -1.0)], TOLERANCE);
    assert_eq!(one.to_json(), three.to_json());
}

#[test]
fn units_and_origins_change_only_the_coefficients() {
    let (length, time, size) = (3e-7, 5e4, 2e9);
    let table =
        burgers_table().into_iter().map(|[x, t, u]| [(x + 400.0) * length, (t - 1e5) * time, u * size]).collect();
    let run = discover(LIBRARY, table);
    assert_terms(&run, &[("u_xx", 0.1 * length * length / time), ("u*u_x", -length / time / size)], TOLERANCE);
    assert_eq!(run.verdict(), Verdict::Confident);
}

#[test]
fn outliers_are_named_and_change_no_term() {
    let mut table = burgers_table();
    let rows: Vec<usize> = (25..table.len()).step_by(50).collect();
    rows.iter().for_each(|&row| table[row][2] += if row % 100 < 50 { 0.04 } else { -0.04 });
    let run = discover(LIBRARY, table);
    assert_terms(&run, &[("u_xx", 0.1), ("u*u_x", -1.0)], TOLERANCE);
    let named: Vec<usize> = json(&run)["outliers"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own["row"].as_u64().unwrap() as usize - 1)
        .collect();
    assert_eq!(named, rows);
}

#[test]
fn pure_noise_is_a_poor_fit() {
    assert_eq!(discover(LIBRARY, measure(&evenly(0.0, 1.0, 12), 1.0, 1.0, |_, _| 0.0)).verdict(), Verdict::PoorFit);
}

#[test]
fn a_library_without_a_true_term_names_it() {
    let run = discover("u_t = find({poly(u, 2), u_x, u_xx})", burgers_table());
    assert_eq!(run.verdict(), Verdict::PoorFit, "{run}");
    let result = json(&run);
    assert_eq!(result["missing_terms"][0]["term"], "u*u_x");
    assert!(result["worst_region"].is_object());
}

#[test]
fn a_lone_travelling_wave_is_ambiguous() {
    let front = |x: f64, t: f64| 0.5 - 0.3 * (1.5 * (x - 0.5 * t)).tanh();
    for library in [LIBRARY, "u_t = find(poly(u, 3) * {1, derivs(u, x, 3)})"] {
        let run = discover(library, measure(&evenly(-2.0, 5.0, 15), 6.0, 0.01, front));
        assert_eq!(run.verdict(), Verdict::Ambiguous, "{run}");
        assert!(run.reasons().join(" ").contains("one travelling wave"), "{run}");
    }
}

#[test]
fn a_pure_sine_cannot_tell_decay_from_diffusion() {
    for noise_size in [0.0, 0.003, 0.01, 0.1] {
        let run = discover(LIBRARY, measure(&evenly(0.0, 6.0, 15), 4.0, noise_size, |x, t| (-0.3 * t).exp() * x.sin()));
        assert_eq!(run.verdict(), Verdict::Ambiguous, "{noise_size}: {run}");
        let reasons = run.reasons().join(" ");
        assert!(reasons.contains("`u_xx`") && reasons.contains("proportional"), "{noise_size}: {reasons}");
    }
}

#[test]
fn sensors_that_miss_the_feature_are_not_confident() {
    // Whitham's N-wave, a solution of Burgers' equation. Its tails, which are all that is seen, obey the heat equation.
    let wave = |x: f64, t: f64| x / (t + 1.0) / (1.0 + (t + 1.0).sqrt() * (x * x / (0.4 * (t + 1.0))).exp() / 5.0);
    let sensors = [evenly(-5.0, -2.8, 6), evenly(2.8, 5.0, 6)].concat();
    let run = discover(LIBRARY, measure(&sensors, 4.0, 0.004, wave));
    assert_ne!(run.verdict(), Verdict::Confident, "{run}");
}

#[test]
fn shared_params_conditions_and_a_domain_past_the_data_work_together() {
    let heat = |x: f64, t: f64| (-0.2 * t).exp() * x.sin() + 0.5 * (-0.8 * t).exp() * (2.0 * x).sin();
    let lines = "domain x in 0..pi, t in 0..4\nboundary u = 0 at x = 0, x = pi\ninitial u = sin(x) + 0.5*sin(2*x)\n\
                 param D\nparam half = 0.5\nu_t - half*D*u_xx = half*D*u_xx";
    let run = discover(lines, measure(&[0.8, 1.3, 1.9], 2.0, 0.01, heat));
    assert!((run.params()[0].1.value.re - 0.2).abs() < 0.004, "{run}");
    let far = run.predict(0, &[[2.6, 3.5]]).unwrap().fields[0].1[0].re;
    assert!((far - heat(2.6, 3.5)).abs() < 0.01, "{far}");
}

#[test]
fn the_paper_method_shares_a_root_between_experiments() {
    let mirrored = burgers_table().into_iter().map(|[x, t, u]| [6.0 - x, t, -u]).collect();
    let settings =
        [("method", "paper"), ("width", "16"), ("depth", "3"), ("root_depth", "1"), ("collocation_points", "1100")];
    let schedule =
        [("sampling", "latin_hypercube"), ("adam_steps", "1000"), ("lbfgs_steps", "1500"), ("alternations", "3")];
    let adjust = |options: &mut Options| {
        settings.iter().chain(&schedule).for_each(|(key, value)| options.set(key, value).unwrap())
    };
    let run = discover_with("u_t = find({u, u_x, u_xx, u*u_x})", &[burgers_table(), mirrored], adjust);
    // This short schedule stops well before the published one's accuracy.
    assert_terms(&run, &[("u_xx", 0.1), ("u*u_x", -1.0)], 0.15);
    assert_ne!(run.verdict(), Verdict::Confident);
}
