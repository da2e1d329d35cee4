//! Files as people save them, and small inputs that have broken other tools, through the CLI.

use std::fs;
use std::path::Path;

use num_bigint::BigUint;
use serde_json::json;
use tempfile::NamedTempFile;

use crate::cli::run;
use crate::inputs::{all_pairs, saved};
use crate::shared::shared;

fn count(file: impl AsRef<Path>, flags: &[&str], p: u32, q: u32) -> String {
    run(file, flags, json!({"p": p, "q": q})).unwrap()["count"].as_str().unwrap().to_owned()
}

#[test]
fn public_files_give_their_known_counts() {
    let Some(folder) = shared("formats") else { return };
    let table = fs::read_to_string(folder.join("README.md")).unwrap();
    let rows = table.lines().map(|line| line.split('|').map(str::trim).collect::<Vec<_>>());
    let rows: Vec<_> = rows.filter(|cells| cells.len() == 8 && folder.join(cells[1]).is_file()).collect();
    assert!(rows.len() >= 13);
    for cells in rows {
        let file = folder.join(cells[1]);
        let flags: &[&str] = match cells[2] {
            form if form.contains("basket") => &["--format", "baskets"],
            form if form.contains("adjacency") => &["--format", "adjacency"],
            _ => &[],
        };
        if !flags.is_empty() {
            let message = run(&file, &[], json!({"p": 2, "q": 2})).unwrap_err();
            assert!(message.contains("baskets") && message.contains("adjacency"), "{message}");
        }
        let listing = NamedTempFile::new().unwrap();
        let with_rows = [flags, &["--rows", listing.path().to_str().unwrap()]].concat();
        let degrees = run(&file, &with_rows, json!({"kind": "local", "p": 1, "q": 1})).unwrap();
        let listing = fs::read_to_string(listing).unwrap();
        let vertices = |side: &str| listing.matches(&format!("\"side\":\"{side}\"")).count().to_string();
        let edges = degrees["count"].as_str().unwrap().to_owned();
        let found = [vertices("left"), vertices("right"), edges, count(&file, flags, 2, 2)];
        assert_eq!(found, [3, 4, 5, 6].map(|column| cells[column].replace(',', "")), "{}", cells[1]);
    }
}

#[test]
fn ids_are_text_and_repeats_count_once() {
    let cases = [
        ("1 1\n1 2\n2 1\n2 2", (2, 2), "1"),
        ("a b\nb a", (1, 1), "2"),
        ("01,x\n001,x\n1,x", (3, 1), "1"),
        ("c1,STORE #12\nc1,STORE #13", (1, 2), "1"),
        ("a,x\na,x\na,y\nb,x\nb,y\nb,y", (2, 2), "1"),
    ];
    for (text, (p, q), wanted) in cases {
        assert_eq!(count(saved(text), &[], p, q), wanted, "{text}");
    }
}

#[test]
fn long_numbers_come_back_digit_for_digit() {
    let file = saved("9007199254740993,x\n9007199254740992,x");
    let result = run(file, &[], json!({"kind": "local", "p": 1, "q": 1, "top": 5})).unwrap().to_string();
    assert!(result.contains("\"9007199254740993\"") && result.contains("\"9007199254740992\""), "{result}");
}

#[test]
fn three_by_three_has_nine_butterflies_and_six_bitriangles() {
    let file = all_pairs(3, 3);
    let local = run(&file, &[], json!({"kind": "local", "p": 2, "q": 2, "top": 3})).unwrap();
    let vertices = ["left", "right"].into_iter().flat_map(|side| local["top"][side].as_array().unwrap());
    let sum: u32 = vertices.map(|vertex| vertex["count"].as_str().unwrap().parse::<u32>().unwrap()).sum();
    assert_eq!((&local["count"], sum), (&json!("9"), 36));
    assert_eq!(run(&file, &[], json!({"kind": "bitriangles"})).unwrap()["count"], "6");
}

#[test]
fn complete_graphs_need_no_enumeration() {
    assert_eq!(count(all_pairs(2, 100_000), &[], 2, 2), "4999950000");
    assert_eq!(count(all_pairs(100_000, 2), &[], 2, 2), "4999950000");
    let listed = run(all_pairs(100, 100), &[], json!({"kind": "list", "p": 100, "q": 100, "limit": 1}));
    assert_eq!(listed.unwrap()["listed"], 1);
    let choices = (1..=30u32).fold(BigUint::from(1u32), |product, k| product * (201 - k) / k);
    assert_eq!(count(all_pairs(200, 200), &[], 30, 30), choices.pow(2).to_string());
}

#[test]
fn a_coefficient_with_no_paths_is_null() {
    let result = run(saved("a,x"), &[], json!({"kind": "clustering"})).unwrap().to_string();
    assert!(result.contains("null") && !result.contains("NaN"), "{result}");
}
