//! Holds the lines between the modules of this crate, as the compiler does between crates.

use std::fs;
use std::path::Path;

/// The words of a module's code, without its comments.
fn words(path: &Path) -> Vec<String> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries
            .flat_map(|entry| words(&entry.unwrap().path()))
            .collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let code = text.lines().filter_map(|line| line.split("//").next());
    let words =
        code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':'));
    words
        .flat_map(|word| word.split_inclusive("::"))
        .map(str::to_owned)
        .collect()
}

#[test]
fn a_layer_names_nothing_beside_or_above_it() {
    const NONE_MAY: [&str; 4] = [
        "Machine",
        "machine::",
        "dosplus_bios::",
        "dosplus_extended::",
    ];
    for (layer, others) in [
        ("dos", &["shell::", "cpm::"][..]),
        ("shell", &["cpm::"]),
        ("cpm.rs", &["shell::"]),
    ] {
        let words = words(
            &Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("src")
                .join(layer),
        );
        assert!(words.iter().any(|word| word == "dosplus_bdos::"), "{layer}");
        for name in NONE_MAY.iter().chain(others) {
            assert!(
                !words.iter().any(|word| word == name),
                "{layer} names {name}"
            );
        }
    }
}
