; What a FAT disk or a folder makes up for CP/M: entries, stamps, subdirectories and floating
; drives. The current drive is an empty one.
%include "bdos.inc"
        BEGIN
        QUIET
        FILE "SUB        ", 80h
        GIVES 0, 16h, fcb
        GIVES 0, 0Fh, fcb
        DOS 3C00h, "NOTE.TXT", 0, 0     ; DOS is in the same directory.
        mov bx, ax
        DOS 4000h, `one\r\n`, bx, 5
        DOS 3E00h
        FILE "NOTE    TXT"
        PUT buffer + 4, 01h, 10h, 23h, 59h
        GIVES 0, 74h, fcb
        GIVES 0, 66h, fcb
        EXPECT_BYTES fcb + 24, 0, 0, 0, 0, 01h, 10h, 23h, 59h
        GIVES 0, 11h, fcb
        EXPECT_BYTES buffer + 12, 0, 0, 0, 1, 80h, 80h
        EXPECT_BYTES buffer + 28, 5, 0, 0, 0, 0E5h
        EXPECT_BYTES buffer + 96, 21h, 0, 0, 0, 0, 01h, 10h, 23h, 59h
        GIVES 0FFh, 64h, fcb
        GIVES 0FFh, 67h, fcb
        BDOS 19h
        GIVES 21h, 65h, ax

        FILE ".          ", 80h
        mov byte [extent], 2
        GIVES 0, 0Fh, fcb               ; O is here,
        GIVES 0, 10h, fcb               ; and the drive is back at its root.
        DOS 3B00h, "P:=SUB"
        EXPECT_OK
        DOS 4300h, "O:NOTE.TXT"
        EXPECT_OK
        FILE "NOTE    TXT"
        GIVES 0FFh, 0Fh, fcb
        FILE "NOTE    TXT", 16
        GIVES 0, 0Fh, fcb
        GIVES 0, 14h, fcb
        mov si, [buffer + 4]            ; The padding after text depends on the system.
        DOS 3000h
        cmp al, 2
        mov ax, 000Ah
        je padded
        mov ah, 1Ah
padded: EXPECT si, ax
        GIVES 0, 10h, fcb
        GIVES 0, 13h, fcb

        mov byte [fcb], "?"             ; The label, and then unused entries.
        GIVES 0, 11h, fcb
        EXPECT byte [buffer], 20h
        EXPECT byte [buffer + 15], 80h
        EXPECT byte [buffer + 16], 80h
        GIVES 0, 12h
        EXPECT byte [buffer], 0E5h
        FILE "???????????", 80h
        GIVES 0, 11h, fcb
        EXPECT_BYTES buffer + 1, "SUB"
        EXPECT word [buffer + 16], 0C0C0h
        mov di, [buffer + 26]

        BDOS 9Ah                        ; The cluster of O's directory, as TREE finds it.
        push es
        mov es, [es:4Eh]
        mov bx, [es:11h]
        pop es
        mov bx, [es:bx + 2 * 14]
        EXPECT [es:bx + 6], di
        EXPECT di, 0, ne
        push ds
        pop es

        FILE "SUB        ", 80h
        GIVES 0FFh, 13h, fcb
        DOS 3B00h, "O:.."
        FILE "..         ", 80h + 16
        GIVES 0, 0Fh, fcb
        FILE "SUB        ", 80h
        GIVES 0, 13h, fcb
        END
