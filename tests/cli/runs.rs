//! Saved runs.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::support::{Folder, QUICK, fixture, population};

/// Checks `predict` or `simulate` against the truth. The readings are good to 0.005.
fn assert_follows_the_truth(folder: &Folder, arguments: &str) {
    folder.write("points.csv", "t\n6\n0.55\n3\n");
    let rows = folder.ok(&format!("{arguments} points.csv")).table("t,z");
    assert_eq!(rows.iter().map(|row| row[0]).collect::<Vec<_>>(), [6.0, 0.55, 3.0]);
    assert!(rows.iter().all(|row| (row[1] - population(row[0])).abs() < 0.02), "{arguments}: {rows:?}");
}

#[test]
fn a_run_works_after_it_is_moved_and_the_data_are_gone() {
    let folder = Folder::new();
    let printed = folder.ok(&format!("{QUICK} --json --out deep/run")).stdout;
    fs::rename(folder.path("deep/run"), folder.path("moved")).unwrap();
    ["growth.csv", "growth.pde"].into_iter().for_each(|name| fs::remove_file(folder.path(name)).unwrap());
    for arguments in ["predict moved", "simulate moved --at", "simulate moved/equation.pde --at"] {
        assert_follows_the_truth(&folder, arguments);
    }
    fs::rename(folder.path("moved/equation.pde"), folder.path("alone.pde")).unwrap();
    folder.run("simulate alone.pde").with(1, "no starting value");
    assert_follows_the_truth(&folder, "simulate alone.pde --from moved --at");

    assert_eq!(folder.read("moved/result.json"), printed);
    assert_eq!(pidlc::Run::open(folder.path("moved")).unwrap().to_json() + "\n", printed);
    assert!(folder.read("moved/report.html").contains("<math>") && folder.read("moved/equation.tex").contains("z_{t}"));
    assert!(folder.read("moved/plots/losses.svg").starts_with("<svg") && !folder.path("moved/checkpoint").exists());

    folder.write("late.csv", "t\n1\n20\n");
    folder.run("predict moved late.csv").with(0, "`t` is outside 0..7.9 at 1 point");
    folder.run("predict moved late.csv --experiment 2").with(2, "no such experiment");
    assert!((folder.ok("simulate moved --at late.csv").table("t,z")[1][1] - 2.0).abs() < 0.02);
}

#[test]
fn points_may_be_dates_or_clock_times_as_the_data_were() {
    let folder = Folder::new();
    let rows = |time: fn(u32) -> String| -> String {
        (0..28).map(|step| format!("{},{:.2}\n", time(step), population(f64::from(step) / 4.0))).collect()
    };
    let dated = rows(|step| format!("{:02}/03/2024 {:02}:00", 1 + step / 4, step % 4 * 6));
    let clocked = rows(|step| format!("{:02}:{:02}:00", (21 + step / 4) % 24, step % 4 * 15));
    for (unit, rows, points, other) in [
        ("day", dated, "03/03/2024 12:00\n02/03/2024 00:00", "10:00:00"),
        ("h", clocked, "23:30:00\n22:00:00\n03:00:00", "2024-03-03"),
    ] {
        folder.write("timed.csv", format!("t,z\n{rows}"));
        let data = "data \"timed.csv\" { dates = \"dmy\" }";
        folder.write("timed.pde", format!("field z(t)\nunit t = \"{unit}\"\n{data}\nz_t = find({{z, z^2}})"));
        folder.write("points.csv", format!("t\n{points}\n"));
        folder.ok("timed.pde --out run");
        for command in ["predict run", "simulate run --at"] {
            let found = folder.ok(&format!("{command} points.csv")).table("t,z");
            assert_eq!(found.len(), points.lines().count());
            for (row, time) in found.iter().zip([2.5, 1.0, 6.0]) {
                assert!(row[0] == time && (row[1] - population(time)).abs() < 0.02, "{command}: {found:?}");
            }
        }
        folder.write("other.csv", format!("t\n{other}\n"));
        folder.run("predict run other.csv").with(1, "but the data held");
    }
    folder.ok("growth.pde --out run");
    folder.run("predict run other.csv").with(1, "nothing says which of them is zero");
}

