//! Problems as responses.

use std::any::Any;

use axum::Json;
use axum::http::header::{CONTENT_TYPE, RETRY_AFTER, WWW_AUTHENTICATE};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};

use crate::service::{Code, Problem};

pub const MEDIA_TYPE: &str = "application/problem+json";

impl IntoResponse for Problem {
    fn into_response(self) -> Response {
        let status = StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
        if status.is_server_error() {
            tracing::error!(code = ?self.code, detail = self.detail, "request failed");
        }
        let advice = match self.code {
            Code::Unauthorized => Some((WWW_AUTHENTICATE, "Bearer")),
            Code::RateLimited => Some((RETRY_AFTER, "1")),
            _ if matches!(self.status, 429 | 503) => Some((RETRY_AFTER, "5")),
            _ => None,
        };
        let mut response = (status, [(CONTENT_TYPE, MEDIA_TYPE)], Json(self)).into_response();
        response.headers_mut().extend(advice.map(|(name, value)| (name, HeaderValue::from_static(value))));
        response
    }
}

pub async fn no_such_route() -> Problem {
    Code::NotFound.because("there is no such route; /docs lists them")
}

pub async fn no_such_method(method: Method) -> Problem {
    Code::MethodNotAllowed
        .because(format!("this route does not take {method}; the Allow header says what it does"))
}

pub fn panicked(_: Box<dyn Any + Send>) -> Response {
    Problem::panicked().into_response()
}
