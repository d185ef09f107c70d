//! Cases that the fuzzer has found, as it printed them.

use crate::Case;

fn replay(text: &str) {
    if let Err(error) = text.parse::<Case>().unwrap().replay() {
        panic!("{error}");
    }
}

#[test]
fn a_dead_flag_may_stay_wrong_into_the_next_dispatch() {
    replay(
        "dosplus-check 1
        jit threshold=0 block=128 cache=1048576
        write 10704 B900000090000000006800006800000090
        write 10717 2F9090B90100E80200000049
        write 1072B E336
        write 10763 6B90000000E29D
        cpu ES=F800 CS=1001 SS=5000 DS=F800 IP=06F4 FLAGS=F002
        run 1054",
    );
}

#[test]
fn a_flag_may_be_dead_though_the_last_block_does_not_know() {
    replay(
        "dosplus-check 1
        jit threshold=0 block=2 cache=1048576
        write 1010F 906C
        write 10133 9A0B
        write 10137 10
        cpu ES=1000 CS=1000 SS=5001 DS=5000 IP=0133 FLAGS=F002
        run 1092 F01D71
        write 1010A C8000000909090
        write 1012F 90680010680A
        write 10136 89E336FF1F
        run 1070",
    );
}

#[test]
fn a_search_does_not_trap_after_it_has_moved_its_registers() {
    replay(
        "dosplus-check 2
        jit threshold=0 block=128 cache=1048576
        memory 180000
        write 00356 BE
        write 0035B BFF4FF
        write 00360 F2A7
        write 0FEF7 F4
        write 90008 FFFF
        write 9000B FF0FFB42
        cpu 386 protected ECX=000000FF ES=0027 CS=000F SS=0033 \
            DS=002F FS=003F GS=002F EIP=0000042E EFLAGS=00003002 \
            [ES]=FFFF00FF0FF30200 [CS]=FFFF00FF0FFB4200 [SS]=FFFF00FF0FF30200 \
            [DS]=FFFF00FF0FF30200 [FS]=FFFF000009F30200 [GS]=FFFF00FF0FF30200 \
            GDT=90000:3F LDT=90000:3F
        run 1118",
    );
}

/// REPNE CMPSW in a segment that expands down, whose probes always trap.
#[test]
fn a_search_does_not_trap_once_it_has_begun() {
    replay(
        "dosplus-check 2
        jit threshold=0 block=20 cache=1048576 adapts=0
        memory 180000
        size 170000
        write 90008 FFFF
        write 9000C 12FB
        write 120108 E9
        write 12010A 07
        write 12089B BE609C
        write 1208A0 90F2A7
        write 129C61 F4
        cpu 386 protected ECX=21070026 ESI=FFFFB642 ES=0027 CS=000F SS=0027 DS=003C FS=002F GS=0033 EIP=00000108 EFLAGS=00003002 [ES]=FFFF000012F30000 [CS]=FFFF000012FB0000 [SS]=FFFF000012F30000 [DS]=0000000012F70000 [FS]=FFFF000012F30000 [GS]=FFFF000012F30000 GDT=90000:3F LDT=90000:3F
        run 1029",
    );
}

#[test]
fn a_wide_pop_of_a_selector_faults_on_its_upper_half() {
    replay(
        "dosplus-check 2
        jit threshold=0 block=128 cache=1048576 exact=1 adapts=0
        memory 180000
        size 170000
        write 90008 FFFF
        write 12010C 90
        write 120115 4407
        write 9000D FBCF
        cpu 386 protected ESP=0016FFFC ES=0033 CS=000F SS=0027 DS=0027 FS=002F GS=002F EIP=0012010C EFLAGS=00007002 [ES]=FFFF100000F3CF00 [CS]=FFFF000000FBCF00 [SS]=FFFF000000F3CF00 [DS]=FFFF000000F3CF00 [FS]=FFFF000000F3CF00 [GS]=FFFF000000F3CF00 GDT=90000:3F LDT=90000:3F
        run 1071
        run 1111",
    );
}
