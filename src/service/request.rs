//! Reading a job request from JSON.

use crate::query::{Executor, JobRequest};

#[derive(Debug, thiserror::Error)]
pub enum RequestError {
    #[error(
        r#"the request is not a JSON object ({0}); send one such as {{"graph": "orders", "p": 3, "q": 3}}"#
    )]
    NotJson(String),
    #[error("{0}")]
    Invalid(String),
}

pub fn parse_request(json: &[u8]) -> Result<JobRequest, RequestError> {
    // Serde would read an array as the fields in order.
    if !json.trim_ascii_start().starts_with(b"{") {
        return Err(RequestError::NotJson("it does not start with `{`".into()));
    }
    let mut reader = serde_json::Deserializer::from_slice(json);
    let request: JobRequest =
        serde_path_to_error::deserialize(&mut reader).map_err(|error| match error.inner().is_data() {
            true => RequestError::Invalid(error.to_string()),
            false => RequestError::NotJson(error.inner().to_string()),
        })?;
    reader.end().map_err(|error| RequestError::NotJson(error.to_string()))?;
    if request.executor == Some(Executor::Spark) {
        return Err(RequestError::Invalid("Spark is not configured here; leave out `executor`".into()));
    }
    Ok(request)
}
