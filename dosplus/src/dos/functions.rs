//! INT 21h: the table of its functions.

use dosplus_bdos::kernel::{Abort, DosError};
use dosplus_cpu::Flags;

use super::{
    Call, Reply, attributes, characters, country, directories, disk, errors, exec, fcb, file_table,
};
use super::{
    fcb_names, handles, ioctl, long_names, memory, network, parse, process, settings, tables, trace,
};

/// How a function tells of success and failure.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Convention {
    /// It cannot fail, or has a way of its own.
    Plain,
    /// AL is 0, or FFh after a failure.
    Status,
    /// AL is a code of the function's own, or 1 after a failure.
    Records,
    /// The same, and a failure clears CX. It must stay until then, for INT 24h to retry with.
    Block,
    /// The carry is clear, or set with an error code in AX.
    Carry,
}

pub(super) type Function = (fn(&mut Call) -> Reply, Convention, &'static str);

/// A function's handler, convention and form in a trace. See [`trace`] for the placeholders.
#[rustfmt::skip]
#[inline(always)]
const fn function(number: u8) -> Function {
    use Convention::{Block, Carry, Plain, Records, Status};
    match number {
        0x00 => (process::terminate, Plain, "terminate()"),
        0x01 => (characters::read_with_echo, Plain, "read_char_echo() = {al:c}"),
        0x02 => (characters::write, Plain, "write_char({dl:c})"),
        0x03 => (characters::read_auxiliary, Plain, "read_aux() = {al:c}"),
        0x04 => (characters::write_auxiliary, Plain, "write_aux({dl:c})"),
        0x05 => (characters::write_printer, Plain, "write_printer({dl:c})"),
        0x06 => (characters::direct, Plain, "direct_console({dl:c}) = {al:c}"),
        0x07 => (characters::read_direct, Plain, "read_char_direct() = {al:c}"),
        0x08 => (characters::read, Plain, "read_char() = {al:c}"),
        0x09 => (characters::write_string, Plain, "write_string({string})"),
        0x0A => (characters::read_line, Plain, "read_line({ds:dx}) = {line}"),
        0x0B => (characters::status, Plain, "input_status() = {al}"),
        0x0C => (characters::flush_and_read, Plain, "flush_input({al}) = {al}"),
        0x0D => (disk::reset, Plain, "reset_disks()"),
        0x0E => (disk::select, Plain, "select_drive({dl}) = {al}"),
        0x0F => (fcb::open, Status, "fcb_open({fcb})"),
        0x10 => (fcb::close, Status, "fcb_close({fcb})"),
        0x11 => (fcb_names::find_first, Status, "fcb_find_first({fcb}) = {dta_fcb}"),
        0x12 => (fcb_names::find_next, Status, "fcb_find_next({fcb}) = {dta_fcb}"),
        0x13 => (fcb_names::delete, Status, "fcb_delete({fcb})"),
        0x14 => (fcb::read_sequential, Records, "fcb_read({fcb}) = {al}"),
        0x15 => (fcb::write_sequential, Records, "fcb_write({fcb}) = {al}"),
        0x16 => (fcb::create, Status, "fcb_create({fcb})"),
        0x17 => (fcb_names::rename, Status, "fcb_rename({fcb})"),
        0x18 | 0x1D | 0x1E | 0x20 | 0x61 | 0x6B => (reserved, Plain, "reserved_{ah}()"),
        0x19 => (disk::current, Plain, "current_drive() = {al}"),
        0x1A => (disk::set_dta, Plain, "set_dta({ds:dx})"),
        0x1B => (disk::current_allocation, Plain, "allocation() = {dx:d} clusters"),
        0x1C => (disk::allocation, Plain, "allocation({dl}) = {dx:d} clusters"),
        0x1F => (disk::current_parameters, Status, "drive_parameters() = {ds:bx}"),
        0x21 => (fcb::read_random, Records, "fcb_read_random({fcb}, {record}) = {al}"),
        0x22 => (fcb::write_random, Records, "fcb_write_random({fcb}, {record}) = {al}"),
        0x23 => (fcb::size, Status, "fcb_size({fcb}) = {record}"),
        0x24 => (fcb::set_random, Plain, "fcb_set_random({fcb}) = {record}"),
        0x25 => (settings::set_vector, Plain, "set_vector({al}, {ds:dx})"),
        0x26 => (process::copy_psp, Plain, "copy_psp({dx})"),
        0x27 => (fcb::read_block, Block, "fcb_read_block({fcb}, {record}, {cx:d}) = {al}, {cx:d}"),
        0x28 => (fcb::write_block, Block, "fcb_write_block({fcb}, {record}, {cx:d}) = {al}, {cx:d}"),
        0x29 => (parse::file_name, Plain, "parse_name({si_path}, {al}) = {al}"),
        0x2A => (settings::date, Plain, "get_date() = {cx:d}-{dh:d}-{dl:d}"),
        0x2B => (settings::set_date, Status, "set_date({cx:d}-{dh:d}-{dl:d})"),
        0x2C => (settings::time, Plain, "get_time() = {ch:d}:{cl:d}:{dh:d}"),
        0x2D => (settings::set_time, Status, "set_time({ch:d}:{cl:d}:{dh:d})"),
        0x2E => (settings::set_verify, Plain, "set_verify({al})"),
        0x2F => (disk::dta, Plain, "get_dta() = {es:bx}"),
        0x30 => (settings::version, Plain, "get_version() = {al:d}.{ah:d}"),
        0x31 => (process::stay_resident, Plain, "stay_resident({al:d}, {dx} paragraphs)"),
        0x32 => (disk::parameters, Status, "drive_parameters({dl}) = {ds:bx}"),
        0x33 => (settings::break_check, Plain, "break_check({al}, {dl}) = {dl}"),
        0x34 => (tables::in_dos_flag, Plain, "in_dos_flag() = {es:bx}"),
        0x35 => (settings::vector, Plain, "get_vector({al}) = {es:bx}"),
        0x36 => (disk::free_space, Plain, "free_space({dl}) = {bx:d} clusters"),
        0x37 => (settings::switch_character, Plain, "switch_char({al}) = {dl:c}"),
        0x38 => (country::information, Carry, "country({al}) = {bx:d}"),
        0x39 => (directories::make, Carry, "mkdir({path})"),
        0x3A => (directories::remove, Carry, "rmdir({path})"),
        0x3B => (directories::change, Carry, "chdir({path})"),
        0x3C => (handles::create, Carry, "create({path}, {cx}) = {ax:d}"),
        0x3D => (handles::open, Carry, "open({path}, {mode}) = {ax:d}"),
        0x3E => (handles::close, Carry, "close({bx:d})"),
        0x3F => (handles::read, Carry, "read({bx:d}, {ds:dx}, {cx:d}) = {ax:d} {read}"),
        0x40 => (handles::write, Carry, "write({bx:d}, {data}, {cx:d}) = {ax:d}"),
        0x41 => (directories::delete, Carry, "delete({path})"),
        0x42 => (handles::seek, Carry, "seek({bx:d}, {cx:dx}, {origin}) = {dx:ax}"),
        0x43 => (attributes::of_path, Carry, "attributes({path}, {get_or_set}, {cx}) = {cx}"),
        0x44 => (ioctl::call, Carry, "ioctl({al}, {bx:d}) = AX={ax} DX={dx}"),
        0x45 => (handles::duplicate, Carry, "dup({bx:d}) = {ax:d}"),
        0x46 => (handles::redirect, Carry, "dup2({bx:d}, {cx:d})"),
        0x47 => (directories::current, Carry, "getcwd({dl}) = {si_path}"),
        0x48 => (memory::allocate, Carry, "allocate({bx} paragraphs) = {ax}"),
        0x49 => (memory::free, Carry, "free({es})"),
        0x4A => (memory::resize, Carry, "resize({es}, {bx} paragraphs)"),
        0x4B => (exec::call, Carry, "exec({path}, {al}, {tail})"),
        0x4C => (process::exit, Plain, "exit({al:d})"),
        0x4D => (process::exit_code, Carry, "exit_code() = {al:d}, type {ah:d}"),
        0x4E => (directories::find_first, Carry, "find_first({path}, {cx}) = {found}"),
        0x4F => (directories::find_next, Carry, "find_next() = {found}"),
        0x50 => (process::set_psp, Plain, "set_psp({bx})"),
        0x51 | 0x62 => (process::psp, Plain, "get_psp() = {bx}"),
        0x52 => (tables::list_of_lists, Plain, "list_of_lists() = {es:bx}"),
        0x53 => (disk::translate_bpb, Plain, "translate_bpb()"),
        0x54 => (settings::verify, Plain, "get_verify() = {al}"),
        0x55 => (process::create_child_psp, Plain, "create_psp({dx})"),
        0x56 => (directories::rename, Carry, "rename({path}, {di_path})"),
        0x57 => (attributes::time, Carry, "file_time({bx:d}, {get_or_set}) = {stamp}"),
        0x58 => (memory::strategy, Carry, "allocation_strategy({al}, {bx}) = {ax}"),
        0x59 => (errors::extended, Carry, "extended_error() = {ax}"),
        0x5A => (handles::create_temporary, Carry, "create_temporary({path}) = {ax:d} {path}"),
        0x5B => (handles::create_new, Carry, "create_new({path}, {cx}) = {ax:d}"),
        0x5C => (handles::lock, Carry, "lock({bx:d}, {al}, {cx:dx})"),
        0x5D => (network::server, Carry, "server({al})"),
        0x5E => (network::machine, Carry, "network_machine({al})"),
        0x5F => (network::absent, Carry, "network_redirection({al})"),
        0x60 => (directories::true_name, Carry, "true_name({si_path}) = {di_path}"),
        0x63 => (country::lead_bytes, Status, "lead_bytes({al})"),
        0x64 => (settings::set_lookahead, Plain, "set_lookahead({al})"),
        0x65 => (country::extended, Carry, "extended_country({al})"),
        0x66 => (country::code_page, Carry, "code_page({al}, {bx:d}) = {bx:d}"),
        0x67 => (handles::set_count, Carry, "set_handle_count({bx:d})"),
        0x68 | 0x6A => (handles::commit, Carry, "commit({bx:d})"),
        0x69 => (disk::serial_number, Carry, "serial_number({bl}, {get_or_set})"),
        0x6C => (handles::open_extended, Carry, "open_extended({si_path}, {bx}, {dx}) = {ax:d}"),
        _ => (unknown, Plain, "unimplemented({ax})"),
    }
}

/// DOS Plus 2.1 has fewer.
fn master512_function(number: u8) -> Function {
    match number {
        0x1F | 0x32 | 0x34 | 0x52 | 0x53 | 0x55 => (reserved, Convention::Plain, "reserved_{ah}()"),
        ..=0x57 => function(number),
        _ => (
            |call| call.unknown_subfunction(),
            Convention::Carry,
            "unimplemented({ax})",
        ),
    }
}

/// The function that the registers ask for.
#[inline]
fn selected(call: &Call) -> Function {
    match call.cpu.ah() {
        number if call.is_master512() => master512_function(number),
        number @ 0x71 if call.kernel.drives.keeps_long_names() => {
            long_names::function(call.cpu.al()).unwrap_or(function(number))
        }
        number => function(number),
    }
}

/// The calls that programs make by the million each get a copy of [`perform`], with no dispatch.
#[inline(always)]
pub(super) fn call(call: &mut Call) -> Reply {
    match call.cpu.ah() {
        0x02 => perform_only::<0x02>(call),
        0x3F => perform_only::<0x3F>(call),
        0x40 => perform_only::<0x40>(call),
        0x42 => perform_only::<0x42>(call),
        _ => perform_any(call),
    }
}

#[inline(never)]
fn perform_only<const NUMBER: u8>(call: &mut Call) -> Reply {
    perform(call, const { function(NUMBER) })
}

#[inline(never)]
fn perform_any(call: &mut Call) -> Reply {
    perform(call, selected(call))
}

#[inline(always)]
fn perform(call: &mut Call, (handler, convention, form): Function) -> Reply {
    let result = if call.dos.switches.break_check && characters::check_break(call).is_err() {
        Err(Abort::Break)
    } else if call.dos.file_table.is_shown() {
        perform_with_file_table(call, handler, form)
    } else {
        trace::call(call, handler, form)
    };
    match result {
        Ok(()) => succeed(call, convention),
        Err(abort) => return give_up(call, abort),
    }
    Ok(())
}

#[cold]
fn perform_with_file_table(call: &mut Call, handler: fn(&mut Call) -> Reply, form: &str) -> Reply {
    file_table::around(call, |call| trace::call(call, handler, form))
}

#[inline(never)]
fn give_up(call: &mut Call, abort: Abort) -> Reply {
    match abort {
        Abort::Error(error) if errors::raise_critical(call, error) => {}
        Abort::Error(error) => fail(call, error),
        Abort::Break => errors::raise_break(call),
        _ => return Err(abort),
    }
    Ok(())
}

#[inline]
fn succeed(call: &mut Call, convention: Convention) {
    match convention {
        Convention::Carry => call.cpu.flags.remove(Flags::CARRY),
        Convention::Status => call.cpu.set_al(0),
        Convention::Plain | Convention::Records | Convention::Block => {}
    }
}

/// Fails the function in AH in the way that it has.
pub(super) fn fail(call: &mut Call, error: DosError) {
    let number = call.cpu.ah();
    call.dos.last_error = error.into();
    match selected(call).1 {
        Convention::Plain => {}
        Convention::Status => call.cpu.set_al(0xFF),
        Convention::Records => call.cpu.set_al(1),
        Convention::Block => {
            call.cpu.set_al(1);
            call.cpu.set_cx(0);
        }
        Convention::Carry => {
            call.cpu.set_ax(errors::code_for(number, error));
            call.cpu.flags.insert(Flags::CARRY);
        }
    }
}

fn reserved(call: &mut Call) -> Reply {
    call.cpu.set_al(0);
    Ok(())
}

/// Programs probe for later calls, and know them to be missing by AL.
fn unknown(call: &mut Call) -> Reply {
    call.note_unknown_function();
    reserved(call)
}
