//! Estimates of (p,q)-biclique counts.
//!
//! Each biclique belongs to one root, so a sample is a root drawn by weight and then a draw inside its
//! `part` of the graph. A `sampler` makes the table for that: `picks` on a bit matrix by default, or
//! `walks` along a `staircase` for the papers' algorithms. A `survey` weighs every root, a `space` deals
//! out samples, and `moments` turn them into an interval, until `converge` or `batches` ends the job.

mod batches;
mod chance;
mod colouring;
mod converge;
mod live;
mod moments;
mod part;
mod picks;
mod real;
mod sampler;
mod settle;
mod shadow;
mod space;
mod staircase;
mod survey;
#[cfg(test)]
mod tests;
mod walks;

pub use batches::Batches;
pub use colouring::ColourOrder;
pub use converge::{Goal, converge, without_survey};
pub use live::{Live, Outcome};
pub use sampler::{Field, Sampler};
pub use shadow::{hits_needed, refine};
pub use space::Space;
pub use survey::{Shelf, Survey};
