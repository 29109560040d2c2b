//! Discovery's output, `check`, `test`, `init`, `fmt`, and wrong calls.

use std::process::Stdio;

use serde_json::json;

use crate::support::{Ended, Folder, QUICK};

#[test]
fn stdout_holds_the_equations_alone_in_each_format() {
    let folder = Folder::new();
    let (text, found) = (folder.ok(QUICK), folder.ok(&format!("{QUICK} --json --threads 1")).json());
    let equation = &found["equations"][0];
    assert_eq!(text.stdout, format!("{}\n", equation["text"].as_str().unwrap()));
    assert!(text.stderr.contains(&format!("verdict: {}\n", found["verdict"].as_str().unwrap())), "{text:?}");
    assert!(!text.stderr.contains(['\u{1b}', '\r']), "a progress bar reached a pipe");
    assert_eq!(
        [&equation["lhs"], &equation["terms"][0]["term"], &found["params"]],
        [&json!("z_t"), &json!("z"), &json!({})]
    );
    // Rounding to two decimals is 0.2% of the readings.
    assert!(found["forward_solve"]["relative_error"]["z"].as_f64().unwrap() < 0.01, "{found}");
    for format in ["latex", "sympy"] {
        assert_eq!(folder.ok(&format!("{QUICK} --format {format}")).stdout.trim(), equation[format]);
    }
    folder.write("found.pde", folder.ok(&format!("{QUICK} --format pde")).stdout);
    assert!(folder.ok("check found.pde").stdout.contains("no unknowns"));
}

#[test]
fn wrong_calls_exit_with_2_and_faults_with_1() {
    let folder = Folder::new();
    folder.write("typo.pde", "field u(x, t)\ndata \"growth.csv\"\nu_t = find({u**2, 2u})");
    folder.write("columns.pde", "field z(x, t)\ndata \"growth.csv\"\nz_t = find({z_x})");
    folder.write("closed.pde", "field z(t)\nz_t = -z");
    for (arguments, status, message) in [
        ("", 2, "Usage:"),
        ("growth.pde --threads 0", 2, "--threads"),
        ("growth.pde --threads 100000", 2, "give 1 to 1024"),
        ("growth.pde --json --format latex", 2, "cannot be used with"),
        #[cfg(not(feature = "tch"))]
        ("growth.pde --device cuda", 2, "`cuda` is not available in this build"),
        ("growth.pde --device gpu", 2, "the devices are `cpu`, `libtorch`, `cuda`"),
        ("growth.pde --set width", 2, "a name, `=` and a value"),
        ("growth.pde --set widht=8", 2, "did you mean `width`?"),
        ("growth.pde --set colour=8", 2, "the settings are seed, method"),
        ("growth.pde --set width=-8", 2, "give a whole number"),
        ("growth.pde --set method=magic", 2, "give `default` or `paper`"),
        ("growth.pde --set width=9000", 2, "must be from"),
        ("growth.pde --method paper --set alternations=18446744073709551615", 2, "must be from 0 to"),
        ("growth.pde --set estimator=magic", 2, "give `splines` or `networks`"),
        ("absent.pde", 1, "absent.pde: cannot be read"),
        ("growth.csv", 1, "`pidlc init growth.csv` drafts one"),
        ("typo.pde", 1, "typo.pde:3:"),
        ("columns.pde", 1, "columns.pde:2:"),
        ("closed.pde", 1, "pidlc simulate"),
        ("predict . growth.csv", 1, "is not a saved run"),
        ("predict growth.pde growth.csv", 1, "is not a saved run"),
    ] {
        assert_eq!(folder.run(arguments).with(status, message).stdout, "", "{arguments}");
    }
}

#[test]
fn check_lists_candidates_and_what_was_read() {
    let folder = Folder::new();
    folder.edit("growth.pde", "z^3", "z^3, 2*z");
    let text = folder.ok("check growth.pde").stdout;
    assert!(
        text.starts_with("z_t: 3 candidates\n  z, z^2, z^3\n  dropped: ") && text.contains("80 readings"),
        "{text}"
    );
    assert!(folder.ok("check growth.pde --emit dot").stdout.starts_with("digraph"));

    std::fs::remove_file(folder.path("growth.csv")).unwrap();
    let found = folder.run("check growth.pde --json").with(0, "the data are absent").json();
    assert_eq!(found["equations"][0]["candidates"], json!(["z", "z^2", "z^3"]));
    folder.write("growth.csv", "t,y\n0,1\n");
    assert!(folder.run("check growth.pde").with(1, "growth.csv").stdout.contains("3 candidates"));
}

