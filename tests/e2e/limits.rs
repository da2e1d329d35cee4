//! Past each limit comes a refusal, and the server carries on.

use std::io::Write;

use serde_json::json;

use crate::harness::{Server, eventually, status_line};
use crate::inputs::{complete, endless, stocked};

const UPLOAD: &str = "PUT /v1/graphs/g HTTP/1.1\r\nHost: localhost\r\n";

#[test]
fn a_body_is_capped_as_claimed_as_streamed_and_as_decompressed() {
    let server = Server::start(&["--max-upload-size", "10KiB", "--max-decompressed-size", "20KiB"]);
    server.send("PUT /v1/graphs/g", complete(500, 500)).problem(413, "too_large");
    let rows = complete(42, 42);
    let streamed =
        server.raw(&format!("{UPLOAD}Transfer-Encoding: chunked\r\n\r\n{:x}\r\n{rows}\r\n", rows.len()));
    assert!(status_line(streamed).starts_with("HTTP/1.1 413"));
    let bomb = zstd::encode_all("a,b\n".repeat(100_000).as_bytes(), 1).unwrap();
    server.send("PUT /v1/graphs/g", bomb).problem(413, "too_large");
    server.send("POST /v1/jobs", " ".repeat(5 << 20)).problem(413, "too_large");
    server.upload("g", complete(9, 9));
}

#[test]
fn the_queue_and_the_streams_are_bounded() {
    let server = stocked(&["--threads=1", "--max-running-jobs=1", "--max-queued-jobs=1", "--max-streams=1"]);
    let running = server.submit(&endless(json!({})));
    let mut events = server.events(&running, &[]);
    events.find(|event| event.data["state"] == "running").unwrap();
    server.submit(&endless(json!({})));
    server.send("POST /v1/jobs", endless(json!({})).to_string()).problem(429, "queue_full");
    server.get(&format!("{running}/events")).problem(429, "too_many_streams");
    server.get(&format!("{running}?wait=1")).problem(429, "too_many_streams");
    server.get(&running).ok();
    drop(events);
    eventually(|| server.metric("bimotif_open_streams") == 0.0);
}

#[test]
fn uploads_at_once_are_bounded() {
    let server = Server::start(&["--max-uploads", "1"]);
    let mut slow = server.raw(&format!("{UPLOAD}Content-Length: 4\r\nExpect: 100-continue\r\n\r\n"));
    assert_eq!(status_line(&slow), "HTTP/1.1 100 Continue");
    server.send("PUT /v1/graphs/h", "a,b\n").problem(429, "too_many_uploads");
    server.send("POST /v1/jobs", " ".repeat(1 << 20)).problem(429, "too_many_uploads");
    server.send("POST /v1/jobs", "{}").problem(422, "invalid_request");
    slow.write_all(b"a,b\n").unwrap();
    assert_eq!(status_line(slow), "HTTP/1.1 201 Created");
    server.upload("h", "a,b\n");
}

#[test]
fn the_request_rate_is_bounded_but_probes_are_answered() {
    let server = Server::start(&["--max-request-rate", "2"]);
    (0..500)
        .map(|_| server.get("/v1/graphs"))
        .find(|reply| reply.status != 200)
        .unwrap()
        .problem(429, "rate_limited");
    server.get("/healthz").ok();
    eventually(|| server.get("/v1/graphs").status == 200);
}

#[test]
fn a_jobs_rows_are_bounded() {
    let server = stocked(&["--max-rows-size", "1KiB"]);
    let job = server.wait(&server.submit(&json!({"graph": "small", "kind": "list", "p": 2, "q": 2})));
    assert_eq!(job["error"]["code"], "too_large");
}

#[test]
fn idle_graphs_make_room_and_load_again_and_what_cannot_fit_is_refused() {
    const BUDGET: f64 = 16e6;
    let server = Server::start(&["--memory", "16MB", "--threads", "1"]);
    let file = |users: u32| -> String { (0..users).map(|user| format!("u{user:0>2000},tea\n")).collect() };
    let sizes =
        (0..18).map(|graph| server.upload(&format!("g{graph}"), file(500))["memory_bytes"].as_f64().unwrap());
    assert!(sizes.sum::<f64>() > BUDGET && server.metric("bimotif_graph_resident_bytes") < BUDGET);
    assert_eq!(server.count("g0", 1, 1), "500");
    eventually(|| server.send("PUT /v1/graphs/huge", file(9000)).status != 503);
    let problem = server.send("PUT /v1/graphs/huge", file(9000)).problem(422, "over_budget");
    assert!(problem["detail"].as_str().unwrap().contains("16000000"), "{problem}");
    assert_eq!(server.count("g1", 1, 1), "500");
}
