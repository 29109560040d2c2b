//! NetCDF 3 and 4, with the CF conventions for missing values, packing and time.

use std::rc::Rc;

use bytes::Bytes;
use netcdf_reader::{NcFile, NcGroup, NcOpenOptions, NcType, NcVariable};

use crate::array::{Array, Values};
use crate::bytes::guarded;
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result};
use crate::limits::{MAX_BYTES, check_variables, stated_shape};
use crate::time::text::{self as time, DateOrder, ShortClock};
use crate::time::{DAY, HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND};

pub(super) fn recognises_classic(bytes: &[u8]) -> bool {
    matches!(bytes, [b'C', b'D', b'F', 1 | 2 | 5, ..])
}

/// Complex variables are taken from `as_hdf5`, the same file's variables as HDF5 sees them.
pub(super) fn open(bytes: Bytes, as_hdf5: &mut Vec<Variable>) -> Result<Dataset> {
    let format = if recognises_classic(&bytes) { "NetCDF 3" } else { "NetCDF 4" };
    let limit = MAX_BYTES as usize;
    let options = NcOpenOptions { max_read_bytes: limit, max_chunk_bytes: limit, ..NcOpenOptions::default() };
    let file = Rc::new(NcFile::from_owner(bytes, options).map_err(DataError::damaged)?);
    let mut listed = Vec::new();
    list(file.root_group().map_err(DataError::damaged)?, "", &mut listed);
    check_variables(listed.len())?;
    let variable = |(path, declared): (String, NcVariable)| {
        let dimensions: Vec<String> = declared.dimensions.iter().map(|dimension| dimension.name.clone()).collect();
        let shape = stated_shape(&declared.shape());
        if declared.dtype.is_primitive() && !matches!(declared.dtype, NcType::Char | NcType::String) {
            let file = Rc::clone(&file);
            return Variable::new(path.clone(), shape.clone(), move || {
                let values = guarded(|| read(&file, &path, &declared))?;
                if values.re.len() != shape.iter().product::<usize>() {
                    return Err(DataError::damaged("a variable's values do not fit its dimensions"));
                }
                Ok(Array::row_major(&shape, values).named(&dimensions))
            });
        }
        match as_hdf5.iter().position(|variable| variable.name == path).map(|index| as_hdf5.remove(index)) {
            Some(inner) => Variable::new(path, inner.shape.clone(), move || Ok(inner.array()?.named(&dimensions))),
            None => Variable::unusable(path, "text or a user-defined type"),
        }
    };
    Ok(Dataset::of_arrays(format, listed.into_iter().map(variable).collect()))
}

fn list(group: &NcGroup, prefix: &str, into: &mut Vec<(String, NcVariable)>) {
    into.extend(group.variables.iter().map(|variable| (format!("{prefix}{}", variable.name), variable.clone())));
    group.groups.iter().for_each(|inner| list(inner, &format!("{prefix}{}/", inner.name), into));
}

fn read(file: &NcFile, path: &str, declared: &NcVariable) -> Result<Values> {
    let mut numbers: Vec<f64> =
        file.read_variable_unpacked_masked(path).map_err(DataError::damaged)?.into_iter().collect();
    if let Some(fill) = default_fill(&declared.dtype).filter(|_| declared.attribute("_FillValue").is_none()) {
        let stored = file.read_variable_as_f64(path).map_err(DataError::damaged)?;
        numbers.iter_mut().zip(stored).filter(|(_, stored)| *stored == fill).for_each(|(number, _)| *number = f64::NAN);
    }
    let units = declared.attribute("units").and_then(|units| units.value.as_string()).unwrap_or_default();
    let Some((unit, reference)) = time_units(&units) else { return Ok(Values::real(numbers)) };
    // xarray writes "not a time" as the smallest integer.
    numbers.iter_mut().filter(|count| **count == i64::MIN as f64).for_each(|count| *count = f64::NAN);
    let first = numbers.iter().copied().filter(|count| count.is_finite()).reduce(f64::min).unwrap_or(0.0);
    // The clamp keeps sums of instants within an `i128`.
    let origin = reference + (first * unit as f64).clamp(-1e30, 1e30).round() as i128;
    let nanoseconds = numbers.into_iter().map(|count| ((count - first) * unit as f64).round()).collect();
    Ok(Values { origin: Some(origin), ..Values::real(nanoseconds) })
}

/// What the NetCDF library leaves in values that were masked or never written, unless `_FillValue` says otherwise.
fn default_fill(dtype: &NcType) -> Option<f64> {
    match dtype {
        NcType::Float | NcType::Double => Some(9.969_209_968_386_869e36),
        NcType::Short => Some(-32_767.0),
        NcType::UShort => Some(65_535.0),
        NcType::Int => Some(-2_147_483_647.0),
        NcType::UInt => Some(4_294_967_295.0),
        NcType::Int64 => Some(i64::MIN as f64),
        _ => None,
    }
}

/// For `hours since 2024-01-31`: the nanoseconds in the unit, and from 1970 to the date.
fn time_units(units: &str) -> Option<(i128, i128)> {
    let (unit, reference) = units.split_once(" since ")?;
    let unit = match unit.trim().to_lowercase().trim_end_matches('s') {
        "day" | "d" => DAY,
        "hour" | "hr" | "h" => HOUR,
        "minute" | "min" => MINUTE,
        "second" | "sec" | "" => SECOND,
        "millisecond" | "msec" | "m" => MILLISECOND,
        "microsecond" | "u" => MICROSECOND,
        "nanosecond" | "n" => 1,
        _ => return None,
    };
    // Only differences matter, so a date of a model's own calendar may stand for 1970.
    Some((
        unit,
        time::parse(reference.trim(), DateOrder::YearMonthDay, ShortClock::HoursMinutes).map_or(0, |(at, _)| at),
    ))
}
