; A program to debug. It counts to 1000 in BX, stores that at offset 300h, and exits with the byte at
; offset 302h. The code for that is at offset 180h, or with an argument at 200h as 32-bit code. With
; the argument s it prints a dot and first spins while that byte is 0.
        org 100h
        bits 16

        mov ah, 4Ah
        mov bx, 1000h
        int 21h
        cmp byte [80h], 0
        je narrow
spin:   cmp byte [82h], 's'
        jne protect
        mov dl, '.'
        mov ah, 2
        int 21h
.again: cmp byte [code], 0
        je .again
        jmp narrow

protect:
        mov ax, 1687h
        int 2Fh
        push es
        push di
        mov ah, 48h
        mov bx, si
        int 21h
        mov es, ax
        mov ax, 1
        mov bp, sp
        call far [bp]
        mov ax, 000Ah                   ; A copy of CS, as 32-bit code.
        mov bx, cs
        int 31h
        mov bx, ax
        mov ax, 0009h
        mov cx, 40FBh
        int 31h
        push bx
        push wide
        retf

%macro WORK 1
        xor %1, %1
%%more: inc %1
        cmp %1, 1000
        jb %%more
        align 16, nop
        inc %1                          ; At 190h or 210h.
        dec %1
        mov [total], bx
        mov al, [code]
        mov ah, 4Ch
        int 21h
%endmacro

        times 80h - ($ - $$) db 0
narrow: WORK bx
        times 100h - ($ - $$) db 0
        bits 32
wide:   WORK ebx
        times 200h - ($ - $$) db 0
total   dw 0
code    db 0
