//! Labelled experiments, inputs, angles and params that differ between experiments.

use std::f64::consts::PI;
use std::fs;

use serde_json::json;

use crate::support::{Folder, fixture};

/// Ten times the rounding of the readings.
const TOLERANCE: f64 = 0.05;

/// What `fixtures/tanks.csv` holds to two decimals: c_t = -k*c + 2*feed with feed = t/4, from c = 1 + k.
fn level(k: f64, t: f64) -> f64 {
    (t / k - 1.0 / (k * k)) / 2.0 + (1.0 + k + 0.5 / (k * k)) * (-k * t).exp()
}

#[track_caller]
fn assert_solves(folder: &Folder, arguments: &str, truth: impl Fn(f64) -> f64) {
    folder.write("points.csv", "t\n0\n1\n3\n");
    let rows = folder.ok(&format!("{arguments} points.csv")).table("t,c");
    assert!(rows.len() == 3 && rows.iter().all(|it| (it[1] - truth(it[0])).abs() < TOLERANCE), "{arguments}: {rows:?}");
}

fn with_tanks() -> Folder {
    let folder = Folder::empty();
    for name in ["tanks.pde", "tanks.csv"] {
        fs::copy(fixture(name), folder.path(name)).unwrap();
    }
    folder
}

#[test]
fn each_experiment_has_its_own_name_params_and_inputs() {
    let folder = with_tanks();
    folder.run("tanks.pde --out run").with(0, "over 3 experiments").with(0, " in west");
    let result: serde_json::Value = serde_json::from_str(&folder.read("run/result.json")).unwrap();
    assert_eq!(result["experiments"], json!(["east", "north", "west"]));
    for (index, k) in [0.5, 0.8, 1.2].into_iter().enumerate() {
        assert!((result["params"]["k"]["by_experiment"][index]["value"].as_f64().unwrap() - k).abs() < 0.02);
    }
    // With the mean of `k` in every tank, this would be over 0.2.
    assert!(result["forward_solve"]["relative_error"]["c"].as_f64().unwrap() < 0.01);
    assert!(folder.read("run/report.html").contains("experiment north"));
    assert!(
        ["input1", "params-by-experiment"].iter().all(|name| folder.path(&format!("run/plots/{name}.svg")).exists())
    );
    assert_solves(&folder, "simulate run --experiment west --at", |t| level(1.2, t));
    folder.run("predict run points.csv --experiment 2").with(2, "named east, north, west");
}

/// Every later version must open this run, so never make it again once format 2 is released. It came from
///
///     pidlc tests/fixtures/tanks.pde --out RUN
///     cp RUN/run.json tests/fixtures/format-2/
#[test]
fn a_run_of_format_2_still_opens_and_takes_new_starts_params_and_inputs() {
    let folder = Folder::empty();
    pidlc::Run::open(fixture("format-2")).unwrap().save(folder.path("run")).unwrap();
    assert_solves(&folder, "predict run --experiment north", |t| level(0.8, t));
    assert_solves(&folder, "simulate run --at", |t| level(0.5, t));
    assert_solves(&folder, "simulate run --initial c=3 --input feed=0 --at", |t| 3.0 * (-0.5 * t).exp());
    folder.write("feed.csv", "t,feed\n0,0\n3,1\n");
    let filling = "--time 0..3 --input dose=1 --input feed.csv";
    assert_solves(&folder, &format!("simulate run {filling} --param k=0 --at"), |t| 1.0 + t * t / 3.0);
    folder.run("simulate run --initial c_t=0").with(2, "choose among c");
    folder.run("simulate run --input dose=much").with(2, "give a finite number");
    folder.run("simulate run --input fed=0").with(2, "choose among feed, dose");

    // The export has the mean of `k`.
    let (decay, alone) = (|t: f64| (-2.5 / 3.0 * t).exp(), "simulate alone.pde --input dose=1");
    assert_solves(&folder, "simulate run/equation.pde --input dose=1 --input feed=0 --at", decay);
    assert_solves(&folder, "simulate run/equation.pde --input feed=0 --at", |t| 1.5 * decay(t));
    folder.write("alone.pde", folder.read("run/equation.pde"));
    folder.run(alone).with(1, "the input `feed` has no values");
    assert_solves(&folder, &format!("{alone} --input feed=0 --at"), decay);
}