#[test]
fn test_fails_on_a_wrong_coefficient_and_goes_on_after_a_fault() {
    let folder = Folder::new();
    assert!(folder.ok(&format!("test {QUICK}")).stdout.ends_with("1 passed, 0 failed\n"));
    folder.write("wrong.pde", folder.read("growth.pde").replace("0.5*z^2", "0.7*z^2"));
    folder.write("silent.pde", folder.read("growth.pde").replace("expect", "#"));
    let text = folder.run(&format!("test silent.pde wrong.pde {QUICK}")).with(1, "no `expect` line").stdout;
    for line in
        ["FAIL silent.pde", "FAIL wrong.pde", "`z^2` has the coefficient", "ok   growth.pde", "1 passed, 2 failed"]
    {
        assert!(text.contains(line), "{line}: {text}");
    }
}

#[test]
fn init_writes_a_spec_that_reads_the_file_and_replaces_nothing() {
    let folder = Folder::new();
    let rows: String = (0..40).map(|row| format!("{};{},5\n", row, row * row)).collect();
    folder.write("logs/tank.csv", format!("Time (s);Level\n{rows}"));
    assert_eq!(folder.ok("init logs/tank.csv").stdout, folder.read("tank.pde"));
    assert!(folder.ok("check tank.pde").stdout.contains("40 readings"));
    folder.write("tank.pde", "mine");
    folder.run("init logs/tank.csv").with(1, "exists already");
    assert_eq!(folder.read("tank.pde"), "mine");
    folder.ok("init logs/tank.csv --out logs/own.pde");
    assert!(folder.read("logs/own.pde").contains("data \"tank.csv\""));
}

#[test]
fn fmt_rewrites_in_place_unless_it_only_checks() {
    let (folder, untidy) = (Folder::new(), "field  z( t )  # size\nz_t=-z\n");
    folder.write("a.pde", untidy);
    folder.write("broken.pde", "field z(t\n");
    assert_eq!(folder.run("fmt --check a.pde").with(1, "").stdout, "a.pde is not formatted\n");
    assert_eq!(folder.read("a.pde"), untidy);
    folder.run("fmt broken.pde a.pde").with(1, "broken.pde:1:");
    assert!(folder.read("a.pde").starts_with("field z(t)") && folder.read("a.pde").contains("# size"));
    assert_eq!(folder.ok("fmt --check a.pde").stdout, "");
}

#[test]
fn help_has_examples_and_completions_know_the_options() {
    let folder = Folder::new();
    for command in ["", "init", "check", "predict", "simulate", "sample", "test", "fmt", "completions"] {
        assert!(folder.ok(&format!("{command} --help")).stdout.contains("Example"), "{command}");
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.ok(&format!("completions {shell}")).stdout.contains("resolution"), "{shell}");
    }
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let folder = Folder::new();
    folder.write("absent.pde", "field z(t) # \u{1b}[2J\u{9b}\ndata \"a\u{9b}2J\u{202e}.csv\"\nz_t = find({z})");
    folder.write("broken.pde", "field z(t)\nz_t = find({z, \u{1b}}) # \u{1b}]0;title\u{9c}");
    let calls = ["absent.pde", "check absent.pde --json", "check absent.pde --emit ast", "broken.pde", "\u{1b}[2J.pde"];
    for arguments in calls.into_iter().chain(["--\u{9b}2J", "growth.pde --device \u{1b}c"]) {
        let Ended { status, stdout, stderr } = folder.run(arguments);
        let text = stdout + &stderr;
        assert!(matches!(status, Some(0..=2)) && !text.is_empty(), "{arguments:?}: {status:?}");
        assert!(!text.contains(['\u{1b}', '\u{9b}', '\u{9c}', '\u{202e}']), "{text:?}");
    }
}

#[test]
fn a_closed_pipe_is_no_fault_and_the_run_is_still_saved() {
    let folder = Folder::new();
    for arguments in [&format!("{QUICK} --out run"), "simulate run", "check growth.pde", "completions zsh", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = folder.command(arguments);
        let status = command.stdin(Stdio::null()).stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
        assert_eq!(status.code(), Some(0), "{arguments}");
    }
}
