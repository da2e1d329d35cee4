mod machine;
mod request;
pub mod shipment;
pub mod spark;

pub use machine::{Machine, default_memory};
pub use request::parse_request;
