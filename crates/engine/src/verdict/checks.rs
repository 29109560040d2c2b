//! The tests that a law must pass to be called confident.

use pidlc_model::{Check, Node, Verdict};

use super::rivals::Rival;
use super::{Review, advice};
use crate::algebra::rms;
use crate::estimator::networks::Run;

/// The held-out misfit may exceed what the noise explains by this share, beyond chance.
const MISFIT_MARGIN: f64 = 0.1;
/// A misfit below this share of the field's spread is put down to the networks, however clean the data.
const NETWORK_ERROR: f64 = 0.005;
const LARGEST_RESIDUAL: f64 = 0.1;
/// The signal must have at least this share of the noise's variance.
const FAINTEST_SIGNAL: f64 = 0.15;
const LARGEST_UNSEEN_SHARE: f64 = 0.15;

pub struct Finding {
    pub check: Check,
    /// The verdict if the check fails.
    pub means: Verdict,
}

fn finding(name: &str, means: Verdict, passed: bool, detail: String) -> Finding {
    Finding { check: Check { name: name.to_owned(), passed, detail }, means }
}

impl Review {
    pub(super) fn checks(&self, run: &Run, rivals: &[Rival]) -> Vec<Finding> {
        let lone_wave = travelling_wave(run);
        let mut findings = vec![
            signal(run),
            self.misfit(run),
            residual(run),
            self.library(run, lone_wave.is_some()),
            starts(run),
            no_rival(rivals),
            coverage(run),
        ];
        findings.extend(lone_wave);
        findings.extend(self.params(run));
        findings
    }

    /// Compares the misfit to readings left out of the fit with the noise that a fit with no equation found.
    fn misfit(&self, run: &Run) -> Finding {
        let (mut held_out, mut expected) = (0.0, 0.0);
        for (tile, fit) in run.state.current.tiles.iter().zip(&self.profile.tiles) {
            for (index, own) in run.state.scales[tile.experiment].components.iter().enumerate() {
                let Some((noise, lawless)) = own.noise.zip(run.state.lawless_noise[tile.experiment][index]) else {
                    continue;
                };
                let variance = lawless.hypot(NETWORK_ERROR * own.spread).powi(2) / (noise * noise);
                let (count, freedom) = (fit.loss.readings[index], fit.freedom[index]);
                held_out += fit.held_out[index];
                expected += variance * count * count / (count - freedom).max(0.1 * count).max(1.0);
            }
        }
        // The two fits share the noise but for the freedom that the lawless one had, which sets their chance difference.
        let chance = (2.0 * run.state.lawless_freedom / self.loss.reading_count()).sqrt();
        let (ratio, limit) = (held_out / expected, 1.0 + MISFIT_MARGIN + 3.0 * chance);
        let detail =
            format!("The misfit to held-out readings is {ratio:.2} times what the noise explains (limit {limit:.2}).");
        finding("misfit", Verdict::PoorFit, ratio <= limit, detail)
    }

    /// One shape obeys many identities among its derivatives, so a term that helps a lone wave is no sign of a poor fit.
    fn library(&self, run: &Run, is_lone_wave: bool) -> Finding {
        let best = self.missing_terms(run).into_iter().next().filter(|term| term.gain > 1.0);
        let detail = match &best {
            Some(term) if is_lone_wave => {
                format!(
                    "One wave cannot show whether `{}`, which is not in the library, belongs in the law.",
                    term.term
                )
            }
            Some(term) => format!("`{}` is not in the library, and would improve the law.", term.term),
            None => "No standard term outside the library would improve the law.".to_owned(),
        };
        finding("library", if is_lone_wave { Verdict::Ambiguous } else { Verdict::PoorFit }, best.is_none(), detail)
    }

