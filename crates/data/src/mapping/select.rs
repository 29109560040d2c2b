//! Finds in one file what a [`Selector`] names.

use pidlc_model::Complex64;

use super::entry::Selector;
use super::times;
use crate::array::{Array, COLUMNS, ROWS, Values};
use crate::dataset::{Dataset, Variable, spelt};
use crate::error::{DataError, ErrorKind, Result, counted, listed, quoted, shape_text};
use crate::limits::{MAX_VALUES, afford, element_count, room_for, too_many_values};
use crate::names::{best_matches, leaf};
use crate::units::{differ, is_temperature};

#[derive(Clone)]
pub(crate) struct Selected {
    pub array: Array,
    /// Such as `column "Temp"`.
    pub description: String,
    /// The indices of the variables that it was read from.
    pub variables: Vec<usize>,
    pub unit: Option<String>,
}

impl Selected {
    pub fn of(dataset: &Dataset, index: usize, array: Array) -> Self {
        let unit = dataset.variables[index].unit.clone();
        Self { array, description: dataset.describe(index), variables: vec![index], unit }
    }
}

/// Why nothing was selected.
pub(crate) enum Miss {
    /// The file has nothing of this name, though another file may.
    Name(String),
    Fault(DataError),
}

impl From<DataError> for Miss {
    fn from(error: DataError) -> Self {
        Self::Fault(error)
    }
}

type Selection = std::result::Result<Selected, Miss>;

pub(crate) struct Selecting<'a> {
    pub dataset: &'a Dataset,
    /// The names that the spec uses, which match only themselves.
    pub reserved: &'a [String],
    /// The group or struct to try first, with its closing `/` or `.`.
    pub scope: &'a str,
    /// How many more values the spec may read.
    pub room: usize,
}

