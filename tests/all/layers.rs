//! Which module may import which, read from the source.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use crate::command::own_file;

/// The folders of `src/`. Each may import only those before it.
const FOLDERS: [&str; 6] = ["input", "spec", "run", "papers", "render", "cli"];
const CRATES: [&str; 5] = ["src", "model/src", "protocols/src", "properties/src", "checkers/src"];

/// A module's path from its crate's root.
type Module = Vec<String>;
/// Each pair is a module and one that it imports.
type Imports = BTreeSet<(Module, Module)>;

#[test]
fn each_folder_of_the_root_crate_imports_only_those_before_it() {
    let rank = |module: &Module| {
        let folder = module.first().expect("nothing may be defined in lib.rs");
        FOLDERS
            .iter()
            .position(|it| it == folder)
            .unwrap_or_else(|| panic!("{folder} is in no folder"))
    };
    let imports = imports(&sources("src"));
    assert!(imports.len() > 100, "the imports were not found");
    for (from, to) in imports.iter().filter(|(from, _)| !from.is_empty()) {
        assert!(rank(to) <= rank(from), "{} imports {}", from.join("::"), to.join("::"));
    }
}

#[test]
fn no_files_of_the_root_crate_import_each_other_in_a_circle() {
    assert_eq!(in_circles(imports(&sources("src"))), [""; 0]);
}

/// A module counts as one with its submodules, which may therefore use what it defines.
#[test]
fn no_modules_of_any_crate_import_each_other_in_a_circle() {
    let circles = CRATES.map(|name| (name, in_circles(between_siblings(imports(&sources(name))))));
    assert!(circles.iter().all(|(_, circle)| circle.is_empty()), "{circles:#?}");
}

#[test]
fn a_circle_is_found_through_re_exports_groups_and_inline_paths() {
    let circle = |last: &str| {
        let files = [
            ("", "pub use b::inner::B as Other;"),
            ("a", "use crate::{c, Other};"),
            ("b", ""),
            ("b inner", last),
            ("c", ""),
        ];
        let module = |name: &str| name.split_whitespace().map(Into::into).collect();
        let sources = files.map(|(name, text)| (module(name), tokens(text))).into();
        in_circles(between_siblings(imports(&sources)))
    };
    assert_eq!(circle("fn f() { super::super::a::g() }"), ["a -> b", "b -> a"]);
    assert_eq!(circle("// crate::a\nuse crate::c::*;"), [""; 0]);
}

/// The tokens of each module of a crate, without its tests.
fn sources(folder: &str) -> BTreeMap<Module, Vec<String>> {
    fn visit(path: &Path, mut module: Module, found: &mut BTreeMap<Module, Vec<String>>) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        module.extend((!["src", "lib", "mod"].contains(&name)).then(|| name.into()));
        if ["tests", "main"].contains(&name) {
        } else if path.is_dir() {
            path.read_dir()
                .unwrap()
                .for_each(|it| visit(&it.unwrap().path(), module.clone(), found));
        } else if path.extension().is_some_and(|it| it == "rs") {
            let text = fs::read_to_string(path).unwrap();
            found.insert(module, tokens(text.split("#[cfg(test)]\nmod tests {").next().unwrap()));
        }
    }
    let mut found = BTreeMap::new();
    visit(&own_file(folder), Vec::new(), &mut found);
    found
}

/// Words, `::` and single marks, without comments.
fn tokens(text: &str) -> Vec<String> {
    let code = text.lines().map(|line| line.split("//").next().unwrap());
    let code = code.collect::<Vec<_>>().join(" ").replace("::", " ∷ ");
    let spaced =
        |c: char| if c.is_alphanumeric() || c == '_' { c.into() } else { format!(" {c} ") };
    code.chars().map(spaced).collect::<String>().split_whitespace().map(Into::into).collect()
}

/// Reads a path that may branch, as in `a::{b, c as d}`. Gives each full path with its local name.
fn read_paths(tokens: &mut &[String], mut path: Module, found: &mut Vec<(Module, String)>) {
    let next_is = |tokens: &mut &[String], word: &str| {
        tokens.first().is_some_and(|it| it == word) && tokens.split_off_first().is_some()
    };
    loop {
        if next_is(tokens, "{") {
            while !tokens.is_empty() && !next_is(tokens, "}") {
                read_paths(tokens, path.clone(), found);
                next_is(tokens, ",");
            }
            return;
        }
        path.extend(tokens.split_off_first().cloned());
        if !next_is(tokens, "∷") {
            let name = if next_is(tokens, "as") { tokens.split_off_first() } else { path.last() };
            return found.push((path.clone(), name.cloned().unwrap_or_default()));
        }
    }
}

/// The paths into its own crate that a module names, each from the root and with its local name.
fn paths(module: &Module, sources: &BTreeMap<Module, Vec<String>>) -> Vec<(Module, String)> {
    let (mut tokens, mut found) = (&sources[module][..], Vec::new());
    while let [before, word, after, ..] = tokens {
        let is_local = ["crate", "super", "self"].contains(&&**word)
            || sources.contains_key(&[module, &[word.clone()][..]].concat());
        tokens = &tokens[1..];
        if is_local && after == "∷" && !["∷", "in"].contains(&&**before) {
            read_paths(&mut tokens, module.clone(), &mut found);
        }
    }
    let step = |mut path: Module, part: String| {
        match &*part {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            _ => path.push(part),
        }
        path
    };
    found.into_iter().map(|(path, name)| (path.into_iter().fold(Vec::new(), step), name)).collect()
}

/// An import of a re-exported name counts as one of the module that defines it.
fn imports(sources: &BTreeMap<Module, Vec<String>>) -> Imports {
    let named: BTreeMap<_, _> = sources.keys().map(|it| (it, paths(it, sources))).collect();
    let definer = |mut path: Module| {
        for _ in 0..8 {
            let length = (0..=path.len()).rfind(|&it| sources.contains_key(&path[..it])).unwrap();
            let item = path.drain(length..).next();
            let source = named[&path].iter().find(|(_, name)| Some(name) == item.as_ref());
            let Some((source, _)) = source else { break };
            path = source.clone();
        }
        path
    };
    let all = named
        .iter()
        .flat_map(|(&from, paths)| paths.iter().map(|it| (from.clone(), definer(it.0.clone()))));
    all.filter(|(from, to)| from != to).collect()
}

/// Makes each import one between two children of the same parent.
fn between_siblings(imports: Imports) -> Imports {
    let lift = |(from, to): (Module, Module)| {
        let fork = from.iter().zip(&to).position(|(a, b)| a != b)?;
        Some((from[..=fork].to_vec(), to[..=fork].to_vec()))
    };
    imports.into_iter().filter_map(lift).collect()
}

/// The imports that are left when all that cannot be part of a circle are taken away.
fn in_circles(mut imports: Imports) -> Vec<String> {
    loop {
        let (importers, imported): (BTreeSet<_>, BTreeSet<_>) = imports.iter().cloned().unzip();
        let count = imports.len();
        imports.retain(|(from, to)| imported.contains(from) && importers.contains(to));
        if imports.len() == count {
            return imports
                .iter()
                .map(|(a, b)| format!("{} -> {}", a.join("::"), b.join("::")))
                .collect();
        }
    }
}
