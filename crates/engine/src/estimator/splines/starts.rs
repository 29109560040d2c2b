//! Where the searches begin. Each start avoids a trap that another can fall into.

use super::Splines;
use super::fitting::Plan;
use super::setup::LOOSE;
use super::solution::Solution;
use crate::EngineError;
use crate::estimator::{Result, Start};
use crate::observations::Flaw;
use crate::unknowns::terms;

/// The slacks at which the whole library is fitted after the loose one. A loose law sees only the large terms, and a
/// tight one can be trapped, so the law is tightened step by step and searched from at each.
const TIGHTER: [f64; 3] = [0.1, 0.03, 0.01];
/// Two starts whose scores differ by less than this have reached the same place.
const SAME_SCORE: f64 = 2.0;
/// A slack that takes more than this from the readings, or a term below this share of its equation, may stand for a
/// flaw of the instruments.
const SUSPECT_FREEDOM: f64 = 2.0;
const SUSPECT_TERM: f64 = 0.03;

#[derive(Clone, Copy)]
enum Recipe {
    /// From one guess of the params, and a loose law.
    Guess(usize),
    /// From the first guess, with the whole library at one of the tighter slacks.
    Tighter(usize),
    /// From one guess of the params, and a tight law. Where large terms cancel, a loose one lets them all shrink.
    Tight(usize),
    /// From the best law so far, made exact. On a short record, an inexact one can take the noise for its own error.
    Exact,
    /// From the best law so far, with one more flaw of the instruments allowed for.
    Allowing(Flaw),
}

/// What several starts share. It follows from the problem alone, so a resumed run makes it again.
#[derive(Default)]
pub struct Preparation {
    guesses: Vec<Solution>,
    /// The whole library from the first guess, ever tighter.
    ladder: Vec<Solution>,
}

