//! Parses what is written to `CON`: the VT52 sequences of DOS Plus and those of ANSI.SYS.

const ESC: u8 = 0x1B;
const MAX_PARAMETERS: usize = 8;

/// A piece of console output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token {
    /// A character or control code.
    Byte(u8),
    /// ESC and a letter, with the bytes that it takes.
    Short(u8, [u8; 2]),
    /// `ESC [`, numbers and a letter.
    Ansi(u8, Parameters),
}

/// The numbers of an ANSI sequence. There is always one, and one that is left out is 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Parameters {
    values: [u8; MAX_PARAMETERS],
    last: usize,
}

impl Parameters {
    pub(super) fn all(&self) -> &[u8] {
        &self.values[..=self.last]
    }

    pub(super) fn get(&self, index: usize) -> u8 {
        self.values[index]
    }
}

/// How far into a sequence the output is. A sequence may be split between calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Parser {
    #[default]
    Text,
    Escape,
    /// The letter waits for its last byte.
    Argument(u8, u8),
    /// A cursor address waits for its row.
    Row,
    /// `ESC :` waits for the key that it programs.
    KeyName,
    /// The text for that key runs to a NUL.
    KeyText,
    Ansi(Parameters),
    /// A string within ANSI.SYS's key reassignment, with the quote that ends it.
    Quoted(u8),
}

impl Parser {
    pub(super) fn in_text(&self) -> bool {
        matches!(self, Self::Text)
    }

    pub(super) fn feed(&mut self, byte: u8) -> Option<Token> {
        let (next, token) = match (*self, byte) {
            (Self::Text, ESC) => (Self::Escape, None),
            (Self::Text, _) => (Self::Text, Some(Token::Byte(byte))),
            (Self::Escape, b'[') => (Self::Ansi(Parameters::default()), None),
            (Self::Escape, b'Y' | b'=') => (Self::Row, None),
            (Self::Escape, b'a' | b'b' | b'c' | b'#') => (Self::Argument(byte, 0), None),
            (Self::Escape, b':') => (Self::KeyName, None),
            (Self::Escape, _) => (Self::Text, Some(Token::Short(byte, [0; 2]))),
            (Self::Row, _) => (Self::Argument(b'Y', byte), None),
            (Self::Argument(letter, first), _) => {
                (Self::Text, Some(Token::Short(letter, [first, byte])))
            }
            (Self::KeyText, 0) => (Self::Text, None),
            (Self::KeyName | Self::KeyText, _) => (Self::KeyText, None),
            (Self::Ansi(parameters), _) => Self::feed_ansi(parameters, byte),
            // An unclosed quote must not swallow all that follows.
            (Self::Quoted(_), b'\n') => (Self::Text, Some(Token::Byte(byte))),
            (Self::Quoted(quote), _) if byte == quote => (Self::Ansi(Parameters::default()), None),
            (Self::Quoted(_), _) => (*self, None),
        };
        *self = next;
        token
    }

    fn feed_ansi(mut parameters: Parameters, byte: u8) -> (Self, Option<Token>) {
        match byte {
            b'0'..=b'9' => {
                let value = &mut parameters.values[parameters.last];
                *value = value.saturating_mul(10).saturating_add(byte - b'0');
            }
            b';' => {
                parameters.last = (parameters.last + 1).min(MAX_PARAMETERS - 1);
                parameters.values[parameters.last] = 0;
            }
            b'=' | b'?' => {}
            b'"' | b'\'' => return (Self::Quoted(byte), None),
            ESC => return (Self::Escape, None),
            ..b' ' => return (Self::Text, Some(Token::Byte(byte))),
            _ => return (Self::Text, Some(Token::Ansi(byte, parameters))),
        }
        (Self::Ansi(parameters), None)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tokens(bytes: &[u8]) -> Vec<Token> {
        let mut parser = Parser::default();
        bytes.iter().filter_map(|&byte| parser.feed(byte)).collect()
    }

    #[test]
    fn short_sequences_take_their_arguments() {
        let expected = [Token::Short(b'Y', *b"!\x1B"), Token::Short(b'b', [0, 4])];
        assert_eq!(tokens(b"\x1B=!\x1B\x1Bb\x04"), expected);
    }

    #[test]
    fn key_programming_is_swallowed() {
        assert_eq!(tokens(b"\x1B:\0dir\r\0x"), [Token::Byte(b'x')]);
        assert!(matches!(
            tokens(b"\x1B[0;68;\"dir\";13p")[..],
            [Token::Ansi(b'p', _)]
        ));
    }

    #[test]
    fn ansi_numbers_default_and_saturate() {
        let [Token::Ansi(b'H', parameters)] = tokens(b"\x1B[;99999;7H")[..] else {
            panic!("not one ANSI sequence");
        };
        assert_eq!(parameters.all(), [0, 255, 7]);
    }
}
