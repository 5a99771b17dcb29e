//! The modules of a crate import each other one way only.
//!
//! A module counts together with its submodules, and an item that `lib.rs` re-exports counts as its module's.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// For each module, the others that it imports.
type Imports = BTreeMap<String, BTreeSet<String>>;

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty())
}

/// A file, or all files in a folder, without comments and unit tests.
fn code(path: &Path) -> String {
    if path.file_stem().is_some_and(|name| name == "tests") {
        return String::new();
    }
    if path.is_dir() {
        return fs::read_dir(path).unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap_or_default();
    let product = text.split("#[cfg(test)]\nmod tests").next().unwrap();
    product.lines().filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]).collect()
}

/// The first word of each path after `crate::`, whether it stands alone or in braces.
fn imported_names(code: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for path in code.split("crate::").skip(1) {
        let Some(group) = path.strip_prefix('{') else {
            names.extend(words(path).next());
            continue;
        };
        let mut depth = 0;
        let items = group[..group.find(';').unwrap()].split(|letter| {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            letter == ',' && depth == 0
        });
        names.extend(items.filter_map(|item| words(item).next()));
    }
    names
}

fn imports(source: &Path) -> Imports {
    let mut modules: BTreeMap<String, String> = BTreeMap::new();
    for path in fs::read_dir(source).unwrap().map(|entry| entry.unwrap().path()) {
        *modules.entry(path.file_stem().unwrap().to_str().unwrap().to_owned()).or_default() += &code(&path);
    }
    let root = modules.remove("lib").unwrap();
    let mut homes: BTreeMap<&str, &str> = BTreeMap::new();
    for statement in root.split("use ").skip(1).filter_map(|rest| rest.split(';').next()) {
        let path: Vec<&str> = words(statement).filter(|word| !["self", "crate"].contains(word)).collect();
        homes.extend(path[1..].iter().map(|&name| (name, path[0])).filter(|(_, home)| modules.contains_key(*home)));
    }
    homes.extend(modules.keys().map(|module| (&**module, &**module)));
    let of_module = |(module, code): (&String, &String)| {
        let others = imported_names(code).into_iter().filter_map(|name| homes.get(name)).filter(|&home| home != module);
        (module.clone(), others.map(|&home| home.to_owned()).collect())
    };
    modules.iter().map(of_module).collect()
}

/// What is left when modules that import none of the rest, or that none of the rest import, are taken away.
fn in_cycles(mut imports: Imports) -> Vec<String> {
    loop {
        let is_end = |(module, own): &(&String, &BTreeSet<String>)| {
            own.iter().all(|other| !imports.contains_key(other)) || imports.values().all(|of| !of.contains(*module))
        };
        match imports.iter().find(is_end).map(|(module, _)| module.clone()) {
            Some(module) => imports.remove(&module),
            None => return imports.into_keys().collect(),
        };
    }
}

fn of_crate(name: &str) -> Imports {
    imports(&Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(name).join("src"))
}

/// A stage names another by its whole path or, from its own root, through `super`.
fn of_stages() -> Imports {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../pipeline/src/stages");
    let of_stage = |path: std::path::PathBuf| {
        let root = code(&if path.is_dir() { path.join("mod.rs") } else { path.clone() }).replace("super::", "crate::");
        let text = code(&path).replace("crate::stages::", "crate::") + &root;
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let others = imported_names(&text).into_iter().filter(|other| *other != name).map(str::to_owned).collect();
        (name, others)
    };
    fs::read_dir(folder).unwrap().map(|entry| of_stage(entry.unwrap().path())).collect()
}

#[test]
fn no_modules_import_each_other() {
    let crates = ["baseline", "estimate", "export", "geodesy", "geoid", "ingest", "pipeline", "report", "simulate"];
    let mut cycles = crates.map(|name| (name, in_cycles(of_crate(name)))).to_vec();
    cycles.push(("the pipeline's stages", in_cycles(of_stages())));
    assert!(cycles.iter().all(|(_, modules)| modules.is_empty()), "{cycles:?}");
}

#[test]
fn an_import_that_points_back_is_found_even_through_a_re_export() {
    // `model` names `ModelError` only through `lib.rs`.
    let mut imports = of_crate("geoid");
    assert!(imports["model"].contains("error"));
    imports.get_mut("stored").unwrap().insert("model".to_owned());
    assert_eq!(in_cycles(imports), ["model", "stored"]);
}
