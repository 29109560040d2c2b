//! Unknown functions and coefficients that vary.

use serde_json::json;

use crate::cases::*;

#[test]
fn json_has_each_curve_and_its_formula() {
    let found = Case::curved().record.json();
    let (at, value, errors) = ([0.0, 1.0, 2.0], [0.0, 2.0, 4.0], [0.25, 0.125, 0.5]);
    assert_eq!(
        found["functions"],
        json!({"f": {"argument": "u", "at": at, "value": value, "std_error": errors, "formula": "2*u"}})
    );
    let terms = found["equations"][0]["terms"].as_array().unwrap();
    let varying: Vec<_> = terms.iter().filter_map(|it| Some((&it["term"], it.get("varies")?))).collect();
    let varies =
        json!({"name": "c1", "coordinate": "t", "at": at, "value": value, "std_error": errors, "formula": null});
    assert_eq!(varying, [(&json!("u*u_x"), &varies)]);
    assert!(found["equations"][0]["tidy"].as_str().unwrap().starts_with("u_t = "));
    assert_eq!(found["rivals"][0]["functions"]["f"]["formula"], json!(null));
    assert_eq!(Case::new(LINE).record.json()["functions"], json!({}));
}

#[test]
fn findings_give_a_formula_or_say_that_there_is_none() {
    let findings = Case::curved().record.findings();
    let curves: Vec<&str> = findings.iter().filter(|it| it.label == "curve").map(|it| it.text.as_str()).collect();
    assert_eq!(
        curves,
        [
            "f(u) = 2*u over u in 0..2",
            "c1(t) fits no short formula over t in 0..2; it is the coefficient of `u*u_x` for u_t"
        ]
    );
}

#[test]
fn each_curve_is_drawn_with_its_band() {
    let page = Case::curved().page();
    let [function, coefficient] = ["curve1.svg", "curve2.svg"].map(|name| plot(&page, name));
    assert!(function.contains(">f(u)<") && function.contains(">95% band<") && function.contains(">formula<"));
    assert!(
        coefficient.contains(">c1(t)<") && coefficient.contains(">95% band<") && coefficient.contains(">free curve<")
    );
    assert!(page.html.contains("No short formula fits <code>c1(t)</code>") && page.html.contains("mean over t"));
    assert!(!page.html.contains("No short formula fits <code>f(u)</code>"));
}

#[test]
fn a_broken_curve_breaks_neither_json_nor_plots() {
    for bad in [f64::NAN, f64::INFINITY, f64::MAX] {
        let mut case = Case::curved();
        let law = &mut case.record.discovery.law;
        (law.functions[0].std_error[0], law.functions[0].value[1]) = (bad, bad);
        law.equations[0].varying[0].1 = Default::default();
        let function = &case.record.json()["functions"]["f"];
        assert_eq!((&function["std_error"][0], &function["value"][1]), (&json!(f64::MAX), &json!(f64::MAX)));
        let page = case.page();
        for svg in ["curve1.svg", "curve2.svg"].map(|name| plot(&page, name)) {
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{bad}");
        }
    }
}