impl Splines<'_> {
    pub fn next_start(&self, finished: &[Start<Solution>]) -> Result<Option<Solution>> {
        let mut preparation = self.preparation.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
        if preparation.guesses.is_empty() {
            preparation.guesses = self.guesses(&self.first_solution_with_units()?);
        }
        let has_library = !self.problem.system.candidates().is_empty();
        let guesses = (0..preparation.guesses.len()).map(Recipe::Guess);
        let tighter = (0..TIGHTER.len()).filter(|_| has_library).map(Recipe::Tighter);
        let tight = (0..preparation.guesses.len()).filter(|_| !has_library).map(Recipe::Tight);
        let recipes = guesses
            .chain(tighter)
            .chain(tight)
            .chain([Recipe::Exact])
            .chain([Flaw::Offsets, Flaw::Memory, Flaw::Gains].map(Recipe::Allowing));
        let done = finished.iter().map(|start| start.solution.recipe + 1).max().unwrap_or(0);
        let confirms = |start: &&Start<Solution>| {
            start.lag < SAME_SCORE || (has_library && start.solution.free == finished[0].solution.free)
        };
        let confirmations = finished.iter().skip(1).filter(confirms).count();
        for (index, recipe) in recipes.enumerate().skip(done) {
            let start = match recipe {
                Recipe::Guess(_) if self.has_latent_fields() && confirmations > 1 => None,
                Recipe::Guess(0) => Some(self.rung(&mut preparation, 0)?),
                Recipe::Guess(guess) => Some(self.pretrain(preparation.guesses[guess].clone(), LOOSE)?),
                Recipe::Tight(_) | Recipe::Exact if is_exact(&finished[0].solution) => None,
                Recipe::Tight(guess) => {
                    Some(self.pretrain(preparation.guesses[guess].clone(), TIGHTER[TIGHTER.len() - 1])?)
                }
                Recipe::Exact => self.made_exact(&finished[0].solution)?,
                Recipe::Tighter(rung) if rung > 0 && confirmations > usize::from(!is_exact(&finished[0].solution)) => {
                    None
                }
                Recipe::Tighter(rung) => Some(self.on_best_meshes(self.rung(&mut preparation, rung + 1)?, finished)?),
                Recipe::Allowing(flaw) => self.allowing(&finished[0].solution, flaw)?,
            };
            if let Some(mut start) = start {
                start.recipe = index;
                return Ok(Some(start));
            }
        }
        if finished.first().is_some_and(|best| best.solution.marks.score.is_some()) {
            Ok(None)
        } else {
            Err(EngineError::KnownTermsNotFinite)
        }
    }

    fn first_solution_with_units(&self) -> Result<Solution> {
        self.with_units(self.first_solution())
    }

    fn rung(&self, preparation: &mut Preparation, rung: usize) -> Result<Solution> {
        while preparation.ladder.len() <= rung {
            let next = match preparation.ladder.last().cloned() {
                None => self.pretrain(preparation.guesses[0].clone(), LOOSE)?,
                Some(mut looser) => {
                    looser.beliefs.slacks.fill(TIGHTER[preparation.ladder.len() - 1]);
                    self.fit(looser, Plan::AT_FIXED_SLACK)?
                }
            };
            preparation.ladder.push(next);
        }
        Ok(preparation.ladder[rung].clone())
    }

    /// The knots that the best law so far has needed are likely to be needed again.
    fn on_best_meshes(&self, start: Solution, finished: &[Start<Solution>]) -> Result<Solution> {
        match finished[0].solution.meshes() {
            meshes if meshes == start.meshes() => Ok(start),
            meshes => self.fit(start.on(meshes.to_vec()), Plan::AT_FIXED_SLACK),
        }
    }

    /// Fits the whole library at one slack. With no library, that goes on to the law itself.
    fn pretrain(&self, mut guess: Solution, slack: f64) -> Result<Solution> {
        let system = &self.problem.system;
        if self.has_latent_fields() {
            // The latent fields take their shape from the equations, before the params can collapse round level ones.
            guess = self.fit(guess, Plan { rounds: 1, ..Plan::AT_FIXED_SLACK })?;
        }
        guess = self.with_units(guess)?;
        guess.beliefs.slacks.fill(slack);
        guess.free = [self.always_free(&guess), system.candidates()].concat();
        let loose = self.fit(guess, Plan::AT_FIXED_SLACK)?;
        if system.candidates().is_empty() { self.fit(loose, Plan::FULL) } else { Ok(loose) }
    }

    fn made_exact(&self, best: &Solution) -> Result<Option<Solution>> {
        let exact = self.fit(best.clone(), Plan::EXACT)?;
        Ok(Some(self.fit(exact, Plan { rival: best.marks.score, ..Plan::FULL })?)
            .filter(|own| own.score() < best.score() + SAME_SCORE))
    }

    /// A spec with no candidates states its whole law, and asks for the params whose solution is nearest to the readings.
    /// Only residuals that follow each other show that no solution will do, and then the slack stays.
    pub fn solved_if_whole(&self, solution: Solution) -> Result<Solution> {
        if !self.problem.system.candidates().is_empty() || is_exact(&solution) {
            return Ok(solution);
        }
        let mut solved = solution.clone();
        solved.beliefs.is_exact = true;
        solved = self.fit(solved, Plan::EXACT)?;
        Ok(if solved.marks.score.is_some() && !solved.marks.has_memory { solved } else { solution })
    }

    /// The best solution with a flaw allowed for in every instrument that could show it, if anything points to one.
    fn allowing(&self, best: &Solution, flaw: Flaw) -> Result<Option<Solution>> {
        let shares = terms::shares(&self.problem.system.roles, &best.state.unknowns, &best.scales.units);
        let has_small_term = shares.iter().any(|&share| share > 0.0 && share < SUSPECT_TERM);
        let is_suspect = !is_exact(best) || has_small_term || (flaw == Flaw::Memory && best.marks.has_memory);
        let wider: Vec<_> = best
            .beliefs
            .instruments
            .iter()
            .zip(&self.channels)
            .map(|(own, channel)| own.allowing(channel, flaw))
            .collect();
        if !(is_suspect || self.channels.iter().any(|own| own.is_array()))
            || wider.iter().all(Option::is_none)
            || best.marks.score.is_none()
        {
            return Ok(None);
        }
        let instruments =
            wider.into_iter().zip(&best.beliefs.instruments).map(|(wider, own)| wider.unwrap_or_else(|| own.clone()));
        let trial = self.fit(best.with_instruments(self, instruments.collect()), Plan::FULL)?;
        // Without a gain of its own, a flaw can still win by replacing a term.
        Ok((has_small_term || trial.score() < best.score()).then_some(trial))
    }

    /// Takes back each flaw that does not pay its price.
    pub fn plainest(&self, mut solution: Solution) -> Result<Solution> {
        for component in 0..self.channels.len() {
            for flaw in [Flaw::Gains, Flaw::Memory, Flaw::Offsets] {
                let mut instruments = solution.beliefs.instruments.clone();
                let Some(plainer) = instruments[component].without(flaw) else { continue };
                instruments[component] = plainer;
                let plan = Plan { rival: solution.marks.score, ..Plan::FULL };
                let trial = self.fit(solution.with_instruments(self, instruments), plan)?;
                if trial.score() < solution.score() {
                    solution = trial;
                }
            }
        }
        Ok(solution)
    }
}

fn is_exact(solution: &Solution) -> bool {
    (0..solution.beliefs.slacks.len()).all(|equation| solution.error_freedom(equation) < SUSPECT_FREEDOM)
}
