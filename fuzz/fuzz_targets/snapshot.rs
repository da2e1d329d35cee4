//! Any bytes under a right checksum are refused, or give a graph that can be saved and read again.

#![no_main]

use bimotif_fuzz::memory::Budget;
use bimotif_fuzz::{contents, snapshot};

libfuzzer_sys::fuzz_target!(|body: &[u8]| {
    let read = |file: &[u8]| snapshot::read(file, file.len() as u64, &Budget::unlimited());
    let mut sum = flate2::Crc::new();
    sum.update(body);
    if let Ok(graph) = read(&[body, &sum.sum().to_le_bytes()].concat()) {
        let mut file = Vec::new();
        snapshot::write(&graph, &mut file).unwrap();
        assert_eq!(contents(&read(&file).unwrap()), contents(&graph));
    }
});
