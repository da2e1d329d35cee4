//! A window of decoded text that slides over a stream of bytes.

use std::io::{self, BufRead, Read};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::error::malformed;
use super::{Limits, Report, Result, Sink};
use crate::memory::Reservation;

/// Stands for bytes that are not text in the file's encoding. They only matter inside an id.
pub const UNDECODABLE: char = '\x1a';

/// Bytes read at once; small enough to be parsed while still in the CPU's cache.
const BLOCK: usize = 64 << 10;
/// A long line is held again as bytes, as a row, and as that row's cell bounds.
const COPIES_OF_A_LINE: usize = 12;

pub struct Text<'a> {
    input: &'a mut dyn Read,
    pub limits: &'a Limits,
    decoder: Decoder,
    /// True while nothing has named the encoding and every byte was ASCII.
    undecided: bool,
    guessed: bool,
    bytes: Vec<u8>,
    window: String,
    position: usize,
    ended: bool,
    /// The line on which `rest` starts.
    pub line: u64,
    memory: Reservation,
}

impl<'a> Text<'a> {
    pub fn open<'s: 'a>(input: &'a mut dyn Read, sink: &Sink<'s>) -> Result<Self> {
        let mut bytes = Vec::new();
        input.take(BLOCK as u64).read_to_end(&mut bytes)?;
        if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
            return Err(malformed!("the file is UTF-32; save it as UTF-8"));
        }
        let named = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
        let named =
            named.or(sink.options.encoding.map(|encoding| encoding.0)).or_else(|| evident_encoding(&bytes));
        let is_control = |byte: &&u8| matches!(byte, 2..=8 | 0x0e..=0x19);
        if named.is_none() && bytes.iter().filter(is_control).count() > 4 + bytes.len() / 50 {
            return Err(malformed!("the file is neither text nor gzip, zstd, zip, xlsx or Parquet"));
        }
        let mut text = Self {
            input,
            limits: sink.limits,
            decoder: named.unwrap_or(UTF_8).new_decoder_with_bom_removal(),
            undecided: named.is_none(),
            guessed: false,
            ended: bytes.len() < BLOCK,
            bytes,
            window: String::new(),
            position: 0,
            line: 1,
            memory: sink.budget.nothing(),
        };
        text.decode()?;
        Ok(text)
    }

    /// The decoded text that has not been consumed.
    #[inline]
    pub fn rest(&self) -> &str {
        &self.window[self.position..]
    }

    /// Whether `rest` is all that is left.
    pub fn ended(&self) -> bool {
        self.ended
    }

    /// Enough of what is left to tell what it is.
    pub fn sample(&mut self) -> Result<&str> {
        if self.rest().len() < BLOCK / 2 {
            self.fill()?;
        }
        Ok(self.rest())
    }

    /// Consumes text whose line breaks the caller has counted.
    #[inline]
    pub fn advance_lines(&mut self, bytes: usize, lines: u64) {
        self.position += bytes;
        self.line += lines;
    }

    pub fn advance(&mut self, bytes: usize) {
        let consumed = &self.window.as_bytes()[self.position..][..bytes];
        self.advance_lines(bytes, memchr::memchr_iter(b'\n', consumed).count() as u64);
    }

    /// False at the end of the text.
    pub fn skip_line(&mut self) -> Result<bool> {
        loop {
            match line_end(self.rest().as_bytes(), 0, self.ended) {
                Some((_, 0)) => return Ok(false),
                Some((_, next)) => break self.advance_lines(next, 1),
                None => self.extend()?,
            };
        }
        Ok(true)
    }

    /// Makes `rest` longer because it holds less than one line or record. False at the end of the text.
    pub fn extend(&mut self) -> Result<bool> {
        self.limits.check_line(self.line, self.rest().len())?;
        self.fill()
    }

    fn fill(&mut self) -> Result<bool> {
        if self.ended {
            return Ok(false);
        }
        self.window.drain(..std::mem::take(&mut self.position));
        // Doubling keeps the repeated scans of a long line linear in all.
        let wanted = BLOCK.max(self.window.len());
        self.memory.resize(self.memory.bytes().max(self.window.len() * 2 * COPIES_OF_A_LINE))?;
        self.ended = self.input.take(wanted as u64).read_to_end(&mut self.bytes)? < wanted;
        self.decode().map(|()| true)
    }

    fn decode(&mut self) -> Result<()> {
        if self.undecided && !self.bytes.is_ascii() {
            self.decide()?;
        }
        let mut bytes = self.bytes.as_slice();
        loop {
            self.window.reserve(bytes.len() + 16);
            let (outcome, read) =
                self.decoder.decode_to_string_without_replacement(bytes, &mut self.window, self.ended);
            bytes = &bytes[read..];
            match outcome {
                DecoderResult::InputEmpty => break,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => self.window.push(UNDECODABLE),
            }
        }
        self.bytes.clear();
        Ok(())
    }

    /// Takes the first bytes beyond ASCII for UTF-8 unless most of them are not.
    fn decide(&mut self) -> Result<()> {
        if !self.ended {
            self.ended = self.input.take(BLOCK as u64).read_to_end(&mut self.bytes)? < BLOCK;
        }
        self.undecided = false;
        let (mut valid, mut invalid) = (0, 0);
        for chunk in self.bytes.utf8_chunks() {
            valid += chunk.valid().chars().filter(|letter| !letter.is_ascii()).count();
            invalid += chunk.invalid().len();
        }
        if invalid > valid {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(&self.bytes, self.ended);
            self.decoder = detector.guess(None, Utf8Detection::Deny).new_decoder_without_bom_handling();
            self.guessed = true;
        }
        Ok(())
    }

    pub fn describe(&self, report: &mut Report) {
        let name = self.decoder.encoding().name().to_lowercase();
        if self.guessed {
            report.notes.push(format!(
                "the file is not UTF-8 and was read as {name}; if ids look wrong, set `encoding`"
            ));
        }
        report.encoding = Some(name);
    }
}

/// UTF-16 without its mark, or what an XML declaration names.
fn evident_encoding(head: &[u8]) -> Option<&'static Encoding> {
    let zeros = |parity: usize| head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > head.len() / 8 + even * 4 => Some(UTF_16LE),
        (even, odd) if even > head.len() / 8 + odd * 4 => Some(UTF_16BE),
        _ => {
            let declaration = head.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
            let after = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
            Encoding::for_label(after.split(|byte| b"\"'".contains(byte)).nth(1)?)
                .map(Encoding::output_encoding)
        }
    }
}

/// Where the line around `from` stops and the next starts, if `text` shows it. Lines end in LF, CRLF or CR.
#[inline]
pub fn line_end(text: &[u8], from: usize, ended: bool) -> Option<(usize, usize)> {
    let Some(end) = memchr::memchr2(b'\n', b'\r', &text[from..]).map(|length| from + length) else {
        return ended.then_some((text.len(), text.len()));
    };
    match text[end..] {
        [b'\r', b'\n', ..] => Some((end, end + 2)),
        [b'\r'] if !ended => None,
        _ => Some((end, end + 1)),
    }
}

impl Read for Text<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.fill_buf()?.read(buffer)?;
        self.advance(read);
        Ok(read)
    }
}

impl BufRead for Text<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while self.position == self.window.len() && self.fill().map_err(io::Error::other)? {}
        Ok(&self.window.as_bytes()[self.position..])
    }

    fn consume(&mut self, bytes: usize) {
        self.advance(bytes);
    }
}
