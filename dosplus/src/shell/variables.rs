//! A shell's environment, which lives in guest memory, and the meaning of `%`.

use dosplus_bdos::kernel::{Arena, Block, DosError, Psp};
use dosplus_bus::{FarPtr, Memory};

use super::fault::{Done, Fault};
use super::{Context, syntax};

use crate::dos::environment::{self, Environment};

/// What a block that has to move gains beyond its need, so that it seldom moves again.
const SPARE: usize = 512;

pub(super) fn read(memory: &Memory, psp: Psp) -> Environment {
    Environment::read(memory, psp.environment(memory)).unwrap_or_default()
}

/// Replaces a process's environment, in a new block if it has outgrown the old one.
pub(super) fn write(
    arena: &Arena,
    memory: &mut Memory,
    psp: Psp,
    environment: &Environment,
) -> Result<(), DosError> {
    let mut bytes = environment.to_bytes();
    if bytes.len() >= environment::LARGEST {
        return Err(DosError::InvalidEnvironment);
    }
    // No program's name follows.
    bytes.extend([0, 0]);
    let mut segment = psp.environment(memory);
    let old = Block::at(memory, segment);
    if old.is_none_or(|block| usize::from(block.size) * 16 < bytes.len()) {
        segment = arena
            .allocate(memory, (bytes.len() + SPARE).div_ceil(16) as u16, psp.0)?
            .segment;
        memory.write_u16(psp.field(Psp::ENVIRONMENT), segment);
        old.map_or(Ok(()), |block| arena.free(memory, block.segment))?;
    }
    memory.write_bytes(FarPtr::new(segment, 0), &bytes);
    Ok(())
}

pub(super) const NO_ROOM: Fault = Fault::says("Out of environment space");

impl Context<'_> {
    pub(super) fn environment(&self) -> Environment {
        read(self.memory, self.shell.psp)
    }

    /// Sets a variable, or removes it if `value` is empty.
    pub(super) fn set_variable(&mut self, name: &[u8], value: &[u8]) -> Done {
        let mut environment = self.environment();
        environment.set(&name.to_ascii_uppercase(), value);
        write(
            &self.kernel.arena,
            self.memory,
            self.shell.psp,
            &environment,
        )
        .or(Err(NO_ROOM))
    }
}

/// Copies a line, asking at each `%` what to put and where to go on. It stops once the result is
/// too long to be run.
fn expand<'a>(mut line: &'a [u8], replace: impl Fn(&'a [u8]) -> (Vec<u8>, &'a [u8])) -> Vec<u8> {
    let mut result = Vec::with_capacity(line.len());
    loop {
        let (text, rest) = syntax::split_where(line, |byte| byte == b'%');
        result.extend(text);
        let Some(rest) = rest
            .get(1..)
            .filter(|_| result.len() <= syntax::LONGEST_LINE)
        else {
            return result;
        };
        let value;
        (value, line) = replace(rest);
        result.extend(value);
    }
}

/// The name before the next `%`, and all that follows that.
fn variable(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (name, rest) = syntax::split_where(text, |byte| byte == b'%');
    Some((name, rest.get(1..)?))
}

impl Context<'_> {
    /// A variable's value. As in FreeCOM, CD and ERRORLEVEL have one even if they are not set,
    /// except on a machine that has been asked to be MS-DOS 4.
    fn value(&self, name: &[u8]) -> Option<Vec<u8>> {
        let (name, drives) = (name.to_ascii_uppercase(), &self.kernel.drives);
        let set = self.environment().get(&name).map(<[u8]>::to_vec);
        set.or_else(|| match &name[..] {
            _ if self.version.major == 4 => None,
            b"CD" => Some(drives.shown_directory(drives.current()).ok()?.to_bytes()),
            b"ERRORLEVEL" => Some(self.shell.errorlevel.to_string().into()),
            _ => None,
        })
    }

    /// Replaces each `%NAME%` that is defined, and leaves every other `%` alone.
    pub(super) fn expand_defined(&self, line: &[u8]) -> Vec<u8> {
        expand(line, |text| {
            let defined = variable(text).and_then(|(name, rest)| Some((self.value(name)?, rest)));
            defined.unwrap_or((b"%".into(), text))
        })
    }

    /// Replaces `%0` to `%9`, `%%` and `%NAME%`, as in a batch file.
    pub(super) fn expand_all(&self, line: &[u8], parameters: &[Vec<u8>]) -> Vec<u8> {
        expand(line, |text| match text {
            [b'%', rest @ ..] => (b"%".into(), rest),
            [digit @ b'0'..=b'9', rest @ ..] => {
                let parameter = parameters.get(usize::from(digit - b'0'));
                (parameter.cloned().unwrap_or_default(), rest)
            }
            _ => match variable(text) {
                Some((name, rest)) => (self.value(name).unwrap_or_default(), rest),
                None => (Vec::new(), text),
            },
        })
    }
}
