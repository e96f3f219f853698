//! The manual's code is the examples' code, its commands run, and its links lead somewhere.

use std::path::PathBuf;

use crate::support::*;

fn texts(folder: &str, extension: &str) -> Vec<(PathBuf, String)> {
    let paths = project(folder).read_dir().unwrap().map(|entry| entry.unwrap().path());
    let read = |path: PathBuf| (path.clone(), std::fs::read_to_string(path).unwrap());
    paths.filter(|path| path.extension().is_some_and(|it| it == extension)).map(read).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    [texts("", "md"), texts("docs", "md"), texts("docs/examples", "md")].concat()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .collect()
}

#[test]
fn each_rust_snippet_is_an_excerpt_of_an_example() {
    let flat = |code: &str| code.split_whitespace().collect::<Vec<_>>().join(" ");
    let examples: Vec<String> = texts("examples", "rs").iter().map(|(_, code)| flat(code)).collect();
    for (path, page) in pages() {
        for passage in blocks(&page, "rust").into_iter().flat_map(|block| block.split("\n\n")) {
            assert!(
                examples.iter().any(|example| example.contains(&flat(passage))),
                "{}: {passage}",
                path.display()
            );
        }
    }
}

#[test]
#[cfg(unix)]
fn each_command_runs() {
    // Builds and the full experiments take minutes, so other tests and CI stand for them.
    let is_quick = |block: &&str| {
        !["cargo ", "pip ", "benches/", ".ci/", "fuzz/", "kernlearn experiment"]
            .iter()
            .any(|slow| block.contains(slow))
    };
    for (path, page) in pages() {
        let desk = Desk::new();
        std::os::unix::fs::symlink(project("examples"), desk.path("examples")).unwrap();
        let output = desk.shell(&blocks(&page, "sh").into_iter().filter(is_quick).collect::<String>());
        assert!(output.status.success(), "{}: {}", path.display(), String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn each_link_leads_to_a_file() {
    for (path, page) in pages() {
        // An escaped bracket belongs to a formula.
        let page = page.replace("\\](", "");
        let targets = page.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.starts_with("http")) {
            assert!(path.parent().unwrap().join(target).exists(), "{}: {target}", path.display());
        }
    }
}
