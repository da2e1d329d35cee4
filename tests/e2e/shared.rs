//! Public graphs with known answers, kept beside the repository.

use std::collections::HashSet;
use std::fs;
use std::io::Write;
use std::path::Path;

use crate::harness::Server;

#[test]
fn every_known_biclique_count_comes_out_right_over_http() {
    let data = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data");
    // Straight to standard error, since the test runner hides what `eprintln!` prints.
    let skip = |why| writeln!(std::io::stderr(), "skipped the known biclique counts: {why}").unwrap();
    let Ok(table) = fs::read_to_string(data.join("bicliques.tsv")) else {
        return skip("../shared is absent");
    };
    if cfg!(debug_assertions) {
        return skip("they need --release");
    }
    let (server, mut uploaded) = (Server::start(&[]), HashSet::new());
    for row in table.lines().skip(1) {
        let [graph, p, q, count, ..] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("a short row: {row}")
        };
        if uploaded.insert(graph) {
            server.upload(graph, fs::read(data.join(format!("{graph}.tsv.gz"))).unwrap());
        }
        assert_eq!(server.count(graph, p.parse().unwrap(), q.parse().unwrap()), count, "{graph} ({p},{q})");
    }
    assert!(!uploaded.is_empty());
}
