; IOCTL 440Dh and INT 13h. A: is a blank 360K disk, B: a protected 1.44M one, D: has 4 MiB.
%include "check.inc"

; TRACK request, drive, cylinder, head, sector transfers one sector, counted from 0.
%macro TRACK 5
        mov byte [packet], 0
        mov word [packet + 1], %4
        mov word [packet + 3], %3
        mov word [packet + 5], %5
        mov word [packet + 7], 1
        mov word [packet + 9], buffer
        mov [packet + 11], ds
        DOS 440Dh, packet, %2, 0800h + %1
%endmacro

%macro BIOS 3
        mov ax, %1
        mov cx, %2
        mov dx, %3
        mov bx, buffer
        int 13h
%endmacro

        BEGIN
        DOS 440Dh, buffer, 1, 0860h
        EXPECT byte [buffer + 1], 0     ; A 360K drive...
        EXPECT word [buffer + 4], 40
        DOS 440Dh, buffer, 2, 0860h
        EXPECT byte [buffer + 1], 7     ; ...and a 1.44M one.

        DOS 3C00h, "A:FILE", 0, 0
        DOS 4000h, "old text", 5, 8
        TRACK 61h, 1, 0, 1, 3           ; An open file shows in its track...
        EXPECT_OK
        EXPECT_BYTES buffer, "old text"
        PUT buffer, "new"
        TRACK 41h, 1, 0, 1, 3
        EXPECT_OK
        BIOS 0201h, 0004h, 0100h
        EXPECT_OK
        EXPECT ax, 1
        EXPECT_BYTES buffer, "new text"
        PUT buffer, "the"
        BIOS 0301h, 0004h, 0100h
        EXPECT_OK
        DOS 4200h, 0, 5, 0              ; ...and the track in it.
        DOS 3F00h, packet, 5, 8
        EXPECT_BYTES packet, "the text"

        TRACK 42h, 1, 39, 1, 0
        EXPECT_OK
        BIOS 0201h, 2709h, 0100h
        EXPECT byte [buffer + 511], 0F6h
        TRACK 62h, 1, 40, 0, 0
        ASSERT c
        BIOS 0201h, 000Ah, 0000h
        EXPECT_ERROR 0400h
        BIOS 0301h, 0001h, 0001h
        EXPECT_ERROR 0300h

        BIOS 0800h, 0, 0001h
        EXPECT cx, 4F12h
        EXPECT dx, 0102h
        EXPECT bl, 4
        push ds
        pop es
        BIOS 0201h, 0001h, 0080h
        EXPECT byte [buffer + 15h], 0F8h
        BIOS 0201h, 0001h, 0081h
        EXPECT ah, 80h

        DOS 440Dh, packet, 1, 0866h
        mov word [packet + 2], 1234h
        DOS 440Dh, packet, 1, 0846h
        EXPECT_OK
        BIOS 0201h, 0001h, 0000h
        EXPECT word [buffer + 27h], 1234h
        jmp done

packet  times 32 db 0
done:   END
