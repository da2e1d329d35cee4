//! Why a file was refused.

use std::io;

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
