//! Virtual data sets, which are pieced together from others, in the same file or in files beside it.
//!
//! The list of pieces follows section III.F of the HDF5 File Format Specification.

use std::path::{Component, Path};

use hdf5_reader::Dataset;
use hdf5_reader::global_heap::GlobalHeapCollection;

use super::{Element, File, fault, raw_elements};
use crate::array::Values;
use crate::bytes;
use crate::error::{DataError, ErrorKind, Result, quoted};
use crate::limits::{MAX_DEPTH, MAX_VALUES, afford, element_count, stated_shape};

pub(super) const CONVERSION: &str = "copy the values into a plain data set, as `h5repack -l CONTI` does";
/// Virtual data sets may be made of each other, and so of themselves.
const MOST_NESTED: usize = 2;

/// The values of a data set, or of one `field` of its records.
pub(super) fn values(
    file: &File,
    dataset: &Dataset,
    field: Option<&str>,
    folder: &Path,
    depth: usize,
) -> Result<Values> {
    let shape = stated_shape(dataset.shape());
    let count = element_count(&shape)?;
    let element = Element::all_in(dataset.dtype()).into_iter().find(|(name, _)| name.as_deref() == field);
    let element = element.and_then(|(_, element)| element).ok_or_else(|| unsupported("of mixed types"))?;
    let Some(&place) = file.virtuals.get(&dataset.address()) else {
        let (bytes, stride) = raw_elements(dataset)?;
        return element.decode(dataset, &bytes, count, stride);
    };
    if depth > MOST_NESTED || !matches!(element, Element::Number(..)) {
        return Err(unsupported("of text, or of other virtual ones"));
    }
    afford(3 * size_of::<f64>() * count)?;
    let mut whole = Values::real(vec![f64::NAN; count]);
    let mut last: Option<(&Piece, Vec<usize>, Values)> = None;
    for piece in &pieces(file, place)? {
        let source = match last.take().filter(|(own, ..)| (&own.file, &own.dataset) == (&piece.file, &piece.dataset)) {
            Some(same) => same,
            None => piece.source(file, field, folder, depth).map(|(shape, values)| (piece, shape, values))?,
        };
        let (from, to) = (piece.from.offsets(&source.1)?, piece.to.offsets(&shape)?);
        if from.len() != to.len() {
            return Err(DataError::damaged("a part of a virtual data set does not have the size of its place"));
        }
        for (from, to) in from.into_iter().zip(to) {
            whole.re[to] = source.2.re[from];
            if let Some(im) = &source.2.im {
                whole.im.get_or_insert_with(|| vec![0.0; count])[to] = im[from];
            }
        }
        last = Some(source);
    }
    Ok(whole)
}

fn unsupported(what: &str) -> DataError {
    DataError::unsupported(format!("a virtual data set {what}"), CONVERSION)
}

struct Piece {
    file: String,
    dataset: String,
    from: Selection,
    to: Selection,
}

impl Piece {
    fn source(&self, own: &File, field: Option<&str>, folder: &Path, depth: usize) -> Result<(Vec<usize>, Values)> {
        let read = |file: &File| {
            let dataset = file.reader.dataset(&self.dataset).map_err(fault)?;
            Ok((stated_shape(dataset.shape()), values(file, &dataset, field, folder, depth + 1)?))
        };
        if self.file == "." {
            return read(own);
        }
        // A data file may not send the reader outside its own folder.
        let stated = Path::new(&self.file);
        let stays_inside = stated.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
        let path = folder.join(if stays_inside {
            &self.file
        } else {
            self.file.rsplit(['/', '\\']).next().unwrap_or_default()
        });
        if !path.is_file() {
            let message =
                format!("a virtual data set takes a part from {}, which is not beside it", quoted(&self.file));
            return Err(DataError::new(ErrorKind::Unreadable, message, "copy that file into the same folder"));
        }
        bytes::read(&path)
            .and_then(|content| read(&File::open(content.bytes)?))
            .map_err(|error| error.in_file(&self.file))
    }
}

fn pieces(file: &File, (heap, index): (u64, usize)) -> Result<Vec<Piece>> {
    // Version 1 lets a piece refer to the names of an earlier one.
    const SHARED_FILE: usize = 1;
    const SHARED_DATASET: usize = 2;
    const SAME_FILE: usize = 4;
    let sizes = file.reader.superblock();
    let heap =
        GlobalHeapCollection::parse_at_storage(file.reader.storage(), heap, sizes.offset_size, sizes.length_size);
    let heap = heap.map_err(fault)?;
    let mut block = Block(&heap.get_object(index as u16).ok_or_else(broken)?.data);
    let (version, length_size) = (block.number(1)?, sizes.length_size.into());
    let mut pieces: Vec<Piece> = Vec::new();
    for _ in 0..block.number(length_size)? {
        let flags = if version > 0 { block.number(1)? } else { 0 };
        let mut name = |shared: usize, of: fn(&Piece) -> &String| match flags & shared {
            0 => block.name(),
            _ => pieces.get(block.number(length_size)?).map(of).cloned().ok_or_else(broken),
        };
        let file = if flags & SAME_FILE != 0 { ".".into() } else { name(SHARED_FILE, |piece| &piece.file)? };
        let dataset = name(SHARED_DATASET, |piece| &piece.dataset)?;
        pieces.push(Piece { file, dataset, from: block.selection()?, to: block.selection()? });
    }
    Ok(pieces)
}

