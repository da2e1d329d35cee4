//! The algorithms. They see the outside through [`Control`] alone.

pub mod binomial;
mod control;
pub mod cycles;
pub mod estimate;
pub mod exact;
pub mod pairs;
mod pool;
pub mod rings;
mod simd;
mod sums;
mod sweep;
pub mod walk;

pub use control::{Cancel, Control, Estimate, Observer, Phase, Stop, Worker};
pub use pool::Pool;
pub use simd::Simd;
pub use sums::Sums;
pub use sweep::{Lane, Ledger, Shard, Sweep, Units};