impl Selecting<'_> {
    pub fn select(&self, selector: &Selector) -> Selection {
        let variables = &self.dataset.variables;
        match selector {
            Selector::Named(name) => self.variable(self.find(name)?),
            Selector::Column(index) => self.column(*index),
            Selector::Columns(parts) => self.side_by_side(parts.iter().cloned()),
            Selector::ColumnRange(first, last) => self.column_range(*first, *last),
            Selector::Whole | Selector::Matrix if !self.dataset.tabular => {
                let word = if *selector == Selector::Whole { "array" } else { "matrix" };
                match variables.iter().position(|variable| variable.name == word) {
                    Some(index) => self.variable(index),
                    None if *selector == Selector::Whole => self.variable(self.main_array()?),
                    None => Err(self.fault("`matrix` reads a table, and this file holds arrays".into()).into()),
                }
            }
            Selector::Whole => self.column_range(0, None),
            Selector::Matrix => self.column_range(1, None),
            Selector::Slice { of, dimension, index } => {
                slice(Selecting { room: MAX_VALUES, ..*self }.select(of)?, *dimension, *index)
            }
            Selector::Real(of) => part(self.select(of)?, "real", |value| value.re),
            Selector::Imaginary(of) => part(self.select(of)?, "imaginary", |value| value.im),
            Selector::Complex(parts) => self.complex(parts),
            Selector::DateTime(parts) => Ok(times::dated(self.select(&parts[0])?, self.select(&parts[1])?)?),
        }
    }

    /// The same as [`Values::texts`]. Several columns are joined row by row.
    pub fn select_texts(&self, selector: &Selector) -> Selection {
        let index = match selector {
            Selector::Named(name) => self.find(name)?,
            Selector::Column(index) if self.dataset.tabular => self.check_column(*index).map(|()| *index)?,
            Selector::Columns(parts) => {
                let mut parts = parts.iter().map(|part| self.select_texts(part));
                let first = parts.next().unwrap_or(Err(Miss::Name(String::new())))?;
                return parts.try_fold(first, |joined, part| self.joined_texts(joined, part?));
            }
            _ => return self.select(selector).map(|selected| Selected { array: spelt(&selected.array), ..selected }),
        };
        Ok(Selected::of(self.dataset, index, self.dataset.variables[index].texts()?))
    }

    fn joined_texts(&self, first: Selected, second: Selected) -> Selection {
        let description = format!("{} and {}", first.description, second.description);
        if first.array.shape() != second.array.shape() {
            return Err(self.fault(format!("{description} differ in shape")).into());
        }
        let join = |(a, b): (usize, usize)| match [first.array.values.text(a), second.array.values.text(b)] {
            ["", _] | [_, ""] => String::new(),
            parts => parts.join(", "),
        };
        let values = Values::texts(first.array.positions().zip(second.array.positions()).map(join));
        let variables = [first.variables, second.variables].concat();
        Ok(Selected { array: first.array.with_values(values), description, variables, unit: None })
    }

    fn fault(&self, message: String) -> DataError {
        DataError::mapping(message, self.dataset.contents())
    }

    fn find(&self, wanted: &str) -> std::result::Result<usize, Miss> {
        let is_hot = |variable: &Variable| wanted == "t" && variable.unit.as_deref().is_some_and(is_temperature);
        let names: Vec<&str> =
            self.dataset.variables.iter().map(|variable| if is_hot(variable) { "" } else { &variable.name }).collect();
        let search = |names: Vec<&str>| {
            Some(best_matches(wanted.trim_start_matches('/'), &names, self.reserved)).filter(|found| !found.is_empty())
        };
        let nested = !self.dataset.tabular;
        let found = search(names.iter().map(|name| name.strip_prefix(self.scope).unwrap_or_default()).collect())
            .or_else(|| search(names.clone()))
            .or_else(|| search(names.iter().filter(|_| nested).map(|name| leaf(name)).collect()));
        match found.as_deref() {
            None => Err(Miss::Name(wanted.into())),
            Some(&[index]) => Ok(index),
            Some(several) => {
                let choices = listed(several.iter().map(|&index| match nested {
                    true => quoted(names[index]),
                    false => format!("{} (column {})", quoted(names[index]), index + 1),
                }));
                let choice = if nested { quoted(names[several[0]]) } else { format!("column({})", several[0] + 1) };
                Err(Miss::Fault(DataError::new(
                    ErrorKind::Ambiguous,
                    format!("{} could be any of {choices}", quoted(wanted)),
                    format!("choose one in the data block, as in `{choice}`"),
                )))
            }
        }
    }

    fn variable(&self, index: usize) -> Selection {
        let variable = &self.dataset.variables[index];
        self.check_room(element_count(&variable.shape)?)?;
        let (array, description) = (variable.array()?, self.dataset.describe(index));
        if array.len() == 0 {
            let help = "check that the export holds the measurements";
            return Err(DataError::new(ErrorKind::Insufficient, format!("{description} is empty"), help).into());
        }
        Ok(Selected::of(self.dataset, index, array))
    }

    fn check_room(&self, count: usize) -> Result<()> {
        if count > self.room { Err(too_many_values(MAX_VALUES - self.room + count)) } else { Ok(()) }
    }

    /// The array with most dimensions, if no other has as many.
    fn main_array(&self) -> Result<usize> {
        let ranks: Vec<usize> = self.dataset.variables.iter().map(|variable| variable.rank()).collect();
        let highest = ranks.iter().max();
        match (0..ranks.len()).filter(|&index| Some(&ranks[index]) == highest).collect::<Vec<_>>()[..] {
            [index] => Ok(index),
            _ => Err(self.fault("the file has no single main array, so the entry must name one".into())),
        }
    }

    /// The number of columns of a table, or of a file's main array if that is a matrix.
    fn width(&self) -> Result<usize> {
        if self.dataset.tabular {
            return Ok(self.dataset.variables.len());
        }
        match self.dataset.variables[self.main_array()?].shape[..] {
            [_, width] => Ok(width),
            _ => Err(self.fault("only a table or a matrix has columns".into())),
        }
    }

    fn check_column(&self, index: usize) -> Result<()> {
        match self.width()? {
            width if index < width => Ok(()),
            width => Err(self.fault(format!("there is no column {}: the last is column {width}", index + 1))),
        }
    }

    fn column(&self, index: usize) -> Selection {
        self.check_column(index)?;
        if self.dataset.tabular {
            return self.variable(index);
        }
        let matrix = Selecting { room: MAX_VALUES, ..*self }.variable(self.main_array()?)?;
        let description = format!("column {} of {}", index + 1, matrix.description);
        Ok(Selected { array: matrix.array.slice(1, index).named(&[ROWS]), description, ..matrix })
    }

    fn column_range(&self, first: usize, last: Option<usize>) -> Selection {
        self.check_column(last.unwrap_or(first))?;
        let last = last.unwrap_or(self.width()? - 1);
        let parts = (first..last + 1).map(Selector::Column);
        Ok(Selected { description: format!("columns {} to {}", first + 1, last + 1), ..self.side_by_side(parts)? })
    }

    /// `parts` is no list, since a file may state any width.
    fn side_by_side(&self, parts: impl ExactSizeIterator<Item = Selector>) -> Selection {
        const DESCRIPTION_BYTES: usize = 160;
        let (mut values, width) = (Values::default(), parts.len());
        let (mut variables, mut descriptions) = (Vec::new(), Vec::new());
        let (mut first, mut shared_unit): (Option<Array>, Option<String>) = (None, None);
        for part in parts {
            let Selected { array, description, variables: used, unit } = self.select(&part)?;
            let array = array.squeezed(1);
            let first = first.get_or_insert_with(|| array.clone());
            if array.rank() != 1 || array.len() != first.len() || array.values.origin.is_some() {
                return Err(self.fault(format!("{description} is not a column of {} numbers", first.len())).into());
            }
            if variables.is_empty() {
                let count = element_count(&[array.len(), width])?;
                afford(width.saturating_mul(DESCRIPTION_BYTES))?;
                values.re = self.check_room(count).and_then(|()| room_for(count))?;
            }
            if array.values.im.is_some() && values.im.is_none() {
                afford(3 * size_of::<f64>() * values.re.capacity())?;
            }
            match (&shared_unit, unit) {
                (Some(shared), Some(own)) if values.warning.is_none() && differ(shared, &own) => {
                    let (own, shared) = (quoted(&own), quoted(shared));
                    values.warn(format!(
                        "{description} is in {own} and an earlier one in {shared}; neither was converted"
                    ));
                }
                (None, own) => shared_unit = own,
                _ => {}
            }
            array.iter().for_each(|value| values.push(value));
            variables.extend(used);
            descriptions.push(description);
        }
        let rows = first.as_ref().and_then(|first| first.dimensions[0].name.as_deref()).unwrap_or(ROWS);
        let array = Array::column_major(&[values.re.len() / width.max(1), width], values).named(&[rows, COLUMNS]);
        Ok(Selected {
            array,
            description: listed(descriptions).replace(", column ", ", ").replacen("column ", "columns ", 1),
            variables,
            unit: shared_unit,
        })
    }

    fn complex(&self, parts: &[Selector; 2]) -> Selection {
        let (re, im) = (self.select(&parts[0])?, self.select(&parts[1])?);
        let description = format!("{} and {}", re.description, im.description);
        if re.array.shape() != im.array.shape() {
            return Err(self.fault(format!("{description} differ in shape")).into());
        }
        if re.array.values.origin.or(im.array.values.origin).is_some() {
            return Err(self.fault(format!("{description} must hold numbers")).into());
        }
        afford(4 * size_of::<f64>() * re.array.len())?;
        let values = re.array.iter().zip(im.array.iter()).map(|(re, im)| Complex64::new(re.re, im.re)).collect();
        Ok(Selected { array: re.array.with_values(values), description, ..re })
    }
}

fn slice(whole: Selected, dimension: usize, index: usize) -> Selection {
    let shape = whole.array.shape();
    if shape.get(dimension).is_none_or(|&length| index >= length) {
        return Err(Miss::Fault(DataError::mapping(
            format!("{} has no index {} along dimension {}", whole.description, index + 1, dimension + 1),
            format!(
                "it has {} of lengths {}; both count from 1",
                counted(shape.len(), "dimension"),
                shape_text(&shape)
            ),
        )));
    }
    let description = format!("index {} along dimension {} of {}", index + 1, dimension + 1, whole.description);
    Ok(Selected { array: whole.array.slice(dimension, index), description, ..whole })
}

fn part(whole: Selected, name: &str, take: fn(Complex64) -> f64) -> Selection {
    afford(2 * size_of::<f64>() * whole.array.len())?;
    let values = whole.array.iter().map(|value| if value.is_nan() { f64::NAN } else { take(value) }).collect();
    let description = format!("the {name} part of {}", whole.description);
    Ok(Selected { array: whole.array.with_values(Values::real(values)), description, ..whole })
}
