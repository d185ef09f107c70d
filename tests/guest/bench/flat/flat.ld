/* One segment that starts with the file, which is all that flat.asm can load. Variables get pages
   of their own, since a store beside code is slow on a real processor too. */
ENTRY(start)
PHDRS { all PT_LOAD FILEHDR PHDRS FLAGS(7); }
SECTIONS {
    . = 0x40000 + SIZEOF_HEADERS;
    .text : { *(.text*) *(.rodata*) } :all
    unit ALIGN(64) : { *(unit) }
    .data : { *(.data*) }
    .bss ALIGN(4096) : { *(.bss*) . = ALIGN(4); }
    /DISCARD/ : { *(.comment) *(.note*) }
}
