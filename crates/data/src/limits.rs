//! Sizes above which input is refused, each checked before the memory is taken.

use std::io::Read;

use crate::error::{DataError, ErrorKind, Result, shape_text};

/// Of a file, and of anything compressed inside it once expanded.
pub(crate) const MAX_BYTES: u64 = 2 << 30;
/// Of one array or column, and of the readings of all experiments together.
pub(crate) const MAX_VALUES: usize = 100_000_000;
/// Of a text table or a sheet, empty ones included.
pub(crate) const MAX_CELLS: usize = 400_000_000;
/// Of the columns or arrays in one file.
pub(crate) const MAX_VARIABLES: usize = 100_000;
/// Of the dimensions of an array, and of groups or structs inside each other.
pub(crate) const MAX_DEPTH: usize = 32;

pub(crate) fn too_large(what: String) -> DataError {
    DataError::new(ErrorKind::TooLarge, what, "save a subsample of the data, or only the variables that the spec uses")
}

pub(crate) fn too_many_values(count: usize) -> DataError {
    too_large(format!("the spec reads at least {count} values, and the limit is {MAX_VALUES}"))
}

pub(crate) fn out_of_memory(bytes: usize) -> DataError {
    DataError::new(
        ErrorKind::TooLarge,
        format!("the data need {} MiB more memory, which the system refuses", bytes.div_ceil(1 << 20)),
        "save a subsample of the data, or run with more memory",
    )
}

/// An empty vector that takes `count` items without growing.
pub(crate) fn room_for<T>(count: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(count).map_err(|_| out_of_memory(count.saturating_mul(size_of::<T>())))?;
    Ok(items)
}

/// Makes room for `more` items in a vector that grows step by step.
pub(crate) fn grow<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    items.try_reserve(more).map_err(|_| out_of_memory(items.len().max(more).saturating_mul(size_of::<T>())))
}

/// Tests that so many bytes can be had, before code that would abort without them.
pub(crate) fn afford(bytes: usize) -> Result<()> {
    // The compiler may drop an allocation that nothing looks at.
    room_for::<u8>(bytes).map(|room| drop(std::hint::black_box(room)))
}

pub(crate) fn check_bytes(what: &str, bytes: u64) -> Result<()> {
    if bytes > MAX_BYTES {
        return Err(too_large(format!("{what} takes {bytes} bytes, and the limit is {} GiB", MAX_BYTES >> 30)));
    }
    Ok(())
}

pub(crate) fn check_variables(count: usize) -> Result<()> {
    if count > MAX_VARIABLES {
        return Err(too_large(format!("there are more than {MAX_VARIABLES} columns or arrays, which is the limit")));
    }
    Ok(())
}

/// A shape as a file states it. A length that does not fit becomes one that [`element_count`] refuses.
pub(crate) fn stated_shape(lengths: &[u64]) -> Vec<usize> {
    lengths.iter().map(|&length| length.try_into().unwrap_or(usize::MAX)).collect()
}

/// The number of elements of an array of this shape, if it is allowed.
pub(crate) fn element_count(shape: &[usize]) -> Result<usize> {
    if shape.len() > MAX_DEPTH {
        return Err(too_large(format!("an array has {} dimensions, and the limit is {MAX_DEPTH}", shape.len())));
    }
    // Empty dimensions count as one, so that no partial product can overflow later.
    match shape.iter().try_fold(1_usize, |count, &length| count.checked_mul(length.max(1))) {
        Some(count) if count <= MAX_VALUES => Ok(shape.iter().product()),
        _ => Err(too_large(format!("an array of {} values passes the limit of {MAX_VALUES}", shape_text(shape)))),
    }
}

/// Reads a stream that claims to hold `size` bytes. Memory grows only with what really arrives.
pub(crate) fn read_claimed(reader: impl Read, size: u64) -> Result<Vec<u8>> {
    check_bytes("the expanded content", size)?;
    let mut bytes = Vec::new();
    reader.take(size + 1).read_to_end(&mut bytes).map_err(|error| match error.kind() {
        std::io::ErrorKind::OutOfMemory => out_of_memory(size as usize),
        _ => DataError::damaged(error),
    })?;
    if bytes.len() as u64 != size {
        return Err(DataError::damaged(format!("compressed content does not have its stated size of {size} bytes")));
    }
    Ok(bytes)
}
