//! Fields in space that are read on grids, or by imperfect sensors.

use pidlc::Verdict;
use serde_json::Value;

use super::{LIBRARY, Table, assert_terms, burgers, discover, discover_with, evenly, json, measure, noise};

const BURGERS: [(&str, f64); 2] = [("u_xx", 0.1), ("u*u_x", -1.0)];
const WIDE_LIBRARY: &str = "u_t = find(poly(u, 2) * {1, derivs(u, x, 4)})";

fn grid(noise_size: f64, field: impl Fn(f64, f64) -> f64) -> Table {
    measure(&evenly(0.0, 6.0, 200), 4.0, noise_size, field)
}

/// Waves that drift and decay, where `rates` gives the speed and the decay of each wavenumber.
fn waves(rates: impl Fn(f64) -> [f64; 2]) -> impl Fn(f64, f64) -> f64 {
    move |x, t| {
        let wave = |k: f64| (-rates(k)[1] * t).exp() * (k * (x - rates(k)[0] * t) + k * k).sin() / k;
        [1.0, 2.0, 3.0, 4.5].map(wave).iter().sum()
    }
}

#[test]
fn a_clean_grid_is_answered_by_the_weak_form_at_any_thread_count() {
    let [one, three] = [1, 3]
        .map(|threads| discover_with(WIDE_LIBRARY, &[grid(0.0, burgers)], |options| options.threads = Some(threads)));
    assert_terms(&one, &BURGERS, 1e-3);
    assert_eq!((one.verdict(), &json(&one)["estimator"]), (Verdict::Confident, &"weak_form".into()), "{one}");
    assert_eq!(one.to_json(), three.to_json());
    let fitted = one.predict(0, &[[2.345, 1.234]]).unwrap().fields[0].1[0].re;
    assert!((fitted - burgers(2.345, 1.234)).abs() < 1e-5, "{fitted}");
}

#[test]
fn a_noisy_grid_in_other_units_fixes_a_param_too() {
    let (length, time) = (1e-6, 3e3);
    let table = grid(0.002, burgers).into_iter().map(|[x, t, u]| [x * length, t * time, 1e4 * u]).collect();
    let run = discover("param D\nu_t = D*u_xx + find(poly(u, 2) * {1, u_x})", table);
    // About three standard errors.
    assert_terms(&run, &[("u_xx", 0.1 * length * length / time), ("u*u_x", -length / time / 1e4)], 0.03);
    assert_eq!(run.verdict(), Verdict::Confident, "{run}");
}

#[test]
fn a_solvers_truncation_error_is_reported_and_is_no_term() {
    // Central differences at this spacing slow each wave, as a third derivative would.
    let spacing = 0.06;
    let run = discover(WIDE_LIBRARY, grid(0.0, waves(|k| [(k * spacing).sin() / (k * spacing), 0.05 * k * k])));
    assert_terms(&run, &[("u_x", -1.0), ("u_xx", 0.05)], 0.01);
    let error = json(&run)["model_error"][0].as_f64().unwrap();
    assert!(run.verdict() == Verdict::Confident && (5e-4..1e-2).contains(&error), "{error} in {run}");
}

#[test]
fn a_small_term_that_the_data_fix_stays() {
    let run = discover(WIDE_LIBRARY, grid(0.0, waves(|k| [1.0, 0.05 * k * k + 0.01])));
    assert_terms(&run, &[("u", -0.01), ("u_x", -1.0), ("u_xx", 0.05)], 0.01);
}

fn sensor_table(read: impl Fn(usize, usize, f64) -> f64) -> Table {
    let table = measure(&evenly(0.0, 6.0, 14), 4.0, 0.0, burgers).into_iter().enumerate();
    table.map(|(row, [x, t, u])| [x, t, read(row / 61, row, u)]).collect()
}

fn correction(table: Table) -> Value {
    let run = discover(LIBRARY, table);
    // These sensors leave standard errors of up to 5%.
    assert_terms(&run, &BURGERS, 0.15);
    assert_ne!(run.verdict(), Verdict::PoorFit, "{run}");
    json(&run)["corrections"]["u"].take()
}

#[test]
fn offsets_are_allowed_for_and_reported() {
    let offset = |sensor: usize| 0.006 * noise(9000 + sensor);
    let found = correction(sensor_table(|sensor, row, u| u + offset(sensor) + 0.002 * noise(row)));
    let sensors = found["sensors"].as_array().unwrap().iter().enumerate();
    let (missed, whole) = sensors.fold((0.0, 0.0), |(missed, whole), (sensor, own)| {
        (f64::hypot(missed, own["offset"].as_f64().unwrap() - offset(sensor)), f64::hypot(whole, offset(sensor)))
    });
    assert!(missed < 0.6 * whole, "{found}");
}

#[test]
fn noise_with_a_memory_is_allowed_for_and_reported() {
    let error = |row: usize| (0..30).map(|back| 0.7_f64.powi(back as i32) * noise(row + 30 - back)).sum::<f64>();
    let found = correction(sensor_table(|_, row, u| u + 0.002 * error(row)));
    assert!((found["memory"].as_f64().unwrap() - 0.7).abs() < 0.2, "{found}");
}
