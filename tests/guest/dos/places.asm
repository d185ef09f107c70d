; Labels, the find block and a marked FCB, on a blank disk in A:.
%include "check.inc"
        BEGIN
        jmp start
fcb:    db 1, "NEW     DBF"
        times 25 db 0
start:  DOS 5B00h, "A:FIRST", 0, 8      ; Any create call makes a label, but only one.
        EXPECT_OK
        DOS 3C00h, "A:SECOND"
        EXPECT_ERROR 5
        DOS 4E00h, "A:*.*"
        EXPECT_BYTES 80h + 1Eh, "FIRST", 0

        DOS 3900h, "A:SUB"
        DOS 3900h, "A:SUB"
        DOS 5900h, 0, 0
        EXPECT ax, 5
        DOS 3C00h, "A:SUB\READ ME.TXT", 0, 0
        EXPECT_OK
        DOS 4E00h, "A:SUB\*.TXT"        ; The third entry of the first cluster.
        EXPECT word [80h + 0Dh], 2
        EXPECT word [80h + 0Fh], 2

        DOS 1600h, fcb                  ; dBASE II marks the name, closes, and goes on writing.
        or byte [fcb + 5], 80h
        DOS 1000h
        DOS 2200h
        EXPECT al, 0
        DOS 1000h
        DOS 4E00h, "A:NEW.DBF"
        EXPECT word [80h + 1Ah], 128

        DOS 4301h, "A:NEW.DBF", 0, 2    ; A plain FCB does not open a hidden file.
        and byte [fcb + 5], 7Fh
        DOS 0F00h, fcb
        EXPECT al, 0FFh
        DOS 3D00h, "Q:\DEV\NUL"
        EXPECT_OK
        END