    /// A param whose error is as large as its whole equation can be traded against the others.
    fn params(&self, run: &Run) -> Option<Finding> {
        let params = run.problem.system.open_params();
        let is_loose = |at: &usize| self.current.covariance[(*at, *at)] > 1.0;
        let loose: Vec<String> = (0..params.len())
            .filter(is_loose)
            .map(|at| format!("`{}`", run.problem.model.params[params[at]].name))
            .collect();
        let detail = match loose.is_empty() {
            true => "The data determine every param.".to_owned(),
            false => format!("The data do not determine {}.", loose.join(" and ")),
        };
        (!params.is_empty()).then(|| finding("params", Verdict::Ambiguous, loose.is_empty(), detail))
    }
}

fn signal(run: &Run) -> Finding {
    let measured = run.state.scales.iter().flat_map(|scales| &scales.components);
    let ratio = measured.filter_map(|own| Some(own.spread / own.noise?)).fold(0.0, f64::max);
    let detail = format!("The readings vary {ratio:.2} times as much as their noise alone would.");
    finding("signal", Verdict::PoorFit, ratio * ratio > 1.0 + FAINTEST_SIGNAL, detail)
}

fn residual(run: &Run) -> Finding {
    let residual = run.relative_residual(&run.state.current);
    let detail = format!(
        "The residual is {:.1}% of the largest term (limit {:.0}%).",
        100.0 * residual,
        100.0 * LARGEST_RESIDUAL
    );
    finding("residual", Verdict::PoorFit, residual <= LARGEST_RESIDUAL, detail)
}

fn starts(run: &Run) -> Finding {
    let agreeing =
        run.state.starts.iter().filter(|start| run.agree(&start.unknowns, &run.state.current.unknowns)).count();
    let detail = format!("{agreeing} of {} independent starts reached this law.", run.state.starts.len());
    finding("starts", Verdict::Ambiguous, agreeing >= 2, detail)
}

fn no_rival(rivals: &[Rival]) -> Finding {
    let close = rivals.iter().find(|rival| rival.is_close);
    let detail = close.map_or("No other law in the library fits as well.", |rival| &rival.difference);
    finding("rivals", Verdict::Ambiguous, close.is_none(), detail.to_owned())
}

fn coverage(run: &Run) -> Finding {
    let unseen =
        (0..run.problem.experiments.len()).map(|experiment| advice::unseen(run, experiment).0).fold(1.0, f64::min);
    let detail = format!(
        "{:.0}% of the domain is out of every sensor's reach (limit {:.0}%), and could hide terms.",
        100.0 * unseen,
        100.0 * LARGEST_UNSEEN_SHARE
    );
    finding("coverage", Verdict::Ambiguous, unseen <= LARGEST_UNSEEN_SHARE, detail)
}

/// One shape moving at one speed obeys a pure advection law, whatever equation made it.
fn travelling_wave(run: &Run) -> Option<Finding> {
    let (model, system, solution) = (run.problem.model, &run.problem.system, &run.state.current);
    let shares = run.term_shares(&solution.unknowns);
    let is_advection = |(index, equation): (usize, &pidlc_model::Equation)| {
        let kept =
            run.support(solution).into_iter().filter_map(|unknown| Some((unknown, system.coefficient(unknown)?)));
        let kept: Vec<_> = kept.filter(|(_, own)| own.equation == index).collect();
        let Node::Jet(left) = model.graph[equation.lhs.node] else { return false };
        let along = |node| matches!(model.graph[node], Node::Jet(jet) if jet.field == left.field && jet.order.iter().sum::<u8>() == 1);
        let others = kept.iter().filter(|(_, own)| !along(equation.candidates[own.term].node));
        along(equation.lhs.node)
            && equation.known.is_empty()
            && others.clone().count() < kept.len()
            && rms(others.map(|(u, _)| shares[*u])) < 0.02
    };
    let (_, equation) =
        model.equations.iter().enumerate().find(|&own| run.problem.experiments.len() == 1 && is_advection(own))?;
    let detail = format!(
        "The data show one travelling wave, which makes `{}` and the slope proportional under many laws. \
         An experiment with another amplitude or shape would tell them apart.",
        equation.lhs.text
    );
    Some(finding("travelling wave", Verdict::Ambiguous, false, detail))
}
