; CUT IN [OUT] sees only names that are cut to 8.3, since it takes them from its FCBs. It copies
; the start of IN, by default a .C file, to OUT, by default the .OBJ of the same stem.
%include "check.inc"
        BEGIN
        mov di, target
        mov si, 6Ch
        cmp byte [si + 1], ' '
        jne .given
        mov si, 5Ch
.given: mov cx, 12
        rep movsb
        cmp si, 5Ch + 12
        jne .source
        PUT target + 9, "OBJ"
.source:
        cmp byte [5Ch + 9], ' '
        jne .open
        PUT 5Ch + 9, "C"
.open:  DOS 1A00h, target + 37
        DOS 0F00h, 5Ch
        EXPECT al, 0
        DOS 1600h, target
        EXPECT al, 0
        mov word [5Ch + 0Eh], 1
        mov word [target + 0Eh], 1
        PUT 5Ch + 21h, 0, 0, 0, 0
        DOS 2700h, 5Ch, 0, 64
        DOS 2800h, target
        DOS 1000h, target
        DOS 4C00h
target: times 37 db 0
