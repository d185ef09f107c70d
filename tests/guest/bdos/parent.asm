; A DOS program that runs CODE.CMD, and loads COMPACT.CMD and some damaged files.
%include "bdos.inc"
        BEGIN
        SHRINK
        mov [block + 4], cs
        DOS 4B00h, "CODE.CMD", block
        EXPECT_OK
        DOS 4D00h
        EXPECT ax, 34h
        GIVES 1234h, 6Ch, 0FFFFh
        DOS 4B01h, "CODE.CMD", block    ; Loaded only. Its end comes back here a second time.
        EXPECT_OK
        inc byte [cs:passes]
        cmp byte [cs:passes], 1
        jne ended
        mov ss, [block + 10h]
        mov sp, [block + 0Eh]
        pop ax
        jmp far [block + 12h]
ended:  DOS 4D00h
        EXPECT ax, 34h
        DOS 4B00h, "NOCODE.CMD", block
        EXPECT_ERROR 0Bh

        FILE "NOCODE  CMD"
        REFUSED 1Dh, 3Bh, fcb
        GIVES 0, 0Fh, fcb
        REFUSED 21h, 3Bh, fcb
        FILE "FIXUP   CMD"
        GIVES 0, 0Fh, fcb
        REFUSED 29h, 3Bh, fcb
        FILE "COMPACT CMD"
        GIVES 0, 0Fh, fcb
        BDOS 3Bh, fcb
        mov ds, ax
        EXPECT ax, [9]
        EXPECT_BYTES 100h, "data"
        push cs
        pop ds
        BDOS 09h, `ok\r\n$`
        BDOS 00h, 0                     ; The return code of a DOS program is ignored.
tail:   db 5, " 1234", 13
passes: db 0
block:  dw 0, tail, 0, 0, 0, 0, 0, 0, 0, 0, 0
        END
