//! Parquet tables, as rows of cells. The columns are decoded a batch of rows at a time.

use std::io::{BufReader, Seek, SeekFrom};

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::{ByteArray, DataType};
use parquet::errors::ParquetError;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::bytes::{Bytes, Shared};
use super::guard::guarded;
use super::limits;
use super::table::{self, Cell, Row, RowReader};
use super::variables::quoted;
use super::want::{Decimal, Found, Request};
use crate::base::{Error, Result, refuse};
use crate::data::time::{DAY, Stamp, UNIX_EPOCH, written};

const BATCH: usize = 4096;
/// What pandas calls an index that has no name.
const INDEX: &str = "__index_level_0__";

fn damaged(error: ParquetError) -> Error {
    Error::Unreadable(format!(
        "the Parquet file can't be read ({error}); save it again, compressed with snappy or zstd"
    ))
}

pub fn read(
    mut bytes: Box<dyn Bytes>,
    request: Request<'_>,
    notes: &mut Vec<String>,
) -> Result<Vec<Option<Result<Found>>>> {
    let length = bytes.seek(SeekFrom::End(0))?;
    guarded(|| {
        let file =
            SerializedFileReader::new(Chunks { bytes: Shared::new(bytes), length }).map_err(damaged)?;
        let mut rows = Rows::new(file, length)?;
        let found =
            table::read(&mut rows, request.hints.decimal.unwrap_or(Decimal::Unsettled), request, notes)?;
        notes.extend(rows.columns.iter().filter(|column| column.hides_its_days).map(|column| {
            format!(
                "Parquet keeps the times of {} in UTC, so their days and months are those of UTC. If they are local ones, save them without their zone.",
                quoted(column.schema.name())
            )
        }));
        Ok(found)
    })
}

struct Chunks {
    bytes: Shared,
    length: u64,
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Shared>;

    fn get_read(&self, start: u64) -> parquet::errors::Result<Self::T> {
        let mut bytes = self.bytes.clone();
        bytes.seek(SeekFrom::Start(start))?;
        Ok(BufReader::new(bytes))
    }

    fn get_bytes(&self, start: u64, length: usize) -> parquet::errors::Result<bytes::Bytes> {
        if start.saturating_add(length as u64) > self.length {
            return Err(ParquetError::EOF("a page lies past the end of the file".into()));
        }
        let mut buffer = vec![0; length];
        self.bytes.read_at(start, &mut buffer)?;
        Ok(buffer.into())
    }
}

enum Value {
    Null,
    Flag(bool),
    Whole(i64),
    Number(f64),
    /// Days from 1970, and seconds from that midnight.
    Moment(i64, f64),
    Seconds(f64),
    Text(ByteArray),
}

impl Value {
    /// What a stored whole number stands for.
    fn of_whole(stored: i64, schema: &ColumnDescriptor) -> Self {
        let each_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        match (schema.logical_type_ref(), schema.converted_type()) {
            (Some(LogicalType::Timestamp(own)), _) => Self::moment(stored, each_second(&own.unit)),
            (Some(LogicalType::Time(own)), _) => Self::Seconds(stored as f64 / each_second(&own.unit) as f64),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::moment(stored, 1_000),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::moment(stored, 1_000_000),
            (_, ConvertedType::DATE) => Self::Moment(stored, 0.0),
            (_, ConvertedType::DECIMAL) => Self::Number(stored as f64 / 10_f64.powi(schema.type_scale())),
            (_, ConvertedType::UINT_32) => Self::Whole((stored as u32).into()),
            (_, ConvertedType::UINT_64) if stored < 0 => Self::Number(stored as u64 as f64),
            _ => Self::Whole(stored),
        }
    }

    fn moment(ticks: i64, each_second: i64) -> Self {
        let each_day = 86_400 * each_second;
        Self::Moment(ticks.div_euclid(each_day), ticks.rem_euclid(each_day) as f64 / each_second as f64)
    }

    /// Text, or a decimal with its highest byte first.
    fn of_bytes(stored: ByteArray, schema: &ColumnDescriptor) -> Self {
        if schema.converted_type() != ConvertedType::DECIMAL {
            return Self::Text(stored);
        }
        let sign = stored.data().first().map_or(0.0, |&first| -f64::from(first >> 7));
        let whole = stored.data().iter().fold(sign, |whole, &byte| 256.0 * whole + f64::from(byte));
        Self::Number(whole / 10_f64.powi(schema.type_scale()))
    }

    fn number(&self) -> Option<f64> {
        match *self {
            Self::Null => Some(f64::NAN),
            Self::Whole(whole) => Some(whole as f64),
            Self::Number(number) => (!number.is_infinite()).then_some(number),
            _ => None,
        }
    }

    fn add_to(&self, row: &mut Row) {
        match *self {
            Self::Null => row.push(""),
            Self::Flag(flag) => row.push_typed(&flag.to_string(), Some(Cell::Flag(flag))),
            Self::Whole(whole) => row.push_typed(&whole.to_string(), Some(Cell::Number(whole as f64))),
            Self::Number(number) if number.is_nan() => row.push_typed("NaN", Some(Cell::Missing)),
            Self::Number(number) => row.push_typed(&number.to_string(), Some(Cell::Number(number))),
            Self::Moment(days, seconds) => {
                let day = i32::try_from(days.saturating_add(UNIX_EPOCH.into())).unwrap_or(i32::MAX);
                let cell = Stamp::on_day(day, seconds).map_or(Cell::Fault, Cell::Date);
                row.push_typed(&written(day, seconds), Some(cell));
            }
            Self::Seconds(seconds) => {
                row.push_typed(&seconds.to_string(), Some(Cell::Elapsed(seconds / DAY)))
            }
            Self::Text(ref text) => row.push(&String::from_utf8_lossy(text.data())),
        }
    }
}

struct Column {
    /// Its place in the file.
    index: usize,
    schema: ColumnDescPtr,
    /// In the present group of rows.
    reader: Option<ColumnReader>,
    batch: Vec<Value>,
    /// Whether it holds a time a day or fewer, which may be midnights of a zone that the file doesn't apply.
    hides_its_days: bool,
}

impl Column {
    fn read_batch(&mut self) -> Result<()> {
        fn decode<T: DataType>(
            reader: &mut ColumnReaderImpl<T>,
            present: i16,
            value: impl Fn(T::T) -> Value,
        ) -> Result<Vec<Value>> {
            let (mut levels, mut stored) = (Vec::new(), Vec::new());
            let (rows, ..) =
                reader.read_records(BATCH, Some(&mut levels), None, &mut stored).map_err(damaged)?;
            let mut values = stored.into_iter().map(value);
            let is_present = |row: usize| levels.get(row).is_none_or(|&level| level == present);
            Ok((0..rows)
                .map(|row| is_present(row).then(|| values.next()).flatten().unwrap_or(Value::Null))
                .collect())
        }
        let (schema, present) = (&*self.schema, self.schema.max_def_level());
        self.batch = match &mut self.reader {
            None => Ok(Vec::new()),
            Some(ColumnReader::BoolColumnReader(own)) => decode(own, present, Value::Flag),
            Some(ColumnReader::Int32ColumnReader(own)) => {
                decode(own, present, |it| Value::of_whole(it.into(), schema))
            }
            Some(ColumnReader::Int64ColumnReader(own)) => {
                decode(own, present, |it| Value::of_whole(it, schema))
            }
            Some(ColumnReader::Int96ColumnReader(own)) => {
                decode(own, present, |it| Value::moment(it.to_micros(), 1_000_000))
            }
            Some(ColumnReader::FloatColumnReader(own)) => decode(own, present, |it| Value::Number(it.into())),
            Some(ColumnReader::DoubleColumnReader(own)) => decode(own, present, Value::Number),
            Some(ColumnReader::ByteArrayColumnReader(own)) => {
                decode(own, present, |it| Value::of_bytes(it, schema))
            }
            Some(ColumnReader::FixedLenByteArrayColumnReader(own)) => {
                decode(own, present, |it| Value::of_bytes(it.into(), schema))
            }
        }?;
        let has_zone = matches!(schema.logical_type_ref(), Some(LogicalType::Timestamp(own)) if own.is_adjusted_to_u_t_c);
        if let [Value::Moment(first, hour), Value::Moment(second, _), ..] = self.batch[..] {
            self.hides_its_days |= has_zone && first != second && hour != 0.0;
        }
        Ok(())
    }
}

struct Rows {
    file: SerializedFileReader<Chunks>,
    columns: Vec<Column>,
    next_group: usize,
    /// The next row's place in the batch.
    next: usize,
    /// The rows that were handed out, with the header.
    number: u64,
}

impl Rows {
    fn new(file: SerializedFileReader<Chunks>, length: u64) -> Result<Self> {
        let metadata = file.metadata();
        let all = metadata.file_metadata().schema_descr().columns();
        let chunks = metadata.row_groups().iter().flat_map(|group| group.columns());
        let sizes = chunks.map(|chunk| {
            (chunk.uncompressed_size() as u64).max((chunk.num_values() as u64).saturating_mul(8))
        });
        limits::check_expansion(length, sizes.fold(0, u64::saturating_add))?;
        // Lists have no place in a row of cells.
        let mut columns: Vec<Column> = (all.iter().cloned().enumerate())
            .filter(|(_, schema)| schema.max_rep_level() == 0)
            .map(|(index, schema)| Column {
                index,
                schema,
                reader: None,
                batch: Vec::new(),
                hides_its_days: false,
            })
            .collect();
        if columns.is_empty() {
            refuse!("it has no column of single values; save one value in each cell");
        }
        columns.sort_by_key(|column| column.schema.name() != INDEX);
        Ok(Self { file, columns, next_group: 0, next: 0, number: 0 })
    }

    /// Whether a row is at hand.
    fn fill(&mut self) -> Result<bool> {
        while self.next == self.columns[0].batch.len() {
            self.next = 0;
            self.columns.iter_mut().try_for_each(Column::read_batch)?;
            let rows = self.columns[0].batch.len();
            if self.columns.iter().any(|column| column.batch.len() != rows) {
                refuse!("its columns differ in length, so it is damaged; save it again");
            } else if rows > 0 {
                break;
            } else if self.next_group == self.file.num_row_groups() {
                return Ok(false);
            }
            let group = self.file.get_row_group(self.next_group).map_err(damaged)?;
            for column in &mut self.columns {
                column.reader = Some(group.get_column_reader(column.index).map_err(damaged)?);
            }
            self.next_group += 1;
        }
        Ok(true)
    }
}

impl RowReader for Rows {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        row.start(self.number + 1);
        if self.number == 0 {
            for name in self.columns.iter().map(|column| column.schema.path().string()) {
                row.push_typed(if name == INDEX { "index" } else { &name }, Some(Cell::Text));
            }
        } else if self.fill()? {
            self.columns.iter().for_each(|column| column.batch[self.next].add_to(row));
            self.next += 1;
        } else {
            return Ok(false);
        }
        self.number += 1;
        Ok(true)
    }

    fn is_grid(&self) -> bool {
        true
    }

    fn plain_rows(&mut self, _width: usize, columns: &[usize]) -> Result<Vec<Vec<f64>>> {
        if columns.is_empty() || !self.fill()? {
            return Ok(Vec::new());
        }
        let is_plain =
            |&row: &usize| columns.iter().all(|&at| self.columns[at].batch[row].number().is_some());
        let count = (self.next..self.columns[0].batch.len()).take_while(is_plain).count();
        let numbers = |&at: &usize| {
            self.columns[at].batch[self.next..][..count].iter().filter_map(Value::number).collect()
        };
        let values = columns.iter().map(numbers).collect();
        self.next += count;
        self.number += count as u64;
        Ok(values)
    }
}
