//! Exact (p,q)-biclique counts.
//!
//! A [`Search`] gives each root of an order its subgraph as a bit matrix (`extract`, `root`), runs a
//! recursion on it (`kernel`, or `textbook` for the papers' own settings) and keeps a `tally`.

mod amount;
mod extract;
mod index;
mod kernel;
mod layer;
mod leaf;
mod list;
mod matrix;
#[cfg(test)]
pub mod naive;
mod narrow;
mod need;
mod per_vertex;
mod root;
mod search;
mod strategy;
mod tally;
#[cfg(test)]
mod tests;
mod textbook;
mod wide;

pub use amount::Amount;
pub use index::{CostIndex, Rates};
pub use kernel::Branching;
pub use layer::layer_costs;
pub use list::next_combination;
pub use need::Sizes;
pub use per_vertex::{LocalCounts, local_counts};
pub use root::{Split, is_dense};
pub use search::{Output, Procedure, Search};
pub use textbook::Setting;
pub(super) use {
    extract::{Extractor, Shape},
    matrix::Matrix,
    root::{RootSearch, TUNED},
    tally::{Probe, Tally, Total, Unnamed},
};
