//! Memory blocks.

use dosplus_bdos::kernel::{Block, DosError, Strategy};

use super::{Call, Reply};

/// 48h. BX is kept on success, as QuickBASIC 4's compiler relies on.
pub(super) fn allocate(call: &mut Call) -> Reply {
    let (arena, memory) = (&call.kernel.arena, &mut call.memory);
    let result = arena.allocate(memory, call.cpu.bx(), call.kernel.process.current.0);
    if result == Err(DosError::OutOfMemory) {
        call.cpu.set_bx(arena.largest(memory)?);
    }
    call.cpu.set_ax(result?.segment);
    Ok(())
}

/// 49h.
pub(super) fn free(call: &mut Call) -> Reply {
    Ok(call.kernel.arena.free(call.memory, call.cpu.es())?)
}

/// 4Ah.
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

/// 58h.
pub(super) fn strategy(call: &mut Call) -> Reply {
    let strategy = &mut call.kernel.arena.strategy;
    match (call.cpu.al(), call.cpu.bl()) {
        (0, _) => call.cpu.set_ax(*strategy as u16),
        (1, 0) => *strategy = Strategy::FirstFit,
        (1, 1) => *strategy = Strategy::BestFit,
        (1, _) => *strategy = Strategy::LastFit,
        _ => return Err(DosError::InvalidFunction.into()),
    }
    Ok(())
}
