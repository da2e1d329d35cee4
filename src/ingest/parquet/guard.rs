//! The Parquet library allocates whatever a file's headers claim. These wrappers check each claim
//! before the library sees it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::sync::Arc;

use bytes::Bytes;
use parking_lot::Mutex;
use parquet::basic::Encoding;
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{ChunkReader, Length};
use parquet::schema::types::ColumnDescriptor;

use crate::ingest::IngestError;
use crate::memory::{Budget, Reservation};

/// Writers aim at pages of 1 MiB, and some at a whole column chunk.
const MAX_PAGE_BYTES: u64 = 256 << 20;
const MAX_PAGE_VALUES: u64 = 1 << 24;
/// How much larger the footer, or a dictionary of short strings, is once decoded.
const EXPANSION: usize = 8;
/// The length and magic that end the file.
const TRAILER: u64 = 8;

fn refuse<T>(error: impl Into<IngestError>) -> Result<T> {
    Err(ParquetError::External(Box::new(error.into())))
}

fn damaged<T>(why: &str) -> Result<T> {
    Err(ParquetError::General(why.into()))
}

fn varint(bytes: &mut &[u8]) -> Option<u64> {
    let length = bytes.iter().take(10).position(|byte| *byte < 0x80)? + 1;
    Some(bytes.split_off(..length)?.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7f)))
}

pub struct CheckedFile {
    file: File,
    length: u64,
    /// Room for the largest page or footer so far.
    memory: Mutex<Reservation>,
}

impl CheckedFile {
    pub fn new(file: File, budget: &Arc<Budget>) -> Result<Self, IngestError> {
        let length = file.metadata().map_err(IngestError::Io)?.len();
        Ok(Self { file, length, memory: Mutex::new(budget.nothing()) })
    }

    fn make_room(&self, bytes: u64) -> Result<()> {
        if bytes > MAX_PAGE_BYTES {
            return refuse(IngestError::TooLarge(format!(
                "a Parquet page or footer is larger than the limit of {MAX_PAGE_BYTES} bytes"
            )));
        }
        let mut memory = self.memory.lock();
        let wanted = memory.bytes().max(bytes as usize * EXPANSION);
        memory.resize(wanted).or_else(refuse)
    }
}

impl Length for CheckedFile {
    fn len(&self) -> u64 {
        self.length
    }
}

impl ChunkReader for CheckedFile {
    type T = BufReader<File>;

    /// The library streams only the trailer and page headers. A header is a Thrift struct that opens
    /// with the page's type and unpacked size, each an i32 after the byte 0x15.
    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut reader = self.file.get_read(start)?;
        if start.saturating_add(TRAILER) != self.length {
            let [0x15, _, 0x15, rest @ ..] = reader.fill_buf()? else {
                return damaged("a page has no header");
            };
            self.make_room(varint(&mut &*rest).map_or(u64::MAX, |zigzag| zigzag / 2))?;
        }
        Ok(reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        if start.saturating_add(length as u64) > self.length {
            return damaged("it is shorter than its footer says");
        }
        self.make_room(length as u64)?;
        self.file.get_bytes(start, length)
    }
}

pub struct CheckedPages {
    pages: Box<dyn PageReader>,
    has_levels: bool,
}

impl CheckedPages {
    pub fn new(pages: Box<dyn PageReader>, column: &ColumnDescriptor) -> Self {
        Self { pages, has_levels: column.max_def_level() > 0 }
    }

    /// Whether the counts that the library will allocate for are possible.
    fn is_sound(&self, page: &Page) -> Option<bool> {
        let mut values: &[u8] = match page {
            Page::DictionaryPage { buf, num_values, .. } => {
                return Some(*num_values as usize <= buf.len().max(2));
            }
            _ if !matches!(
                page.encoding(),
                Encoding::DELTA_LENGTH_BYTE_ARRAY | Encoding::DELTA_BYTE_ARRAY
            ) =>
            {
                return Some(true);
            }
            Page::DataPage { buf, def_level_encoding: Encoding::RLE, .. } if self.has_levels => {
                let (length, rest) = buf.split_first_chunk()?;
                rest.get(u32::from_le_bytes(*length) as usize..)?
            }
            Page::DataPage { buf, .. } => Some(buf).filter(|_| !self.has_levels)?,
            Page::DataPageV2 { buf, def_levels_byte_len, rep_levels_byte_len, .. } => {
                buf.get(*def_levels_byte_len as usize + *rep_levels_byte_len as usize..)?
            }
        };
        let runs = if page.encoding() == Encoding::DELTA_BYTE_ARRAY { 2 } else { 1 };
        (0..runs).try_for_each(|_| skip_lengths(&mut values)).map(|()| true)
    }
}

/// Steps over a delta-packed run of lengths, unless it claims too many.
fn skip_lengths(bytes: &mut &[u8]) -> Option<()> {
    let (block, miniblocks, count, _first) = (varint(bytes)?, varint(bytes)?, varint(bytes)?, varint(bytes)?);
    let per_miniblock =
        block.checked_div(miniblocks).filter(|&values| values > 0 && count.max(block) <= MAX_PAGE_VALUES)?;
    let mut remaining = count.saturating_sub(1);
    while remaining > 0 {
        varint(bytes)?;
        for &bits in bytes.split_off(..miniblocks as usize)? {
            if remaining > 0 {
                bytes.split_off(..(u64::from(bits) * per_miniblock / 8) as usize)?;
            }
            remaining = remaining.saturating_sub(per_miniblock);
        }
    }
    Some(())
}

impl Iterator for CheckedPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        match self.pages.get_next_page()? {
            Some(page) if self.is_sound(&page) != Some(true) => {
                damaged("a page claims more values than it can hold")
            }
            page => Ok(page),
        }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}
