//! Buffering between the guest and its [`Console`].

use std::io;
use std::time::Duration;

use super::input::{Model, Supply};
use super::{Abort, Sign};
use crate::console::{Console, Input, Key, Stream};

/// Output is passed on once this much has gathered, and input is fetched this much at a time.
const CHUNK: usize = 32 * 1024;

/// How much used input is kept. Microsoft's C library reads past a CR and then seeks back.
const LOOK_BEHIND: usize = 64 * 1024;

/// The standard streams. Writing cannot fail: a failure is kept for the machine to find.
pub struct Streams {
    pub(super) device: Box<dyn Console>,
    /// Text for the machine to draw on the guest's screen after the current call.
    pub for_screen: Vec<u8>,
    /// Text that has gone to a pipe or file, which the guest's screen shows as well.
    pub mirrored: Vec<u8>,
    pub(super) model: Model,
    /// The first failure of the device, which ends the run.
    pub failure: Option<io::Error>,
    terminal: [bool; 3],
    /// One buffer serves both output streams, which keeps them in order.
    output: Vec<u8>,
    output_stream: Stream,
    input: Vec<u8>,
    /// The place in `input` of the next byte, and in the stream of the start of `input`.
    next: usize,
    discarded: u64,
    input_ended: bool,
    /// How long standard input has been waited for, until it first answers.
    silence: Option<Duration>,
}

impl Streams {
    pub(super) fn new(device: Box<dyn Console>, is_repeatable: bool) -> Self {
        Self {
            terminal: [Stream::Input, Stream::Output, Stream::Error]
                .map(|stream| device.is_terminal(stream)),
            device,
            for_screen: Vec::new(),
            mirrored: Vec::new(),
            model: Model {
                is_repeatable,
                ..Model::default()
            },
            failure: None,
            output: Vec::new(),
            output_stream: Stream::Output,
            input: Vec::new(),
            next: 0,
            discarded: 0,
            input_ended: false,
            silence: Some(Duration::ZERO),
        }
    }

    /// Whether a stream is a terminal.
    #[inline(always)]
    pub fn is_terminal(&self, stream: Stream) -> bool {
        self.terminal[stream as usize]
    }

    /// Sends the guest's bytes to the screen, the stream or both.
    #[inline(always)]
    pub fn write(&mut self, stream: Stream, bytes: &[u8]) {
        self.note(Sign::Output);
        if self.is_terminal(stream) {
            return self.for_screen.extend_from_slice(bytes);
        }
        if !self.is_terminal(Stream::Output) {
            append(&mut self.mirrored, bytes);
        }
        self.pass_on(stream, bytes);
    }

    /// Makes a call on the device, and keeps its failure.
    pub fn use_device(&mut self, call: impl FnOnce(&mut dyn Console) -> io::Result<()>) {
        if let Err(error) = call(&mut *self.device) {
            self.failure.get_or_insert(error);
        }
    }

    /// Sends bytes to the stream and not to the screen, which may have them already.
    #[inline(always)]
    pub fn pass_on(&mut self, stream: Stream, bytes: &[u8]) {
        if stream != self.output_stream || self.output.len() >= CHUNK {
            self.flush();
            self.output_stream = stream;
        }
        append(&mut self.output, bytes);
    }

    /// Passes on the output that has gathered.
    pub fn flush(&mut self) {
        if !self.output.is_empty() && self.failure.is_none() {
            self.failure = self.device.write(self.output_stream, &self.output).err();
        }

        self.output.clear();
    }

    /// The unread bytes of standard input: at least `count` of them, unless it ends sooner. Never
    /// waits, and takes nothing until [`consume`](Self::consume).
    pub(super) fn peek(&mut self, count: usize) -> Input<&[u8]> {
        while self.unread() < count && !self.input_ended {
            if !self.fetch(Duration::ZERO) {
                return Input::Pending;
            }
        }
        match &self.input[self.next..] {
            [] => Input::Ended,
            bytes => Input::Ready(bytes),
        }
    }

