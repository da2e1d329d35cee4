//! What a caller may say about a file, and the limits on any file.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::{IngestError, Report, Result};

/// How to read a file. Whatever is left out is detected.
#[derive(Clone, Debug, Default, Deserialize, IntoParams, clap::Args)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
#[group(id = "input")]
pub struct Options {
    /// The file's format: edges, adjacency, baskets, matrix, mtx, pajek, graphml, json, parquet or xlsx.
    #[arg(long)]
    #[param(inline)]
    pub format: Option<Format>,
    /// The column of left ids, by name or 1-based number.
    #[arg(long, value_name = "COLUMN")]
    pub left: Option<String>,
    /// The column of right ids, by name or 1-based number.
    #[arg(long, value_name = "COLUMN")]
    pub right: Option<String>,
    /// The column of event times, by name or 1-based number; `none` reads no times.
    #[arg(long, value_name = "COLUMN")]
    pub time: Option<String>,
    /// Whether the first row names the columns.
    #[arg(long)]
    pub header: Option<bool>,
    /// What separates columns: comma, tab, semicolon, pipe, space, or one punctuation mark.
    #[arg(long)]
    #[param(value_type = Option<String>)]
    pub delimiter: Option<Delimiter>,
    /// The text encoding, such as utf-8, utf-16le, windows-1252 or shift_jis.
    #[arg(long)]
    #[param(value_type = Option<String>)]
    pub encoding: Option<Encoding>,
    /// What a bad row does: fail (the default) refuses the file, skip leaves the row out.
    #[arg(long)]
    #[param(inline)]
    pub on_error: Option<OnError>,
    /// How to read a date such as 01/02/03: dmy, mdy or ymd.
    #[arg(long)]
    #[param(inline)]
    pub date_order: Option<DateOrder>,
    /// How many lines stand above the table and its header.
    #[arg(long, value_name = "LINES")]
    pub skip_lines: Option<u32>,
    /// The sheet of a workbook, by name or 1-based number.
    #[arg(long)]
    pub sheet: Option<String>,
    /// For a change to a graph: how its upload was read. A file that has the same columns is read the same
    /// way, unless the other options say otherwise.
    #[serde(skip)]
    #[arg(skip)]
    #[param(ignore, value_type = Option<String>)]
    pub upload: Option<Report>,
}

/// The layout of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
#[schema(as = InputFormat)]
pub enum Format {
    #[default]
    Edges,
    Adjacency,
    Baskets,
    Matrix,
    Mtx,
    Pajek,
    Graphml,
    Json,
    Parquet,
    Xlsx,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum OnError {
    Fail,
    Skip,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// Gives an enum the same spelling in flags and messages as in query strings.
macro_rules! spelled_as_in_queries {
    ($($name:ty),*) => {$(
        impl FromStr for $name {
            type Err = serde::de::value::Error;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                Self::deserialize(text.into_deserializer())
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                self.serialize(f)
            }
        }
    )*};
}
spelled_as_in_queries!(Format, OnError, DateOrder);

/// An ASCII separator. A space stands for any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Delimiter(pub(super) u8);

impl Delimiter {
    /// Those that are detected, the likeliest to be no part of an id first.
    pub(super) const NAMED: [(&str, u8); 5] =
        [("tab", b'\t'), ("semicolon", b';'), ("comma", b','), ("pipe", b'|'), ("space", b' ')];
}

impl FromStr for Delimiter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match (Self::NAMED.iter().find(|named| named.0 == text), text.as_bytes()) {
            (Some(&(_, mark)), _) => Ok(Self(mark)),
            (_, b"\\t" | b"\t") => Ok(Self(b'\t')),
            (_, &[mark]) if !mark.is_ascii_alphanumeric() && !b"\"\r\n".contains(&mark) => Ok(Self(mark)),
            _ => Err(format!("{text:?} is not comma, tab, semicolon, pipe, space or one punctuation mark")),
        }
    }
}

impl TryFrom<String> for Delimiter {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl fmt::Display for Delimiter {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match Self::NAMED.iter().find(|named| named.1 == self.0) {
            Some((name, _)) => f.write_str(name),
            None => char::from(self.0).fmt(f),
        }
    }
}

/// A text encoding, by any label that browsers know.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Encoding(pub(super) &'static encoding_rs::Encoding);

impl FromStr for Encoding {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = encoding_rs::Encoding::for_label_no_replacement(text.as_bytes());
        known.map(Self).ok_or_else(|| format!("{text:?} is not an encoding such as utf-8 or windows-1252"))
    }
}

impl TryFrom<String> for Encoding {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// Bounds on one file.
#[derive(Clone, Debug)]
pub struct Limits {
    /// The file's size once decompressed.
    pub decompressed_bytes: u64,
    /// One line of text, JSON record or XML element.
    pub line_bytes: usize,
    pub id_bytes: usize,
    /// Levels of JSON or XML.
    pub nesting: usize,
    /// Where zip, xlsx and Parquet files, which cannot be read front to back, wait as unnamed files.
    pub spool_dir: PathBuf,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            decompressed_bytes: 64 << 30,
            line_bytes: 16 << 20,
            id_bytes: 4096,
            nesting: 64,
            spool_dir: std::env::temp_dir(),
        }
    }
}

impl Limits {
    pub(super) fn check_size(&self, bytes: u64) -> Result<()> {
        let most = self.decompressed_bytes;
        within(bytes <= most, || {
            format!("the file is larger than the limit of {most} bytes once decompressed")
        })
    }

    pub(super) fn check_line(&self, line: u64, bytes: usize) -> Result<()> {
        let most = self.line_bytes;
        within(bytes <= most, || {
            format!("line {line} is longer than the limit of {most} bytes, or leaves a quote open")
        })
    }

    pub(super) fn check_nesting(&self, line: u64, depth: usize) -> Result<()> {
        let most = self.nesting;
        within(depth <= most, || format!("line {line} is nested deeper than the limit of {most} levels"))
    }
}

#[inline]
fn within(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(IngestError::TooLarge(message())) }
}
