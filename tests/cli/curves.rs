//! Unknown functions and varying coefficients, on the command line and in a saved run.

use std::fs;

use serde_json::json;

use crate::support::{Folder, fixture};

/// Four times the rounding of the readings.
const TOLERANCE: f64 = 0.02;

fn with_vat() -> Folder {
    let folder = Folder::empty();
    for name in ["vat.pde", "vat.csv"] {
        fs::copy(fixture(name), folder.path(name)).unwrap();
    }
    folder
}

/// `fixtures/vat.csv` holds this solution to two decimals. The uptake's is known as the time for each level.
fn assert_solves_the_vat(folder: &Folder, arguments: &str) {
    folder.write("points.csv", "t\n2024-03-01 01:00\n2024-03-01 03:30\n");
    let rows = folder.ok(&format!("{arguments} points.csv")).table("t,c,y");
    assert_eq!([rows[0][0], rows[1][0]], [1.0, 3.5]);
    for row in &rows {
        let [t, c, y] = row[..] else { panic!("{rows:?}") };
        let time = (3.0 - c + 0.5 * (3.0 / c).ln()) / 0.8;
        let stock = 2.0 * ((-t).exp() - 1.0 - 0.1 * t).exp();
        assert!((time - t).abs() < TOLERANCE && (stock - y).abs() < TOLERANCE, "{arguments}: {rows:?}");
    }
}

#[test]
fn check_lists_functions_what_they_absorb_and_what_may_vary() {
    let folder = with_vat();
    folder.edit("vat.pde", "= f(c)", "= f(c) + find({c^2, y})");
    let text = folder.ok("check vat.pde").stdout;
    for line in ["unknown function: f(c)\n", "dropped: `c^2` is absorbed by `f", "may vary in t: y\n"] {
        assert!(text.contains(line), "{text}");
    }
    let found = folder.ok("check vat.pde --json").json();
    assert_eq!(found["functions"], json!({"f": {"argument": "c"}}));
    assert_eq!(found["equations"][1]["varying"], json!({"t": ["y"]}));
}

#[test]
fn curves_are_printed_saved_and_solved() {
    let folder = with_vat();
    let ended = folder.run("vat.pde --out run").with(0, "curve: f(c) = ").with(0, "values: c1(0) = ");
    assert!(ended.stdout.starts_with("c_t = ") && ended.stdout.lines().count() == 2, "{}", ended.stdout);
    for arguments in ["predict run", "simulate run --at", "simulate run/equation.pde --at"] {
        assert_solves_the_vat(&folder, arguments);
    }
}

#[test]
fn the_tidy_form_follows_on_stderr_where_it_differs() {
    let folder = Folder::new();
    assert!(!folder.run("growth.pde").with(0, "*z*(1 - z/").stdout.contains('('));
    folder.edit("growth.pde", ", z^2, z^3", "");
    assert!(!folder.ok("growth.pde").stderr.contains("tidy"));
}

/// Every later version must open this run, so never make it again once format 3 is released. It came from
///
///     pidlc tests/fixtures/vat.pde --out RUN
///     cp RUN/run.json tests/fixtures/format-3/
#[test]
fn a_run_of_format_3_still_opens_and_says_where_its_curves_end() {
    let (folder, run) = (Folder::empty(), pidlc::Run::open(fixture("format-3")).unwrap());
    let ([uptake], [decay]) = (&run.functions()[..], &run.varying_coefficients()[..]) else { panic!("{run}") };
    assert_eq!((uptake.name(), uptake.argument(), decay.equation, decay.term.as_str()), ("f", "c", 1, "y"));
    assert!((uptake.evaluate(1.5) + 0.6).abs() < TOLERANCE && uptake.formula().is_some());
    assert!((decay.curve.evaluate(2.0) + 0.1 + (-2_f64).exp()).abs() < TOLERANCE);

    run.save(folder.path("run")).unwrap();
    assert_solves_the_vat(&folder, "simulate run --at");
    folder.write("early.csv", "t\n1\n");
    assert_eq!(folder.ok("simulate run").stderr, "");
    folder.run("simulate run --initial c=5").with(0, "`c` reaches 5, and `f(c)` was found only over ");
    // From there `c` falls below the range, but only after the points.
    folder.run("simulate run --initial c=2").with(0, "`f(c)` was found only over ");
    assert_eq!(folder.ok("simulate run --initial c=2 --at early.csv").stderr, "");
    folder.run("simulate run --until 9").with(0, "`t` reaches 9, and `c1(t)` was found only over 0..6");
}

#[test]
fn what_only_the_data_show_is_refused_by_check_too() {
    let folder = Folder::new();
    folder.write("flat.csv", folder.read("growth.csv").replace('\n', ",2\n").replace("t,z,2", "t,z,w"));
    folder.write("flat.pde", "field z(t)\ninput w(t)\ndata \"flat.csv\"\nfunction f(w)\nz_t = f(w)*z");
    folder.edit("growth.pde", "z^3", "z(t - 50)");
    for command in ["", "check"] {
        folder.run(&format!("{command} flat.pde")).with(1, "the argument of `f`").with(1, "flat.pde:4:12");
        folder.run(&format!("{command} growth.pde")).with(1, "no experiment lasts longer than 7.9");
    }
}
