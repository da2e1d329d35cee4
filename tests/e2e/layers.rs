//! The shape of the source: a module imports only from those before it.

use std::fs;
use std::path::{Path, PathBuf};

const LAYERS: [&str; 9] = ["memory", "graph", "engine", "ingest", "query", "store", "service", "api", "cli"];
/// Earlier layers that one still has no business with.
const APART: [(&str, &str); 3] = [("ingest", "engine"), ("store", "engine"), ("api", "engine")];

fn rust_files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| rust_files(entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(Some(path).filter(|path| path.extension().is_some_and(|end| end == "rs"))),
    }
}

#[test]
fn imports_run_one_way() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (rank, layer) in LAYERS.into_iter().enumerate() {
        let folder = source.join(layer);
        let files = rust_files(if folder.is_dir() { folder } else { folder.with_extension("rs") });
        assert!(!files.is_empty(), "{layer} has no files");
        let apart = APART.iter().filter(|pair| pair.0 == layer).map(|pair| &pair.1);
        for (file, banned) in LAYERS[rank + 1..]
            .iter()
            .chain(apart)
            .flat_map(|banned| files.iter().map(move |file| (file, banned)))
        {
            let text = fs::read_to_string(file).unwrap();
            assert!(!text.contains(&format!("crate::{banned}")), "{} uses {banned}", file.display());
        }
    }
}
