//! What can be checked without a browser.

use pidlc_model::{Complex64, Region};
use pidlc_report::{Forward, Scene, experiment_names, grid_picture};
use serde_json::{Value, json};

use crate::cases::*;

#[test]
fn json_has_names_in_place_of_indices() {
    let found = Case::new(LINE).record.json();
    assert_eq!(found["verdict"], "ambiguous");
    assert_eq!(found["equations"][0]["terms"][0], json!({"term": "u_xx", "coefficient": 0.1, "std_error": 0.0}));
    assert_eq!(found["params"]["k"], json!({"value": 2.0, "std_error": 0.0}));
    assert_eq!(found["evidence"][2], json!({"lhs": "u_t", "term": "u*u_x", "kept": false, "gain": 0.9}));
    assert_eq!(
        found["outliers"][1],
        json!({"experiment": 1, "field": "u", "file": "case.csv", "row": 31, "deviation": 9.0})
    );
    assert_eq!(found["next_sensor"], json!({"experiment": 1, "field": "u", "at": {"x": 2.5}}));
    assert_eq!(found["worst_region"]["ranges"], json!({"x": [0.0, 5.0], "t": [0.0, 5.0]}));
    assert_eq!((&found["by_size"][1]["size"], &found["by_size"][1]["score"]), (&json!(1), &json!(420.0)));
    assert_eq!(found["forward_solve"]["relative_error"]["u"], 0.104);
    let complex = Case::new(COMPLEX).record.json();
    assert_eq!(complex["equations"][0]["terms"][0]["coefficient"], json!([0.2, 1.0]));
}

#[test]
fn findings_name_rows_places_and_terms() {
    let mut record = Case::new(LINE).record;
    record.forward = Forward::Failed { reason: "it blows up".into() };
    let lines: Vec<String> = record.findings().iter().map(|it| format!("{}: {}", it.label, it.text)).collect();
    assert!(lines[2].starts_with("rival: u_t = ") && lines[2].ends_with("(score +1.5)"), "{}", lines[2]);
    assert_eq!(lines[..2], ["verdict: ambiguous", "because: Another law fits as well."]);
    assert_eq!(
        lines[3..],
        [
            "param: D = 0.1000 ± 0.0038",
            "next sensor: measure u at x = 2.5",
            "worst region: x in 0..5, t in 0..5",
            "missing terms: `x^2` for u_t (gain 3)",
            "noise: 0.02 in u (10% of the readings)",
            "outliers: set aside in 2 rows of case.csv: 7, 31",
            "forward solve: not solved: it blows up",
            "estimator: networks",
        ]
    );
}

#[test]
fn three_hundred_experiments_take_a_few_lines_and_a_bounded_page() {
    let case = Case::many(COHORT, 300);
    let lines: Vec<String> = case.record.findings().iter().map(|it| format!("{}: {}", it.label, it.text)).collect();
    for line in [
        "param: k = 0.1000 ± 0.0038 on average; by experiment, from 1.002 in s168 to 1.997 in s238",
        "ruled out: `v` for z_t beyond ±0.04, `z*v` for z_t beyond ±0.5",
        "identity: z + v = 1",
        "model error: 1.2% of z_t, 1.2% of v_t",
        "allowed for: offsets from -0.1 to 0.2, noise of 5% of each reading in z",
        "odd sensor: z in experiment s3",
        "forward solve: differs from the readings by 10% in z over 300 experiments, noise included",
    ] {
        assert!(lines.iter().any(|own| own == line), "no {line:?} in {lines:#?}");
    }
    let page = case.page();
    assert!(page.html.len() < 600_000 && page.html.contains("12 of 300 experiments are drawn"), "{}", page.html.len());
    assert_eq!(page.html.matches(&"ab".repeat(32)).count(), 1);
    assert!(page.plots[0].1.contains("experiment s299") && page.plots[0].1.contains("set aside"));
    for name in ["phase.svg", "input1.svg", "params-by-experiment.svg", "corrections-field1.svg"] {
        assert!(page.plots.iter().any(|(own, _)| own == name), "{name}");
    }
}

#[test]
fn json_has_each_experiments_values_and_what_was_allowed_for() {
    let found = Case::many(LINE, 2).record.json();
    assert_eq!(found["experiments"], json!(["s0", "s1"]));
    assert_eq!(found["params"]["D"]["by_experiment"][0], json!({"value": 2.0_f64.sqrt(), "std_error": 0.05}));
    assert_eq!(found["params"]["k"], json!({"value": 2.0, "std_error": 0.0}));
    assert_eq!(found["bounds"][1], json!({"lhs": "u_t", "term": "u*u_x", "largest": 0.04}));
    assert_eq!((&found["model_error"], &found["identities"]), (&json!([0.012]), &json!(["z + v = 1"])));
    assert_eq!(
        found["corrections"]["u"]["sensors"][1],
        json!({"experiment": 2, "at": {"x": 1.0}, "offset": 0.0, "gain": 1.0, "noise": 0.02, "disagrees": false})
    );
}

#[test]
fn a_label_that_repeats_gets_its_number() {
    assert_eq!(experiment_names(&[Some("a"), None, Some("2"), Some("a"), Some("b")]), ["a#1", "2", "2#3", "a#4", "b"]);
}

