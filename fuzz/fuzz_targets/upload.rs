//! Any file is refused, or gives a graph whose export reads back the same. The last byte picks the options.

#![no_main]

use std::sync::Arc;

use bimotif_fuzz::contents;
use bimotif_fuzz::ingest::export::{Style, chunks};
use bimotif_fuzz::ingest::{Limits, Options, read};
use bimotif_fuzz::memory::Budget;

const QUERIES: [&str; 12] = [
    "",
    "on_error=skip",
    "header=true&on_error=skip",
    "header=false&format=edges",
    "format=matrix&on_error=skip",
    "format=adjacency&on_error=skip",
    "format=baskets&delimiter=space",
    "format=json&on_error=skip",
    "left=2&time=3&date_order=dmy",
    "left=user&right=item",
    "skip_lines=1&encoding=shift_jis",
    "format=mtx&on_error=skip",
];

libfuzzer_sys::fuzz_target!(
    // The default hook aborts even on the panics of Parquet and xlsx libraries that the reader catches.
    init: drop(std::panic::take_hook()),
    |data: &[u8]| {
        let Some((&choice, file)) = data.split_last() else { return };
        let options = serde_urlencoded::from_str(QUERIES[usize::from(choice) % QUERIES.len()]).unwrap();
        let limits = Limits { decompressed_bytes: 1 << 20, ..Limits::default() };
        let budget = Budget::new(64 << 20);
        if let Ok((graph, _)) = read(file, &options, &limits, &budget) {
            let graph = Arc::new(graph);
            let style = if choice % 2 == 0 { Style::Csv } else { Style::Ndjson };
            let export: Vec<u8> = chunks(graph.clone(), style).flatten().collect();
            let (back, _) = read(&export[..], &Options::default(), &Limits::default(), &budget).unwrap();
            assert_eq!(contents(&back), contents(&graph));
        }
        assert_eq!(budget.used(), 0);
    }
);
