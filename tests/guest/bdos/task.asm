; Goes into the background, and then does as its argument says:
;   C  counts for ever in the word at 0:4F0h, with no call
;   W  sleeps for a second, writes the file DONE, shows "!" and ends
;   D  calls DOS
;   P  computes for a million instructions, giving up its turn as it goes, and then does as W
;   K  waits for a key
;   S  sleeps, again and again
;   L  looks at the clock, again and again
; If it cannot detach, its return code is the error.
%include "bdos.inc"
        BEGIN_CMD
        mov bp, [82h]
        BDOS 93h
        test ax, ax
        jz detached
        BDOS 6Ch, cx
        BDOS 00h, 0
detached:
        BDOS 09h, "unseen$"
        xchg ax, bp
        cmp al, "W"
        je write
        cmp al, "D"
        je call_dos
        cmp al, "P"
        je compute
        cmp al, "K"
        je key
        cmp al, "S"
        je sleep
        cmp al, "L"
        je look
        push 0
        pop ds
count_: inc word [4F0h]
        jmp count_
key:    BDOS 01h
sleep:  BDOS 8Dh, 5
        jmp sleep
look:   BDOS 69h, buffer
        jmp look
compute:
        mov si, 1000
.round: mov cx, 1000
        loop $
        BDOS 8Eh
        dec si
        jnz .round
write:  BDOS 8Dh, 50
        FILE "DONE       "
        BDOS 16h, fcb
        BDOS 8Eh
        BDOS 15h, fcb
        PUT buffer, 4, "!", 0
        BDOS 32h, buffer
        BDOS 00h, 0
call_dos:
        END_CMD
