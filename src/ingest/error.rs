//! Why a file was refused.

use std::io;

use super::text::UNDECODABLE;
use crate::graph::BuildError;
use crate::memory::OverBudget;

/// Each message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
pub enum IngestError {
    /// `line` counts records in formats that have no lines.
    #[error("line {line}: {reason}: {text:?}; fix it, or leave out bad rows with on_error=skip")]
    BadRow { line: u64, text: String, reason: String },
    /// The file is not what it claims to be, or the options do not fit it.
    #[error("{0}")]
    Malformed(String),
    /// The file has more than one reading, and `parameter` picks one.
    #[error("{detail}")]
    Ambiguous { parameter: &'static str, detail: String },
    /// Past one of the `Limits`.
    #[error("{0}")]
    TooLarge(String),
    #[error(transparent)]
    OverBudget(#[from] OverBudget),
    /// The error of the caller's reader, as it gave it, or of the spool file.
    #[error(transparent)]
    Io(io::Error),
}

impl From<BuildError> for IngestError {
    fn from(error: BuildError) -> Self {
        match error {
            BuildError::TooManyEdges(error) => Self::TooLarge(error.to_string()),
            BuildError::OverBudget(error) => Self::OverBudget(error),
        }
    }
}

/// Our own errors travel through decompressors inside an `io::Error`; any other is the decompressor's.
impl From<io::Error> for IngestError {
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| malformed!("the file is damaged or cut short: {error}"))
    }
}

macro_rules! malformed {
    ($($message:tt)*) => { $crate::ingest::IngestError::Malformed(format!($($message)*)) };
}

macro_rules! ambiguous {
    ($parameter:literal, $($message:tt)*) => {
        $crate::ingest::IngestError::Ambiguous { parameter: $parameter, detail: format!($($message)*) }
    };
}
pub(super) use {ambiguous, malformed};

/// Why a row gave no edges.
pub(super) enum Fault {
    /// The row's own fault, which `on_error=skip` forgives.
    Bad(String),
    Fatal(Box<IngestError>),
}

impl<E: Into<IngestError>> From<E> for Fault {
    fn from(error: E) -> Self {
        Self::Fatal(Box::new(error.into()))
    }
}

macro_rules! bad {
    ($($reason:tt)*) => { $crate::ingest::error::Fault::Bad(format!($($reason)*)) };
}
pub(super) use bad;

/// As much of a file's text as a message should repeat.
pub(super) fn excerpt(text: &str) -> String {
    const CHARS: usize = 120;
    match text.char_indices().nth(CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
    .replace(UNDECODABLE, "\u{fffd}")
}

/// The first few of a file's names, quoted.
pub(super) fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const MOST: usize = 24;
    let shown = |(place, name): (usize, _)| match place {
        MOST => "…".to_owned(),
        _ => format!("{:?}", excerpt(AsRef::<str>::as_ref(&name))),
    };
    names.into_iter().take(MOST + 1).enumerate().map(shown).collect::<Vec<_>>().join(", ")
}
