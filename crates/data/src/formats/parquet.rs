//! Parquet tables, read one column at a time.

use std::rc::Rc;

use crate::bytes::Bytes;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::get_typed_column_reader;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type, Int64Type, Int96Type,
};
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::arrow;
use crate::array::{Array, ROWS, Values};
use crate::bytes::guarded;
use crate::bytes::{Kind, Scalar};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result, quoted};
use crate::limits::{afford, check_bytes, check_variables};
use crate::table::Options;
use crate::time::{DAY, MICROSECOND, MILLISECOND, Reckoning, Tick};

pub(super) const MAGIC: &[u8] = b"PAR1";
const BATCH_ROWS: usize = 8192;

type Reader = SerializedFileReader<Bytes>;

pub(super) fn open(bytes: Bytes, options: &Options) -> Result<Dataset> {
    let reader = Rc::new(Reader::new(bytes).map_err(DataError::damaged)?);
    let metadata = reader.metadata().file_metadata();
    let rows = usize::try_from(metadata.num_rows()).map_err(DataError::damaged)?;
    let columns = metadata.schema_descr().columns();
    check_variables(columns.len())?;
    let note = |key: &str| metadata.key_value_metadata()?.iter().find(|entry| entry.key == key)?.value.as_deref();
    let pandas: serde_json::Value = note("pandas").and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    let durations = note("ARROW:schema").map(arrow::durations).unwrap_or_default();
    let variable = |(index, descriptor): (usize, &std::sync::Arc<ColumnDescriptor>)| {
        let name = descriptor.path().string();
        if descriptor.max_rep_level() > 0 {
            return Variable::unusable(name, "a column of lists");
        }
        let noted = durations.get(&name).map(|&unit| (Tick::Fixed(unit, 1), Reckoning::Durations));
        let noted = noted.or_else(|| pandas_times(&pandas, &name));
        // fastparquet writes a duration as a time of day.
        let times = match (own_times(descriptor), noted) {
            (Some((tick, _)), Some((_, reckoning))) => Some((tick, reckoning)),
            (own, noted) => own.or(noted),
        };
        let is_text =
            descriptor.physical_type() == Type::BYTE_ARRAY && descriptor.converted_type() != ConvertedType::DECIMAL;
        let (reader, descriptor) = (Rc::clone(&reader), descriptor.clone());
        let read = move || {
            let column = Column { reader: &reader, descriptor: &descriptor, index, rows };
            Ok(Array::vector(guarded(|| column.values(times))?).named(&[ROWS]))
        };
        if is_text {
            Variable::of_texts(name, vec![rows], options, read)
        } else {
            Variable::new(name, vec![rows], read)
        }
    };
    Ok(Dataset::of_columns("Parquet", columns.iter().enumerate().map(variable).collect()))
}

fn fault(error: ParquetError) -> DataError {
    match error {
        ParquetError::NYI(what) => {
            DataError::unsupported(format!("a column's encoding ({what})"), "save it with Snappy or Zstandard")
        }
        other => DataError::damaged(other),
    }
}

/// What the integers of a column count, if its type is one of dates or of times of day.
fn own_times(descriptor: &ColumnDescriptor) -> Option<(Tick, Reckoning)> {
    let length = |unit: &TimeUnit| match *unit {
        TimeUnit::MILLIS => MILLISECOND,
        TimeUnit::MICROS => MICROSECOND,
        TimeUnit::NANOS => 1,
    };
    let (unit, reckoning) = match (descriptor.logical_type_ref(), descriptor.converted_type()) {
        (Some(LogicalType::Timestamp(time)), _) => (length(&time.unit), Reckoning::Dates),
        (Some(LogicalType::Time(time)), _) => (length(&time.unit), Reckoning::Clock(DAY)),
        (_, ConvertedType::TIMESTAMP_MICROS) => (MICROSECOND, Reckoning::Dates),
        (_, ConvertedType::TIMESTAMP_MILLIS) => (MILLISECOND, Reckoning::Dates),
        (_, ConvertedType::TIME_MICROS) => (MICROSECOND, Reckoning::Clock(DAY)),
        (_, ConvertedType::TIME_MILLIS) => (MILLISECOND, Reckoning::Clock(DAY)),
        (_, ConvertedType::DATE) => (DAY, Reckoning::Dates),
        _ => return None,
    };
    Some((Tick::Fixed(unit, 1), reckoning))
}

/// Parquet has no type for durations or periods, so only the writer's notes tell them from plain integers.
fn pandas_times(pandas: &serde_json::Value, name: &str) -> Option<(Tick, Reckoning)> {
    let column = pandas["columns"].as_array()?.iter().find(|column| column["field_name"] == name)?;
    match column["numpy_type"].as_str()?.strip_suffix(']')?.split_once('[')? {
        ("timedelta64", unit) => Some((Tick::parse(unit)?, Reckoning::Durations)),
        ("period", frequency) => {
            // A period counts its plain unit, whatever the multiple and the anchor in `5min` or `W-SUN`.
            let unit = match frequency.trim_start_matches(|c: char| c.is_ascii_digit()).split('-').next()? {
                "A" => "Y",
                "H" => "h",
                "T" => "min",
                "S" => "s",
                "L" => "ms",
                unit => unit,
            };
            Some((Tick::parse(unit)?, Reckoning::Dates))
        }
        _ => None,
    }
}

struct Column<'a> {
    reader: &'a Reader,
    descriptor: &'a ColumnDescriptor,
    index: usize,
    rows: usize,
}

