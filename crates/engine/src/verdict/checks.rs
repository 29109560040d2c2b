//! The tests that a law must pass to be called confident.

use std::collections::BTreeSet;

use pidlc_model::{Bound, Check, Equation, Estimate, Node, Verdict};

use super::{Case, advice, curves, departures};
use crate::algebra::rms;
use crate::estimator::Misfit;
use crate::search::{Agreement, Findings, Missing, Terms};
use crate::unknowns::terms::{self, CORRECTION};

/// The held-out misfit may exceed what the noise explains by this share, beyond chance.
const MISFIT_MARGIN: f64 = 0.1;
/// In standard deviations. A true law exceeds it once in 700 runs.
const BEYOND_CHANCE: f64 = 3.0;
/// As a share of an equation, the size of a term that matters: a residual may not exceed it, nor may a term hide in it.
pub const SIZE_THAT_MATTERS: f64 = 0.1;
/// The signal must have at least this share of the noise's variance.
const FAINTEST_SIGNAL: f64 = 0.15;
/// Sensors scattered at random leave about this share of a well sampled domain out of reach.
const LARGEST_UNSEEN_SHARE: f64 = 0.15;
/// A law is pure advection if its other terms are below this share of its largest.
const BESIDE_ADVECTION: f64 = 0.02;
/// A refit with a missing term has changed the law if a kept term has moved by this share of itself.
const DISPLACED: f64 = 0.2;
/// It has refuted the law only if it gains this many prices, with a term of this share of the left side.
/// Any real record departs from its law a little, and one of many standard terms will take up some of that.
const DECISIVE_GAIN: f64 = 10.0;
const DECISIVE_SIZE: f64 = 0.03;
/// For a fit that was not reviewed: the largest held-out error, in units of a noise that is only roughly known.
const LARGEST_HELD_OUT_ERROR: f64 = 1.5;

pub struct Test {
    pub check: Check,
    /// The verdict if the check fails.
    pub means: Verdict,
}

pub fn test(name: &str, means: Verdict, passed: bool, detail: String) -> Test {
    Test { check: Check { name: name.to_owned(), passed, detail }, means }
}

pub fn all(case: Case, findings: &Findings) -> Vec<Test> {
    let lone_wave = travelling_wave(case);
    let tests = [
        Some(signal(case)),
        case.assessment.misfit.map(misfit),
        case.assessment.departure.is_none().then(|| residual(case)),
        Some(library(findings, lone_wave.is_some())),
        findings.starts.map(starts),
        Some(no_rival(case, findings)),
        Some(coverage(case)),
        lone_wave,
        params(case, findings),
        curves::determined(case),
        empty_law(case, findings),
        ruled_out(case, findings),
    ];
    let departures = match case.assessment.departure {
        Some(departure) => departures::all(case, departure),
        None => vec![departures::error_of_exact_law(case)],
    };
    tests.into_iter().flatten().chain(departures).collect()
}

/// With no profile to seek rivals on, a law can fit but cannot be singled out.
pub fn unreviewed(case: Case) -> Test {
    let (residual, held_out) = (case.summary.residual, case.assessment.misfit.map_or(0.0, |own| own.ratio.sqrt()));
    let fits = residual < SIZE_THAT_MATTERS && held_out < LARGEST_HELD_OUT_ERROR;
    let detail = format!(
        "The paper method makes one start and seeks no rivals, so it is never confident. Its residual is {:.1}% of the \
         largest term, and its error on held-out readings is {held_out:.2} times the noise.",
        100.0 * residual
    );
    test("review", if fits { Verdict::Ambiguous } else { Verdict::PoorFit }, false, detail)
}

fn signal(case: Case) -> Test {
    let ratio = case.assessment.signal_to_noise;
    let detail = format!("The readings vary {ratio:.2} times as much as their noise alone would.");
    test("signal", Verdict::PoorFit, ratio * ratio > 1.0 + FAINTEST_SIGNAL, detail)
}

fn misfit(Misfit { ratio, chance }: Misfit) -> Test {
    let limit = 1.0 + MISFIT_MARGIN + BEYOND_CHANCE * chance;
    let detail =
        format!("The misfit to held-out readings is {ratio:.2} times what the noise explains (limit {limit:.2}).");
    test("misfit", Verdict::PoorFit, ratio <= limit, detail)
}

fn residual(case: Case) -> Test {
    let residual = case.summary.residual;
    let detail = format!(
        "The residual is {:.1}% of the largest term (limit {:.0}%).",
        100.0 * residual,
        100.0 * SIZE_THAT_MATTERS
    );
    test("residual", Verdict::PoorFit, residual <= SIZE_THAT_MATTERS, detail)
}

