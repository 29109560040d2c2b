//! Strided n-dimensional views of numbers, which every format is read into.

use std::collections::HashMap;
use std::rc::Rc;

use pidlc_model::Complex64;

use crate::time::Reckoning;

/// The names of a table's two dimensions. The space keeps them apart from any name in a spec.
pub(crate) const ROWS: &str = "table rows";
pub(crate) const COLUMNS: &str = "table columns";

/// Numbers in storage order. NaN marks a missing one.
#[derive(Debug, Default)]
pub(crate) struct Values {
    pub re: Vec<f64>,
    pub im: Option<Vec<f64>>,
    /// For times: `re` counts nanoseconds from this many nanoseconds after the zero of `reckoning`.
    /// Small offsets from an exact origin keep every digit that a float of the whole date would lose.
    pub origin: Option<i128>,
    pub reckoning: Reckoning,
    /// For plain numbers that the file declares to count a unit of time: the nanoseconds in it.
    pub tick: Option<i128>,
    /// For text: `re` holds indices into these, which differ from each other.
    pub texts: Vec<String>,
    /// An assumption made in reading, to report if the values are used.
    pub warning: Option<String>,
}

impl Values {
    pub fn real(re: Vec<f64>) -> Self {
        Self { re, ..Self::default() }
    }

    /// `nanoseconds` is gone through twice, which takes less memory than keeping it.
    pub fn instants(nanoseconds: impl Iterator<Item = Option<i128>> + Clone, reckoning: Reckoning) -> Self {
        let origin = nanoseconds.clone().flatten().min().unwrap_or(0);
        let re = nanoseconds.map(|instant| instant.map_or(f64::NAN, |at| (at - origin) as f64)).collect();
        Self { re, origin: Some(origin), reckoning, ..Self::default() }
    }

    pub fn texts(items: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let (mut values, mut known) = (Self::default(), HashMap::new());
        for item in items {
            let text = item.as_ref().trim();
            let index = known.get(text).copied().unwrap_or_else(|| {
                known.insert(text.to_owned(), values.texts.len());
                values.texts.push(text.to_owned());
                values.texts.len() - 1
            });
            values.re.push(index as f64);
        }
        values
    }

    /// Of values that are text.
    pub fn text(&self, position: usize) -> &str {
        &self.texts[self.re[position] as usize]
    }

    /// Of values that are times.
    pub fn instant(&self, position: usize) -> Option<i128> {
        let offset = Some(self.re[position]).filter(|offset| offset.is_finite())?;
        Some(self.origin?.saturating_add(offset as i128))
    }

    pub fn is_clock(&self) -> bool {
        self.origin.is_some() && matches!(self.reckoning, Reckoning::Clock(_) | Reckoning::Durations)
    }

    pub fn warn(&mut self, warning: String) {
        self.warning = Some(self.warning.take().map_or(warning.clone(), |earlier| format!("{earlier}; {warning}")));
    }

    pub fn push(&mut self, value: Complex64) {
        if value.im != 0.0 || self.im.is_some() {
            self.im.get_or_insert_with(|| vec![0.0; self.re.len()]).push(value.im);
        }
        self.re.push(value.re);
    }

    pub fn get(&self, position: usize) -> Complex64 {
        Complex64::new(self.re[position], self.im.as_ref().map_or(0.0, |im| im[position]))
    }
}

impl FromIterator<Complex64> for Values {
    fn from_iter<I: IntoIterator<Item = Complex64>>(numbers: I) -> Self {
        let mut values = Self::default();
        numbers.into_iter().for_each(|number| values.push(number));
        values
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dimension {
    pub length: usize,
    pub stride: usize,
    pub name: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Array {
    pub values: Rc<Values>,
    pub offset: usize,
    pub dimensions: Vec<Dimension>,
}

impl Array {
    /// The last index runs fastest, as in C and NumPy.
    pub fn row_major(shape: &[usize], values: Values) -> Self {
        let reversed: Vec<usize> = shape.iter().rev().copied().collect();
        let mut array = Self::column_major(&reversed, values);
        array.dimensions.reverse();
        array
    }

    /// The first index runs fastest, as in Fortran and MATLAB.
    pub fn column_major(shape: &[usize], values: Values) -> Self {
        let mut size = 1;
        let dimension = |&length: &usize| {
            let stride = size;
            size *= length;
            Dimension { length, stride, name: None }
        };
        Self { dimensions: shape.iter().map(dimension).collect(), values: Rc::new(values), offset: 0 }
    }

    pub fn vector(values: Values) -> Self {
        Self::row_major(&[values.re.len()], values)
    }

    pub fn named<S: AsRef<str>>(mut self, names: &[S]) -> Self {
        for (dimension, name) in self.dimensions.iter_mut().zip(names) {
            dimension.name = Some(name.as_ref().to_owned());
        }
        self
    }

    /// The same shape and names around other values, given in the order of [`Array::positions`].
    pub fn with_values(&self, values: Values) -> Self {
        let mut array = Self::row_major(&self.shape(), values);
        array.dimensions.iter_mut().zip(&self.dimensions).for_each(|(new, old)| new.name.clone_from(&old.name));
        array
    }

    /// The same view of other values, which are stored like its own.
    pub fn viewing(&self, values: Values) -> Self {
        Self { values: Rc::new(values), ..self.clone() }
    }

    pub fn shape(&self) -> Vec<usize> {
        self.dimensions.iter().map(|dimension| dimension.length).collect()
    }

    pub fn rank(&self) -> usize {
        self.dimensions.len()
    }

    pub fn len(&self) -> usize {
        self.dimensions.iter().map(|dimension| dimension.length).product()
    }

    /// Drops dimensions of length one, last first, until `rank` are left or there are no more.
    pub fn squeezed(mut self, rank: usize) -> Self {
        while self.rank() > rank {
            let Some(single) = self.dimensions.iter().rposition(|dimension| dimension.length == 1) else { break };
            self.dimensions.remove(single);
        }
        self
    }

    pub fn slice(mut self, dimension: usize, index: usize) -> Self {
        self.offset += index * self.dimensions.remove(dimension).stride;
        self
    }

    /// Where each element is stored, with the last index running fastest.
    pub fn positions(&self) -> Positions<'_> {
        Positions { dimensions: &self.dimensions, index: vec![0; self.rank()], next: self.offset, left: self.len() }
    }

    pub fn iter(&self) -> impl Iterator<Item = Complex64> {
        self.positions().map(|position| self.values.get(position))
    }

    /// The vector that a meshgrid repeats, if the values vary along one dimension alone.
    pub fn collapsed(&self) -> Option<Self> {
        (0..self.rank()).find_map(|kept| {
            let mut spread = self.clone();
            for (at, dimension) in spread.dimensions.iter_mut().enumerate() {
                dimension.stride *= usize::from(at == kept);
            }
            let vector = Self { dimensions: vec![self.dimensions[kept].clone()], ..self.clone() };
            spread.iter().eq(self.iter()).then_some(vector)
        })
    }
}

#[derive(Clone)]
pub(crate) struct Positions<'a> {
    dimensions: &'a [Dimension],
    index: Vec<usize>,
    next: usize,
    left: usize,
}

impl Iterator for Positions<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        self.left = self.left.checked_sub(1)?;
        let position = self.next;
        for (index, dimension) in self.index.iter_mut().zip(self.dimensions).rev() {
            if *index + 1 < dimension.length {
                *index += 1;
                self.next += dimension.stride;
                break;
            }
            self.next -= *index * dimension.stride;
            *index = 0;
        }
        Some(position)
    }
}