#[test]
fn a_spec_reads_its_inputs_from_its_data() {
    let folder = with_tanks();
    folder.edit("tanks.pde", "find({feed, c^2})", "2*feed");
    assert_solves(&folder, "simulate tanks.pde --param k=0.8 --experiment north --at", |t| level(0.8, t));
    let rows = folder.ok("sample tanks.pde --experiment west --times 2").table("t,c,feed,dose");
    assert!(rows.len() == 2 && (rows[1][2] - 1.5).abs() < 1e-9 && rows[1][3] == 2.2, "{rows:?}");

    folder.write("feed.csv", "t,feed\n0,0\n3,6\n");
    folder.write("fed.pde", "field c(t)\ninput feed(t)\ndata \"feed.csv\"\ninitial c = 0\nc_t = feed");
    assert_solves(&folder, "simulate fed.pde --at", |t| t * t);
    let rows = folder.ok("sample fed.pde --times 4").table("t,c,feed");
    assert!((rows[2][1] - 4.0).abs() < 1e-3 && (rows[2][2] - 4.0).abs() < 1e-9, "{rows:?}");
    folder.write("gap.csv", "t,feed\n0,0\n1,\n3,6\n");
    folder.run("simulate fed.pde --input gap.csv").with(1, "has a gap");
}

#[test]
fn a_sampled_angle_wraps_and_the_forward_solve_allows_for_it() {
    let folder = Folder::empty();
    folder.write("truth.pde", "angle field q(t)\ndomain t in 0..10\ninitial q = 0\nq_t = 2 - sin(q)");
    let table = folder.ok("sample truth.pde --noise 1%");
    assert!(table.table("t,q").iter().all(|row| row[1].abs() <= PI));
    folder.write("q.csv", table.stdout);
    folder.write("find.pde", "angle field q(t)\ndata \"q.csv\"\nq_t = find({1, sin(q), cos(q)})");
    // One reading that was a turn out would give over 0.3.
    assert!(folder.ok("find.pde --json").json()["forward_solve"]["relative_error"]["q"].as_f64().unwrap() < 0.15);
}

#[test]
fn common_slips_get_their_cause_and_a_fix() {
    for (name, from, to, cause, fix) in [
        ("tanks.pde", "by = tank", "by = tnak", "no column \"tnak\"", "`by = \"tank\"`"),
        ("tanks.csv", "feed,dose", "fed,dose", "no column \"feed\"", "`feed = \"fed\"`"),
        ("tanks.csv", "1.64,0.0625", "1.64,", "the input `feed` has a gap", "fill the gap"),
        ("tanks.pde", "c^2", "c(t + 1)", "is negative", "subtract the lag"),
        ("tanks.pde", "c^2", "c(t - 7)", "the lag in `c(t - 7)`", "shorten the lag"),
    ] {
        let folder = with_tanks();
        folder.edit(name, from, to);
        folder.run("tanks.pde").with(1, cause).with(1, fix);
    }
}

#[test]
fn a_column_that_labels_runs_is_never_pooled_in_silence() {
    let folder = with_tanks();
    folder.write("pooled.pde", "field c(t)\ndata \"tanks.csv\"\nc_t = find({1, c})");
    folder.run("pooled.pde").with(0, "`by = \"tank\"`");
    folder.write("rows.csv", "id,t,c\n1,0,3\n2,1,2\n3,2,1.5\n4,3,1.2\n");
    folder.write("rows.pde", "field c(t)\ndata \"rows.csv\" { by = id }\nc_t = find({1, c})");
    folder.run("rows.pde").with(1, "one row for each label");
}
