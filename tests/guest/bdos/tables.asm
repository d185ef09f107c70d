; Moves drives and redirects output by writing to the system's tables, as DOS Plus's COMMAND.COM does.
%include "bdos.inc"
DRIVE_C equ 2 * 2
DRIVE_L equ 2 * 11

; Points ES at SYSDAT, and BX at the table of drives.
%macro TABLE 0
        PUT buffer, 8Eh, 0
        BDOS 31h, buffer
        BDOS 9Ah
        mov bx, [buffer + 2]
%endmacro

; COPY_ENTRY to, from, with their offsets in ES.
%macro COPY_ENTRY 2
        mov di, %1
        mov si, %2
        mov cx, 4
        rep es movsw
        push ds
        pop es
%endmacro

; Sets the descriptor's word for output.
%macro OUTPUT_IS 1
        BDOS 9Ah
        mov es, [es:4Eh]
        mov word [es:78h], %1
        push ds
        pop es
%endmacro
        BEGIN
        DOS 3900h, "SUB"
        TABLE
        mov ax, [es:194h]               ; A spare entry makes L a copy of C.
        mov [es:bx + DRIVE_L], ax
        COPY_ENTRY ax, [es:bx + DRIVE_C]
        DOS 3B00h, "L:SUB"
        EXPECT_OK
        mov si, buffer
        DOS 4700h, 3
        EXPECT byte [buffer], 0

        TABLE
        mov ax, [es:bx + DRIVE_L]
        mov word [es:bx + DRIVE_L], 0
        COPY_ENTRY [es:bx + DRIVE_C], ax
        mov si, buffer
        DOS 4700h, 3
        EXPECT_BYTES buffer, "SUB", 0
        DOS 4700h, 12
        EXPECT_ERROR 0Fh

        PUT 2000h, 0, 3, "OUT        ", 0, 0, 0, 0
        GIVES 0, 16h, 2001h
        mov bp, ds
        add bp, 200h
        OUTPUT_IS bp
        GIVES 0, 10h, 2001h
        DOS 0900h, "in the file$"
        OUTPUT_IS 0
        END
