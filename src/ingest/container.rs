//! Unpacks gzip, zstd and zip, known by their first bytes, and hands on what is inside.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use zip::ZipArchive;

use super::error::{listed, malformed};
use super::{Format, IngestError, Limits, Result, Sink, parquet, read_text, xlsx};

/// Enough for a gzip of a zip of a workbook; an archive can contain itself.
const MAX_LAYERS: usize = 3;
/// Room for tens of thousands of entries.
const MAX_ZIP_DIRECTORY: usize = 4 << 20;
/// The window of every zstd level up to 19.
const ZSTD_WINDOW: usize = 8 << 20;

/// Where each unreadable kind of file has its signature, and what to do about it.
const UNREADABLE: [(usize, &[u8], &str); 8] = [
    (4, b"1AY&SY", "bzip2; use gzip, zstd or zip"),
    (0, b"\xfd7zXZ", "xz; use gzip, zstd or zip"),
    (0, b"7z\xbc\xaf", "a 7z archive; use gzip, zstd or zip"),
    (257, b"ustar\0", "a tar archive; send the one file inside it"),
    (257, b"ustar  \0", "a tar archive; send the one file inside it"),
    (0, b"\xd0\xcf\x11\xe0", "an old or encrypted Excel workbook; save it as plain xlsx or CSV"),
    (0, b"%PDF-", "a PDF; export the table as CSV"),
    (0, b"ARROW1\0", "Arrow; save it as Parquet or CSV"),
];

/// Marks the errors of the caller's reader, so that they reach the caller as they were.
struct Caller<R>(R);

impl<R: Read> Read for Caller<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            io::ErrorKind::Interrupted => error,
            _ => io::Error::other(IngestError::Io(error)),
        })
    }
}

/// Fails once more than the limit has come through.
struct Capped<'a> {
    input: &'a mut dyn Read,
    seen: u64,
    limits: &'a Limits,
}

impl Read for Capped<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.input.read(buffer)?;
        self.seen += read as u64;
        self.limits.check_size(self.seen).map(|()| read).map_err(io::Error::other)
    }
}

/// Fails once `left` bytes have been read, from wherever in the file.
struct Metered<'a> {
    file: BufReader<&'a File>,
    left: usize,
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.file.read(buffer)?;
        self.left = self
            .left
            .checked_sub(read)
            .ok_or_else(|| io::Error::other("its directory is missing or over 4 MiB"))?;
        Ok(read)
    }
}

impl Seek for Metered<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

pub fn read(input: impl Read, sink: &mut Sink) -> Result<()> {
    unpack(&mut Caller(input), 0, sink)
}

fn unpack(input: &mut dyn Read, layers: usize, sink: &mut Sink) -> Result<()> {
    if layers > MAX_LAYERS {
        return Err(IngestError::TooLarge(format!("the file is packed more than {MAX_LAYERS} times over")));
    }
    let mut capped = Capped { input, seen: 0, limits: sink.limits };
    let mut head = Vec::new();
    capped.by_ref().take(512).read_to_end(&mut head)?;
    let mut whole = head.as_slice().chain(capped);
    let signed = |(at, signature, _): &&(usize, &[u8], _)| {
        head.get(*at..).is_some_and(|rest| rest.starts_with(signature))
    };
    if let Some((.., kind)) = UNREADABLE.iter().find(signed) {
        return Err(malformed!("the file is {kind}"));
    }
    match head[..] {
        [0x1f, 0x8b, ..] => {
            sink.report.compression.get_or_insert("gzip".into());
            unpack(&mut flate2::read::MultiGzDecoder::new(whole), layers + 1, sink)
        }
        // pzstd opens with a skippable frame.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            sink.report.compression.get_or_insert("zstd".into());
            let _window = sink.budget.reserve(ZSTD_WINDOW)?;
            unpack(&mut zstd::Decoder::new(whole)?, layers + 1, sink)
        }
        [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => {
            unzip(spool(&mut whole, sink.limits)?, layers, sink)
        }
        [b'P', b'A', b'R', b'1', next, ..] if next < b' ' && next != b'\t' => {
            let file = spool(&mut whole, sink.limits)?;
            read_binary(Format::Parquet, sink, |sink| parquet::read(file, sink))
        }
        _ => read_text(&mut whole, sink),
    }
}

fn spool(input: &mut dyn Read, limits: &Limits) -> Result<File> {
    let mut file = tempfile::tempfile_in(&limits.spool_dir).map_err(IngestError::Io)?;
    let mut block = Vec::new();
    while input.take(1 << 18).read_to_end(&mut block)? > 0 {
        file.write_all(&block).map_err(IngestError::Io)?;
        block.clear();
    }
    file.rewind().map_err(IngestError::Io)?;
    Ok(file)
}

fn unzip(file: File, layers: usize, sink: &mut Sink) -> Result<()> {
    let damaged = |error| malformed!("the zip archive cannot be read: {error}");
    // Opening holds the whole directory in memory, so a trial first shows that it is small.
    ZipArchive::new(Metered { file: BufReader::new(&file), left: MAX_ZIP_DIRECTORY }).map_err(damaged)?;
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    if archive.index_for_name("xl/workbook.xml").is_some() {
        return read_binary(Format::Xlsx, sink, |sink| xlsx::read(archive, sink));
    }
    // Folders, and what Finder adds to an archive, are not the user's files.
    let is_file =
        |name: &str| !name.ends_with('/') && !name.starts_with("__MACOSX/") && !name.ends_with(".DS_Store");
    let names = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned());
    let files: Vec<_> = names.enumerate().filter(|(_, name)| is_file(name)).collect();
    let [(index, _)] = files[..] else {
        let names = listed(files.iter().map(|file| &file.1));
        return Err(malformed!(
            "a zip archive must hold one file, and this one holds {} [{names}]",
            files.len()
        ));
    };
    sink.report.compression.get_or_insert("zip".into());
    unpack(&mut archive.by_index(index).map_err(damaged)?, layers + 1, sink)
}

/// The libraries that read these formats panic on some damaged files.
fn read_binary(format: Format, sink: &mut Sink, read: impl FnOnce(&mut Sink) -> Result<()>) -> Result<()> {
    sink.report.format = match sink.options.format {
        None | Some(Format::Edges) => format,
        Some(layout @ (Format::Adjacency | Format::Baskets | Format::Matrix)) => layout,
        Some(named) if named == format => format,
        Some(named) => return Err(malformed!("the file is {format}, not {named}; leave out `format`")),
    };
    catch_unwind(AssertUnwindSafe(|| read(sink)))
        .unwrap_or_else(|_| Err(malformed!("the {format} file is damaged")))
}
