//! TIFF images and stacks of them, as one array: the pages first, then rows, columns and colours.

use std::io::Cursor;

use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError};

use crate::array::{Array, Values};
use crate::bytes::{Bytes, guarded};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result};
use crate::limits::{MAX_DEPTH, element_count, room_for, too_large};
use crate::missing::Marks;

const GDAL_NO_DATA: Tag = Tag::Unknown(42_113);
const CONVERSION: &str = "read it with `tifffile.imread` and save it with `numpy.save`";

type Pages = Decoder<Cursor<Bytes>>;

pub(super) fn recognises(bytes: &[u8]) -> bool {
    matches!(bytes, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

pub(super) fn open(bytes: Bytes, stem: &str) -> Result<Dataset> {
    let mut first = decoder(&bytes)?;
    let description = first.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
    let gaps = first.get_tag_ascii_string(GDAL_NO_DATA).ok().and_then(|text| text.trim().parse().ok());
    let (page, mut count) = (page_shape(&mut first)?, 0);
    each_page(first, |decoder| {
        count += 1;
        if page_shape(decoder)? == page { Ok(()) } else { Err(unsupported("a stack whose pages differ in size")) }
    })?;
    let stated = stack_shape(&description, page.len()).unwrap_or(vec![count]);
    if stated.iter().try_fold(1_usize, |all, &length| all.checked_mul(length)) != Some(count) {
        return Err(unsupported("a stack that does not have one page for each of its images"));
    }
    let shape: Vec<usize> = stated.into_iter().filter(|&length| length > 1).chain(page).collect();
    let variable = Variable::new(stem.into(), shape.clone(), move || {
        let mut numbers = room_for(element_count(&shape)?)?;
        guarded(|| each_page(decoder(&bytes)?, |decoder| read_page(decoder, &mut numbers)))?;
        if numbers.len() != shape.iter().product::<usize>() {
            return Err(DataError::damaged("its pages do not have their stated size"));
        }
        Marks { numbers: gaps.into_iter().collect(), ..Marks::default() }.erase(&mut numbers);
        // ImageJ stores signed pixels as unsigned ones with a straight calibration.
        let setting = |key: &str| image_j(&description, key)?.parse::<f64>().ok();
        if let (Some(0.0), Some(offset), Some(scale)) = (setting("cf"), setting("c0"), setting("c1")) {
            numbers.iter_mut().for_each(|number| *number = *number * scale + offset);
        }
        Ok(Array::row_major(&shape, Values::real(numbers)))
    });
    Ok(Dataset::of_arrays("TIFF", vec![variable]))
}

fn unsupported(what: &str) -> DataError {
    DataError::unsupported(what, CONVERSION)
}

fn fault(error: TiffError) -> DataError {
    match error {
        TiffError::UnsupportedError(what) => unsupported(&format!("this kind of TIFF ({what})")),
        TiffError::LimitsExceeded => too_large("a page or a tag of the TIFF is too large".into()),
        other => DataError::damaged(other),
    }
}

fn decoder(bytes: &Bytes) -> Result<Pages> {
    let mut limits = Limits::default();
    limits.decoding_buffer_size = limits.decoding_buffer_size.max(bytes.len());
    Ok(Decoder::new(Cursor::new(bytes.clone())).map_err(fault)?.with_limits(limits))
}

/// Thumbnails are passed over.
fn each_page(mut decoder: Pages, mut visit: impl FnMut(&mut Pages) -> Result<()>) -> Result<()> {
    loop {
        if decoder.find_tag_unsigned::<u32>(Tag::NewSubfileType).map_err(fault)?.unwrap_or(0) & 1 == 0 {
            visit(&mut decoder)?;
        }
        if !decoder.more_images() {
            return Ok(());
        }
        decoder.next_image().map_err(fault)?;
    }
}

fn page_shape(decoder: &mut Pages) -> Result<Vec<usize>> {
    let (width, height) = decoder.dimensions().map_err(fault)?;
    let is_planar = decoder.find_tag_unsigned::<u16>(Tag::PlanarConfiguration).map_err(fault)? == Some(2);
    let colours = match decoder.colortype().map_err(fault)? {
        ColorType::Gray(8 | 16 | 32 | 64) => None,
        ColorType::RGB(8 | 16 | 32 | 64) if !is_planar => Some(3),
        ColorType::RGBA(8 | 16 | 32 | 64) if !is_planar => Some(4),
        _ => return Err(unsupported("a TIFF with packed bits, separate planes or other colours than grey and RGB")),
    };
    Ok([height as usize, width as usize].into_iter().chain(colours).collect())
}

fn read_page(decoder: &mut Pages, into: &mut Vec<f64>) -> Result<()> {
    // The decoder inverts a page whose zero is white, which suits a picture but not a measurement.
    let is_inverted = decoder.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation).map_err(fault)? == Some(0);
    match decoder.read_image().map_err(fault)? {
        DecodingResult::U8(pixels) => {
            into.extend(pixels.into_iter().map(|it| f64::from(if is_inverted { !it } else { it })))
        }
        DecodingResult::U16(pixels) => {
            into.extend(pixels.into_iter().map(|it| f64::from(if is_inverted { !it } else { it })))
        }
        _ if is_inverted => return Err(unsupported("a TIFF of this type whose zero is white")),
        DecodingResult::U32(pixels) => into.extend(pixels.into_iter().map(f64::from)),
        DecodingResult::U64(pixels) => into.extend(pixels.into_iter().map(|pixel| pixel as f64)),
        DecodingResult::I8(pixels) => into.extend(pixels.into_iter().map(f64::from)),
        DecodingResult::I16(pixels) => into.extend(pixels.into_iter().map(f64::from)),
        DecodingResult::I32(pixels) => into.extend(pixels.into_iter().map(f64::from)),
        DecodingResult::I64(pixels) => into.extend(pixels.into_iter().map(|pixel| pixel as f64)),
        DecodingResult::F32(pixels) => into.extend(pixels.into_iter().map(f64::from)),
        DecodingResult::F64(pixels) => into.extend(pixels),
    }
    Ok(())
}

fn image_j<'a>(description: &'a str, key: &str) -> Option<&'a str> {
    description.strip_prefix("ImageJ=")?.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix('='))
}

