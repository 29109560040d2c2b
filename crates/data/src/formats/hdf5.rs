//! HDF5 files, and the two formats that are HDF5 inside: MATLAB v7.3 and NetCDF-4.

use std::collections::HashSet;

use bytes::Bytes;
use hdf5_reader::group::Group;
use hdf5_reader::{ByteOrder, Datatype, Hdf5File, OpenOptions};

use super::netcdf;
use crate::array::{Array, Values};
use crate::bytes::guarded;
use crate::bytes::{Kind, Scalar};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result};
use crate::limits::{MAX_BYTES, MAX_DEPTH, check_bytes, check_variables, stated_shape};

const MAGIC: &[u8] = b"\x89HDF\r\n\x1a\n";

/// The signature stands at the start, or after a user block of 512 bytes times a power of two.
pub(super) fn recognises(bytes: &[u8]) -> bool {
    let mut offsets = std::iter::once(0).chain((9..31).map(|power| 1_usize << power));
    offsets.any(|offset| bytes.get(offset..).is_some_and(|rest| rest.starts_with(MAGIC)))
}

pub(super) fn open(bytes: Bytes) -> Result<Dataset> {
    let limit = MAX_BYTES as usize;
    let options = OpenOptions::default().with_max_read_bytes(limit).with_max_chunk_bytes(limit);
    let file = Hdf5File::from_owner(bytes.clone(), options).map_err(DataError::damaged)?;
    let root = file.root_group().map_err(DataError::damaged)?;
    let matlab = bytes.starts_with(b"MATLAB 7.3");
    let mut walk = Walk { matlab, has_scales: false, seen: HashSet::new(), variables: Vec::new() };
    walk.add_group(&root, "", 0)?;
    if root.attribute("_NCProperties").is_ok() {
        return netcdf::open(bytes, &mut walk.variables);
    }
    // Older NetCDF-4 files, and HDF5 files with dimension scales, lack that attribute.
    if walk.has_scales
        && let Ok(mut dataset) = netcdf::open(bytes, &mut walk.variables)
    {
        dataset.summary.format = "HDF5".into();
        return Ok(dataset);
    }
    Ok(Dataset::of_arrays(if matlab { "MATLAB v7.3" } else { "HDF5" }, walk.variables))
}

struct Walk {
    matlab: bool,
    has_scales: bool,
    /// Links may form loops.
    seen: HashSet<u64>,
    variables: Vec<Variable>,
}

impl Walk {
    fn add_group(&mut self, group: &Group, prefix: &str, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH || !self.seen.insert(group.address()) {
            return Ok(());
        }
        let (groups, datasets) = group.members().map_err(DataError::damaged)?;
        for dataset in datasets {
            self.add_dataset(format!("{prefix}{}", dataset.name()), dataset);
            check_variables(self.variables.len())?;
        }
        for group in groups {
            let path = format!("{prefix}{}", group.name());
            if !self.matlab {
                self.add_group(&group, &format!("{path}/"), depth + 1)?;
            } else if group.attribute("MATLAB_sparse").is_ok() {
                self.variables.push(Variable::unusable(path, "a sparse matrix"));
            } else if !group.name().starts_with('#') {
                self.add_group(&group, &format!("{path}."), depth + 1)?;
            }
        }
        Ok(())
    }

    fn add_dataset(&mut self, name: String, dataset: hdf5_reader::Dataset) {
        self.has_scales |= dataset.attribute("DIMENSION_LIST").is_ok();
        let class = dataset.attribute("MATLAB_class").and_then(|class| class.read_string()).unwrap_or_default();
        if class == "char"
            || ["MATLAB_empty", "MATLAB_object_decode"].iter().any(|mark| dataset.attribute(mark).is_ok())
        {
            self.variables.push(Variable::unusable(name, "text, an object or empty"));
            return;
        }
        let mut shape = stated_shape(dataset.shape());
        // MATLAB writes its columns as HDF5's rows.
        let arrange = if self.matlab { Array::column_major } else { Array::row_major };
        if self.matlab {
            shape.reverse();
        }
        let dataset = std::rc::Rc::new(dataset);
        for (name, parts) in numbers_in(name, dataset.dtype()) {
            let Some((re, im)) = parts else {
                self.variables.push(Variable::unusable(name, "text or a special HDF5 type"));
                continue;
            };
            let (dataset, shape) = (dataset.clone(), shape.clone());
            self.variables.push(Variable::new(name, shape.clone(), move || {
                let (bytes, stride) = guarded(|| raw_elements(&dataset))?;
                let decode =
                    |(scalar, offset): Part| scalar.decode_each(&bytes, shape.iter().product(), stride, offset);
                Ok(arrange(&shape, Values { im: im.map(decode).transpose()?, ..Values::real(decode(re)?) }))
            }));
        }
    }
}

/// All the elements' bytes, and the size of one.
fn raw_elements(dataset: &hdf5_reader::Dataset) -> Result<(Vec<u8>, usize)> {
    check_bytes("an array", dataset.raw_byte_len().map_err(DataError::damaged)? as u64)?;
    let stride = dataset.raw_element_size().map_err(DataError::damaged)?;
    let help = "if it is compressed with a plug-in filter such as LZF, save it with gzip; otherwise copy it again";
    Ok((dataset.read_raw_bytes().map_err(|error| DataError::damaged(error).with_help(help.into()))?, stride))
}

/// A number inside an element, and its offset there.
type Part = (Scalar, usize);
/// A real part and perhaps an imaginary one.
type Parts = (Part, Option<Part>);

/// The variables in elements of this type: one for numbers, and one for each field of a record.
fn numbers_in(name: String, datatype: &Datatype) -> Vec<(String, Option<Parts>)> {
    let Datatype::Compound { fields, .. } = datatype else {
        return vec![(name, scalar(datatype).map(|scalar| ((scalar, 0), None)))];
    };
    let part = |index: usize| Some((scalar(&fields[index].datatype)?, fields[index].byte_offset as usize));
    let names: Vec<&str> = fields.iter().map(|field| field.name.as_str()).collect();
    if matches!(names[..], ["r", "i"] | ["re", "im"] | ["real", "imag"]) {
        return vec![(name, part(0).zip(part(1)).map(|(re, im)| (re, Some(im))))];
    }
    (0..names.len()).map(|index| (format!("{name}.{}", names[index]), part(index).map(|re| (re, None)))).collect()
}

fn scalar(datatype: &Datatype) -> Option<Scalar> {
    let (kind, size, order) = match *datatype {
        Datatype::FixedPoint { size, signed: true, byte_order } => (Kind::Signed, size, byte_order),
        Datatype::FixedPoint { size, signed: false, byte_order } => (Kind::Unsigned, size, byte_order),
        Datatype::FloatingPoint { size, byte_order } => (Kind::Float, size, byte_order),
        // h5py writes booleans as an enumeration.
        Datatype::Enum { ref base, .. } => return scalar(base),
        _ => return None,
    };
    Scalar::new(kind, size.into(), order == ByteOrder::BigEndian)
}
