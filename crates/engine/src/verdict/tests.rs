use pidlc_model::{Location, Model};

use super::*;
use crate::estimator::exact::Setup;
use crate::estimator::{Estimator, Misfit, Sensor, Start};
use crate::residuals::System;
use crate::search::{Agreement, Review};

fn failed(discovery: &Discovery) -> Vec<&str> {
    discovery.checks.iter().filter(|check| !check.passed).map(|check| check.name.as_str()).collect()
}

fn terms<'a>(model: &'a Model, law: &pidlc_model::Law) -> Vec<&'a str> {
    law.equations[0].found.iter().map(|(index, _)| model.equations[0].candidates[*index].text.as_str()).collect()
}

/// The verdict on the true law, after `change` has altered the figures.
fn judged(change: impl FnOnce(&mut Summary, &mut Assessment, &mut Option<Findings>)) -> Discovery {
    let setup = Setup::default();
    setup.with(|exact| {
        let solution = exact.post_train(exact.unknowns(setup.truth)).unwrap();
        let starts = vec![Start { solution: solution.clone(), lag: 0.0 }; 2];
        let (mut summary, mut assessment) = (exact.summary(&solution), exact.assess(&solution, &starts).unwrap());
        let mut findings = Review::new(exact.problem, &assessment).unwrap().findings(exact, &solution, &starts).ok();
        change(&mut summary, &mut assessment, &mut findings);
        judge(Case { problem: exact.problem, summary: &summary, assessment: &assessment }, findings).0
    })
}

#[test]
fn a_clear_law_is_confident() {
    let (model, found) = Setup::default().discover();
    assert_eq!((found.verdict, terms(&model, &found.law)), (Verdict::Confident, vec!["a", "b"]));
    assert!(found.reasons.is_empty() && found.rivals.is_empty() && found.worst_region.is_none());
    for ((_, estimate), truth) in found.law.equations[0].found.iter().zip([20.0, -30.0]) {
        // Noise of one over 400 rows of size one gives an error of 0.05.
        assert!((estimate.std_error - 0.05).abs() < 0.01 && (estimate.value.re - truth).abs() < 0.2, "{estimate:?}");
    }
}

#[test]
fn a_near_copy_of_a_term_is_a_rival() {
    let (model, found) = Setup { independence: 1e-3, ..Setup::default() }.discover();
    assert_eq!((found.verdict, failed(&found).contains(&"rivals")), (Verdict::Ambiguous, true));
    let mut laws = [terms(&model, &found.law), terms(&model, &found.rivals[0].law)];
    laws.sort();
    assert_eq!(laws, [["a", "b"], ["a", "c"]]);
    assert!(found.reasons[0].contains("nearly proportional"), "{:?}", found.reasons);
    assert!(found.next_sensor.is_none() && found.reasons.last().unwrap().contains("another sensor would not"));
}

#[test]
fn a_term_outside_the_library_is_a_poor_fit_that_names_it() {
    let (_, found) = Setup { truth: &[("a", 20.0), ("y", 5.0)], ..Setup::default() }.discover();
    assert_eq!((found.verdict, found.missing_terms[0].term.as_str()), (Verdict::PoorFit, "y"));
    assert!(failed(&found).starts_with(&["misfit", "library"]) && found.worst_region.is_some());
}

#[test]
fn an_empty_law_is_confident_only_if_every_candidate_is_excluded() {
    // The bounds are about 0.15, which is a tenth of a left side of 1.5.
    let (_, precise) = Setup { truth: &[], left_side: 40.0, ..Setup::default() }.discover();
    let (_, vague) = Setup { truth: &[], left_side: 1.1, ..Setup::default() }.discover();
    assert!(precise.law.equations[0].found.is_empty() && vague.law.equations[0].found.is_empty());
    assert_eq!((precise.verdict, vague.verdict), (Verdict::Confident, Verdict::Ambiguous));
    assert_eq!(failed(&vague), ["empty law"]);
}

#[test]
fn each_figure_fails_its_own_check() {
    let cases = [
        ("signal", Verdict::PoorFit, judged(|_, own, _| own.signal_to_noise = 1.05)),
        ("misfit", Verdict::PoorFit, judged(|_, own, _| own.misfit = Some(Misfit { ratio: 1.2, chance: 0.01 }))),
        ("misfit", Verdict::PoorFit, judged(|_, own, _| own.misfit = Some(Misfit { ratio: f64::NAN, chance: 0.0 }))),
        ("residual", Verdict::PoorFit, judged(|own, _, _| own.residual = 0.11)),
        (
            "starts",
            Verdict::Ambiguous,
            judged(|_, _, own| own.as_mut().unwrap().starts = Some(Agreement { agreeing: 1, all: 4 })),
        ),
    ];
    for (check, verdict, found) in cases {
        assert_eq!((failed(&found), found.verdict, found.reasons.len()), (vec![check], verdict, 1));
    }
}

#[test]
fn chance_excuses_a_misfit_and_a_missing_figure_has_no_check() {
    let lucky = judged(|_, own, _| own.misfit = Some(Misfit { ratio: 1.2, chance: 0.05 }));
    let unmeasured = judged(|_, own, _| own.misfit = None);
    assert_eq!([lucky.verdict, unmeasured.verdict], [Verdict::Confident; 2]);
    assert_eq!(unmeasured.checks.len() + 1, lucky.checks.len());
}

#[test]
fn a_law_that_was_not_reviewed_is_never_confident() {
    assert_eq!(judged(|_, _, findings| *findings = None).verdict, Verdict::Ambiguous);
    assert_eq!(judged(|own, _, findings| (own.residual, *findings) = (0.2, None)).verdict, Verdict::PoorFit);
}

#[test]
fn a_sensor_is_advised_only_where_the_laws_differ() {
    let model = pidlc_compiler::compile("test.pde", "field u(x, t)\nu_t = find({u})").unwrap().model;
    Setup::default().with(|exact| {
        let (location, system) = (Location { experiment: 0, field: 0, point: [0.5; 4] }, System::new(&model, &[]));
        let problem = Problem { model: &model, system, domains: Vec::new(), signals: Vec::new(), ..*exact.problem };
        let advised = |separation| with_sensor(&problem, judged(|_, _, _| {}), Some(Sensor { location, separation }));
        assert_eq!((advised(1.0).next_sensor, advised(1.0).reasons.len()), (Some(location), 0));
        assert_eq!((advised(0.1).next_sensor, advised(0.1).reasons.len()), (None, 1));
    });
}
