use super::*;
use crate::estimator::Effort;
use crate::estimator::exact::{PRICE, ROWS, Setup};

fn careful(setup: Setup) -> Setup {
    Setup { effort: Effort { proposals: 5, refits_rivals: true, ..setup.effort }, ..setup }
}

#[test]
fn one_selection_finds_the_law_and_the_next_keeps_it() {
    Setup::default().with(|exact| {
        let (found, changed) = alternate(exact.problem, exact, exact.unknowns(&[("c", 1.0)])).unwrap();
        assert_eq!((exact.terms(&found), changed), (vec!["a", "b"], true));
        // Four standard errors, each of which is one over the root of the count of rows.
        let tolerance = 4.0 / (ROWS as f64).sqrt();
        let truth = exact.unknowns(&[("a", 20.0), ("b", -30.0)]);
        assert!(found.iter().zip(truth).all(|(found, truth)| (found - truth).abs() < tolerance), "{found:?}");
        assert_eq!(alternate(exact.problem, exact, found.clone()).unwrap(), (found, false));
    });
}

#[test]
fn a_term_that_only_the_profile_favours_does_not_survive_its_refit() {
    Setup { overrated: Some("c"), ..Setup::default() }.with(|exact| {
        let (roles, truth) = (&exact.problem.system.roles, exact.unknowns(&[("a", 20.0), ("b", -30.0)]));
        let best = exact.post_train(truth).unwrap();
        let Selection::Open(profile) = exact.selection(&best).unwrap() else { unreachable!() };
        assert_eq!(exact.terms(&profile.with_terms(roles, &propose(roles, &profile, 1)[0])), ["a", "b", "c"]);
        assert_eq!(alternate(exact.problem, exact, best.clone()).unwrap(), (best, false));
    });
}

#[test]
fn of_several_proposals_one_that_the_profile_ranks_lower_can_win() {
    // The best proposal trades the needless constant for a dearer term, and loses its refit.
    let spec = "field y(t), a(t), b(t), c(t)\ny_t = find({1, a, b, c^3})";
    let misled = || Setup { spec, overrated: Some("c^3"), ..Setup::default() };
    for (setup, expected) in [(misled(), &["1", "a", "b"][..]), (careful(misled()), &["a", "b"])] {
        setup.with(|exact| {
            let from = exact.post_train(exact.unknowns(&[("a", 20.0), ("b", -30.0), ("1", 0.001)])).unwrap();
            let (found, _) = alternate(exact.problem, exact, from).unwrap();
            assert_eq!(exact.terms(&found), expected);
        });
    }
}

#[test]
fn a_shrunk_profile_spares_major_terms() {
    Setup::default().with(|exact| {
        let (roles, from) = (&exact.problem.system.roles, exact.unknowns(&[("a", 5.0), ("c", 8.0), ("a*b", 0.5)]));
        let Selection::Open(profile) = exact.selection(&from).unwrap() else { unreachable!() };
        let profile = Profile { is_shrunk: true, ..*profile };
        assert_eq!(exact.terms(&profile.with_terms(roles, &propose(roles, &profile, 1)[0])), ["a", "b", "c"]);
    });
}

#[test]
fn starts_are_ranked_by_their_lag_behind_the_best() {
    Setup::default().with(|exact| {
        let laws = [&[("a", 20.0)][..], &[("a", 20.0), ("b", -30.0)], &[("b", -30.0)]].map(|law| exact.unknowns(law));
        let starts = laws.iter().fold(Vec::new(), |starts, law| rank(exact, starts, law.clone()).unwrap());
        let order: Vec<_> = starts.iter().map(|start| exact.terms(&start.solution)).collect();
        assert_eq!(order, [vec!["a", "b"], vec!["b"], vec!["a"]]);
        for start in &starts {
            assert!((start.lag - exact.lag(&start.solution, &laws[1]).unwrap()).abs() < 1e-6);
        }
    });
}

#[test]
fn gains_are_the_misfit_that_a_term_saves_over_its_price() {
    let (_, found) = Setup::default().discover();
    let kept: Vec<_> = found.evidence.iter().filter(|own| own.kept).collect();
    // The columns are nearly orthogonal and of size one, within the 20% that three deviations of 400 squares allow.
    for (own, coefficient) in kept.iter().zip([30.0, 20.0]) {
        let expected = coefficient * coefficient * ROWS as f64 / (1.1 * PRICE);
        assert!((own.gain / expected - 1.0).abs() < 0.2, "{own:?}");
    }
    assert_eq!(kept.len(), 2);
    assert!(found.evidence.iter().filter(|own| !own.kept).all(|own| own.gain < 1.0));
    let best = found.by_size.iter().min_by(|a, b| a.score.total_cmp(&b.score)).unwrap();
    assert_eq!((found.by_size.len(), best.law.equations[0].found.len()), (5, 2));
}

#[test]
fn bounds_hold_a_term_too_weak_to_keep() {
    let (model, found) = Setup { truth: &[("a", 20.0), ("b", -30.0), ("c", 0.03)], ..Setup::default() }.discover();
    let bound = found.bounds.iter().find(|own| model.equations[0].candidates[own.candidate].text == "c").unwrap();
    // The standard error is 0.05.
    assert!((0.09..0.3).contains(&bound.largest), "{bound:?}");
    assert_eq!(found.bounds.len(), 2);
}

fn passes(check: &str, setup: Setup) -> bool {
    setup.discover().1.checks.iter().any(|own| own.name == check && own.passed)
}

#[test]
fn refitting_clears_a_rival_that_the_profile_overrates() {
    let misled = || Setup { overrated: Some("c"), ..Setup::default() };
    assert!(!passes("rivals", misled()) && passes("rivals", careful(misled())));
}

#[test]
fn no_rival_is_listed_ahead_of_the_law_on_the_profile_alone() {
    let (_, found) = Setup { overrated: Some("c"), ..Setup::default() }.discover();
    assert!(!found.rivals.is_empty() && found.rivals.iter().all(|rival| rival.score > 0.0), "{:?}", found.rivals);
}

#[test]
fn a_missing_term_counts_only_if_a_refit_confirms_it() {
    let misled = || Setup { overrated: Some("y"), ..Setup::default() };
    assert!(passes("library", misled()) && passes("library", careful(misled())));
}
