//! Linear regression as an estimator, for testing the search and the verdict.
//!
//! Each derivative of each field is drawn at random for each row. The left side is a known law of those, plus noise of size one.

use faer::Mat;
use pidlc_model::{Discovery, Experiment, Model, Node, Reading, Term};

use super::{Assessment, Effort, Estimator, Misfit, Profile, Result, Selection, Start, Summary};
use crate::algebra::{dot, rms};
use crate::problem::Problem;
use crate::quadratic::Quadratic;
use crate::random::Random;
use crate::unknowns::law::Errors;
use crate::unknowns::{Role, Unknowns, terms};
use crate::{Fit, Hardware, Settings, ado};

pub const ROWS: usize = 400;
pub const PRICE: f64 = 10.0;

/// What to simulate, and how to search it.
pub struct Setup {
    /// With one equation, and fields of `t` alone.
    pub spec: &'static str,
    /// Candidates or probes, with their coefficients.
    pub truth: &'static [(&'static str, f64)],
    /// How far the last field is from a copy of the one before it, from 0 to 1.
    pub independence: f64,
    /// The size that the left side is taken to have.
    pub left_side: f64,
    /// A term that the profile rates a hundred times too high, as a poor linearisation might.
    pub overrated: Option<&'static str>,
    pub effort: Effort,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            spec: "field y(t), a(t), b(t), c(t)\ny_t = find({a, b, c, a*b})",
            truth: &[("a", 20.0), ("b", -30.0)],
            independence: 1.0,
            left_side: 40.0,
            overrated: None,
            effort: Effort { selections: 5, reviews: 2, proposals: 1, refits_rivals: false, needs_second_start: true },
        }
    }
}

impl Setup {
    pub fn with<T>(&self, work: impl FnOnce(&Exact) -> T) -> T {
        let model = pidlc_compiler::compile("test.pde", self.spec).unwrap().model;
        let reading =
            |row: u32| Reading { point: [row.into(), 0.0, 0.0, 0.0], value: f64::from(row).into(), file: 0, row };
        let readings = vec![(0..ROWS as u32).map(reading).collect(); model.fields.len()];
        let (experiments, settings, hardware) =
            ([Experiment { readings, ..Experiment::default() }], Settings::default(), Hardware::default());
        let expansion = crate::curves::Expansion::new(&model, &experiments).unwrap();
        work(&Exact::new(&Problem::new(&expansion, &experiments, &settings, &hardware).unwrap(), self))
    }

    pub fn discover(&self) -> (Model, Discovery) {
        self.with(|exact| (exact.problem.model.clone(), ado::run(exact.problem, exact, None, &()).unwrap().discovery))
    }
}

/// Its solutions are unknowns.
pub struct Exact<'a> {
    pub problem: &'a Problem<'a>,
    setup: &'a Setup,
    /// One for each unknown.
    columns: Mat<f64>,
    target: Vec<f64>,
}

fn term(model: &Model, role: Role) -> &Term {
    match role {
        Role::Candidate(own) => &model.equations[0].candidates[own.term],
        Role::Probe(own) => &model.equations[0].probes[own.term],
        Role::Param(_) | Role::Weight { .. } => panic!("the exact estimator has no params"),
    }
}

impl<'a> Exact<'a> {
    fn new(problem: &'a Problem<'a>, setup: &'a Setup) -> Self {
        let (model, roles) = (problem.model, &problem.system.roles);
        let leaf = |row: usize, node: &Node| {
            let Node::Jet(jet) = node else { return (row as f64 / ROWS as f64).into() };
            let draw = |field: usize| Random::new(row as u64, (10 * field + usize::from(jet.order[0])) as u64).normal();
            let own = if jet.field + 1 == model.fields.len() { setup.independence } else { 1.0 };
            (own * draw(jet.field) + (1.0 - own) * draw(jet.field.saturating_sub(1))).into()
        };
        let entry =
            |row, unknown: usize| model.graph.evaluate(term(model, roles[unknown]).node, &|node| leaf(row, node)).re;
        let mut exact = Self { problem, setup, columns: Mat::from_fn(ROWS, roles.len(), entry), target: Vec::new() };
        let (truth, mut noise) = (exact.unknowns(setup.truth), Random::new(u64::MAX, 0));
        exact.target = (0..ROWS).map(|row| exact.predicted(row, &truth) + noise.normal()).collect();
        exact
    }

    pub fn unknowns(&self, terms: &[(&str, f64)]) -> Vec<f64> {
        let mut unknowns = vec![0.0; self.columns.ncols()];
        terms.iter().for_each(|&(text, value)| unknowns[self.unknown(text)] = value);
        unknowns
    }

    /// The kept candidates, as the spec spells them.
    pub fn terms(&self, unknowns: &Unknowns) -> Vec<&str> {
        let kept = terms::support(&self.problem.system.roles, unknowns).into_iter();
        kept.map(|(_, own)| term(self.problem.model, Role::Candidate(own)).text.as_str()).collect()
    }

    fn unknown(&self, text: &str) -> usize {
        let position = self.problem.system.roles.iter().position(|&role| term(self.problem.model, role).text == text);
        position.unwrap_or_else(|| panic!("no term `{text}`"))
    }

