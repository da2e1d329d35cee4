//! Reading a job request from JSON.

use std::fmt::Display;

use super::{Code, Problem, Result};
use crate::query::JobRequest;

pub fn parse_request(json: &[u8]) -> Result<JobRequest> {
    // Serde would read an array as the fields in order.
    if !json.trim_ascii_start().starts_with(b"{") {
        return Err(not_json("it does not start with `{`"));
    }
    let mut reader = serde_json::Deserializer::from_slice(json);
    let request: JobRequest =
        serde_path_to_error::deserialize(&mut reader).map_err(|error| match error.inner().is_data() {
            true => Code::InvalidRequest.because(error),
            false => not_json(error.inner()),
        })?;
    reader.end().map_err(not_json)?;
    Ok(request)
}

fn not_json(cause: impl Display) -> Problem {
    const EXAMPLE: &str = r#"{"graph": "orders", "p": 3, "q": 3}"#;
    Code::MalformedBody
        .because(format!("the request is not a JSON object ({cause}); send one such as {EXAMPLE}"))
}
