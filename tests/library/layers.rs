//! Each module uses only those that are declared before it.

use std::fs;
use std::path::Path;

/// The code in a module's file or folder, without its comments.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return path.read_dir().unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path.with_extension("rs")).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect()
}

#[test]
fn data_flow_one_way() {
    for (folder, root) in [("src", "lib.rs"), ("src/bin/kernlearn", "main.rs")] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
        let root = fs::read_to_string(folder.join(root)).unwrap();
        let declared = |line: &str| {
            Some(line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';')?.to_string())
        };
        let modules: Vec<String> = root.lines().filter_map(declared).collect();
        assert!(modules.len() > 5);
        for (index, module) in modules.iter().enumerate() {
            let code = code(&folder.join(module));
            for later in &modules[index + 1..] {
                assert!(!code.contains(&format!("crate::{later}")), "{module} uses {later}");
            }
        }
    }
}
