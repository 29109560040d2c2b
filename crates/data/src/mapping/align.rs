//! Works out along which dimensions of a field's array each of its coordinates runs.

use pidlc_model::Model;

use super::recipe::Quantity;
use crate::array::{Array, Dimension, Values};
use crate::error::{DataError, ErrorKind, Result, counted, shape_text};
use crate::names::distance;

/// A coordinate, a mask, the noise or the labels, before it is laid over a field.
pub(super) struct Guide {
    pub name: String,
    pub axis: Option<usize>,
    /// Whether it tells readings apart, as coordinates and labels do.
    pub places: bool,
    pub values: GuideValues,
    /// The axes written after it in the spec.
    pub labels: Option<Vec<usize>>,
}

pub(super) enum GuideValues {
    Given(Array),
    /// As many as the field has along this axis.
    Linspace {
        first: f64,
        last: f64,
    },
    Steps {
        first: f64,
        step: f64,
    },
}

pub(super) fn linspace(first: f64, last: f64, count: usize) -> Array {
    // Rounded as NumPy rounds it, so that a saved axis and a stated one agree to the bit.
    let step = (last - first) / (count.max(2) - 1) as f64;
    let value = |index: usize| if index > 0 && index + 1 == count { last } else { index as f64 * step + first };
    Array::vector(Values::real((0..count).map(value).collect()))
}

#[derive(Clone, Copy)]
pub(super) struct Alignment<'a> {
    pub model: &'a Model,
    pub quantity: &'a Quantity,
    pub array: &'a Array,
    /// The axis that the spec gives each dimension, or nothing.
    pub labels: &'a [usize],
    pub repeats: bool,
}

