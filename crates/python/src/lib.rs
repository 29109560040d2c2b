//! `pidlc._native`: the `pidlc` crate, as the Python package in `python/pidlc` calls it.
//!
//! In go paths, text and contiguous NumPy arrays. Out come tuples and NumPy arrays, as `_native.pyi` lists them.
//! Whatever knows pandas, xarray or SymPy is written in Python.
//!
//! Invariants: no work is done while the GIL is held; callbacks run on the caller's thread; every
//! [`pidlc::Error`] becomes an exception with the command's diagnostic.

mod convert;
mod curve;
mod run;
mod solver;
mod spec;
mod worker;

use std::ffi::OsString;

use pyo3::prelude::*;

/// For the same reason as in the binary. It serves this module's Rust code alone.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| pidlc::cli::run(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", pidlc::VERSION)?;
    module.add_class::<spec::Spec>()?;
    module.add_class::<run::Run>()?;
    module.add_class::<curve::Curve>()?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
