; The system's variables, tables and XIOS calls that CHKDSK, DEVICE and INITDIR use. B: is an 800K
; FAT disk, and the current drive.
%include "bdos.inc"

; SECTORS function, track, sector moves one sector of B: to or from `buffer`.
%macro SECTORS 3
        push 0101h
        push %2
        push %3
        push ds
        push buffer
        mov al, %1
        call far [es:28h]
        add sp, 10
%endmacro
        BEGIN
        PUT buffer, 89h, 0, 0
        GIVES 0, 31h, buffer
        EXPECT byte [buffer + 2], 1     ; One process,
        PUT buffer, 89h, 0FFh, 2
        REFUSED 2Bh, 31h, buffer        ; and no way to say otherwise.
        PUT buffer, 92h, 0FFh, "-"
        GIVES 0, 31h, buffer
        PUT buffer, 92h, 0, 0
        GIVES 0, 31h, buffer
        EXPECT byte [buffer + 2], "-"
        PUT buffer, 91h, 0
        GIVES 0, 31h, buffer
        EXPECT byte [buffer + 2 + 7], ","
        PUT buffer, 93h, 0
        REFUSED 2Bh, 31h, buffer

        GIVES 0, 9Ah
        EXPECT word [es:0F08h + 2 * 2], 0       ; C: has no sectors.
        mov cl, 1
        mov al, 09h
        call far [es:28h]
        EXPECT bx, [es:0F08h + 2 * 1]
        mov bx, [es:bx + 8]
        EXPECT word [es:bx], 0FFFFh     ; FAT12,
        EXPECT word [es:bx + 12], 5     ; with five sectors to a track.

        SECTORS 0Ah, 0, 0
        EXPECT al, 0
        EXPECT word [buffer + 1], 0FFFFh        ; The FAT comes first.
        mov word [buffer], "ok"
        SECTORS 0Bh, 30, 2
        EXPECT al, 0
        mov word [buffer], 0
        SECTORS 0Ah, 0, 152
        EXPECT word [buffer], "ok"
        SECTORS 0Ah, 160, 0
        EXPECT al, 1

        BDOS 05h, 31h
        mov ax, [es:0F28h]
        mov [es:0F48h + 2 * 4], ax      ; LST:=CON0
        BDOS 05h, 32h
        mov word [es:0F48h + 2 * 4], 0  ; LST:=NULL
        BDOS 05h, 33h
        END