/// Every later version must open this run, so never make it again once format 1 is released. It came from
///
///     pidlc tests/fixtures/growth.pde --set width=6 --set depth=1 --set collocation_points=64 --out RUN
///     cp RUN/run.json tests/fixtures/format-1/
#[test]
fn a_run_of_format_1_still_opens() {
    let folder = Folder::new();
    folder.write("old/run.json", fs::read(fixture("format-1/run.json")).unwrap());
    assert_follows_the_truth(&folder, "predict old");
    assert_follows_the_truth(&folder, "simulate old/run.json --at");
    pidlc::Run::open(folder.path("old")).unwrap().save(folder.path("again")).unwrap();
    assert_follows_the_truth(&folder, "predict again");
}

/// Whether `new` has every key and value of `old`.
fn holds(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| holds(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| holds(new, old))
        }
        _ => new == old,
    }
}

fn saved(format: u8) -> Value {
    serde_json::from_slice(&fs::read(fixture(&format!("format-{format}/run.json"))).unwrap()).unwrap()
}

/// A run as its file, with a hash that suits whatever it now holds.
fn sealed(mut run: Value) -> String {
    let checksum = Sha256::digest(run["content"].to_string());
    run["sha256"] = checksum.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into();
    run.to_string()
}

#[test]
fn a_run_of_an_earlier_format_loses_nothing_in_the_move() {
    for format in [1, 2] {
        let folder = Folder::empty();
        pidlc::Run::open(fixture(&format!("format-{format}"))).unwrap().save(folder.path("new")).unwrap();
        let new: Value = serde_json::from_str(&folder.read("new/run.json")).unwrap();
        assert!(new["format_version"] == 3 && holds(&new["content"], &saved(format)["content"]));
    }
    let run = pidlc::Run::open(fixture("format-1")).unwrap();
    let result: Value = serde_json::from_str(&run.to_json()).unwrap();
    let added = json!({"version": "0.1.0", "estimator": "networks", "experiments": ["1"], "model_error": []});
    assert!(holds(&result, &added) && result["forward_solve"]["experiments"] == json!([1]), "{result}");
}

/// Each release left its own, when `pidlc growth.pde --out RUN` was cut short. Resuming shows the law that it had
/// reached, starts again, and deletes nothing.
#[test]
fn a_released_checkpoint_still_resumes() {
    for format in [1, 2] {
        let (folder, released) = (Folder::new(), fs::read(fixture(&format!("format-{format}/checkpoint"))).unwrap());
        folder.write("old/checkpoint", &released);
        folder.write("old/checkpoint.old", "mine");
        folder.run("growth.pde --out old --resume").with(0, &format!("pidlc 0.{format}.0, which had reached `z_t = "));
        assert_follows_the_truth(&folder, "predict old");
        assert_eq!(fs::read(folder.path("old/checkpoint.old2")).unwrap(), released);
        assert_eq!(folder.read("old/checkpoint.old"), "mine");
    }
}

#[test]
fn a_released_run_resumes_to_itself() {
    let (folder, released) = (Folder::new(), fs::read_to_string(fixture("format-1/run.json")).unwrap());
    folder.write("old/run.json", &released);
    let command = "growth.pde --set width=6 --set depth=1 --set collocation_points=64";
    let ended = folder.run(&format!("{command} --out old --resume --json")).with(0, "the result of pidlc 0.1.0");
    assert_eq!(ended.json()["equations"][0]["terms"][0]["coefficient"], 1.0009270626755733);
    assert_eq!(folder.read("old/run.json"), released);
}

/// Every way to change one whole number, or to empty, shorten or lengthen one list, as a JSON pointer and a value.
fn slips(value: &Value, pointer: &str) -> Vec<(String, Value)> {
    let (own, parts): (Vec<Value>, Vec<(String, &Value)>) = match value {
        Value::Number(number) if number.is_u64() => ([0, 1, 3, 200, u64::MAX].map(Value::from).into(), Vec::new()),
        Value::Object(entries) => (Vec::new(), entries.iter().map(|(key, it)| (key.clone(), it)).collect()),
        Value::Array(items) if !items.is_empty() => (
            vec![json!([]), items[1..].into(), [items, &items[..1]].concat().into()],
            items.iter().take(12).enumerate().map(|(index, it)| (index.to_string(), it)).collect(),
        ),
        _ => Default::default(),
    };
    let inner = parts.into_iter().flat_map(|(key, part)| slips(part, &format!("{pointer}/{key}")));
    own.into_iter().filter(|new| new != value).map(|new| (pointer.into(), new)).chain(inner).collect()
}