impl Column<'_> {
    fn values(&self, times: Option<(Tick, Reckoning)>) -> Result<Values> {
        let converted = self.descriptor.converted_type();
        let is_decimal = converted == ConvertedType::DECIMAL;
        let scale = if is_decimal { 10_f64.powi(self.descriptor.type_scale()) } else { 1.0 };
        let unsigned = matches!(converted, ConvertedType::UINT_32 | ConvertedType::UINT_64);
        let decimal = |bytes: &[u8]| {
            let sign = if bytes.first().is_some_and(|&byte| byte >= 0x80) { -1 } else { 0 };
            bytes.iter().fold(sign, |sum: i128, &byte| sum << 8 | i128::from(byte)) as f64 / scale
        };
        match (self.descriptor.physical_type(), times) {
            (Type::INT32, Some((tick, zero))) => self.instants::<Int32Type>(zero, |&count| tick.instant(count.into())),
            (Type::INT64, Some((tick, zero))) => self.instants::<Int64Type>(zero, |&count| tick.instant(count)),
            (Type::INT96, _) => self.instants::<Int96Type>(Reckoning::Dates, |instant| {
                const JULIAN_DAY_OF_1970: i128 = 2_440_588;
                let [low, high, day] = [0, 1, 2].map(|word| i128::from(instant.data()[word]));
                Some((day - JULIAN_DAY_OF_1970) * DAY + (high << 32 | low))
            }),
            (Type::BOOLEAN, _) => self.numbers::<BoolType>(|&truth| truth.into()),
            (Type::INT32, None) => {
                self.numbers::<Int32Type>(|&n| if unsigned { (n as u32).into() } else { f64::from(n) / scale })
            }
            (Type::INT64, None) => {
                self.numbers::<Int64Type>(|&n| if unsigned { n as u64 as f64 } else { n as f64 / scale })
            }
            (Type::FLOAT, _) => self.numbers::<FloatType>(|&number| number.into()),
            (Type::DOUBLE, _) => self.numbers::<DoubleType>(|&number| number),
            (Type::BYTE_ARRAY, _) if is_decimal => self.numbers::<ByteArrayType>(|bytes| decimal(bytes.data())),
            (Type::BYTE_ARRAY, _) => self.texts(),
            (Type::FIXED_LEN_BYTE_ARRAY, _) if is_decimal => {
                self.numbers::<FixedLenByteArrayType>(|bytes| decimal(bytes.data()))
            }
            (Type::FIXED_LEN_BYTE_ARRAY, _) => match Scalar::new(Kind::Float, 2, false) {
                Some(half) if self.descriptor.logical_type_ref() == Some(&LogicalType::Float16) => {
                    self.numbers::<FixedLenByteArrayType>(|bytes| half.decode(bytes.data()))
                }
                _ => Err(DataError::mapping(
                    format!("column {} holds raw bytes", quoted(self.descriptor.name())),
                    "save it as numbers",
                )),
            },
        }
    }

    fn numbers<T: DataType>(&self, convert: impl Fn(&T::T) -> f64) -> Result<Values> {
        self.read::<T, _>(|value| value.map_or(f64::NAN, &convert)).map(Values::real)
    }

    fn instants<T: DataType>(&self, reckoning: Reckoning, convert: impl Fn(&T::T) -> Option<i128>) -> Result<Values> {
        let instants = self.read::<T, _>(|value| value.and_then(&convert))?;
        Ok(Values::instants(instants.iter().copied(), reckoning))
    }

    fn texts(&self) -> Result<Values> {
        let texts = self.read::<ByteArrayType, _>(|value| value.cloned())?;
        Ok(Values::texts(
            texts.iter().map(|text| text.as_ref().map_or("", |text| text.as_utf8().unwrap_or("\u{fffd}"))),
        ))
    }

    /// One item a row. `convert` gets `None` for a null.
    fn read<T: DataType, U>(&self, convert: impl Fn(Option<&T::T>) -> U) -> Result<Vec<U>> {
        let expanded =
            self.reader.metadata().row_groups().iter().map(|group| group.column(self.index).uncompressed_size());
        let expanded = expanded.map(i64::unsigned_abs).fold(0, u64::saturating_add);
        check_bytes("a column", expanded)?;
        afford(expanded as usize + (self.rows + BATCH_ROWS) * (size_of::<U>() + size_of::<f64>()))?;
        let present = self.descriptor.max_def_level();
        let (mut items, mut levels, mut values) = (Vec::with_capacity(self.rows + BATCH_ROWS), Vec::new(), Vec::new());
        for group in 0..self.reader.num_row_groups() {
            let column = self.reader.get_row_group(group).and_then(|group| group.get_column_reader(self.index));
            let mut column = get_typed_column_reader::<T>(column.map_err(fault)?);
            while items.len() <= self.rows {
                levels.clear();
                values.clear();
                let (rows, ..) =
                    column.read_records(BATCH_ROWS, Some(&mut levels), None, &mut values).map_err(fault)?;
                if rows == 0 {
                    break;
                }
                // A column that cannot be null has no levels.
                levels.resize(rows, present);
                let mut values = values.iter();
                items.extend(levels.iter().map(|&level| convert(if level == present { values.next() } else { None })));
            }
        }
        if items.len() != self.rows {
            return Err(DataError::damaged(format!("a column does not have the table's {} rows", self.rows)));
        }
        Ok(items)
    }
}
