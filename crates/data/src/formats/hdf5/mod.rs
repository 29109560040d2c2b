//! HDF5 files, which NetCDF 4 and MATLAB v7.3 are too.

mod elements;
mod filters;
mod layouts;
mod mosaic;

use std::collections::HashSet;
use std::path::Path;
use std::rc::Rc;

pub(super) use elements::{Element, raw_elements};
pub(super) use filters::filters;
use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::{Attribute as Stored, Datatype};
pub(super) use layouts::File;

use super::conventions::{Attribute, Conventions};
use crate::array::{Array, Values};
use crate::bytes::{Kind, guarded};
use crate::dataset::Variable;
use crate::error::{DataError, Result, counted, quoted, short};
use crate::limits::{MAX_DEPTH, check_variables, stated_shape, too_large};
use crate::missing::Marks;
use crate::table::Options;

const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The signature stands at the start, or after a user block of 512 bytes times a power of two.
pub(super) fn recognises(bytes: &[u8]) -> bool {
    let mut offsets = std::iter::once(0).chain((9..31).map(|power| 1_usize << power));
    offsets.any(|offset| bytes.get(offset..).is_some_and(|rest| rest.starts_with(MAGIC)))
}

pub(super) fn fault(error: Error) -> DataError {
    let mut cause = &error;
    while let Error::Context { source, .. } = cause {
        cause = source;
    }
    match cause {
        Error::UnsupportedFilter(filter) => DataError::unsupported(
            format!("the compression of this array ({filter})"),
            "compress it with gzip instead, as `h5repack -f GZIP=4` and `nccopy -F none -d 4` do",
        ),
        Error::ResourceLimit(what) => too_large(what.clone()),
        _ => DataError::damaged(error),
    }
}

pub(super) struct Listing {
    pub variables: Vec<Variable>,
    /// Whether some array names its dimensions, as NetCDF's do.
    pub has_scales: bool,
    /// Whether the NetCDF library wrote some array.
    pub has_netcdf_marks: bool,
    /// Links may form loops.
    seen: HashSet<u64>,
}

/// `folder` is where the parts of virtual data sets are looked for.
pub(super) fn list(file: &Rc<File>, folder: &Path, options: &Options) -> Result<Listing> {
    let mut listing =
        Listing { variables: Vec::new(), has_scales: false, has_netcdf_marks: false, seen: HashSet::new() };
    Walk { file, folder: folder.into(), options }.add_group(&file.root()?, "", 0, &mut listing)?;
    Ok(listing)
}

struct Walk<'a> {
    file: &'a Rc<File>,
    folder: Rc<Path>,
    options: &'a Options,
}

impl Walk<'_> {
    fn add_group(&self, group: &Group, prefix: &str, depth: usize, into: &mut Listing) -> Result<()> {
        if depth > MAX_DEPTH || !into.seen.insert(group.address()) {
            return Ok(());
        }
        let (groups, datasets) = group.members().map_err(fault)?;
        for dataset in datasets {
            into.has_scales |= dataset.attribute("DIMENSION_LIST").is_ok();
            into.has_netcdf_marks |= dataset.attribute("_Netcdf4Dimid").is_ok();
            self.add_dataset(format!("{prefix}{}", dataset.name()), Rc::new(dataset), &mut into.variables);
            check_variables(into.variables.len())?;
        }
        groups
            .iter()
            .try_for_each(|group| self.add_group(group, &format!("{prefix}{}/", group.name()), depth + 1, into))
    }

    fn add_dataset(&self, path: String, dataset: Rc<hdf5_reader::Dataset>, into: &mut Vec<Variable>) {
        for (field, element) in Element::all_in(dataset.dtype()) {
            let name = field.as_ref().map_or(path.clone(), |field| format!("{path}.{field}"));
            let Some(element) = element else {
                into.push(Variable::unusable(name, "of a special HDF5 type"));
                continue;
            };
            let conventions = conventions(&name, &dataset, element).filter(|_| field.is_none());
            let unit = conventions.as_ref().and_then(|own| own.text("units").or(own.text("unit"))).map(str::to_owned);
            let (shape, shown) = (stated_shape(dataset.shape()), quoted(&name));
            let (file, folder, dataset) = (Rc::clone(self.file), Rc::clone(&self.folder), Rc::clone(&dataset));
            let read = move || {
                let mut values = guarded(|| mosaic::values(&file, &dataset, field.as_deref(), &folder, 0))?;
                if let Some(conventions) = &conventions {
                    let unwritten = guarded(|| erase_unwritten(&dataset, element, conventions, &mut values.re))?;
                    values = conventions.apply(values.re);
                    unwritten.into_iter().for_each(|what| values.warn(format!("left out {what} in {shown}")));
                }
                Ok(Array::row_major(&stated_shape(dataset.shape()), values))
            };
            into.push(match element {
                Element::Number(..) => Variable::new(name, shape, read).with_unit(unit.as_deref()),
                _ => Variable::of_texts(name, shape, self.options, read),
            });
        }
    }
}

