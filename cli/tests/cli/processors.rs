//! The 32-bit example, and the hint for a program that needs `--cpu 386`.

use crate::scratch::Scratch;

const HINT: &str = "--cpu 386";

#[test]
fn the_sieve_counts_primes_in_extended_memory_and_asks_for_a_386_without_one() {
    let scratch = Scratch::with(&["../../examples/sieve.com"]);
    let ran = scratch.run(&["run", "--cpu", "386", "sieve"]).status(0);
    assert_eq!(ran.stdout(), "1270607 primes below 20000000\r\n");
    scratch.run(&["run", "sieve"]).status(1).says(HINT);
}

#[test]
fn only_a_program_that_gives_up_for_want_of_a_386_gets_the_hint() {
    let scratch = Scratch::with(&["cli/wants.com"]);
    let is_hinted = |options: &[&str], way| {
        let ran = scratch.run(&[&["run"], options, &["wants", way]].concat());
        ran.status(1).stderr().contains(HINT)
    };
    assert_eq!(
        ["D", "W", "M"].map(|way| is_hinted(&[], way)),
        [true, true, false]
    );
    assert!(!is_hinted(&["--cpu", "386"], "W"));
    assert!(!is_hinted(&["--system", "master512"], "W"));
}

#[test]
fn an_instruction_of_the_386_gets_the_hint() {
    let scratch = Scratch::with(&[]);
    // xor eax, eax; ret
    scratch.write("wide.com", [0x66, 0x31, 0xC0, 0xC3]);
    scratch.run(&["run", "wide"]).status(125).says(HINT);
    scratch.run(&["run", "--cpu", "386", "wide"]).status(0);
}