/// How ImageJ, OME or tifffile say that the pages divide into times, depths and channels, slowest first.
fn stack_shape(description: &str, page_rank: usize) -> Option<Vec<usize>> {
    if let Some(images) = image_j(description, "images") {
        let lengths = ["frames", "slices", "channels"].map(|key| image_j(description, key)?.parse().ok());
        return if lengths == [None; 3] {
            Some(vec![images.parse().ok()?])
        } else {
            Some(lengths.into_iter().flatten().collect())
        };
    }
    if let Some((_, pixels)) = description.split_once("<Pixels ") {
        let attribute = |name: &str| pixels.split_once(&format!("{name}=\""))?.1.split('"').next();
        let axes = attribute("DimensionOrder")?.chars().skip(2).filter(|&axis| axis != 'C' || page_rank == 2);
        let lengths: Vec<usize> =
            axes.take(3).map(|axis| attribute(&format!("Size{axis}"))?.parse().ok()).collect::<Option<_>>()?;
        return Some(lengths.into_iter().rev().collect());
    }
    let settings: serde_json::Value = serde_json::from_str(description).ok()?;
    let mut shape: Vec<usize> = serde_json::from_value(settings.get("shape")?.clone()).ok()?;
    shape.retain(|&length| length != 1);
    shape.truncate(shape.len().checked_sub(page_rank)?);
    // Pages that were appended one by one each describe only themselves. A truncated stack lists only its first page.
    Some(shape).filter(|shape| (2..MAX_DEPTH).contains(&shape.len()) || settings["truncated"] == true)
}
