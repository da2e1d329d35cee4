mod machine;
mod request;

pub use machine::{Machine, default_memory};
pub use request::parse_request;