#[test]
fn a_wrong_index_under_a_right_hash_is_refused_or_harmless() {
    let folder = Folder::empty();
    let mut curved = saved(3);
    // Its stages are all alike, and each holds a whole curve.
    curved["content"]["record"]["discovery"]["history"].as_array_mut().unwrap().truncate(1);
    for whole in [saved(1), saved(2), curved] {
        let mut refused = 0;
        for (pointer, value) in slips(&whole["content"], "/content") {
            let mut changed = whole.clone();
            *changed.pointer_mut(&pointer).unwrap() = value.clone();
            folder.write("run.json", sealed(changed));
            let Ok(run) = pidlc::Run::open(folder.path("run.json")).inspect_err(|error| {
                assert!(error.to_string().contains("the run is damaged"), "{pointer} = {value}: {error}");
                refused += 1;
            }) else {
                continue;
            };
            let use_fully = || {
                let options = pidlc::SimulateOptions { budget: 1_000_000, ..Default::default() };
                let _ = (run.to_json(), run.to_spec(), run.to_html(), run.mismatches());
                let _ = (run.predict(0, &[[1.0]]), run.simulate(0, &[[1.0]], &options));
                run.save(folder.path("again")).unwrap();
            };
            assert!(catch_unwind(AssertUnwindSafe(use_fully)).is_ok(), "{pointer} = {value}");
        }
        assert!(refused > 100, "only {refused} were refused");
    }
}

#[test]
fn a_damaged_run_is_named_as_such() {
    let (folder, whole) = (Folder::new(), fs::read_to_string(fixture("format-1/run.json")).unwrap());
    let indented = format!("{:#}", serde_json::from_str::<Value>(&whole).unwrap());
    for (text, status, message) in [
        (String::new(), 1, "damaged"),
        (whole[..whole.len() / 2].into(), 1, "damaged"),
        (whole.replacen("0.0", "0.1", 1), 1, "has changed since it was saved"),
        (whole.replacen("\"format_version\":1", "\"format_version\":99", 1), 1, "a newer pidlc"),
        ("[1, 2]".into(), 1, "is not a saved run"),
        (indented.replace('\n', "\r\n"), 0, ""),
    ] {
        folder.write("run/run.json", text);
        folder.run("predict run growth.csv").with(status, message);
    }
}

#[test]
fn a_run_whose_names_could_be_code_is_refused() {
    for name in ["fields/0/name", "functions/0/name", "lets/names/0/0"] {
        let (folder, mut run) = (Folder::new(), saved(3));
        *run.pointer_mut(&format!("/content/record/model/{name}")).unwrap() = "z') + Symbol('y".into();
        folder.write("run/run.json", sealed(run));
        folder.run("predict run growth.csv").with(1, "a name that no spec can have");
    }
}

#[test]
fn out_replaces_only_the_unedited_files_of_a_run() {
    let folder = Folder::new();
    for name in ["report.html", "run.json", "checkpoint", "pidlc.sha256", "plots", "plots/losses.svg"] {
        folder.write(&format!("taken/{name}"), "mine");
        folder.run(&format!("{QUICK} --out taken")).with(1, "would be overwritten");
        assert_eq!(folder.read(&format!("taken/{name}")), "mine");
        fs::remove_dir_all(folder.path("taken")).unwrap();
    }
    folder.run(&format!("{QUICK} --out growth.csv")).with(1, "is not a folder");

    folder.write("plots/own.svg", "mine");
    folder.write("rate.pde", "field z(t)\ndata \"growth.csv\"\nparam r\nz_t = r*z + find({z^2})");
    folder.ok(&format!("{} --out .", QUICK.replace("growth", "rate")));
    assert!(folder.path("plots/history-params.svg").exists());
    folder.ok(&format!("{QUICK} --out ."));
    assert!(!folder.path("plots/history-params.svg").exists() && folder.path("plots/own.svg").exists());

    folder.edit("equation.pde", "field", "# my note\nfield");
    folder.run(&format!("{QUICK} --out .")).with(1, "equation.pde: would be overwritten");
    assert!(folder.read("equation.pde").contains("my note"));
}

#[test]
fn the_same_input_gives_the_same_files_on_any_number_of_threads() {
    let folder = Folder::new();
    folder.ok(&format!("{QUICK} --out one --threads 1 --seed 7"));
    folder.ok(&format!("{QUICK} --out three --threads 3 --seed 7"));
    assert_eq!(folder.read("one/pidlc.sha256"), folder.read("three/pidlc.sha256"));
    folder.ok(&format!("{QUICK} --out three --seed 8"));
    assert_ne!(folder.read("one/equation.pde"), folder.read("three/equation.pde"));
}
