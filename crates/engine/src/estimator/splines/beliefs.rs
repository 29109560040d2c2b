//! The beliefs that make the readings likelier: slacks, ripples, amplitudes, scatters and instruments.
//!
//! They move by the fixed-point rule of MacKay, "Bayesian interpolation" (1992).

use super::fitting::Slacks;
use super::objective::Objective;
use super::solution::Beliefs;
use super::training::Linear;
use crate::observations::{Channel, Instrument, Residuals};

/// A looser law, or ripple, says nothing.
const LARGEST_SLACK: f64 = 3.0;
const LARGEST_RIPPLE: f64 = 1.0;
/// A law is sought that is nearly true. Beyond this slack its prior falls off as this power, for otherwise no law at
/// all, with a large error, would be the cheapest account of any short record.
const NEARLY_TRUE: f64 = 0.05;
const DISTRUST_OF_LARGE_ERRORS: f64 = 4.0;
/// A slack that takes less than this from the readings changes nothing, so it is tightened no more.
const NO_FREEDOM: f64 = 0.3;
/// A law is taken as more likely to be exact than slightly wrong, as strongly as half a reading would say so.
const TRUST: f64 = 0.5;
/// What a slack adds to a score besides, once it takes about so many numbers from the readings. On a short record an
/// inexact law could otherwise explain the noise itself.
const PRICE_OF_A_SLACK: f64 = 6.0;
pub const FELT: f64 = 2.0;
/// The ratio that a law's slack is taken to leave while it is tightened, which quarters it in each round.
const TIGHTENING: f64 = 0.18;
/// MacKay's rule closes only part of the distance to a law that is exact, so its steps that way are lengthened.
const OVERRELAXATION: f64 = 1.6;
/// A ripple's slack keeps its loss under this share of the priors' losses, plus this much.
const RIPPLE_SHARE: f64 = 0.05;
const RIPPLE_LOSS: f64 = 0.1;
/// As multiples of that limit: a ripple that the limit holds back, and one whose round has no valid score.
const BINDING: f64 = 0.5;
const LOCKED: f64 = 5.0;
/// A ripple moves a field by about this share of itself. Knots are added while the readings could show that.
const FIELD_ERROR_OF_A_RIPPLE: f64 = 0.05;
/// The most that one round multiplies or divides a standard deviation by.
const LONGEST_STRIDE: f64 = 6.0;
/// The least scatter of a param between experiments, in its unit.
const LEAST_SCATTER: f64 = 1e-3;

/// One part of the prior: how much loss the readings put on it, and how many numbers they take from it.
#[derive(Clone, Copy, Default)]
pub struct Energy {
    pub loss: f64,
    pub freedom: f64,
    /// Of a residual, its ripple's loss. Of a smoothness prior, its whole loss.
    pub roughness: f64,
}

/// Minus twice the log prior of a slack that takes so many numbers from the readings.
pub fn price_of_a_slack(slack: f64, freedom: f64) -> f64 {
    let is_felt = freedom * freedom / (FELT * FELT + freedom * freedom);
    let largeness = DISTRUST_OF_LARGE_ERRORS * (slack / NEARLY_TRUE).powi(2).ln_1p();
    2.0 * TRUST * freedom.ln_1p() + is_felt * (PRICE_OF_A_SLACK + largeness)
}

/// The factor on a standard deviation whose variance should grow by this ratio.
fn stride(ratio: f64) -> f64 {
    ratio.max(0.0).sqrt().clamp(1.0 / LONGEST_STRIDE, LONGEST_STRIDE)
}

fn slack_stride(slack: f64, energy: &Energy, slacks: Slacks) -> f64 {
    let distrust = DISTRUST_OF_LARGE_ERRORS / (1.0 + (NEARLY_TRUE / slack).powi(2));
    let ratio = match slacks {
        Slacks::Tightened => TIGHTENING,
        _ => energy.loss.max(0.0) / (energy.freedom.max(0.0) + TRUST + distrust),
    };
    if ratio > 1.0 {
        stride(ratio)
    } else if energy.freedom > NO_FREEDOM {
        stride(ratio.powf(OVERRELAXATION))
    } else {
        1.0
    }
}

