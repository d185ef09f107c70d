; A client that stays resident, and serves INT 61h in protected mode: it counts the calls in
; extended memory. With an argument, the program makes such a call and prints the count.
%define WIDTH 16
%include "client.inc"

        PROGRAM
        cmp byte [80h], 0
        je install
        int 61h
        add al, "0"
        int 29h
        DOS 4C00h

install: PROTECT
        EXTENDED fs, 1000h
        mov [counter], fs
        push ds
        push cs
        pop ds
        mov si, serve
        mov di, registers
        DPMI 0303h
        pop ds
        DPMI 0201h, 61h
        DOS 3100h, 1000h

serve:  lodsd
        mov [es:di + real.ip], eax
        add word [es:di + real.sp], 6
        mov ds, [es:counter]
        inc byte [0]
        mov al, [0]
        mov [es:di + real.eax], al
        iret

counter: dw 0