/// One shape obeys many identities among its derivatives, so a term that helps a lone wave is no sign of a poor fit.
fn library(findings: &Findings, is_lone_wave: bool) -> Test {
    let matters =
        |own: &&Missing| own.effect.is_none_or(|effect| effect.size > CORRECTION || effect.displacement > DISPLACED);
    let best = findings.missing_terms.iter().find(matters);
    let refutes =
        |own: &Missing| own.effect.is_none_or(|effect| own.term.gain > DECISIVE_GAIN && effect.size > DECISIVE_SIZE);
    let means = if best.is_some_and(refutes) && !is_lone_wave { Verdict::PoorFit } else { Verdict::Ambiguous };
    let detail = match best.map(|own| &own.term) {
        Some(term) if is_lone_wave => {
            format!("One wave cannot show whether `{}`, which is not in the library, belongs in the law.", term.term)
        }
        Some(term) => format!("`{}` is not in the library, and would improve the law.", term.term),
        None => "No standard term outside the library would change the law.".to_owned(),
    };
    test("library", means, best.is_none(), detail)
}

fn starts(Agreement { agreeing, all }: Agreement) -> Test {
    let detail = format!("{agreeing} of {all} independent starts reached this law.");
    test("starts", Verdict::Ambiguous, agreeing > 1, detail)
}

fn no_rival(case: Case, findings: &Findings) -> Test {
    let close = findings.rivals.iter().find(|rival| rival.is_close);
    let detail = match close {
        Some(rival) => (curves::difference(case, &rival.unknowns))
            .unwrap_or_else(|| difference(case, &findings.terms, &rival.terms)),
        None => "No other law in the library fits as well.".to_owned(),
    };
    test("rivals", Verdict::Ambiguous, close.is_none(), detail)
}

fn difference(case: Case, own: &Terms, other: &Terms) -> String {
    let names = |from: &Terms, less: &Terms| -> Vec<String> {
        let name = |&(equation, term): &(usize, usize)| {
            format!("`{}`", case.problem.model.equations[equation].candidates[term].text)
        };
        from.difference(less).map(name).collect()
    };
    match (&names(own, other)[..], &names(other, own)[..]) {
        ([], added) => format!("The data neither demand {} nor rule it out.", added.join(" and ")),
        (dropped, []) => format!("The fit is nearly as good without {}.", dropped.join(" and ")),
        ([dropped], [added]) => format!("On these data {dropped} and {added} are nearly proportional, so either fits."),
        (dropped, added) => {
            format!("On these data {} can stand in for {}.", added.join(" and "), dropped.join(" and "))
        }
    }
}

fn coverage(case: Case) -> Test {
    let experiments = 0..case.problem.experiments.len();
    let unseen = experiments.map(|experiment| advice::unseen(case, experiment).0).fold(1.0, f64::min);
    let detail = format!(
        "{:.0}% of the domain is out of every sensor's reach (limit {:.0}%), and could hide terms.",
        100.0 * unseen,
        100.0 * LARGEST_UNSEEN_SHARE
    );
    test("coverage", Verdict::Ambiguous, unseen <= LARGEST_UNSEEN_SHARE, detail)
}

/// One shape moving at one speed obeys a pure advection law, whatever equation made it.
fn travelling_wave(Case { problem, summary, .. }: Case) -> Option<Test> {
    let (model, roles) = (problem.model, &problem.system.roles);
    let shares = terms::shares(roles, &summary.unknowns, &summary.units);
    let is_advection = |(index, equation): (usize, &Equation)| {
        let mut kept = terms::support(roles, &summary.unknowns);
        kept.retain(|(_, own)| own.equation == index);
        let Node::Jet(left) = model.graph[equation.lhs.node] else { return false };
        let along = |node| matches!(model.graph[node], Node::Jet(jet) if jet.field == left.field && jet.order.iter().sum::<u8>() == 1);
        let others = kept.iter().filter(|(_, own)| !along(equation.candidates[own.term].node));
        along(equation.lhs.node)
            && equation.known.is_empty()
            && others.clone().count() < kept.len()
            && rms(others.map(|(unknown, _)| shares[*unknown])) < BESIDE_ADVECTION
    };
    let (_, equation) =
        model.equations.iter().enumerate().find(|&own| problem.experiments.len() == 1 && is_advection(own))?;
    let detail = format!(
        "The data show one travelling wave, which makes `{}` and the slope proportional under many laws. \
         An experiment with another amplitude or shape would tell them apart.",
        equation.lhs.text
    );
    Some(test("travelling wave", Verdict::Ambiguous, false, detail))
}