/// `None` unless the elements are real numbers.
fn conventions(name: &str, dataset: &hdf5_reader::Dataset, element: Element) -> Option<Conventions> {
    let Element::Number((scalar, _), None) = element else { return None };
    let attribute = |stored: &Stored| match (elements::scalar(&stored.datatype), &stored.datatype) {
        (Some(scalar), _) => {
            let numbers = scalar.decode_all(&stored.raw_data, stored.raw_data.len() / scalar.size).ok()?;
            Some(if scalar.kind == Kind::Float { Attribute::Float(numbers) } else { Attribute::Whole(numbers) })
        }
        (None, Datatype::String { .. } | Datatype::VarLen { .. }) => stored.read_string().ok().map(Attribute::Text),
        _ => None,
    };
    let attributes = dataset.attributes().iter().filter_map(|own| Some((own.name.clone(), attribute(own)?))).collect();
    Some(Conventions { name: name.into(), kind: scalar.kind, size: scalar.size, default_fill: None, attributes })
}

/// Turns what was never written into NaN, and says what that was unless the attributes mark it as missing.
///
/// Zero is the fill value of most data sets and a reading too, so there only whole chunks tell.
fn erase_unwritten(
    dataset: &hdf5_reader::Dataset,
    element: Element,
    conventions: &Conventions,
    numbers: &mut [f64],
) -> Result<Option<String>> {
    let stated = dataset.fill_value().and_then(|fill| fill.value.as_deref());
    let fill =
        stated.and_then(|bytes| element.decode(dataset, bytes, 1, bytes.len()).ok()).map_or(0.0, |it: Values| it.re[0]);
    if fill != 0.0 {
        let count = Marks { numbers: vec![fill], ..Marks::default() }.erase(numbers);
        let is_known = conventions.apply(vec![fill]).re[0].is_nan();
        return Ok((count > 0 && !is_known)
            .then(|| format!("{} equal to the fill value {}", counted(count, "value"), short(fill))));
    }
    if dataset.chunks().is_none() || !numbers.contains(&0.0) {
        return Ok(None);
    }
    let (shape, mut is_written) = (stated_shape(dataset.shape()), vec![false; numbers.len()]);
    for chunk in dataset.iter_chunks().map_err(fault)? {
        let chunk = chunk.map_err(fault)?;
        let ranges = chunk.offsets().iter().zip(chunk.shape()).zip(&shape);
        let along = ranges.map(|((&start, &size), &length)| {
            (start as usize..length.min(start.saturating_add(size) as usize)).collect()
        });
        mosaic::offsets(&along.collect::<Vec<_>>(), &shape).into_iter().for_each(|offset| is_written[offset] = true);
    }
    let unwritten = numbers.iter_mut().zip(is_written).filter(|(_, is_written)| !is_written);
    let count = unwritten.map(|(number, _)| *number = f64::NAN).count();
    Ok((count > 0).then(|| format!("{} that the file never wrote", counted(count, "zero"))))
}