    fn predicted(&self, row: usize, unknowns: &Unknowns) -> f64 {
        unknowns.iter().enumerate().map(|(unknown, value)| value * self.columns[(row, unknown)]).sum()
    }

    fn errors(&self, unknowns: &Unknowns) -> Vec<f64> {
        (0..ROWS).map(|row| self.predicted(row, unknowns) - self.target[row]).collect()
    }

    fn profile(&self, unknowns: &Unknowns, free: Vec<usize>) -> Profile {
        let unit = |unknown| self.setup.left_side / rms(self.columns.col_as_slice(unknown).iter().copied());
        let units: Vec<f64> = (0..unknowns.len()).map(unit).collect();
        let rows = Mat::from_fn(ROWS, free.len(), |row, at| self.columns[(row, free[at])] * units[free[at]]);
        let mut quadratic = Quadratic::zero(free.len());
        quadratic.add_rows(rows.as_ref(), &self.errors(unknowns));
        Profile {
            unknowns: unknowns.to_vec(),
            units,
            free,
            quadratic,
            damping: None,
            price: PRICE,
            prior: 1e-6,
            inflation: 1.0,
            integrates: false,
            is_shrunk: false,
            noise: Vec::new(),
        }
    }

    fn misleading_profile(&self, unknowns: &Unknowns, free: Vec<usize>) -> Profile {
        let mut profile = self.profile(unknowns, free);
        let overrated = self.setup.overrated.map(|text| self.unknown(text)).filter(|&own| unknowns[own] == 0.0);
        if let Some(at) = profile.free.iter().position(|&unknown| Some(unknown) == overrated) {
            profile.quadratic.slope[at] = (100.0 * profile.quadratic.curvature[(at, at)]).sqrt();
        }
        profile
    }
}

impl Estimator for Exact<'_> {
    type Solution = Vec<f64>;

    const NAME: &'static str = "exact";

    fn effort(&self) -> Effort {
        self.setup.effort
    }

    fn start(&self, finished: &[Start<Vec<f64>>]) -> Result<Option<Vec<f64>>> {
        Ok((finished.len() < 2).then(|| self.unknowns(&[])))
    }

    fn selection(&self, solution: &Vec<f64>) -> Result<Selection> {
        Ok(Selection::Open(Box::new(self.misleading_profile(solution, self.problem.system.candidates()))))
    }

    fn refit(&self, _from: &Vec<f64>, unknowns: &Unknowns) -> Result<Vec<f64>> {
        let (roles, kept) = (&self.problem.system.roles, (0..unknowns.len()).filter(|&own| unknowns[own] != 0.0));
        let profile = self.profile(unknowns, kept.collect());
        Ok(profile.predicted(roles, &profile.regression(roles).solve(profile.kept())))
    }

    fn lag(&self, challenger: &Vec<f64>, holder: &Vec<f64>) -> Result<f64> {
        let score = |unknowns: &Unknowns| {
            let (errors, roles) = (self.errors(unknowns), self.problem.system.roles.iter().zip(unknowns));
            let kept = roles.filter(|(_, value)| **value != 0.0).filter_map(|(role, _)| role.coefficient());
            dot(&errors, &errors) + PRICE * kept.map(|own| own.cost()).sum::<f64>()
        };
        Ok(score(challenger) - score(holder))
    }

    fn post_train(&self, solution: Vec<f64>) -> Result<Vec<f64>> {
        self.refit(&solution, &solution)
    }

    fn assess(&self, solution: &Vec<f64>, _starts: &[Start<Vec<f64>>]) -> Result<Assessment> {
        let (profile, summary) =
            (self.misleading_profile(solution, (0..solution.len()).collect()), self.summary(solution));
        let optimum = profile.regression(&self.problem.system.roles).solve(profile.kept());
        Ok(Assessment {
            unknowns: solution.clone(),
            errors: Errors::from_scaled(profile.unknowns_of(&optimum), &optimum.covariance, &profile.units),
            by_experiment: Vec::new(),
            profile: Some(profile),
            noise: vec![vec![Some(1.0); self.problem.system.component_count()]],
            outliers: Vec::new(),
            corrections: Vec::new(),
            signal_to_noise: self.setup.left_side,
            misfit: Some(Misfit { ratio: summary.misfit, chance: (2.0 / ROWS as f64).sqrt() }),
            model_error: vec![0.0],
            departure: None,
            identities: Vec::new(),
            symmetries: Vec::new(),
            left_sides: vec![1.0],
            lengths: vec![[1.0; 4]],
            worst_region: Some((0, self.problem.domains[0])),
            warnings: Vec::new(),
        })
    }

    fn summary(&self, solution: &Vec<f64>) -> Summary {
        let (units, misfit) = (self.profile(solution, Vec::new()).units, rms(self.errors(solution)).powi(2));
        Summary { unknowns: solution.clone(), units, misfit, residual: 0.0 }
    }

    fn fields(&self, _solution: &Vec<f64>) -> Fit {
        Fit { experiments: Vec::new() }
    }

    fn recognises(&self, solution: &Vec<f64>) -> bool {
        solution.len() == self.columns.ncols()
    }
}