/// In all of these, `energies` has one entry for each residual and then one for each component's smoothness.
impl Objective<'_> {
    /// For each equation, its ripple's loss over the limit.
    pub fn ripple_excesses(&self, energies: &[Energy]) -> Vec<f64> {
        let system = &self.splines.problem.system;
        let smoothness = energies[system.residuals.len()..].iter().map(|own| own.roughness).sum::<f64>()
            / system.equation_count as f64;
        let excess = |own: &Energy| own.roughness / (RIPPLE_LOSS + RIPPLE_SHARE * (smoothness + own.freedom.max(0.0)));
        energies[..system.equation_count].iter().map(excess).collect()
    }

    pub fn is_locked(&self, excesses: &[f64]) -> bool {
        let mut both = excesses.iter().zip(&self.solution.beliefs.ripples);
        both.any(|(&excess, &ripple)| excess > LOCKED && ripple < LARGEST_RIPPLE)
    }

    pub fn needs_knots(&self, energies: &[Energy], excesses: &[f64]) -> bool {
        let Beliefs { slacks, ripples, instruments, .. } = &self.solution.beliefs;
        let precision = |(instrument, channel): (&Instrument, &Channel)| {
            instrument.noise.deviations.iter().flatten().map(|own| (channel.spread / own).powi(2)).sum::<f64>()
        };
        let information: f64 = instruments.iter().zip(&self.splines.channels).map(precision).sum();
        let errors: f64 = self.layout.sites[0].shares.iter().sum();
        (0..excesses.len()).any(|own| {
            let square = ripples[own].max(slacks[own]).powi(2) * energies[own].roughness / errors;
            excesses[own] > BINDING && FIELD_ERROR_OF_A_RIPPLE.powi(2) * square * information > 1.0
        })
    }

    /// The next beliefs, and how much they should lower the score.
    pub fn likeliest(
        &self,
        linear: &Linear,
        free: &[usize],
        energies: &[Energy],
        excesses: &[f64],
        residuals: &[Vec<Residuals>],
        slacks: Slacks,
    ) -> (Beliefs, f64) {
        let (problem, mut next, mut promised) = (self.splines.problem, self.solution.beliefs.clone(), 0.0);
        // The score is about a parabola in the logarithm of a standard deviation.
        let mut set = |own: &mut f64, value: f64, freedom: f64| {
            promised += 2.0 * freedom * (value / std::mem::replace(own, value)).ln().powi(2)
        };
        if slacks != Slacks::Held {
            for (equation, (slack, ripple)) in next.slacks.iter_mut().zip(&mut next.ripples).enumerate() {
                let (energy, change) = (&energies[equation], excesses[equation].sqrt().max(LONGEST_STRIDE.powi(-2)));
                *ripple = (ripple.max(*slack) * change).min(LARGEST_RIPPLE);
                let least = self.solution.least_slack().max(if self.splines.has_lags() { *ripple } else { 0.0 });
                let value = (*slack * slack_stride(*slack, energy, slacks)).max(least).min(LARGEST_SLACK);
                set(slack, value, (energy.freedom.max(0.0) + TRUST) / 2.0);
            }
            // In space the smoothness prior stands for the start and the edges, so its size matters.
            let smoothness = energies[problem.system.residuals.len()..].iter().filter(|_| problem.axis_count() > 1);
            for (amplitude, energy) in next.amplitudes.iter_mut().zip(smoothness) {
                if energy.freedom > 1.0 && energy.loss > 0.0 {
                    set(amplitude, *amplitude * stride(energy.loss / energy.freedom), energy.freedom / 2.0);
                }
            }
        }
        let freedoms: Vec<Vec<f64>> = linear.pooled.iter().map(|own| own.freedoms()).collect();
        for (at, own) in linear.pooled[0].own.iter().enumerate() {
            let squares: f64 = linear.pooled.iter().map(|pooled| pooled.own[at].departure.powi(2)).sum();
            // The mean takes one of the numbers.
            let freedom = freedoms.iter().map(|own| own[at]).sum::<f64>() - 1.0;
            if freedom > NO_FREEDOM {
                let scatter = &mut next.scatters[free[own.position]];
                set(scatter, (*scatter * stride(squares * own.precision / freedom)).max(LEAST_SCATTER), freedom);
            }
        }
        for ((instrument, channel), residuals) in next.instruments.iter_mut().zip(&self.splines.channels).zip(residuals)
        {
            if channel.count() > 0 {
                let updated = instrument.updated(channel, residuals);
                promised += updated.distance(instrument, channel);
                *instrument = updated;
            }
        }
        (next, promised)
    }
}