    /// Takes `count` bytes of standard input. As from a file, there are fewer only at its end,
    /// unless it is read [by line](Self::read_by_line).
    pub(super) fn read(&mut self, count: usize) -> Result<&[u8], Abort> {
        let is_whole = self.peek(count) != Input::Pending;
        let at_hand = &self.input[self.next..][..count.min(self.unread())];
        let count = match (self.model.by_line, self.model.is_repeatable) {
            // How many lines are at hand depends on the pipe's timing.
            (true, true) => at_hand
                .iter()
                .position(|&byte| byte == b'\n')
                .map(|end| end + 1),
            (true, false) => matches!(at_hand, [.., b'\n' | b'\r']).then_some(at_hand.len()),
            (false, _) => None,
        }
        .or(is_whole.then_some(count))
        .ok_or(Abort::Wait)?;
        (self.model.supply, self.model.refused) = (Supply::Flowing, false);
        Ok(self.consume(count))
    }

    /// How long standard input has been waited for, if it has never answered.
    pub(super) fn silence_so_far(&self) -> Option<Duration> {
        self.silence
    }

    /// Whether standard input has never been read, and is known to hold something.
    pub(super) fn has_untouched_input(&mut self) -> bool {
        self.input.is_empty() && !self.input_ended && self.device.has_input()
    }

    /// Whether standard input has another byte, which may need a wait to find out.
    pub fn has_more(&mut self) -> Result<bool, Abort> {
        match self.peek(1) {
            Input::Pending => Err(Abort::Wait),
            answer => Ok(answer != Input::Ended),
        }
    }

    /// Takes bytes that [`peek`](Self::peek) has shown, and returns them.
    pub(super) fn consume(&mut self, count: usize) -> &[u8] {
        let start = self.next;
        self.next += count.min(self.unread());
        &self.input[start..self.next]
    }

    /// The last byte of standard input that was taken.
    pub(super) fn previous(&self) -> Option<u8> {
        self.input[..self.next].last().copied()
    }

    /// How many bytes of standard input have been taken.
    pub(super) fn position(&self) -> u64 {
        self.discarded + self.next as u64
    }

    /// Moves in standard input, as far as the bytes at hand allow.
    pub(super) fn seek(&mut self, position: u64) {
        const MOST_HELD: u64 = 16 << 20;
        let ahead = position.saturating_sub(self.position()).min(MOST_HELD);
        self.peek(ahead as usize);
        let place = position.saturating_sub(self.discarded);
        self.next = place.min(self.input.len() as u64) as usize;
    }

    /// Flushes the output, which may be a prompt, and waits for more standard input.
    pub fn wait(&mut self, limit: Duration) {
        self.flush();
        if !self.input_ended && !self.is_terminal(Stream::Input) {
            self.fetch(limit);
        }
    }

    /// The next keystroke from the device itself.
    pub fn device_key(&mut self, wait: Duration) -> Input<Key> {
        let result = self.device.key(wait);
        self.checked(result)
    }

    fn unread(&self) -> usize {
        self.input.len() - self.next
    }

    /// Asks the device for more input, and says whether it had an answer.
    fn fetch(&mut self, wait: Duration) -> bool {
        if self.next > 2 * LOOK_BEHIND {
            let used = self.next - LOOK_BEHIND;
            self.input.drain(..used);
            self.discarded += used as u64;
            self.next = LOOK_BEHIND;
        }
        let held = self.input.len();
        self.input.resize(held + CHUNK, 0);
        let result = self.device.read(&mut self.input[held..], wait);
        let answer = self.checked(result);
        let count = if let Input::Ready(count) = answer {
            count
        } else {
            0
        };
        self.input.truncate(held + count);
        self.input_ended = matches!(answer, Input::Ended | Input::Ready(0));
        self.silence = self
            .silence
            .filter(|_| answer == Input::Pending)
            .map(|silence| silence.saturating_add(wait));
        answer != Input::Pending
    }

    fn checked<T>(&mut self, result: io::Result<Input<T>>) -> Input<T> {
        result.unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            Input::Ended
        })
    }
}

/// One byte is the usual case, and too little to call `memcpy` for.
#[inline]
fn append(buffer: &mut Vec<u8>, bytes: &[u8]) {
    match bytes {
        [byte] => buffer.push(*byte),
        _ => buffer.extend_from_slice(bytes),
    }
}
