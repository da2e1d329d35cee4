//! From a request to a result: validation, planning, cached preprocessing, and the call to the engine.

mod cache;
mod coefficients;
mod context;
mod cycles;
mod error;
mod pairs;
mod request;
mod result;

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

pub use cache::{Cache, CacheEntry, CacheStats};
pub use error::QueryError;
pub use request::*;
pub use result::*;

use crate::engine::Control;
use crate::graph::Graph;

/// A request that has been checked against its graph.
pub struct Query {}

/// Where a job runs and what it may use.
pub struct Setting<'a> {
    pub graph: &'a Arc<Graph>,
    pub cache: &'a Cache,
    /// Already set to the request's threads, priority and deadline.
    pub control: &'a Control,
    /// Takes a [`Row`] a line, as JSON.
    pub rows: &'a mut (dyn Write + Send),
    /// The last checkpoint of an earlier try. One that does not fit the job is ignored.
    pub resume: Option<&'a [u8]>,
    /// How often to hand over a checkpoint, and to whom. Called on compute threads.
    pub checkpoints: Option<(Duration, &'a (dyn Fn(Vec<u8>) + Sync))>,
}

impl Query {
    /// Checks every field but `graph`, and that the vertices named exist.
    pub fn new(_request: &JobRequest, _graph: &Graph) -> Result<Self, QueryError> {
        Ok(Self {})
    }

    /// Equal for queries whose exact results on one graph version are the same. `None` for estimates.
    pub fn reuse_key(&self) -> Option<String> {
        None
    }

    pub fn has_rows(&self) -> bool {
        false
    }

    /// Blocks until the job ends. Call it from a thread outside both the pool and the async runtime.
    pub fn run(&self, _setting: Setting) -> Result<JobResult, QueryError> {
        Err(QueryError::Invalid("this build has no algorithms".into()))
    }
}
