//! What any file is opened into: named columns or arrays that are decoded only when used.

use std::cell::OnceCell;
use std::rc::Rc;

use crate::array::Array;
use crate::error::{DataError, Result, listed, quoted, shape_text};
use crate::limits::element_count;
use crate::summary::FileSummary;
use crate::table::Table;

/// The names of a table's two dimensions. The space keeps them apart from any name in a spec.
pub(crate) const ROWS: &str = "table rows";
pub(crate) const COLUMNS: &str = "table columns";

pub(crate) struct Variable {
    /// With the groups or structs around it, as in `run1/u` or `result.u`. Empty for a column with no heading.
    pub name: String,
    pub shape: Vec<usize>,
    read: Box<dyn Fn() -> Result<Array>>,
    array: OnceCell<Result<Array>>,
}

impl Variable {
    pub fn new(name: String, shape: Vec<usize>, read: impl Fn() -> Result<Array> + 'static) -> Self {
        Self { name, shape, read: Box::new(read), array: OnceCell::new() }
    }

    /// Something that is in the file but holds no numbers, such as `"a cell array"`.
    pub fn unusable(name: String, what: &str) -> Self {
        let message = format!("{} is {what}, not an array of numbers", quoted(&name));
        Self::new(name, Vec::new(), move || Err(DataError::mapping(&message, "save it as a plain numeric array")))
    }

    pub fn array(&self) -> Result<Array> {
        let read = || element_count(&self.shape).and_then(|_| (self.read)());
        self.array.get_or_init(read).clone()
    }

    /// How many dimensions are longer than one.
    pub fn rank(&self) -> usize {
        self.shape.iter().filter(|&&length| length != 1).count()
    }
}

#[derive(Default)]
pub(crate) struct Dataset {
    pub variables: Vec<Variable>,
    /// Whether the variables are the columns of one table, in order.
    pub tabular: bool,
    /// The cells of a text table or a sheet.
    pub table: Option<Rc<Table>>,
    pub summary: FileSummary,
    pub warnings: Vec<String>,
}

impl Dataset {
    pub fn of_arrays(format: &str, variables: Vec<Variable>) -> Self {
        Self { variables, summary: FileSummary { format: format.into(), ..FileSummary::default() }, ..Self::default() }
    }

    pub fn of_columns(format: &str, variables: Vec<Variable>) -> Self {
        let rows = variables.iter().find_map(|variable| variable.shape.first().copied());
        let mut dataset = Self::of_arrays(format, variables);
        dataset.tabular = true;
        dataset.summary.rows = rows;
        dataset
    }

    /// Whether it is more than a sheet of notes, which may hold a number or two.
    pub fn has_a_table(&self) -> bool {
        self.summary.rows > Some(2) && self.variables.len() > 1
    }

    pub fn names(&self) -> Vec<&str> {
        self.variables.iter().map(|variable| variable.name.as_str()).collect()
    }

    pub fn noun(&self) -> &'static str {
        if self.tabular { "column" } else { "array" }
    }

    pub fn describe(&self, index: usize) -> String {
        let Variable { name, shape, .. } = &self.variables[index];
        match (self.tabular, name.is_empty()) {
            (true, true) => format!("column {}", index + 1),
            (true, false) => format!("column {}", quoted(name)),
            (false, _) => format!("array {} ({})", quoted(name), shape_text(shape)),
        }
    }

    /// What there is to choose from, for a message.
    pub fn contents(&self) -> String {
        let named = || self.variables.iter().filter(|variable| !variable.name.is_empty());
        if self.variables.is_empty() {
            "the file holds no arrays".into()
        } else if named().next().is_none() {
            format!("the table has {} columns and no header", self.variables.len())
        } else if self.tabular {
            format!("the columns are {}", listed(named().map(|variable| quoted(&variable.name))))
        } else {
            let entry = |variable: &Variable| match variable.shape.as_slice() {
                [] => quoted(&variable.name),
                shape => format!("{} ({})", quoted(&variable.name), shape_text(shape)),
            };
            format!("the arrays are {}", listed(named().map(entry)))
        }
    }
}
