//! What the first screen says.

use pidlc_model::{ScoredLaw, StatedNoise};
use pidlc_report::Scene;

use crate::cases::*;

/// The words of one answer, without markup.
fn answer(case: &Case, id: &str) -> String {
    let html = case.page().html;
    let inside = html.split_once(&format!("<div id=\"{id}\">")).unwrap().1.split_once("</div>").unwrap().0;
    let spaced = inside.replace("</td>", " ").replace("&#x2062;", "*");
    let text: String = spaced.split('<').map(|piece| piece.split_once('>').map_or(piece, |it| it.1)).collect();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn other_laws_are_told_by_what_they_change() {
    let mut case = Case::curved();
    let found = &mut case.record.discovery;
    found.rivals.push(ScoredLaw { law: found.law.clone(), score: 0.5 });
    let nearest = answer(&case, "nearest");
    for law in
        ["+0.5 rival has the same terms", "+1.5 rival adds ux; holds constant u*ux", "laws 0 holds constant u*ux +"]
    {
        assert!(nearest.contains(law), "no {law:?} in {nearest:?}");
    }
    assert!(answer(&Case::new(PLANE), "nearest").contains("+420 drops u, ux, uy and 8 more"));
}

#[test]
fn the_nearest_bounds_come_first() {
    assert!(answer(&Case::many(COHORT, 2), "excluded").starts_with("Ruled out ±0.04 v in zt ±0.5 z*v in zt"));
    assert_eq!(answer(&Case::new(ODE), "excluded"), "Ruled out No dropped term has a bound.");
}

#[test]
fn assumptions_are_stated_even_for_ideal_sensors() {
    let ideal = answer(&Case::new(ODE), "assumed");
    assert!(ideal.ends_with("No offset, gain or memory is allowed for. The noise is learned for z. Not measured: v."));
    let mut case = Case::many(COHORT, 2);
    case.record.model.fields[0].noise = Some(StatedNoise::Relative(0.05));
    let flawed = answer(&case, "assumed");
    for fact in ["offsets from -0.1 to 0.2", "states the noise: 5% in z.", "Taken as exact: push, dose."] {
        assert!(flawed.contains(fact), "no {fact:?} in {flawed:?}");
    }
    assert!(!flawed.contains("No offset") && !flawed.contains("learned"), "{flawed}");
}

#[test]
fn residuals_that_keep_their_sign_correlate_and_those_that_alternate_do_not() {
    // With a fit of zero the readings are the residuals. Of 41 of one size, 40 have a next: 40/41 is 0.98.
    for (ratio, figure) in [(1.0_f64, " 0.98 in z; chance gives ±0.31"), (-1.0, " -0.98 in z")] {
        let mut case = Case::new(ODE);
        case.wave.height = 0.0;
        case.record.discovery.outliers.clear();
        let readings = &mut case.experiment.readings[0];
        readings.iter_mut().for_each(|reading| reading.value = ratio.powi(reading.row as i32).into());
        // The order of the rows must not matter.
        readings.sort_by_key(|reading| reading.row % 2);
        assert!(answer(&case, "left").contains(figure), "{}", answer(&case, "left"));
    }
}

#[test]
fn every_shape_shows_its_readings_beside_the_forward_solve() {
    for spec in [LINE, ODE, COMPLEX, PLANE, VOLUME, STEADY, "field p(x)\np_xx = find({p, 1, p^2, x})"] {
        assert!(plot(&Case::new(spec).page(), "overview.svg").contains(">Readings less forward solve<"), "{spec}");
    }
    assert!(Case::many(COHORT, 300).page().html.contains("Colours are 6 of the 300 experiments."));
}

#[test]
fn a_fit_does_not_pass_for_a_forward_solve() {
    let case = Case::new(ODE);
    let experiments = std::slice::from_ref(&case.experiment);
    let page = case.record.page(Scene { fits: &[&case.wave], experiments, simulation: None });
    let overview = plot(&page, "overview.svg");
    assert!(overview.contains(">Readings less fit<") && !overview.contains("forward solve"));
    assert!(page.html.contains("The law was not solved forward") && page.html.contains("residual from the fit"));
}

#[test]
fn the_tidy_form_is_offered_only_where_it_differs() {
    // z_t = z - 0.7*z^2 factors, and v_t = z - 0.7*v does not.
    let case = Case::new(ODE);
    let (equations, html, latex) = (case.record.equations(), case.page().html, case.record.latex_file());
    assert!(equations[0].tidy.contains("*z*(1 - z/"), "{}", equations[0].tidy);
    assert_eq!(case.record.json()["equations"][0]["tidy"], equations[0].tidy);
    assert!(html.contains(&equations[0].mathml) && html.contains(&equations[0].tidy_mathml));
    assert!(latex.contains(&format!("\n% or: {}\n", equations[0].tidy_latex)));
    assert_eq!([html.matches("class=\"equation tidy\"").count(), latex.matches("% or:").count()], [1, 1]);
}
