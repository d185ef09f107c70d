; Drives, DOS's own tables and the network calls. Drive A is an empty 360K disk.
%include "check.inc"
%macro OWN_DS 0.nolist
        push cs
        pop ds
%endmacro
        BEGIN
        DOS 0E00h, 16
        EXPECT al, 5
        DOS 1900h
        EXPECT al, 2
        DOS 1B00h
        EXPECT byte [bx], 0F8h
        DOS 0E00h, 0
        DOS 1C00h, 1
        EXPECT al, 2
        EXPECT cx, 512
        EXPECT dx, 354
        EXPECT byte [bx], 0FDh
        DOS 1C00h, 17
        EXPECT al, 0FFh
        DOS 3200h, 17
        EXPECT al, 0FFh
        DOS 3200h, 3
        EXPECT byte [bx], 2
        DOS 1F00h
        EXPECT al, 0
        EXPECT_BYTES bx, 0, 0, 0, 2, 1, 1, 1, 0, 2, 112, 0, 12, 0, 355 & 255, 1, 2, 5, 0
        OWN_DS
        DOS 440Dh, buffer, 1, 0860h
        mov si, buffer + 7
        mov bp, buffer + 100
        DOS 5300h
        EXPECT_BYTES buffer + 102, 0, 2, 1, 1, 1, 0, 2, 112, 0, 12, 0, 355 & 255, 1, 2, 5, 0
        DOS 4408h, 0, 1
        EXPECT ax, 0
        DOS 6901h, buffer, 1
        EXPECT_ERROR 5

        DOS 3C00h, "BIG", 0, 0          ; A full disk gives a short count at once.
fill:   DOS 4000h, 0, 5, 50000
        EXPECT_OK
        cmp ax, cx
        je fill
        EXPECT ax, 354 * 1024 % 50000
        DOS 0D00h
        DOS 3600h, 0
        EXPECT ax, 2
        EXPECT bx, 0
        DOS 3600h, 17
        EXPECT ax, 0FFFFh

        DOS 3400h
        EXPECT word [es:bx - 1], 0
        DOS 5200h
        EXPECT word [es:bx + 20h], 1A02h
        EXPECT word [es:bx + 2Ch], "NU"
        lds si, [es:bx + 16h]
        add si, 2 * 51h
        EXPECT_BYTES si, "C:\", 0
        DOS 5D06h
        mov ax, cs
        EXPECT [si + 10h], ax
        OWN_DS
        mov es, ax

        PUT buffer, 21h, 0, 2, 10, 0, 2
        DOS 5D0Ah, buffer
        DOS 5900h, 0, 0
        EXPECT ax, 21h
        EXPECT bx, 0A02h
        PUT buffer, 0, 30h
        mov [buffer + 12], cs
        mov [buffer + 14], cs
        DOS 5D00h, buffer
        EXPECT ax, 1E03h
        DOS 5D01h, buffer
        EXPECT_OK
        DOS 5D07h
        EXPECT_ERROR 1
        DOS 5E00h, buffer
        EXPECT ch, 0
        DOS 5E01h, "BUILDER        ", 0, 0107h
        DOS 5E00h, buffer, 0, 0
        EXPECT cx, 0107h
        EXPECT_BYTES buffer, "BUILDER "
        DOS 5E02h
        EXPECT_ERROR 1
        DOS 5F02h
        EXPECT_ERROR 1
        END
