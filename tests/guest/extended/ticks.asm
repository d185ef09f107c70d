; A 16-bit client that counts its passes from one tick to the next, as Borland Pascal's CRT unit
; does, and fails if the count would overflow that unit's arithmetic.
%define WIDTH 16
%include "client.inc"

        CLIENT
        push 40h
        pop es
        mov di, 6Ch
        mov bl, [es:di]
first:  cmp bl, [es:di]
        je first
        mov bl, [es:di]
        xor ax, ax
        xor dx, dx
count:  add ax, 1
        adc dx, 0
        cmp bl, [es:di]
        je count
        EXPECT dx, 55, b
        END
