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
mod need;
mod root;
mod search;
mod strategy;
mod tally;
#[cfg(test)]
mod tests;
mod textbook;

pub use index::CostIndex;
pub use layer::layer_costs;
pub use list::next_combination;
pub use need::Sizes;
pub use root::Split;
pub use search::{LocalCounts, Output, Search, local_counts};
pub use textbook::Setting;