impl Alignment<'_> {
    /// Each guide as a view with the shape of the field's array.
    pub fn align(&self, guides: &[Guide]) -> Result<Vec<Array>> {
        let rank = self.array.rank();
        let has_more = self.repeats || guides.iter().any(|guide| guide.places && guide.axis.is_none());
        if !self.labels.is_empty() && (rank < self.labels.len() || (rank > self.labels.len() && !has_more)) {
            let named = counted(self.labels.len(), "axis");
            let message = format!("{}, but the entry names {named}", self.subject());
            return Err(DataError::mapping(message, self.help_for_rank()));
        }
        self.try_align(guides).map_err(|error| {
            let fits = |labels: &Vec<usize>| Alignment { labels, ..*self }.try_align(guides).is_ok();
            match permutations(self.labels).into_iter().find(fits) {
                Some(order) => error.with_help(format!("the axes fit in the order `{}`", self.written(&order))),
                None => error,
            }
        })
    }

    fn try_align(&self, guides: &[Guide]) -> Result<Vec<Array>> {
        let placed = guides.iter().map(|guide| self.place(guide)).collect::<Result<Vec<_>>>()?;
        let followed =
            |at: usize| guides.iter().zip(&placed).any(|(guide, view)| guide.places && view.dimensions[at].stride > 0);
        match (0..self.array.rank()).find(|&at| self.length(at) > 1 && !followed(at)) {
            Some(at) if !self.repeats => {
                let message = format!("{}, and no coordinate runs along its dimension {}", self.subject(), at + 1);
                Err(DataError::mapping(message, self.help_for_rank()))
            }
            _ => Ok(placed),
        }
    }

    fn length(&self, dimension: usize) -> usize {
        self.array.dimensions[dimension].length
    }

    fn subject(&self) -> String {
        format!("`{}` has the shape {}", self.quantity.name, shape_text(&self.array.shape()))
    }

    fn written(&self, axes: &[usize]) -> String {
        format!("[{}]", axes.iter().map(|&axis| self.model.axes[axis].name.as_str()).collect::<Vec<_>>().join(", "))
    }

    fn help_for_rank(&self) -> String {
        "name one axis for each dimension, and give each its coordinates; `slice(a, 3, 1)` takes one layer of a further \
         dimension, and `repeats(a)` reads its layers as repeated readings"
            .into()
    }

    fn ask_for_axes(&self, guide: &Guide) -> DataError {
        let field = self.quantity;
        let help = if self.labels.is_empty() {
            format!(
                "write the array's axes in order in the data block, as in `{0} = {0}{1}`",
                field.name,
                self.written(&field.axes)
            )
        } else {
            format!(
                "write the axes that `{}` runs along after its entry, as in `{}`",
                guide.name,
                self.written(&self.labels[..1])
            )
        };
        let message = format!("{}, which does not show along which dimension `{}` runs", self.subject(), guide.name);
        DataError::new(ErrorKind::Ambiguous, message, help)
    }

    fn mismatch(&self, guide: &Guide, array: &Array) -> DataError {
        let axes = if self.labels.is_empty() { String::new() } else { format!(" along {}", self.written(self.labels)) };
        let size = if array.rank() == 1 {
            counted(array.len(), "value")
        } else {
            format!("the shape {}", shape_text(&array.shape()))
        };
        DataError::mapping(
            format!("{}{axes}, which does not fit `{}` with {size}", self.subject(), guide.name),
            format!("give `{}` one value for each step along its axis, or one for each reading", guide.name),
        )
    }

    fn labelled(&self, axis: Option<usize>) -> Option<usize> {
        self.labels.iter().position(|&label| Some(label) == axis)
    }

    /// The dimension that the file itself names after the guide.
    fn named_after(&self, guide: &Guide) -> Option<usize> {
        let is_named =
            |dimension: &Dimension| dimension.name.as_ref().is_some_and(|name| distance(&guide.name, name).is_some());
        self.array.dimensions.iter().position(is_named)
    }

    fn place(&self, guide: &Guide) -> Result<Array> {
        let own = self.labelled(guide.axis).or_else(|| self.named_after(guide));
        if self.named_after(guide).is_some_and(|named| Some(named) != own) {
            let message = format!("the file puts `{}` along another dimension than the entry does", guide.name);
            return Err(DataError::mapping(message, "leave the axes out: the file names them"));
        }
        let stated = || {
            let written = guide.labels.as_ref().and_then(|labels| self.labelled(labels.first().copied()));
            written.or(own).or((self.array.rank() == 1).then_some(0)).ok_or_else(|| self.ask_for_axes(guide))
        };
        let (array, dimensions) = match guide.values {
            GuideValues::Given(ref array) => self.find_dimensions(guide, array.clone().squeezed(0), own)?,
            GuideValues::Linspace { first, last } => (linspace(first, last, self.length(stated()?)), vec![stated()?]),
            GuideValues::Steps { first, step } => {
                let values = (0..self.length(stated()?)).map(|index| index as f64 * step + first).collect();
                (Array::vector(Values::real(values)), vec![stated()?])
            }
        };
        if !array.shape().into_iter().eq(dimensions.iter().map(|&at| self.length(at))) {
            return Err(self.mismatch(guide, &array));
        }
        let spread = |(at, dimension): (usize, &Dimension)| {
            let stride = dimensions.iter().position(|&along| along == at).map_or(0, |own| array.dimensions[own].stride);
            Dimension { stride, ..dimension.clone() }
        };
        Ok(Array { dimensions: self.array.dimensions.iter().enumerate().map(spread).collect(), ..array.clone() })
    }

    /// The guide's values, and the dimension of the field that each of their dimensions follows.
    fn find_dimensions(&self, guide: &Guide, array: Array, own: Option<usize>) -> Result<(Array, Vec<usize>)> {
        let long: Vec<usize> = (0..self.array.rank()).filter(|&at| self.length(at) > 1).collect();
        if array.rank() == 0 {
            return Ok((array, Vec::new()));
        }
        if let Some(labels) = guide.labels.as_ref().filter(|_| !self.labels.is_empty()) {
            let dimensions: Option<Vec<usize>> = labels.iter().map(|&label| self.labelled(Some(label))).collect();
            let dimensions = dimensions.ok_or_else(|| self.mismatch(guide, &array))?;
            return Ok((array, dimensions.into_iter().filter(|at| long.contains(at)).collect()));
        }
        if let Some(dimensions) = self.by_names(&array) {
            if array.rank() == 1 && own.is_some_and(|own| own != dimensions[0]) {
                return Err(self.mismatch(guide, &array));
            }
            return Ok((array, dimensions));
        }
        if array.shape().into_iter().eq(long.iter().map(|&at| self.length(at))) {
            return Ok((array, long));
        }
        let array = if array.rank() > 1 && guide.axis.is_some() { array.collapsed().unwrap_or(array) } else { array };
        if let (1, Some(own)) = (array.rank(), own) {
            return Ok((array, vec![own]));
        }
        // Sensor positions and curved grids follow the dimensions of space that have their lengths.
        let time = self.labelled(self.model.time_axis()).filter(|_| guide.axis != self.model.time_axis());
        let spatial: Vec<usize> = long.into_iter().filter(|&at| Some(at) != time).collect();
        let mut fits =
            spatial.windows(array.rank()).filter(|run| run.iter().map(|&at| self.length(at)).eq(array.shape()));
        match (fits.next(), fits.next()) {
            (Some(run), None) => Ok((array.clone(), run.to_vec())),
            (Some(_), Some(_)) => Err(self.ask_for_axes(guide)),
            (None, _) => Err(self.mismatch(guide, &array)),
        }
    }

    fn by_names(&self, array: &Array) -> Option<Vec<usize>> {
        let position = |own: &Dimension| {
            self.array.dimensions.iter().position(|other| own.name.is_some() && other.name == own.name)
        };
        let dimensions: Vec<usize> = array.dimensions.iter().map(position).collect::<Option<_>>()?;
        (1..dimensions.len()).all(|at| !dimensions[..at].contains(&dimensions[at])).then_some(dimensions)
    }
}

fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    if items.len() <= 1 {
        return vec![items.to_vec()];
    }
    let starting_with = |at: usize| {
        let rest = [&items[..at], &items[at + 1..]].concat();
        permutations(&rest).into_iter().map(move |tail| [&items[at..=at], &tail[..]].concat())
    };
    (0..items.len()).flat_map(starting_with).collect()
}