fn params(Case { problem, assessment, .. }: Case, findings: &Findings) -> Option<Test> {
    let model = problem.model;
    let names = |params: &[usize]| {
        params.iter().map(|&own| format!("`{}`", model.params[own].name)).collect::<Vec<_>>().join(" and ")
    };
    let unfixed = |values: &[Estimate]| !values.is_empty() && values.iter().all(|own| own.std_error > own.value.norm());
    let by_experiment =
        assessment.by_experiment.iter().enumerate().filter(|(_, values)| unfixed(values)).map(|(param, _)| param);
    let loose: BTreeSet<usize> = findings.loose_params.iter().copied().chain(by_experiment).collect();
    let loose: Vec<usize> = loose.into_iter().collect();
    let detail = match assessment.symmetries.first() {
        Some(own) => format!(
            "{} cannot be told from the {} of `{}`, which is not measured. Give it an `initial` value, or fix a param.",
            names(&own.params),
            if own.is_scale { "scale" } else { "zero" },
            model.fields[own.field].name
        ),
        None if loose.is_empty() => "The data determine every param.".to_owned(),
        None if loose.iter().any(|&own| model.params[own].per_experiment) => format!(
            "The data do not determine {}. Share a param between the experiments, or fix one that it trades against.",
            names(&loose)
        ),
        None => format!("The data do not determine {}.", names(&loose)),
    };
    let passed = loose.is_empty() && assessment.symmetries.is_empty();
    problem
        .system
        .open_params()
        .iter()
        .any(|&own| own < problem.stated.params.len())
        .then(|| test("params", Verdict::Ambiguous, passed, detail))
}

/// That no term paid its price may only mean that the data say little. So an empty right side needs every candidate excluded.
fn empty_law(Case { problem, assessment, .. }: Case, findings: &Findings) -> Option<Test> {
    let equations = &problem.model.equations;
    let is_empty =
        |index: usize| equations[index].known.is_empty() && findings.terms.iter().all(|&(own, _)| own != index);
    let bounds = findings.bounds.iter().filter(|(own, _)| is_empty(own.equation));
    // A size that is not a number excludes nothing.
    let sizes = bounds.map(|(own, bound)| (own, (bound * assessment.left_sides[own.equation]).min(f64::INFINITY)));
    let (widest, size) = sizes.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let (equation, limit) = (&equations[widest.equation], 100.0 * SIZE_THAT_MATTERS);
    let (left, term) = (&equation.lhs.text, &equation.candidates[widest.candidate].text);
    let share = if size < 1.0 { format!("{:.1}%", 100.0 * size) } else { "all".to_owned() };
    let detail = format!(
        "No term was found for `{left}`, and the data allow `{term}` to make up {share} of it (limit {limit:.0}%)."
    );
    Some(test("empty law", Verdict::Ambiguous, size <= SIZE_THAT_MATTERS, detail))
}

/// However weak, diffusion rules the finest scales, such as a shock's. So a law without it must exclude it.
fn ruled_out(Case { problem, .. }: Case, findings: &Findings) -> Option<Test> {
    let model = problem.model;
    let order = |node| model.graph.jets([node]).iter().map(|jet| jet.order.iter().sum::<u8>()).max().unwrap_or(0);
    let is_diffusion = |bound: &Bound| {
        let equation = &model.equations[bound.equation];
        let kept = findings.terms.iter().filter(|own| own.0 == bound.equation).map(|own| &equation.candidates[own.1]);
        let mut terms = kept.chain(equation.known.iter().map(|own| &own.term));
        let node = equation.candidates[bound.candidate].node;
        matches!(model.graph[node], Node::Jet(_) | Node::Sum(_))
            && order(node) == 2
            && terms.all(|own| order(own.node) < 2)
    };
    let (widest, size) =
        findings.bounds.iter().filter(|(own, _)| is_diffusion(own)).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let equation = &model.equations[widest.equation];
    let detail = format!(
        "The data allow `{}` a coefficient of up to {:.1e}, which would be {:.1}% of `{}` (limit {:.0}%).",
        equation.candidates[widest.candidate].text,
        widest.largest,
        100.0 * size.min(1.0),
        equation.lhs.text,
        100.0 * SIZE_THAT_MATTERS
    );
    Some(test("ruled out", Verdict::Ambiguous, *size <= SIZE_THAT_MATTERS, detail))
}
