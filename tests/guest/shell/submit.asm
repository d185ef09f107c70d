; Makes $$$.SUB through the BDOS as CP/M's SUBMIT does: a line in each record, the last one first.
        cpu     186
        org     100h

%macro bdos 2
        mov     cl, %1
        mov     dx, %2
        int     0E0h
%endmacro

%macro line 1
%%start: db     %strlen(%1), %1
        times   128 - ($ - %%start) db 0
%endmacro

        mov     cl, 33h
        mov     dx, ds
        int     0E0h
        bdos    16h, fcb
        mov     si, lines
next:   push    si
        bdos    1Ah, si
        bdos    15h, fcb
        pop     si
        add     si, 128
        cmp     si, end
        jb      next
        bdos    10h, fcb
        ret

fcb:    db      0, "$$$     SUB"
        times   24 db 0
lines:  line    "@CODE 2"
        line    "@IF EXIST STOP DEL $$$.SUB"
        line    "; ECHO COMMENT"
        line    "@CODE 1"
end:
