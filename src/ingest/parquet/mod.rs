//! The plain columns of a Parquet file, as the rows of a table. Lists and maps are left out.

mod guard;
mod values;

use std::fs::File;

use parquet::column::reader::get_column_reader;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};

use super::error::{excerpt, malformed};
use super::row::{Row, Rows};
use super::{IngestError, Limits, Result, Sink, table};
use crate::memory::Reservation;
use guard::{CheckedFile, CheckedPages};
use values::Column;

/// Rows decoded at once.
const BATCH: usize = 1024;
/// A reader holds a column's dictionary and one page, each packed and unpacked; writers keep both near 1 MiB.
const USUAL_COLUMN_BYTES: i64 = 4 << 20;

impl From<ParquetError> for IngestError {
    fn from(error: ParquetError) -> Self {
        let damaged = |error: String| malformed!("the Parquet file cannot be read: {}", excerpt(&error));
        match error {
            ParquetError::External(inner) => {
                inner.downcast().map_or_else(|other| damaged(other.to_string()), |own| *own)
            }
            error if error.to_string().contains("Disabled feature") => {
                damaged("save it with Snappy, zstd, gzip or LZ4 compression".into())
            }
            error => damaged(error.to_string()),
        }
    }
}

struct Groups<'a> {
    file: SerializedFileReader<CheckedFile>,
    /// The file's number and name for each column of the table.
    leaves: Vec<(usize, String)>,
    selected: Vec<usize>,
    next_group: usize,
    /// The open row group's selected columns, each with its place in the table.
    columns: Vec<(usize, Column)>,
    line: u64,
    bytes: u64,
    limits: &'a Limits,
    memory: Reservation,
}

pub fn read(file: File, sink: &mut Sink) -> Result<()> {
    let budget = sink.budget;
    let file = SerializedFileReader::new(CheckedFile::new(file, budget)?)?;
    let schema = file.metadata().file_metadata().schema_descr();
    let plain = schema.columns().iter().enumerate().filter(|(_, column)| column.max_rep_level() == 0);
    let leaves: Vec<_> = plain.map(|(leaf, column)| (leaf, column.path().string())).collect();
    let selected = (0..leaves.len()).collect();
    let (limits, memory) = (sink.limits, budget.nothing());
    table::read(
        &mut Groups {
            file,
            leaves,
            selected,
            next_group: 0,
            columns: Vec::new(),
            line: 0,
            bytes: 0,
            limits,
            memory,
        },
        sink,
    )
}

impl Groups<'_> {
    fn open_next_group(&mut self) -> Result<()> {
        let group = self.file.get_row_group(self.next_group)?;
        self.next_group += 1;
        self.columns.clear();
        self.memory.resize(0)?;
        for &place in &self.selected {
            let leaf = self.leaves[place].0;
            let chunk = group.metadata().column(leaf);
            self.memory.grow(chunk.uncompressed_size().clamp(BATCH as i64, USUAL_COLUMN_BYTES) as usize)?;
            let pages =
                Box::new(CheckedPages::new(group.get_column_page_reader(leaf)?, chunk.column_descr()));
            self.columns.push((
                place,
                Column::new(get_column_reader(chunk.column_descr_ptr(), pages), chunk.column_descr_ptr()),
            ));
        }
        Ok(())
    }
}

impl Rows for Groups<'_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        row.start(self.line + 1, "");
        loop {
            let mut filled = 0;
            for (place, column) in &mut self.columns {
                filled += usize::from(column.put_next(*place, row)?);
                self.limits.check_line(row.line, row.bytes())?;
            }
            match filled {
                0 if self.next_group == self.file.num_row_groups() => return Ok(false),
                0 => self.open_next_group()?,
                _ if filled == self.columns.len() => break,
                _ => return Err(malformed!("the columns of the Parquet file differ in length")),
            }
        }
        self.line += 1;
        // Run lengths can pack any number of rows into a few bytes.
        self.bytes += row.bytes() as u64 + 8;
        self.limits.check_size(self.bytes).map(|()| true)
    }

    fn names(&self) -> Option<Vec<String>> {
        Some(self.leaves.iter().map(|leaf| leaf.1.clone()).collect())
    }

    fn select(&mut self, columns: &[usize]) {
        self.selected.retain(|place| columns.contains(place));
        self.columns.retain(|(place, _)| columns.contains(place));
    }
}
