//! The crate's modules depend on one another in one direction only.

use std::fs;
use std::path::{Path, PathBuf};

/// Each may use those before it.
const LAYERS: &str = "mode frontend fault slot context helper host backend cache heat governor budgets listing \
                      options disk store translator engine check builder fuzz";

fn sources(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(folder) => folder
            .flat_map(|entry| sources(&entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path.to_owned()],
    }
}

#[test]
fn no_module_uses_a_later_one() {
    let rank = |name: &str| LAYERS.split(' ').position(|layer| layer == name);
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        if module == "lib" {
            continue;
        }
        let own = rank(module).unwrap_or_else(|| panic!("{module} is in no layer"));
        for file in sources(&path) {
            let text = fs::read_to_string(&file).unwrap();
            let code = text
                .lines()
                .filter(|line| !line.trim_start().starts_with("//"));
            for used in code.flat_map(|line| line.split("crate::").skip(1)) {
                let name = used.split(|c: char| !c.is_alphanumeric()).next().unwrap();
                assert!(rank(name) <= Some(own), "{} uses {name}", file.display());
            }
        }
    }
}