fn broken() -> DataError {
    DataError::damaged("the list of a virtual data set's parts is broken")
}

/// Along one dimension: the start, the stride, the number of blocks and the length of each.
type Run = [usize; 4];

enum Selection {
    All,
    /// Each has one run for each dimension.
    Slabs(Vec<Vec<Run>>),
}

impl Selection {
    /// In the order of storage.
    fn offsets(&self, shape: &[usize]) -> Result<Vec<usize>> {
        let size: usize = shape.iter().product();
        let Self::Slabs(slabs) = self else { return afford(size_of::<usize>() * size).map(|()| (0..size).collect()) };
        let mut all = Vec::new();
        for slab in slabs {
            let along = |(&[start, stride, count, length], &limit): (&Run, &usize)| {
                let end = count.checked_sub(1)?.checked_mul(stride)?.checked_add(start)?.checked_add(length)?;
                (end <= limit && length > 0 && (count == 1 || stride >= length)).then_some(())?;
                Some((0..count).flat_map(|block| (0..length).map(move |at| start + block * stride + at)).collect())
            };
            let indices: Option<Vec<Vec<usize>>> = slab.iter().zip(shape).map(along).collect();
            let indices = indices.filter(|_| slab.len() == shape.len() && all.len() < size);
            let indices = indices.ok_or_else(|| unsupported("that grows with its parts, or reaches beyond them,"))?;
            afford(3 * size_of::<usize>() * indices.iter().map(Vec::len).product::<usize>())?;
            all.extend(offsets(&indices, shape));
        }
        all.sort_unstable();
        Ok(all)
    }
}

/// Where the elements with these indices along each dimension are stored.
pub(super) fn offsets(indices: &[Vec<usize>], shape: &[usize]) -> Vec<usize> {
    indices.iter().zip(shape).fold(vec![0], |outer, (own, length)| {
        outer.iter().flat_map(|outer| own.iter().map(move |index| outer * length + index)).collect()
    })
}

struct Block<'a>(&'a [u8]);

impl Block<'_> {
    fn number(&mut self, size: usize) -> Result<usize> {
        let bytes = self.0.split_off(..size).filter(|_| size > 0).ok_or_else(broken)?;
        Ok(bytes.iter().rev().fold(0, |sum: usize, &byte| sum << 8 | usize::from(byte)))
    }

    fn name(&mut self) -> Result<String> {
        let end = self.0.iter().position(|&byte| byte == 0).ok_or_else(broken)?;
        let name = self.0.split_off(..=end).ok_or_else(broken)?;
        Ok(String::from_utf8_lossy(&name[..end]).replace("%%", "%"))
    }

    fn selection(&mut self) -> Result<Selection> {
        const NONE: usize = 0;
        const SLABS: usize = 2;
        const ALL: usize = 3;
        let (is_regular, size) = match (self.number(4)?, self.number(4)?) {
            (ALL, _) => return self.number(8).map(|_| Selection::All),
            (NONE, _) => return self.number(8).map(|_| Selection::Slabs(Vec::new())),
            (SLABS, 1) => self.number(8).map(|_| (false, 4))?,
            (SLABS, 2) => self.number(5).map(|_| (true, 8))?,
            (SLABS, 3) => (self.number(1)? & 1 == 1, self.number(1)?),
            _ => return Err(unsupported("with this kind of selection")),
        };
        let rank = Some(self.number(4)?).filter(|rank| (1..=MAX_DEPTH).contains(rank)).ok_or_else(broken)?;
        let count = if is_regular { 1 } else { self.number(size)?.min(MAX_VALUES) };
        let slab = |_| {
            let numbers: Vec<usize> =
                (0..rank * if is_regular { 4 } else { 2 }).map(|_| self.number(size)).collect::<Result<_>>()?;
            let between =
                |at: usize| [numbers[at], 1, 1, numbers[rank + at].saturating_add(1).saturating_sub(numbers[at])];
            Ok(if is_regular { numbers.as_chunks().0.to_vec() } else { (0..rank).map(between).collect() })
        };
        (0..count).map(slab).collect::<Result<_>>().map(Selection::Slabs)
    }
}