#[test]
fn the_exported_spec_says_what_it_needs() {
    let case = Case::many(COHORT, 2);
    let text = case.record.spec_file(&case.wave);
    assert!(text.contains("`data` line: push, dose.") && text.contains("\n# initial z = 0.246597, v = "), "{text}");
    assert_eq!(
        pidlc_compiler::compile("export", &text.replace("# initial", "initial")).unwrap().model.conditions.len(),
        2
    );
}

fn has_null(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(has_null),
        Value::Object(entries) => entries.values().any(has_null),
        other => other.is_null(),
    }
}

#[test]
fn numbers_that_are_not_finite_reach_neither_json_nor_plots() {
    for (spec, bad) in [(LINE, f64::NAN), (ODE, f64::INFINITY), (STEADY, 0.0), (LINE, f64::MAX)] {
        let mut case = Case::new(spec);
        let found = &mut case.record.discovery;
        found.law.equations[0].found[0].1.std_error = bad;
        (found.by_size[0].score, found.evidence[0].gain, found.outliers[0].deviation) = (bad, bad, bad);
        found.history.iter_mut().for_each(|stage| (stage.data_misfit, stage.physics_residual) = (bad, -bad));
        found.history[1].law.equations[0].found[0].1.value = bad.into();
        case.wave.height = bad;
        assert!(!has_null(&case.record.json()), "{spec} with {bad}");
        for (name, svg) in case.page().plots {
            let mut shapes = svg.split('<').filter(|element| !element.starts_with("image"));
            assert!(shapes.all(|it| !it.contains("NaN") && !it.contains("inf")), "{name} with {bad}");
        }
    }
}

#[test]
fn each_shape_of_problem_gets_its_plots() {
    let count = |spec: &str, prefix: &str| {
        Case::new(spec).page().plots.iter().filter(|(name, _)| name.starts_with(prefix)).count()
    };
    assert_eq!([count(ODE, "fields"), count(ODE, "phase"), count(ODE, "sensors")], [2, 1, 0]);
    assert_eq!([count(COMPLEX, "fields"), count(LINE, "history"), count(STEADY, "sensors")], [2, 2, 1]);
    assert_eq!(count("field u(x, t)\ninput q(x, t), w\nu_t = find({u_xx, q, w, u})", "input"), 1);
    assert!(Case::new(VOLUME).page().html.contains("The slice is at z = 2.5"));
}

#[test]
fn a_page_needs_no_readings_and_says_where_it_came_from() {
    let case = Case::new(PLANE);
    let html = case.record.page(Scene { fits: &[&case.wave], experiments: &[], simulation: None }).html;
    for fact in [
        "4321",
        "<code>x^2</code>",
        "9.8.7",
        &"ab".repeat(32),
        "find(poly({u, u_x, u_y}, 3))",
        "no readings of this field",
    ] {
        assert!(html.contains(fact), "{fact}");
    }
}

#[test]
fn the_snippet_is_typeset_and_keeps_names_as_text() {
    let snippet = Case::hostile().record.snippet();
    assert!(snippet.contains("<math>") && snippet.contains("ambiguous") && snippet.contains("&lt;img src=x&gt;"));
    assert!(!snippet.contains("<script") && !snippet.contains("<img") && !snippet.contains('\u{1b}'));
}

#[test]
fn the_exported_spec_compiles_and_reaches_its_walls() {
    let case = Case::new("field u(x, t)\nboundary u = 0 at x = -1, x = 6\nu_t = find({u_xx, u, u^2, u_x})");
    let model = pidlc_compiler::compile("export", &case.record.spec_file(&case.wave)).unwrap().model;
    assert!(!model.has_unknowns());
    assert_eq!([model.axes[0].range, model.axes[1].range], [Some([-1.0, 6.0]), Some([0.0, 5.0])]);
}

#[test]
fn sympy_reads_the_python_export() {
    let python = |code: &str| std::process::Command::new("python3").args(["-c", code]).output().ok();
    if !python("import sympy").is_some_and(|output| output.status.success()) {
        return println!("skipped: python3 with SymPy is not on PATH");
    }
    // z_t = z - 0.7*z^2 at z = 2.
    let probe = "print(float(equations[0].rhs.subs(sympy.Function('z')(sympy.Symbol('t')), 2)))";
    let output = python(&(Case::new(ODE).record.python_file() + probe)).unwrap();
    let value: f64 = String::from_utf8_lossy(&output.stdout).lines().next_back().unwrap().parse().unwrap();
    assert!((value + 0.8).abs() < 1e-12, "{value}");
}

#[test]
fn a_grid_of_any_shape_has_a_picture() {
    for (spec, maps) in [(ODE, 0), (LINE, 1), (COMPLEX, 2), (PLANE, 3), (VOLUME, 3), (STEADY, 1)] {
        let (model, coordinates) = (Case::new(spec).record.model, [0.0, 0.5, 1.0, 1.5]);
        let axes = vec![&coordinates[..]; model.axes.len()];
        let values: Vec<Complex64> = (0..4_u32.pow(axes.len() as u32)).map(|it| f64::from(it).into()).collect();
        let svg = grid_picture(&model, &axes, &[(0, &values)]);
        // Each map has a colour bar.
        assert_eq!(svg.matches("<image").count(), 2 * maps, "{spec}");
    }
}

#[test]
fn a_distant_origin_keeps_ticks_apart() {
    let mut case = Case::new(ODE);
    case.wave.domain = Region { low: [1.7e9, 0.0, 0.0, 0.0], high: [1.7e9 + 50.0, 0.0, 0.0, 0.0] };
    assert!(case.page().plots[0].1.contains(">1.70000002e9<"));
}
