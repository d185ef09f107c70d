//! The coprocessor's registers, for a debugger or a saved state.

use super::{REGISTER_SIZE, REGISTERS, TAGS, TOP_SHIFT};
use crate::Cpu;

impl Cpu {
    /// The 80 bits of ST(`index`), lowest byte first. `index` wraps at 8.
    pub fn fpu_register(&self, index: usize) -> [u8; 10] {
        self.fpu.registers()[index % 8]
    }

    /// Writes ST(`index`), which is then not empty.
    pub fn set_fpu_register(&mut self, index: usize, value: [u8; 10]) {
        let fpu = &mut self.fpu;
        fpu.image[REGISTERS..].as_chunks_mut::<REGISTER_SIZE>().0[index % 8] = value;
        let physical = (usize::from(fpu.status() >> TOP_SHIFT) + index % 8) % 8;
        fpu.set_word(TAGS, fpu.tags() & !(3 << (2 * physical)));
        fpu.refresh_tags();
    }

    /// The control word, the status word and the tag word.
    pub fn fpu_words(&self) -> [u16; 3] {
        let fpu = &self.fpu;
        [fpu.control(), fpu.status() | fpu.request_bits(), fpu.tags()]
    }

    /// Loads those three, as FLDENV does.
    pub fn set_fpu_words(&mut self, [control, status, tags]: [u16; 3]) {
        self.fpu.set_control(control);
        self.fpu.set_status(status);
        self.fpu.set_word(TAGS, tags);
        self.fpu.refresh_tags();
    }
}
