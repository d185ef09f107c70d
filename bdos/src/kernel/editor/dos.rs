//! DOS's editing keys, which copy from the previous line.

use super::{BACKSPACE, BELL, CTRL_P, CTRL_S, Editor, Effect, Expecting, RUBOUT, scan, shown};
use crate::kernel::CTRL_Z;

const ESCAPE: u8 = 0x1B;

impl Editor {
    pub(super) fn dos_key(&mut self, expecting: Expecting, byte: u8) -> Effect {
        match (expecting, byte) {
            (Expecting::ScanCode, _) => self.function_key(byte),
            (Expecting::CopyTarget, _) => self.copy(self.distance_to(byte)),
            (Expecting::SkipTarget, _) => self.place += self.distance_to(byte),
            (Expecting::Resumption, 0) => self.expecting = Expecting::DroppedScanCode,
            (Expecting::Resumption | Expecting::DroppedScanCode, _) | (_, b'\n') => {}
            (_, b'\r') => return Effect::EndLine,
            (_, CTRL_P) => return Effect::TogglePrinter,
            (_, CTRL_S) => self.expecting = Expecting::Resumption,
            (_, 0) => self.expecting = Expecting::ScanCode,
            (_, BACKSPACE | RUBOUT) => self.erase(),
            (_, ESCAPE) => self.start_again(b'\\'),
            _ => self.type_over(byte),
        }
        Effect::None
    }

    fn function_key(&mut self, code: u8) {
        match code {
            scan::F1 | scan::RIGHT => self.copy(1),
            scan::F2 => self.expecting = Expecting::CopyTarget,
            scan::F3 => self.copy(self.template.len()),
            scan::F4 => self.expecting = Expecting::SkipTarget,
            scan::F5 => {
                self.template = self.text.clone();
                self.start_again(b'@');
            }
            scan::F6 => self.type_over(CTRL_Z),
            scan::LEFT => self.erase(),
            scan::INSERT => self.inserting = !self.inserting,
            scan::DELETE => self.place += 1,
            _ => {}
        }
    }

    fn rest_of_template(&self) -> &[u8] {
        self.template.get(self.place..).unwrap_or_default()
    }

    /// How far on in the template a character next comes, or 0 if it does not.
    fn distance_to(&self, target: u8) -> usize {
        let mut later = self.rest_of_template().iter().skip(1);
        later
            .position(|&byte| byte == target)
            .map_or(0, |index| index + 1)
    }

    fn copy(&mut self, count: usize) {
        self.inserting = false;
        for byte in self
            .rest_of_template()
            .iter()
            .copied()
            .take(count)
            .collect::<Vec<_>>()
        {
            self.type_over(byte);
        }
    }

    fn type_over(&mut self, byte: u8) {
        if self.text.len() >= self.capacity {
            return self.echo.push(BELL);
        }
        self.text.push(byte);
        self.place += usize::from(!self.inserting);
        self.echo.extend(shown(&[byte]));
    }

    fn erase(&mut self) {
        if let Some(byte) = self.text.pop() {
            let width = shown(&[byte]).len();
            self.echo.extend(b"\x08 \x08".repeat(width));
            self.place = self.place.saturating_sub(usize::from(!self.inserting));
        }
    }

    fn start_again(&mut self, mark: u8) {
        self.echo.extend([mark, b'\r', b'\n']);
        self.text.clear();
        (self.place, self.inserting) = (0, false);
    }
}
