//! One sheet of an Excel workbook, as the rows of a table.

use std::fs::File;
use std::io::{BufReader, Read};

use calamine::{Cell, DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use zip::ZipArchive;

use super::error::{ambiguous, excerpt, listed, malformed};
use super::row::{Row, Rows};
use super::{IngestError, Result, Sink, table};
use crate::memory::Reservation;

type Workbook = Xlsx<BufReader<File>>;

/// Excel's own limit.
const MAX_COLUMNS: u32 = 16_384;
/// Cells can share one long string, so a row can be far larger than its XML.
const MAX_ROW_BYTES: usize = 16 << 20;
/// How much larger strings and styles are in memory than as XML.
const MEMORY_PER_XML_BYTE: usize = 4;

fn damaged(error: impl ToString) -> IngestError {
    malformed!("the xlsx file cannot be read: {}", excerpt(&error.to_string()))
}

pub fn read(mut archive: ZipArchive<BufReader<File>>, sink: &mut Sink) -> Result<()> {
    let _memory = measure(&mut archive, sink)?;
    let mut workbook = Xlsx::new(archive.into_inner()).map_err(damaged)?;
    let name = choose_sheet(&mut workbook, sink)?;
    sink.report.sheet = Some(excerpt(&name));
    let mut cells = workbook.worksheet_cells_reader(&name).map_err(damaged)?;
    let mut sheet = Sheet::new(|| cells.next_cell())?;
    let (skipped, mut row) = (sink.options.skip_lines.unwrap_or(0), Row::default());
    while sheet.ahead.as_ref().is_some_and(|cell| cell.get_position().0 < skipped) && sheet.next(&mut row)? {
        sink.report.header_rows += 1;
    }
    table::read(&mut sheet, sink)
}

/// Inflates every part once, since the sizes that an archive claims prove nothing. Reserves room for what
/// the reader holds at once: a sheet's longest row, and the whole of any other part.
fn measure(archive: &mut ZipArchive<BufReader<File>>, sink: &Sink) -> Result<Reservation> {
    let (mut memory, mut total, mut block) = (sink.budget.nothing(), 0, Vec::new());
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?;
        let is_sheet = part.name_raw().starts_with(b"xl/worksheets/");
        let (before, mut unbroken) = (memory.bytes(), 0);
        while part.by_ref().take(1 << 16).read_to_end(&mut block)? > 0 {
            total += block.len() as u64;
            sink.limits.check_size(total)?;
            let has_row_end = is_sheet && memchr::memmem::find(&block, b"row>").is_some();
            unbroken = if has_row_end { 0 } else { unbroken } + block.len();
            memory.resize(memory.bytes().max(before + unbroken * MEMORY_PER_XML_BYTE))?;
            block.clear();
        }
    }
    Ok(memory)
}

/// The sheet that was asked for, or the only visible one with a table in it.
fn choose_sheet(workbook: &mut Workbook, sink: &Sink) -> Result<String> {
    let names = workbook.sheet_names();
    if let Some(given) = &sink.options.sheet {
        let numbered = || names.get(given.parse::<usize>().ok()?.checked_sub(1)?);
        let found = names.iter().find(|name| name.to_lowercase() == given.to_lowercase()).or_else(numbered);
        return found.cloned().ok_or_else(|| {
            malformed!("`sheet` is {:?}, but the sheets are {}", excerpt(given), listed(&names))
        });
    }
    let mut tables = Vec::new();
    for sheet in workbook.sheets_metadata().to_vec() {
        if sheet.visible == SheetVisible::Visible && sheet.typ == SheetType::WorkSheet {
            let mut cells = workbook.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
            let (mut rows, mut row) = (Sheet::new(|| cells.next_cell())?, Row::default());
            while rows.next(&mut row)? {
                if row.cells().filter(|cell| !cell.is_empty()).count() > 1 {
                    tables.push(sheet.name);
                    break;
                }
            }
        }
    }
    match &tables[..] {
        [] => names.first().cloned().ok_or_else(|| damaged("it has no sheets")),
        [only] => Ok(only.clone()),
        _ => Err(ambiguous!(
            "sheet",
            "the sheets {} all hold tables; pass `sheet` with the name of one",
            listed(&tables)
        )),
    }
}

struct Sheet<'a, F> {
    next_cell: F,
    /// The first cell of the next row.
    ahead: Option<Cell<DataRef<'a>>>,
}

impl<'a, F: FnMut() -> Result<Option<Cell<DataRef<'a>>>, XlsxError>> Sheet<'a, F> {
    fn new(mut next_cell: F) -> Result<Self> {
        Ok(Self { ahead: next_cell().map_err(damaged)?, next_cell })
    }
}

impl<'a, F: FnMut() -> Result<Option<Cell<DataRef<'a>>>, XlsxError>> Rows for Sheet<'a, F> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        let Some((index, _)) = self.ahead.as_ref().map(Cell::get_position) else { return Ok(false) };
        row.start(u64::from(index) + 1, "");
        while let Some(cell) = self.ahead.take_if(|cell| cell.get_position().0 == index) {
            let (_, column) = cell.get_position();
            if column >= MAX_COLUMNS || row.bytes() > MAX_ROW_BYTES {
                return Err(IngestError::TooLarge(format!("row {} of the sheet is too long", row.line)));
            }
            put(cell.get_value(), column as usize, row);
            self.ahead = (self.next_cell)().map_err(damaged)?;
        }
        Ok(true)
    }
}

fn put(value: &DataRef, column: usize, row: &mut Row) {
    match value {
        DataRef::SharedString(text) => row.set(column, text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            row.set(column, text)
        }
        DataRef::Int(number) => row.set(column, number),
        DataRef::Float(number) => row.set(column, number),
        DataRef::Bool(truth) => row.set(column, truth),
        DataRef::DateTime(time) => {
            let (year, month, day, hour, minute, second, milli) = time.to_ymd_hms_milli();
            let date = format!("{year:04}-{month:02}-{day:02}");
            let clock = format!("{hour:02}:{minute:02}:{second:02}.{milli:03}");
            match time.as_f64() {
                ..1.0 => row.set(column, clock),
                days if days.fract() == 0.0 => row.set(column, date),
                _ => row.set(column, format_args!("{date}T{clock}")),
            }
        }
        DataRef::Error(_) | DataRef::Empty => {}
    }
}
