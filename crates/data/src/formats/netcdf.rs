//! NetCDF 3 and 4.

use std::rc::Rc;

use netcdf_reader::{NcAttrValue, NcFile, NcGroup, NcOpenOptions, NcType, NcVariable};

use super::conventions::{Attribute, Conventions};
use super::hdf5;
use crate::array::{Array, Values};
use crate::bytes::{Bytes, Kind, guarded};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result};
use crate::limits::{MAX_BYTES, check_variables, element_count, stated_shape};
use crate::table::Options;

pub(super) fn recognises_classic(bytes: &[u8]) -> bool {
    matches!(bytes, [b'C', b'D', b'F', 1 | 2 | 5, ..])
}

/// `as_hdf5` holds the same file's variables as HDF5 sees them. Complex ones are read from there, and so are all unless
/// the file `is_netcdf`; they only get their dimensions' names here.
pub(super) fn open(bytes: Bytes, as_hdf5: &mut Vec<Variable>, is_netcdf: bool, options: &Options) -> Result<Dataset> {
    let format = if recognises_classic(&bytes) {
        "NetCDF 3"
    } else if is_netcdf {
        "NetCDF 4"
    } else {
        "HDF5"
    };
    let (limit, filter_registry) = (MAX_BYTES as usize, Some(hdf5::filters()));
    let opening =
        NcOpenOptions { max_read_bytes: limit, max_chunk_bytes: limit, filter_registry, ..Default::default() };
    let file = Rc::new(NcFile::from_owner(bytes, opening).map_err(fault)?);
    let mut listed = Vec::new();
    list(file.root_group().map_err(fault)?, "", &mut listed);
    check_variables(listed.len())?;
    let variable = |(path, declared): (String, NcVariable)| {
        let dimensions: Vec<String> = declared.dimensions.iter().map(|dimension| dimension.name.clone()).collect();
        let (mut shape, file, name) = (stated_shape(&declared.shape()), Rc::clone(&file), path.clone());
        let is_borrowed = !is_netcdf || !declared.dtype.is_primitive();
        let mut same = as_hdf5.iter().take_while(|_| is_borrowed).map(|own| own.name == path && own.shape == shape);
        if let Some(inner) = same.position(|is_same| is_same).map(|at| as_hdf5.remove(at)) {
            return inner.with_dimensions(dimensions);
        }
        if let Some(conventions) = conventions(&path, &declared) {
            let unit = conventions.text("units").map(str::to_owned);
            let variable = Variable::new(name, shape.clone(), move || {
                let stored = guarded(|| file.read_variable_as_f64(&path).map_err(fault))?;
                arranged(&shape, &dimensions, conventions.apply(stored.into_iter().collect()))
            });
            return variable.with_unit(unit.as_deref());
        }
        if matches!(declared.dtype, NcType::Char | NcType::String) {
            // The last dimension of an array of characters spells each text.
            let size = element_count(&shape);
            shape.truncate(shape.len().saturating_sub(usize::from(declared.dtype == NcType::Char)));
            return Variable::of_texts(name, shape.clone(), options, move || {
                let texts =
                    size.clone().and_then(|_| guarded(|| file.read_variable_as_strings(&path).map_err(fault)))?;
                arranged(&shape, &dimensions, Values::texts(texts))
            });
        }
        Variable::unusable(path, "of a user-defined type")
    };
    Ok(Dataset::of_arrays(format, listed.into_iter().map(variable).collect()))
}

fn fault(error: netcdf_reader::Error) -> DataError {
    match error {
        netcdf_reader::Error::Hdf5(inner) => hdf5::fault(inner),
        netcdf_reader::Error::UnsupportedFeature(what) => {
            DataError::unsupported(what, "convert the file with `nccopy -k classic`")
        }
        other => DataError::damaged(other),
    }
}

fn arranged(shape: &[usize], dimensions: &[String], values: Values) -> Result<Array> {
    if values.re.len() != shape.iter().product::<usize>() {
        return Err(DataError::damaged("a variable's values do not fit its dimensions"));
    }
    Ok(Array::row_major(shape, values).named(dimensions))
}

fn list(group: &NcGroup, prefix: &str, into: &mut Vec<(String, NcVariable)>) {
    into.extend(group.variables.iter().map(|variable| (format!("{prefix}{}", variable.name), variable.clone())));
    group.groups.iter().for_each(|inner| list(inner, &format!("{prefix}{}/", inner.name), into));
}

/// `None` unless the variable holds plain numbers.
fn conventions(path: &str, declared: &NcVariable) -> Option<Conventions> {
    const FLOAT_FILL: f64 = 9.969_209_968_386_869e36;
    // A byte has too few values to spare one.
    let (kind, size, default_fill) = match declared.dtype {
        NcType::Byte => (Kind::Signed, 1, None),
        NcType::UByte => (Kind::Unsigned, 1, None),
        NcType::Short => (Kind::Signed, 2, Some(-32_767.0)),
        NcType::UShort => (Kind::Unsigned, 2, Some(65_535.0)),
        NcType::Int => (Kind::Signed, 4, Some(-2_147_483_647.0)),
        NcType::UInt => (Kind::Unsigned, 4, Some(4_294_967_295.0)),
        NcType::Int64 => (Kind::Signed, 8, Some(i64::MIN as f64)),
        NcType::UInt64 => (Kind::Unsigned, 8, Some(u64::MAX as f64)),
        NcType::Float => (Kind::Float, 4, Some(FLOAT_FILL)),
        NcType::Double => (Kind::Float, 8, Some(FLOAT_FILL)),
        _ => return None,
    };
    let attribute = |value: &NcAttrValue| match value {
        NcAttrValue::Floats(_) | NcAttrValue::Doubles(_) => value.as_f64_vec().map(Attribute::Float),
        _ => value.as_string().map(Attribute::Text).or_else(|| value.as_f64_vec().map(Attribute::Whole)),
    };
    let attributes = declared.attributes.iter().filter_map(|own| Some((own.name.clone(), attribute(&own.value)?)));
    Some(Conventions { name: path.into(), kind, size, default_fill, attributes: attributes.collect() })
}
