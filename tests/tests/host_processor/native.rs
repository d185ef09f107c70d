//! Talks to `oracle.asm`.

use std::io::{BufWriter, Read, Write};
use std::process::{Command, Stdio};

use dosplus_cpu::{Descriptor, Exception};

use crate::case::{Case, DATA_SIZE, START, State, TABLE};

const TRAP_FLAG: u32 = 0x100;

/// The state after an instruction, and its exception's vector, error code and address.
pub(crate) type Outcome = (State, Option<[u32; 3]>);

/// Runs the cases on the host's processor.
pub(crate) fn run(cases: &[Case]) -> Vec<Outcome> {
    let folder = tempfile::tempdir().unwrap();
    let oracle = folder.path().join("oracle");
    let source = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/host_processor/oracle.asm"
    );
    assert!(
        Command::new("nasm")
            .arg("-o")
            .arg(&oracle)
            .arg(source)
            .status()
            .unwrap()
            .success()
    );
    assert!(
        Command::new("chmod")
            .arg("+x")
            .arg(&oracle)
            .status()
            .unwrap()
            .success()
    );
    let mut child = Command::new(oracle)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (input, mut output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut results = Vec::new();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            let mut input = BufWriter::new(input);
            let table = (0..)
                .zip(TABLE)
                .map(|(index, descriptor)| user_desc(index, descriptor));
            table
                .chain(cases.iter().map(encode))
                .try_for_each(|bytes| input.write_all(&bytes))
        });
        output.read_to_end(&mut results).unwrap();
    });
    assert!(child.wait().unwrap().success());
    let outcomes: Vec<_> = results
        .chunks(22 * 4 + DATA_SIZE)
        .skip(1)
        .map(decode)
        .collect();
    assert_eq!(outcomes.len(), cases.len(), "the host must have modify_ldt");
    outcomes
}

/// A descriptor as `modify_ldt` takes it.
fn user_desc(index: u32, descriptor: Descriptor) -> Vec<u8> {
    let rights = u32::from(descriptor.rights());
    let in_pages = rights >> 15;
    let flags =
        rights >> 14 & 1 | rights >> 1 & 6 | !rights << 2 & 8 | in_pages << 4 | !rights >> 2 & 0x20;
    bytes(&[
        index,
        descriptor.base().0,
        descriptor.limit() >> (12 * in_pages),
        flags,
    ])
}

/// The start of a `sigcontext`, with the offset of a repeated instruction for its trap number.
fn encode(case: &Case) -> Vec<u8> {
    let State { eip, flags, .. } = case.before;
    let [es, cs, ss, ds, fs, gs] = case.before.selectors.map(u32::from);
    let [eax, ecx, edx, ebx, esp, ebp, esi, edi] = case.before.registers;
    let repeat_at = if case.repeats { START } else { 1 << 30 };
    let context = [
        gs,
        fs,
        es,
        ds,
        edi,
        esi,
        ebp,
        esp,
        ebx,
        edx,
        ecx,
        eax,
        repeat_at,
        0,
        eip,
        cs,
        flags | TRAP_FLAG,
        esp,
        ss,
    ];
    [&bytes(&context), &case.code[..], &case.before.data].concat()
}

fn decode(result: &[u8]) -> Outcome {
    let (context, data) = result.split_at(result.len() - DATA_SIZE);
    let word = |index: usize| u32::from_le_bytes(context.as_chunks().0[index]);
    let state = State {
        registers: [11, 10, 9, 8, 7, 6, 5, 4].map(word),
        selectors: [2, 15, 18, 3, 1, 0].map(|index| word(index) as u16),
        eip: word(14),
        flags: word(16),
        data: data.into(),
    };
    let exception = match word(12) as u8 {
        Exception::DEBUG => None,
        Exception::PAGE => Some([word(12), word(13), word(21)]),
        _ => Some([word(12), word(13), 0]),
    };
    (state, exception)
}

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}
