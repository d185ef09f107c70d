//! The words and switches of a command.

use super::fault::{Done, Fault};
use super::syntax;

/// A word of a command, or what follows a switch's slash, in upper case.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Token {
    Word(Vec<u8>),
    Switch(Vec<u8>),
}

/// A test for the switches in a list such as `"A B -Y"`.
pub(super) fn one_of(list: &str) -> impl Fn(&[u8]) -> bool {
    move |switch| list.split_whitespace().any(|own| own.as_bytes() == switch)
}

/// Reads words and the switches that pass `is_switch`. Any other slash inside a word is taken as
/// part of a path.
pub(super) fn tokens(text: &[u8], is_switch: impl Fn(&[u8]) -> bool) -> Done<Vec<Token>> {
    let mut tokens = Vec::new();
    for mut word in syntax::words(text) {
        let mut switches = Vec::new();
        while let Some(slash) = word.iter().rposition(|&byte| byte == b'/')
            && let switch = word[slash + 1..].to_ascii_uppercase()
            && is_switch(&switch)
        {
            switches.push(Token::Switch(switch));
            word = &word[..slash];
        }
        if word.starts_with(b"/") {
            return Err(Fault::about("Invalid switch", word));
        }
        tokens.extend((!word.is_empty()).then(|| Token::Word(syntax::unquoted(word))));
        tokens.extend(switches.into_iter().rev());
    }
    Ok(tokens)
}

/// The words of a command and its switches, each in the order given.
pub(super) struct Arguments {
    pub(super) words: Vec<Vec<u8>>,
    pub(super) switches: Vec<Vec<u8>>,
}

impl Arguments {
    /// For a command whose switches take no values. `switches` is as for [`one_of`].
    pub(super) fn parse(text: &[u8], switches: &str) -> Done<Self> {
        Self::parse_with(text, one_of(switches))
    }

    pub(super) fn parse_with(text: &[u8], is_switch: impl Fn(&[u8]) -> bool) -> Done<Self> {
        let (mut words, mut switches) = (Vec::new(), Vec::new());
        for token in tokens(text, is_switch)? {
            match token {
                Token::Word(word) => words.push(word),
                Token::Switch(switch) => switches.push(switch),
            }
        }
        Ok(Self { words, switches })
    }

    pub(super) fn has(&self, switch: &str) -> bool {
        self.switches.iter().any(|own| own == switch.as_bytes())
    }

    /// What `read` makes of the last switch that it understands.
    pub(super) fn value<T>(&self, read: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
        self.switches.iter().rev().find_map(|switch| read(switch))
    }

    /// The words, of which there must be `N`.
    pub(super) fn exactly<const N: usize>(&self) -> Done<[&[u8]; N]> {
        match self.words.get(N) {
            Some(extra) => Err(Fault::about("Too many parameters", extra)),
            None if self.words.len() < N => Err(Fault::MISSING_PARAMETER),
            None => Ok(std::array::from_fn(|index| &self.words[index][..])),
        }
    }

    /// The one word, if there is any.
    pub(super) fn optional(&self) -> Done<Option<&[u8]>> {
        match self.words.is_empty() {
            true => Ok(None),
            false => self.exactly().map(|[word]| Some(word)),
        }
    }

    /// The words, of which there must be at least one.
    pub(super) fn some(&self) -> Done<&[Vec<u8>]> {
        match self.words.is_empty() {
            true => Err(Fault::MISSING_PARAMETER),
            false => Ok(&self.words),
        }
    }
}
