//! The table of functions.

use super::trace::Shown::{self, Block, Byte, Character, Fcb, Nothing, Random, Text, Word};
use super::{Call, Reply, console, date, devices, drives, error, files, geometry, loader, media};
use super::{memory, parse, process, records, search, system, tasks, variables, xios};

/// A function's handler, and its name and parameter in a trace.
pub(super) type Function = (fn(&mut Call) -> Reply, &'static str, Shown);

pub(super) const XIOS_ENTRY: Function = (xios::entry, "xios_entry", Nothing);

#[rustfmt::skip]
#[inline]
pub(super) fn function(number: u8) -> Function {
    match number {
        0x00 | 0x8F => (process::terminate, "terminate", Byte),
        0x01 => (console::read, "console_input", Nothing),
        0x02 => (console::write, "console_output", Character),
        0x03 => (devices::read_auxiliary, "aux_input", Nothing),
        0x04 => (devices::write_auxiliary, "aux_output", Character),
        0x05 => (devices::write_list, "list_output", Character),
        0x06 => (console::direct, "direct_console", Character),
        0x07 => (devices::auxiliary_status, "aux_input_status", Nothing),
        0x08 => (devices::always_ready, "aux_output_status", Nothing),
        0x09 => (console::write_string, "print_string", Text),
        0x0A => (console::read_line, "read_line", Word),
        0x0B => (console::status, "console_status", Nothing),
        0x0C => (system::bdos_version, "bdos_version", Nothing),
        0x0D => (drives::reset_all, "reset_disks", Nothing),
        0x0E => (drives::select, "select_drive", Byte),
        0x0F => (files::open, "open", Fcb),
        0x10 => (files::close, "close", Fcb),
        0x11 => (search::first, "search_first", Fcb),
        0x12 => (search::next, "search_next", Nothing),
        0x13 => (files::delete, "delete", Fcb),
        0x14 => (records::read_sequential, "read", Fcb),
        0x15 => (records::write_sequential, "write", Fcb),
        0x16 => (files::make, "make", Fcb),
        0x17 => (files::rename, "rename", Fcb),
        0x18 => (drives::login_vector, "login_vector", Nothing),
        0x19 => (drives::current, "current_drive", Nothing),
        0x1A => (process::set_dma_offset, "set_dma_offset", Word),
        0x1B => (geometry::allocation_vector, "allocation_vector", Nothing),
        0x1C => (drives::write_protect, "write_protect", Nothing),
        0x1D => (drives::read_only_vector, "read_only_vector", Nothing),
        0x1E => (files::set_attributes, "set_attributes", Fcb),
        0x1F => (geometry::parameter_block, "disk_parameters", Nothing),
        0x20 => (media::user, "user", Byte),
        0x21 => (records::read_random, "read_random", Random),
        0x22 => (records::write_random, "write_random", Random),
        0x23 => (records::size, "file_size", Fcb),
        0x24 => (records::set_random, "set_random", Fcb),
        0x25 => (drives::reset, "reset_drives", Word),
        0x27 => (nothing_to_do, "free_drives", Word),
        0x28 => (records::write_random, "write_zero_fill", Random),
        0x2C => (records::set_count, "set_multi_sector", Byte),
        0x2D => (error::set_mode, "set_error_mode", Byte),
        0x2E => (geometry::free_space, "free_space", Byte),
        0x2F => (process::chain, "chain", Nothing),
        0x30 => (drives::flush, "flush", Byte),
        0x31 => (variables::get_or_set, "system_variable", Block(3)),
        0x32 => (xios::call, "xios", Block(5)),
        0x33 => (process::set_dma_segment, "set_dma_segment", Word),
        0x34 => (process::dma, "get_dma", Nothing),
        0x35 => (memory::allocate_most, "allocate_most", Block(5)),
        0x36 => (memory::allocate_most_at, "allocate_most_at", Block(5)),
        0x37 => (memory::allocate, "allocate", Block(5)),
        0x38 => (memory::allocate_at, "allocate_at", Block(5)),
        0x39 => (memory::free, "free", Block(5)),
        0x3A => (memory::free_all, "free_all", Nothing),
        0x3B => (loader::load, "load", Fcb),
        0x3C => (error::illegal, "call_rsx", Block(2)),
        0x62 => (nothing_to_do, "free_blocks", Nothing),
        0x63 => (records::truncate, "truncate", Random),
        0x64 => (media::set_label, "set_label", Fcb),
        0x65 => (media::label_byte, "label_byte", Byte),
        0x66 => (media::stamps, "get_stamps", Fcb),
        0x67 => (media::write_xfcb, "write_xfcb", Fcb),
        0x68 => (date::set, "set_date", Block(4)),
        0x69 => (date::get, "get_date", Nothing),
        0x6A => (media::set_default_password, "set_default_password", Nothing),
        0x6B => (system::serial_number, "serial_number", Nothing),
        0x6C => (process::return_code, "return_code", Word),
        0x6D => (console::mode, "console_mode", Word),
        0x6E => (console::delimiter, "delimiter", Word),
        0x6F => (console::write_block, "print_block", Block(6)),
        0x70 => (devices::write_list_block, "list_block", Block(6)),
        0x74 => (media::set_stamps, "set_stamps", Fcb),
        0x8D => (tasks::delay, "delay", Word),
        0x8E => (tasks::dispatch, "dispatch", Nothing),
        0x93 => (tasks::detach, "detach", Nothing),
        0x98 => (parse::file_name, "parse_name", Block(4)),
        0x9A => (system::data_address, "sysdat", Nothing),
        0xA3 => (system::os_version, "os_version", Nothing),
        0xAC => (devices::read_auxiliary_block, "aux_read_block", Block(6)),
        0xAD => (devices::write_auxiliary_block, "aux_write_block", Block(6)),
        _ => (error::illegal, "unknown", Word),
    }
}

/// Whether a function answers in ES as well as AX.
pub(super) fn returns_address(number: u8) -> bool {
    matches!(number, 0x1B | 0x1F | 0x34 | 0x9A)
}

/// Whether a function's parameter is an FCB.
pub(super) fn takes_fcb(number: u8) -> bool {
    matches!(function(number).2, Fcb | Random)
}

fn nothing_to_do(_: &mut Call) -> Reply {
    Ok(0)
}
