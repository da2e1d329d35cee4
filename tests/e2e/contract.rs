//! The spec, its browser, the metrics and request ids.

use std::path::Path;

use crate::harness::Server;

#[test]
fn the_checked_in_spec_is_the_one_that_is_served() {
    let served = Server::start(&[]).get("/openapi.json").text;
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("openapi/openapi.json");
    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        std::fs::write(&file, &served).unwrap();
    }
    assert!(
        std::fs::read_to_string(file).unwrap() == served,
        "openapi/openapi.json is stale; run `UPDATE_OPENAPI=1 cargo test --test e2e spec` and commit it"
    );
}

#[test]
fn the_docs_page_needs_no_other_site() {
    let server = Server::start(&[]);
    let page = server.get("/docs");
    assert!(page.status == 200 && page.text.contains("swagger-ui") && !page.text.contains("://"));
    assert!(server.get("/docs/swagger-initializer.js").text.contains(r#""validatorUrl": "none""#));
}

#[test]
fn requests_are_counted_by_route_template_and_carry_an_id() {
    let server = Server::start(&[]);
    let reply = server.send_with("GET /v1/graphs/private-name", &[("x-request-id", "trace-7")], "");
    assert!(reply.header("x-request-id") == "trace-7" && server.log().contains("trace-7"));
    server.get("/private-name").problem(404, "not_found");
    let wrong_method = server.send("PUT /v1/jobs", "");
    wrong_method.problem(405, "method_not_allowed");
    assert!(wrong_method.header("allow").contains("POST"));
    let series = r#"bimotif_http_requests_total{method="GET",route="/v1/graphs/{name}",status="404"}"#;
    assert_eq!(server.metric(series), 1.0);
    assert!(!server.get("/metrics").text.contains("private-name"));
}
