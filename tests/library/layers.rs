//! Each module uses only those that are declared before it, and no files import each other in a circle.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Names = Vec<String>;

/// The files of a crate by their module's path, as words and marks, without comments.
struct Crate(BTreeMap<Names, Names>);

fn tokens(code: &str) -> Names {
    let lines = code
        .lines()
        .take_while(|line| *line != "#[cfg(test)]")
        .filter(|line| !line.trim_start().starts_with("//"));
    let spaced = |letter: char| {
        if letter.is_alphanumeric() || "_§".contains(letter) {
            letter.to_string()
        } else {
            format!(" {letter} ")
        }
    };
    let code: String = lines.collect::<Vec<_>>().join(" ").replace("::", " § ").chars().map(spaced).collect();
    code.split_whitespace().map(String::from).collect()
}

/// The paths of the tree that starts at `at`, such as `a::{b, c::d}`.
fn paths(tokens: &[String], at: &mut usize, mut path: Names) -> Vec<Names> {
    loop {
        *at += 1;
        if tokens[*at - 1] == "{" {
            let mut all = Vec::new();
            while tokens[*at] != "}" {
                all.extend(paths(tokens, at, path.clone()));
                *at += tokens[*at..].iter().take_while(|token| *token != "," && *token != "}").count();
                *at += usize::from(tokens[*at] == ",");
            }
            *at += 1;
            return all;
        }
        path.extend(Some(tokens[*at - 1].clone()).filter(|name| name != "self"));
        if tokens[*at] != "§" {
            return vec![path];
        }
        *at += 1;
    }
}

impl Crate {
    fn read(&mut self, file: &Path, module: Names) {
        let tokens = tokens(&std::fs::read_to_string(file).unwrap());
        for declared in tokens.windows(3).filter(|words| words[0] == "mod" && words[2] == ";") {
            let (own, path) = (file.with_file_name(&declared[1]), [&module[..], &declared[1..2]].concat());
            self.read(&if own.is_dir() { own.join("mod.rs") } else { own.with_extension("rs") }, path);
        }
        self.0.insert(module, tokens);
    }

    /// Each path from the root that a file names.
    fn named(&self, module: &Names) -> Vec<Names> {
        let (tokens, mut at, mut all) = (&self.0[module], 1, Vec::new());
        while at + 1 < tokens.len() {
            let start = match tokens[at].as_str() {
                _ if tokens[at + 1] != "§" || tokens[at - 1] == "§" => None,
                "crate" => Some(Vec::new()),
                "super" => Some(module[..module.len() - 1].to_vec()),
                _ => {
                    Some([&module[..], &tokens[at..=at]].concat()).filter(|child| self.0.contains_key(child))
                }
            };
            at += if start.is_some() { 2 } else { 1 };
            all.extend(start.into_iter().flat_map(|start| paths(tokens, &mut at, start)));
        }
        all
    }

    /// The file that defines what `path` names, through any re-exports.
    fn home(&self, path: &[String]) -> Names {
        let depth = (0..=path.len()).rfind(|&depth| self.0.contains_key(&path[..depth])).unwrap();
        let module = path[..depth].to_vec();
        let is_source =
            |named: &Names| named.last() == path.get(depth) && named[..named.len() - 1] != module[..];
        self.named(&module).into_iter().find(is_source).map_or(module, |source| self.home(&source))
    }

    /// The files whose items a file uses. To only hand an item on is no use of it.
    fn imports(&self, module: &Names) -> BTreeSet<Names> {
        let tokens = &self.0[module];
        let is_used = |path: &Names| {
            let statements = tokens
                .split(|token| token == ";")
                .filter(|words| !words.iter().take(12).any(|word| word == "use" || word == "mod"));
            !self.0.keys().any(|child| child.len() > module.len() && child.starts_with(module))
                || statements.flatten().any(|word| Some(word) == path.last())
        };
        self.named(module)
            .into_iter()
            .filter(is_used)
            .map(|path| self.home(&path))
            .filter(|home| home != module)
            .collect()
    }

    fn faults(&self) -> Vec<String> {
        let imports: BTreeMap<&Names, _> =
            self.0.keys().map(|module| (module, self.imports(module))).collect();
        let declared = |name: &String| {
            self.0[&Vec::new()].windows(2).position(|words| words[0] == "mod" && words[1] == *name)
        };
        let mut faults = Vec::new();
        for (&module, used) in &imports {
            let is_later = |other: &&Names| {
                module.first().zip(other.first()).is_some_and(|(own, other)| declared(other) > declared(own))
            };
            faults.extend(
                used.iter()
                    .filter(is_later)
                    .map(|later| format!("{} uses the later {}", module.join("/"), later.join("/"))),
            );
            let (mut reached, mut next) = (BTreeSet::new(), Vec::from_iter(used));
            while let Some(file) = next.pop() {
                next.extend(reached.insert(file).then_some(&imports[file]).into_iter().flatten());
            }
            faults.extend(reached.contains(module).then(|| format!("{} is in a circle", module.join("/"))));
        }
        faults
    }
}

#[test]
fn data_flow_one_way() {
    for root in ["src/lib.rs", "src/bin/kernlearn/main.rs"] {
        let mut files = Crate(BTreeMap::new());
        files.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root), Vec::new());
        assert!(files.0.len() > 30);
        assert_eq!(files.faults(), [""; 0], "{root}");
    }
}

#[test]
fn a_circle_is_caught_through_braces_and_re_exports() {
    let file =
        |(path, code): (&str, &str)| (path.split_terminator('/').map(String::from).collect(), tokens(code));
    let files = [
        ("", "mod a; mod b; pub use b::B;"),
        ("a", "use crate::{B as C}; struct A(C);"),
        ("b", "mod c; pub use c::B;"),
        ("b/c", "struct B(crate::a::A);"),
    ];
    assert_eq!(
        Crate(files.map(file).into()).faults(),
        ["a uses the later b/c", "a is in a circle", "b/c is in a circle"]
    );
}
