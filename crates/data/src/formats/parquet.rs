//! Parquet tables, read one column at a time.

use std::rc::Rc;

use bytes::Bytes;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::get_typed_column_reader;
use parquet::data_type::{
    BoolType, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType, Int32Type, Int64Type, Int96Type,
};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use crate::array::{Array, ROWS, Values};
use crate::bytes::guarded;
use crate::bytes::{Kind, Scalar};
use crate::dataset::{Dataset, Variable};
use crate::error::{DataError, Result, quoted};
use crate::limits::{check_bytes, check_variables};
use crate::table::{Decimal, Options, Run};
use crate::time::{DAY, MICROSECOND, MILLISECOND, Reckoning, SECOND};

pub(super) const MAGIC: &[u8] = b"PAR1";
const BATCH_ROWS: usize = 8192;

type Reader = SerializedFileReader<Bytes>;

pub(super) fn open(bytes: Bytes, options: &Options) -> Result<Dataset> {
    let reader = Rc::new(Reader::new(bytes).map_err(DataError::damaged)?);
    let metadata = reader.metadata().file_metadata();
    let rows = usize::try_from(metadata.num_rows()).map_err(DataError::damaged)?;
    let columns = metadata.schema_descr().columns();
    check_variables(columns.len())?;
    let pandas = metadata.key_value_metadata().into_iter().flatten().find(|entry| entry.key == "pandas");
    let pandas: serde_json::Value =
        pandas.and_then(|entry| serde_json::from_str(entry.value.as_ref()?).ok()).unwrap_or_default();
    let options = Rc::new(options.clone());
    let variable = |(index, descriptor): (usize, &std::sync::Arc<ColumnDescriptor>)| {
        let name = descriptor.path().string();
        if descriptor.max_rep_level() > 0 {
            return Variable::unusable(name, "a column of lists");
        }
        let unit = time_unit(descriptor).or_else(|| duration_unit(&pandas, &name));
        let (reader, descriptor, options) = (Rc::clone(&reader), descriptor.clone(), Rc::clone(&options));
        Variable::new(name, vec![rows], move || {
            let column = Column { reader: &reader, descriptor: &descriptor, index, rows };
            Ok(Array::vector(guarded(|| column.values(unit, &options))?).named(&[ROWS]))
        })
    };
    Ok(Dataset::of_columns("Parquet", columns.iter().enumerate().map(variable).collect()))
}

/// The nanoseconds in one count of a column of dates or times.
fn time_unit(descriptor: &ColumnDescriptor) -> Option<i128> {
    match (descriptor.logical_type_ref(), descriptor.converted_type()) {
        (Some(LogicalType::Timestamp(time) | LogicalType::Time(time)), _) if time.unit == TimeUnit::NANOS => Some(1),
        (_, ConvertedType::TIMESTAMP_MICROS | ConvertedType::TIME_MICROS) => Some(MICROSECOND),
        (_, ConvertedType::TIMESTAMP_MILLIS | ConvertedType::TIME_MILLIS) => Some(MILLISECOND),
        (Some(LogicalType::Timestamp(time) | LogicalType::Time(time)), _) => {
            Some(if time.unit == TimeUnit::MICROS { MICROSECOND } else { MILLISECOND })
        }
        (_, ConvertedType::DATE) => Some(DAY),
        _ => None,
    }
}

/// Parquet has no type for durations, so only pandas' own notes tell them from plain integers.
fn duration_unit(pandas: &serde_json::Value, name: &str) -> Option<i128> {
    let column = pandas["columns"].as_array()?.iter().find(|column| column["field_name"] == name)?;
    match column["numpy_type"].as_str()?.strip_prefix("timedelta64")? {
        "[s]" => Some(SECOND),
        "[ms]" => Some(MILLISECOND),
        "[us]" => Some(MICROSECOND),
        _ => Some(1),
    }
}

struct Column<'a> {
    reader: &'a Reader,
    descriptor: &'a ColumnDescriptor,
    index: usize,
    rows: usize,
}

impl Column<'_> {
    fn values(&self, time_unit: Option<i128>, options: &Options) -> Result<Values> {
        let converted = self.descriptor.converted_type();
        let is_decimal = converted == ConvertedType::DECIMAL;
        let scale = if is_decimal { 10_f64.powi(self.descriptor.type_scale()) } else { 1.0 };
        let unsigned = matches!(converted, ConvertedType::UINT_32 | ConvertedType::UINT_64);
        let decimal = |bytes: &[u8]| {
            let sign = if bytes.first().is_some_and(|&byte| byte >= 0x80) { -1 } else { 0 };
            bytes.iter().fold(sign, |sum: i128, &byte| sum << 8 | i128::from(byte)) as f64 / scale
        };
        match (self.descriptor.physical_type(), time_unit) {
            (Type::INT32, Some(unit)) => self.instants::<Int32Type>(|&count| i128::from(count) * unit),
            (Type::INT64, Some(unit)) => self.instants::<Int64Type>(|&count| i128::from(count) * unit),
            (Type::INT96, _) => self.instants::<Int96Type>(|instant| instant.to_nanos().into()),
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
            (Type::BYTE_ARRAY, _) => self.texts(options),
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

    fn instants<T: DataType>(&self, convert: impl Fn(&T::T) -> i128) -> Result<Values> {
        self.read::<T, _>(|value| value.map(&convert)).map(|instants| Values::instants(&instants, Reckoning::Dates))
    }

    /// Dates and complex numbers are often kept as text.
    fn texts(&self, options: &Options) -> Result<Values> {
        let texts = self.read::<ByteArrayType, _>(|value| value.cloned())?;
        let cell = |row: usize| texts[row].as_ref().map_or("", |text| text.as_utf8().unwrap_or("\u{fffd}").trim());
        let place = |row: usize| format!("row {}, column {}", row + 1, quoted(self.descriptor.name()));
        let decimal = options.decimal.or(Some(Decimal::Point));
        Run { len: texts.len(), cell: &cell, place: &place, options, decimal }.parse()
    }

    /// One item a row. `convert` gets `None` for a null.
    fn read<T: DataType, U>(&self, convert: impl Fn(Option<&T::T>) -> U) -> Result<Vec<U>> {
        let expanded =
            self.reader.metadata().row_groups().iter().map(|group| group.column(self.index).uncompressed_size());
        check_bytes("a column", expanded.map(i64::unsigned_abs).fold(0, u64::saturating_add))?;
        let present = self.descriptor.max_def_level();
        let (mut items, mut levels, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for group in 0..self.reader.num_row_groups() {
            let column = self.reader.get_row_group(group).and_then(|group| group.get_column_reader(self.index));
            let mut column = get_typed_column_reader::<T>(column.map_err(DataError::damaged)?);
            while items.len() <= self.rows {
                levels.clear();
                values.clear();
                let (rows, ..) = column
                    .read_records(BATCH_ROWS, Some(&mut levels), None, &mut values)
                    .map_err(DataError::damaged)?;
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
