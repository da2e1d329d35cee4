//! From a request to a result: validation, planning, cached preprocessing, and the call to the engine.

mod bicliques;
mod cache;
mod checkpoint;
mod coefficients;
mod context;
mod cycles;
mod error;
mod estimate;
mod estimate_auto;
mod estimate_plan;
#[cfg(test)]
mod estimate_tests;
mod local;
mod pairs;
mod planner;
mod request;
mod result;
mod rings;
mod run;
mod shards;
#[cfg(test)]
mod tests;
mod validate;
mod vertex;

pub use cache::{Cache, CacheEntry};
pub use error::QueryError;
pub use request::*;
pub use result::*;
pub use run::{Query, Setting};
pub use shards::{Assembly, Part, ShardPlan};
