//! A Parquet column's values as text.

use std::vec::IntoIter;

use num_bigint::BigInt;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::schema::types::ColumnDescPtr;

use super::BATCH;
use crate::graph::Timestamp;
use crate::ingest::Result;
use crate::ingest::row::Row;

enum Value {
    Null,
    Integer(i64),
    Float(f64),
    Time(Timestamp),
    Bytes(ByteArray),
}

pub struct Column {
    reader: ColumnReader,
    kind: ColumnDescPtr,
    batch: IntoIter<Value>,
}

impl Column {
    pub fn new(reader: ColumnReader, kind: ColumnDescPtr) -> Self {
        Self { reader, kind, batch: IntoIter::default() }
    }

    /// False at the end of the row group.
    pub fn put_next(&mut self, place: usize, row: &mut Row) -> Result<bool> {
        if self.batch.len() == 0 {
            self.batch = self.next_batch()?.into_iter();
        }
        match self.batch.next() {
            None => return Ok(false),
            Some(Value::Null) => {}
            Some(Value::Float(number)) if number.is_nan() => {}
            Some(Value::Float(number)) => row.set(place, number),
            Some(Value::Time(time)) => row.set(place, time),
            Some(Value::Integer(number)) => self.put_integer(number, place, row),
            Some(Value::Bytes(bytes)) => self.put_bytes(bytes.data(), place, row),
        }
        Ok(true)
    }

    fn next_batch(&mut self) -> Result<Vec<Value>> {
        let present = self.kind.max_def_level();
        match &mut self.reader {
            ColumnReader::BoolColumnReader(reader) => {
                batch(reader, present, |truth| Value::Integer(truth.into()))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                batch(reader, present, |number| Value::Integer(number.into()))
            }
            ColumnReader::Int64ColumnReader(reader) => batch(reader, present, Value::Integer),
            ColumnReader::Int96ColumnReader(reader) => {
                batch(reader, present, |time| Value::Time(Timestamp(time.to_millis())))
            }
            ColumnReader::FloatColumnReader(reader) => {
                batch(reader, present, |number| Value::Float(number.into()))
            }
            ColumnReader::DoubleColumnReader(reader) => batch(reader, present, Value::Float),
            ColumnReader::ByteArrayColumnReader(reader) => batch(reader, present, Value::Bytes),
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                batch(reader, present, |bytes| Value::Bytes(bytes.into()))
            }
        }
    }

    fn put_integer(&self, number: i64, place: usize, row: &mut Row) {
        let millis = |unit: &TimeUnit| {
            number.div_euclid(match unit {
                TimeUnit::MILLIS => 1,
                TimeUnit::MICROS => 1000,
                TimeUnit::NANOS => 1_000_000,
            })
        };
        match (self.kind.logical_type_ref(), self.kind.converted_type()) {
            (Some(LogicalType::Timestamp(time)), _) => row.set(place, Timestamp(millis(&time.unit))),
            (Some(LogicalType::Time(time)), _) => {
                let ms = millis(&time.unit);
                row.set(
                    place,
                    format_args!(
                        "{:02}:{:02}:{:02}.{:03}",
                        ms / 3_600_000,
                        ms / 60_000 % 60,
                        ms / 1000 % 60,
                        ms % 1000
                    ),
                );
            }
            (_, ConvertedType::TIMESTAMP_MILLIS) => row.set(place, Timestamp(number)),
            (_, ConvertedType::TIMESTAMP_MICROS) => row.set(place, Timestamp(number.div_euclid(1000))),
            (_, ConvertedType::DATE) => row.set(place, Timestamp(number.saturating_mul(86_400_000))),
            (_, ConvertedType::UINT_32) => row.set(place, number as u32),
            (_, ConvertedType::UINT_64) => row.set(place, number as u64),
            (_, ConvertedType::DECIMAL) => row.set(place, self.decimal(number.into())),
            _ => row.set(place, number),
        }
    }

    fn put_bytes(&self, bytes: &[u8], place: usize, row: &mut Row) {
        let is_text =
            self.kind.converted_type() == ConvertedType::UTF8 || !bytes.iter().any(|byte| *byte < b' ');
        match (self.kind.logical_type_ref(), str::from_utf8(bytes), bytes.try_into()) {
            (Some(LogicalType::Uuid), _, Ok(uuid)) => row.set(place, uuid::Uuid::from_bytes(uuid)),
            _ if self.kind.converted_type() == ConvertedType::DECIMAL && bytes.len() <= 32 => {
                row.set(place, self.decimal(BigInt::from_signed_bytes_be(bytes)));
            }
            (_, Ok(text), _) if is_text => row.set(place, text),
            _ => row.set(place, bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>()),
        }
    }

    /// Warehouses store whole numbers as decimals, so trailing zeros are dropped.
    fn decimal(&self, unscaled: BigInt) -> String {
        let scale = self.kind.type_scale().clamp(0, 80) as usize;
        let digits = format!("{:0>width$}", unscaled.magnitude().to_string(), width = scale + 1);
        let (whole, fraction) = digits.split_at(digits.len() - scale);
        let sign = if unscaled < BigInt::ZERO { "-" } else { "" };
        format!("{sign}{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').to_owned()
    }
}

/// The next values, null where the definition level is below `present`.
fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    present: i16,
    convert: impl Fn(T::T) -> Value,
) -> Result<Vec<Value>> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (rows, ..) = reader.read_records(BATCH, Some(&mut levels), None, &mut values)?;
    levels.resize(rows, present);
    let mut values = values.into_iter().map(convert);
    Ok(levels
        .iter()
        .map(|&level| if level == present { values.next() } else { None }.unwrap_or(Value::Null))
        .collect())
}
