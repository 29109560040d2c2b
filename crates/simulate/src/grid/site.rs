//! Evaluates a problem's expressions on a grid of points: the interior, or one face.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use pidlc_model::Point;

use super::random::random_field;
use super::table::Table;
use crate::algebra::{Expr, Input, Tape, Unknown};
use crate::error::{Result, bad_input};
use crate::meter::Meter;
use crate::numerics::combinations;
use crate::problem::Problem;
use crate::scheme::Setting;

pub struct Site<'a> {
    pub(super) problem: &'a Problem<'a>,
    pub(super) meter: &'a Meter<'a>,
    pub(super) cells: &'a [usize],
    pub(super) tolerance: f64,
    /// The coordinates along each axis.
    pub(super) points: Vec<Vec<f64>>,
    /// For how long fitted fields are needed.
    pub(super) duration: f64,
    tables: HashMap<Input, Rc<Table>>,
}

enum Source<'a> {
    Given(Given<'a>),
    Fixed(Rc<Vec<f64>>),
    Fitted(Rc<Table>),
    Unknown(Unknown),
}

/// An input, or the fit at an earlier time.
struct Given<'a> {
    problem: &'a Problem<'a>,
    input: Input,
    /// One alone if the value is the same at all of them.
    places: Vec<Point>,
    latest: RefCell<(f64, Rc<Vec<f64>>)>,
}

impl Given<'_> {
    fn at(&self, time: f64, count: usize, meter: &Meter) -> Rc<Vec<f64>> {
        let mut latest = self.latest.borrow_mut();
        if latest.0 != time {
            let values: Vec<f64> =
                self.places.iter().map(|&place| self.problem.given(self.input, place, time, meter)).collect();
            *latest = (time, Rc::new(values.into_iter().cycle().take(count).collect()));
        }
        Rc::clone(&latest.1)
    }
}

/// Expressions made ready for one site.
pub struct Program<'a> {
    tape: Tape,
    sources: Vec<Source<'a>>,
    count: usize,
    start: f64,
}

impl<'a> Site<'a> {
    pub fn new(setting: Setting<'a>, points: Vec<Vec<f64>>) -> Self {
        let Setting { problem, meter, cells, tolerance } = setting;
        Self { problem, meter, cells, tolerance, points, duration: problem.domain.duration, tables: HashMap::new() }
    }

    /// The starting values of all variables at `points`.
    pub fn start(setting: Setting<'a>, points: Vec<Vec<f64>>) -> Result<Vec<Vec<f64>>> {
        let problem = setting.problem;
        let program = Self { duration: 0.0, ..Self::new(setting, points) }.compile(&problem.starts)?;
        let values = program.run(0.0, |_| Vec::new(), setting.meter);
        match values.iter().position(|values| values.iter().any(|value| !value.is_finite())) {
            Some(variable) => Err(bad_input(
                format!("the start of `{}` is not finite everywhere in the domain", problem.name(variable)),
                "look in its `initial` line for a division by zero, or a root or logarithm of a negative number",
            )),
            None => Ok(values),
        }
    }

    fn count(&self) -> usize {
        self.points.iter().map(Vec::len).product()
    }

    pub fn compile(&mut self, roots: &[Expr]) -> Result<Program<'a>> {
        let expressions = &self.problem.expressions;
        let tape = Tape::new(expressions, roots, |expr| !expressions.varies_in_time(expr));
        let mut sources = Vec::new();
        for &leaf in &tape.leaves {
            sources.push(match expressions.as_input(leaf) {
                Some(Input::Unknown(unknown)) => Source::Unknown(unknown),
                Some(input @ Input::Fitted { jet, imaginary }) => {
                    if !self.tables.contains_key(&input) {
                        self.tables.insert(input, Rc::new(Table::new(self, jet, imaginary)?));
                    }
                    Source::Fitted(Rc::clone(&self.tables[&input]))
                }
                Some(input @ (Input::Signal { .. } | Input::Past { .. })) => {
                    let places = combinations(if self.problem.is_level(input) { &[] } else { &self.points });
                    Source::Given(Given {
                        problem: self.problem,
                        input,
                        places,
                        latest: RefCell::new((f64::NAN, Rc::default())),
                    })
                }
                _ => Source::Fixed(Rc::new(self.tabulate(leaf)?)),
            });
        }
        Ok(Program { tape, sources, count: self.count(), start: self.problem.domain.start })
    }

    /// The values of an expression of space alone.
    fn tabulate(&self, root: Expr) -> Result<Vec<f64>> {
        let expressions = &self.problem.expressions;
        match expressions.as_input(root) {
            Some(Input::Random { seed, length }) => {
                random_field(seed, length.0.re, &self.problem.domain.space, self.cells, &self.points, self.meter)
            }
            Some(Input::Space(axis)) => {
                let repeats: usize = self.points[axis + 1..].iter().map(Vec::len).product();
                let once = self.points[axis].iter().flat_map(|&x| std::iter::repeat_n(x, repeats));
                Ok(once.cycle().take(self.count()).collect())
            }
            _ => {
                let tape = Tape::new(expressions, &[root], |_| false);
                let leaves = tape.leaves.iter().map(|&leaf| self.tabulate(leaf)).collect::<Result<Vec<_>>>()?;
                let leaves: Vec<&[f64]> = leaves.iter().map(Vec::as_slice).collect();
                Ok(tape.run(0.0, &leaves, self.count(), self.meter).swap_remove(0))
            }
        }
    }
}

impl Program<'_> {
    pub fn reads_unknowns(&self) -> bool {
        self.sources.iter().any(|source| matches!(source, Source::Unknown(_)))
    }

    /// The value of each root at each point, where `unknown` gives those of the solved variables.
    pub fn run(&self, time: f64, mut unknown: impl FnMut(Unknown) -> Vec<f64>, meter: &Meter) -> Vec<Vec<f64>> {
        let values = |source: &Source| match source {
            Source::Fixed(values) => Rc::clone(values),
            Source::Given(given) => given.at(time, self.count, meter),
            Source::Fitted(table) => table.at(time, meter),
            Source::Unknown(which) => Rc::new(unknown(*which)),
        };
        let leaves: Vec<Rc<Vec<f64>>> = self.sources.iter().map(values).collect();
        let leaves: Vec<&[f64]> = leaves.iter().map(|values| values.as_slice()).collect();
        self.tape.run(self.start + time, &leaves, self.count, meter)
    }
}
