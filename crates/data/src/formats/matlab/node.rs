//! A MATLAB value whose numbers are decoded only when used.

use std::rc::Rc;

use crate::array::{Array, Values};
use crate::bytes::Bytes;
use crate::error::{DataError, Result};
use crate::limits::{afford, element_count};

pub(super) type Lazy<T> = Rc<dyn Fn() -> Result<T>>;

/// Items are in MATLAB's order, with the first index running fastest.
#[derive(Clone)]
pub(super) enum Node {
    /// `stored` gives the bytes, for the integers that a float cannot hold.
    Numbers {
        shape: Vec<usize>,
        read: Lazy<Array>,
        stored: Option<Lazy<Bytes>>,
    },
    Texts(Vec<usize>, Lazy<Array>),
    Cell(Vec<usize>, Rc<[Node]>),
    /// The fields' names, and for each struct of the array one item for each field.
    Struct(Vec<usize>, Vec<String>, Rc<[Node]>),
    Table(Vec<(String, Node)>),
    /// Holds what refers to the object's content.
    Object(Rc<Node>),
    Other(&'static str),
    Broken(DataError),
}

impl Node {
    pub fn numbers(shape: Vec<usize>, read: impl Fn() -> Result<Array> + 'static) -> Self {
        Self::Numbers { shape, read: Rc::new(read), stored: None }
    }

    pub fn empty() -> Self {
        Self::numbers(vec![0, 0], || Ok(Array::column_major(&[0, 0], Values::default())))
    }

    /// Each row of a matrix of UTF-16 code units is one text.
    pub fn characters(shape: &[usize], read: impl Fn() -> Result<Vec<f64>> + 'static) -> Self {
        let rows = shape.first().copied().unwrap_or(1).max(1);
        let read = move || {
            let units = read()?;
            let text = |row: usize| {
                String::from_utf16_lossy(
                    &units.iter().skip(row).step_by(rows).map(|&unit| unit as u16).collect::<Vec<_>>(),
                )
            };
            Ok(Array::column_major(&[rows, 1], Values::texts((0..rows).map(text))))
        };
        Self::Texts(vec![rows, 1], Rc::new(read))
    }

    /// Takes the memory for the nodes of a cell array or an array of structs.
    pub fn count_of(shape: &[usize], fields: usize) -> Result<usize> {
        const NODE_BYTES: usize = 400;
        let count = element_count(&[element_count(shape)?, fields])?;
        afford(count * NODE_BYTES).map(|()| count)
    }

    pub fn shape(&self) -> &[usize] {
        if let Self::Numbers { shape, .. } | Self::Texts(shape, _) = self { shape } else { &[] }
    }

    pub fn array(&self) -> Result<Array> {
        let (Self::Numbers { shape, read, .. } | Self::Texts(shape, read)) = self else {
            return Err(DataError::damaged("a MATLAB object does not hold what its class should"));
        };
        afford(element_count(shape)? * 3 * size_of::<f64>()).and_then(|()| read())
    }

    /// Whether it is one number, one text or empty.
    pub fn is_single(&self) -> bool {
        !self.shape().is_empty() && (self.is_empty() || self.shape().iter().all(|&length| length == 1))
    }

    fn is_empty(&self) -> bool {
        self.shape().contains(&0)
    }

    /// The same kind of array, changed when it is read.
    pub fn mapped(self, shape: Vec<usize>, change: impl Fn(Array) -> Result<Array> + 'static) -> Self {
        let is_text = matches!(self, Self::Texts(..));
        let read = move || change(self.array()?);
        if is_text { Self::Texts(shape, Rc::new(read)) } else { Self::numbers(shape, read) }
    }

    /// A cell array as one array, if its cells are alike. Their dimensions come first, and an empty cell is missing.
    pub fn stacked(self) -> Self {
        let Self::Cell(outer, cells) = &self else { return self };
        let filled = || cells.iter().filter(|cell| !cell.is_empty());
        let is_like =
            |a: &Node, b: &Node| a.shape() == b.shape() && std::mem::discriminant(a) == std::mem::discriminant(b);
        let Some(first) =
            filled().next().filter(|first| !first.shape().is_empty() && filled().all(|cell| is_like(cell, first)))
        else {
            return self;
        };
        let (is_text, inner) = (matches!(first, Self::Texts(..)), first.shape().to_vec());
        let shape: Vec<usize> = match first.is_single() {
            true => outer.clone(),
            false => inner.iter().chain(outer).copied().filter(|&length| length != 1).collect(),
        };
        let (cells, whole) = (Rc::clone(cells), shape.clone());
        let read = move || {
            let (mut values, mut texts, size) = (Values::default(), Vec::new(), element_count(&inner)?);
            for cell in cells.iter() {
                let array = (!cell.is_empty()).then(|| cell.array()).transpose()?;
                for position in 0..size {
                    match &array {
                        _ if is_text => texts.push(array.as_ref().map_or("", |it| it.values.text(position)).to_owned()),
                        Some(array) => values.push(array.values.get(position)),
                        None => values.push(f64::NAN.into()),
                    }
                }
            }
            Ok(Array::column_major(&whole, if is_text { Values::texts(texts) } else { values }))
        };
        if is_text { Self::Texts(shape, Rc::new(read)) } else { Self::numbers(shape, read) }
    }
}
