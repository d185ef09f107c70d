; Prints "seen" if find first sees the file named in the tail, and then runs it with EXEC.
; Exits with the child's code, or with EXEC's error.
        cpu     186
        org     100h

NAME    equ     82h

        mov     sp, 1000h
        mov     bx, 100h
        mov     ah, 4Ah
        int     21h

        mov     bl, [80h]
        mov     bh, 0
        mov     [bx + 81h], bh

        mov     dx, found
        mov     ah, 1Ah
        int     21h
        mov     dx, NAME
        xor     cx, cx
        mov     ah, 4Eh
        int     21h
        jc      run
        mov     dx, seen
        mov     ah, 09h
        int     21h

run:    mov     [block + 4], cs
        mov     dx, NAME
        mov     bx, block
        mov     ax, 4B00h
        int     21h
        jc      done
        mov     ah, 4Dh
        int     21h
done:   mov     ah, 4Ch
        int     21h

seen:   db      "seen", 13, 10, "$"
tail:   db      0, 13
block:  dw      0, tail, 0, 0, 0, 0, 0
found:
