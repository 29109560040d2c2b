//! Opens a file in whichever format its first bytes show. The extension is not trusted.

mod arrow;
mod conventions;
mod hdf5;
mod matlab;
mod netcdf;
mod npy;
mod parquet;
mod tecplot;
mod tiff;
mod vtk;
mod workbook;

use std::io::Cursor;
use std::path::Path;
use std::rc::Rc;

pub(crate) use npy::MAGIC as NPY_MAGIC;
use workbook::Workbook;
use zip::ZipArchive;

use crate::bytes::{self, Bytes, guarded};
use crate::dataset::Dataset;
use crate::error::{DataError, ErrorKind, Result};
use crate::table::{self, Options};

/// Formats that are known but not read: their first bytes, their name, and the way to convert them.
const UNSUPPORTED: [(&[u8], &str, &str); 19] = [
    (b"ARROW1", "Arrow or Feather", "save it as Parquet, as `pandas.read_feather(path).to_parquet(...)` does"),
    (b"\x0e\x03\x13\x01", "HDF4", "convert it to HDF5 with `h4toh5`"),
    (b"TDSm", "TDMS", "export it as CSV from LabVIEW or DIAdem, or as HDF5 with npTDMS"),
    (b"#!TDV", "binary Tecplot", "write it from Tecplot as ASCII"),
    (b"<VTKFile", "XML VTK", "save it from ParaView as a legacy VTK file or as CSV"),
    (b"<?xml", "XML", "save it from its program as CSV, xlsx or legacy VTK"),
    (b"SQLite format 3", "an SQLite database", "export the table with `sqlite3 -header -csv`"),
    (b"\x80\x04\x95", "a Python pickle", "save it with `numpy.savez` or `to_parquet`"),
    (b"\x80\x05\x95", "a Python pickle", "save it with `numpy.savez` or `to_parquet`"),
    (b"X\n\0\0\0", "R's RDS", "save it with `write.csv`"),
    (b"RDX3\n", "RData", "save it with `write.csv`"),
    (b"SIMPLE  =", "FITS", "read it with astropy and save it with `numpy.savez`"),
    (b"GRIB\0", "GRIB", "convert it with `grib_to_netcdf`"),
    (b"\x89PNG", "PNG", "save the frames as one TIFF stack"),
    (b"\xff\xd8\xff", "JPEG", "save the frames as one TIFF stack"),
    (b"RIFF", "WAV or AVI", "save the samples as CSV or NPY, or the frames as one TIFF stack"),
    (b"\x28\xb5\x2f\xfd", "a file packed with Zstandard", "unpack it; only gzip is unpacked here"),
    (b"\xfd7zXZ", "a file packed with xz", "unpack it; only gzip is unpacked here"),
    (b"BZh9", "a file packed with bzip2", "unpack it; only gzip is unpacked here"),
];

/// Reads the file at `path`, which messages and the summary call `name`.
pub(crate) fn open_file(path: &Path, name: &str, options: &Options) -> Result<Dataset> {
    let content = bytes::read(path).map_err(|error| error.in_file(name))?;
    let mut dataset = open_format(content.bytes, path, options).map_err(|error| error.in_file(name))?;
    dataset.summary.dialect.extend(content.gzipped.then(|| "gzipped".into()));
    dataset.summary.path = name.into();
    dataset.summary.sha256 = content.sha256;
    Ok(dataset)
}

fn open_format(bytes: Bytes, path: &Path, options: &Options) -> Result<Dataset> {
    // An array without a name takes that of its file, so that `u.npy` holds `u`.
    let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default().trim_end_matches(".gz");
    let stem = Path::new(name).file_stem().and_then(|stem| stem.to_str()).unwrap_or("array");
    if bytes.starts_with(npy::MAGIC) {
        npy::open(bytes, stem, options)
    } else if matches!(bytes[..], [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..]) {
        guarded(|| open_archive(bytes, options))
    } else if bytes.starts_with(parquet::MAGIC) && !bytes.get(4).is_some_and(|byte| b",;\t 0123456789".contains(byte)) {
        guarded(|| parquet::open(bytes, options))
    } else if netcdf::recognises_classic(&bytes) {
        guarded(|| netcdf::open(bytes, &mut Vec::new(), true, options))
    } else if hdf5::recognises(&bytes) {
        guarded(|| open_hdf5(bytes, path, options))
    } else if matlab::v5::recognises(&bytes) {
        matlab::v5::open(bytes, options)
    } else if tiff::recognises(&bytes) {
        guarded(|| tiff::open(bytes, stem))
    } else if matlab::v4::recognises(&bytes) {
        matlab::v4::open(bytes)
    } else if bytes.starts_with(vtk::MAGIC) {
        vtk::open(&bytes)
    } else if bytes.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) {
        guarded(|| workbook::open(Workbook::old(bytes)?, options))
    } else if bytes.starts_with(b"MATLAB ") && bytes.get(10..19) == Some(b" MAT-file") {
        Err(DataError::damaged("its MATLAB header is incomplete"))
    } else if bytes.starts_with(b"version https://git-lfs") {
        Err(DataError::new(ErrorKind::Unreadable, "the file is a Git LFS pointer, not the data", "run `git lfs pull`"))
    } else if let Some((_, format, conversion)) = UNSUPPORTED.iter().find(|(start, ..)| bytes.starts_with(start)) {
        Err(DataError::unsupported(format, *conversion))
    } else {
        open_text(&bytes, options)
    }
}

fn open_text(bytes: &[u8], options: &Options) -> Result<Dataset> {
    let (text, encoding) = table::decode(bytes, options)?;
    let mut dataset = match options.header.is_none().then(|| tecplot::open(&text)).flatten() {
        Some(zones) => zones?,
        None => {
            let (table, separator) = table::read_text(&text, options)?;
            let mut dataset = Dataset::of_table("text table", table);
            dataset.summary.dialect.insert(0, format!("parted by {separator}"));
            dataset
        }
    };
    dataset.summary.encoding = Some(encoding);
    Ok(dataset)
}

fn open_hdf5(bytes: Bytes, path: &Path, options: &Options) -> Result<Dataset> {
    let file = Rc::new(hdf5::File::open(bytes)?);
    if matlab::v73::recognises(&file.bytes) {
        return matlab::v73::open(&file, options);
    }
    let mut listing = hdf5::list(&file, path.parent().unwrap_or(path), options)?;
    if !file.has_virtual_datasets() {
        if file.root()?.attribute("_NCProperties").is_ok() {
            return netcdf::open(file.bytes.clone(), &mut listing.variables, true, options);
        }
        // Older NetCDF 4 files, and HDF5 files with dimension scales, lack that attribute.
        if listing.has_scales
            && let Ok(dataset) =
                netcdf::open(file.bytes.clone(), &mut listing.variables, listing.has_netcdf_marks, options)
        {
            return Ok(dataset);
        }
    }
    Ok(Dataset::of_arrays("HDF5", listing.variables))
}

fn open_archive(bytes: Bytes, options: &Options) -> Result<Dataset> {
    let archive = ZipArchive::new(Cursor::new(bytes.clone())).map_err(DataError::damaged)?;
    if let Some(workbook) = Workbook::in_archive(bytes, &archive)? {
        workbook::open(workbook, options)
    } else if archive.is_empty() || archive.file_names_raw().any(|name| name.ends_with(b".npy")) {
        npy::open_archive(archive, options)
    } else {
        Err(DataError::unsupported("a zip archive that is neither a workbook nor NPZ", "unpack it"))
    }
}
