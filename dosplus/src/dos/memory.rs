//! Memory blocks.

use dosplus_bdos::kernel::{Block, DosError, Strategy};

use super::{Call, Reply};

/// 48h: allocates a block. BX is kept on success, as QuickBASIC 4's compiler relies on.
pub(super) fn allocate(call: &mut Call) -> Reply {
    let (arena, memory) = (&call.kernel.arena, &mut call.memory);
    let result = arena.allocate(memory, call.cpu.bx(), call.kernel.process.current.0);
    if result == Err(DosError::OutOfMemory) {
        call.cpu.set_bx(arena.largest(memory)?);
    }
    call.cpu.set_ax(result?.segment);
    Ok(())
}

/// 49h: frees a block.
pub(super) fn free(call: &mut Call) -> Reply {
    Ok(call.kernel.arena.free(call.memory, call.cpu.es())?)
}

/// 4Ah: resizes a block.
pub(super) fn resize(call: &mut Call) -> Reply {
    let (segment, owner) = (call.cpu.es(), call.kernel.process.current.0);
    let result = call
        .kernel
        .arena
        .resize(call.memory, segment, call.cpu.bx(), owner);
    if let (Err(DosError::OutOfMemory), Some(block)) = (result, Block::at(call.memory, segment)) {
        call.cpu.set_bx(block.size);
    }
    result?;
    call.cpu.set_ax(segment);
    Ok(())
}

/// 58h: gets or sets how blocks are chosen and, from DOS 5 on, whether upper memory is linked in.
/// There is none, so a strategy that prefers it is remembered and allocates from low memory.
pub(super) fn strategy(call: &mut Call) -> Reply {
    const UPPER_MEMORY: u8 = 0xC0;

    let is_dos_5 = call.dos.version.major >= 5;
    match call.cpu.al() {
        0 => call.cpu.set_ax(call.dos.strategy.into()),
        1 => {
            let fit = call.cpu.bl() & if is_dos_5 { !UPPER_MEMORY } else { 0xFF };
            call.kernel.arena.strategy = match fit {
                0 => Strategy::FirstFit,
                1 => Strategy::BestFit,
                3.. if is_dos_5 => return Err(DosError::InvalidFunction.into()),
                _ => Strategy::LastFit,
            };
            call.dos.strategy = call.cpu.bl();
        }
        2 if is_dos_5 => call.cpu.set_al(0),
        _ => return Err(DosError::InvalidFunction.into()),
    }
    Ok(())
}
