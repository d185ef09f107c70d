//! A 32-bit slip in a pinned register cannot take generated code to the host's memory.
#![cfg(all(target_os = "linux", target_arch = "x86_64"))]

use dosplus_bus::Memory;

const GIB: usize = 1 << 30;

#[test]
fn only_guest_memory_and_its_watchers_are_accessible_within_reach_of_32_bits() {
    let mut memory = Memory::new();
    let view = memory.host_view().unwrap();
    let watchers = view.base.strict_add_signed(view.watch_distance as isize);
    let ours =
        [view.base, watchers].map(|start| start & !0xFFF..start + memory.size() as usize + 0x1000);
    let (mut next, end) = (view.base - 2 * GIB, view.base + Memory::SIZE + 4 * GIB);
    for line in std::fs::read_to_string("/proc/self/maps").unwrap().lines() {
        let mut fields = line.split(['-', ' ']);
        let [from, to] =
            [(); 2].map(|()| usize::from_str_radix(fields.next().unwrap(), 16).unwrap());
        if to <= next || from >= end {
            continue;
        }
        let is_ours = ours
            .iter()
            .any(|range| range.start <= from && to <= range.end);
        assert!(from <= next, "the host could map something before {line}");
        assert!(is_ours || line.contains(" ---"), "{line}");
        next = to;
    }
    assert!(next >= end);
}
