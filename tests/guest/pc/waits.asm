; Waits for keys in ways that are hard to tell from work. It hooks INT 9, and chains.
;   o  for its handler, counting its passes. It prints the code of each key, up to a q
;   l  the same, with a long delay in each pass
;   h  the same, halting in each pass
;   w  not at all: it counts for a while, empties the keyboard, and exits with the next key
;   i  by polling, with INT 28h and some bookkeeping in each pass
;   t  by polling for 200 ticks, and then it exits with 0
;   e  for more of standard input, with 0Bh
%include "pc.inc"

        BEGIN
        HOOK 09h, keyboard, old
        mov al, [82h]
        cmp al, 'w'
        je work
        cmp al, 'i'
        je idle
        cmp al, 't'
        je timed
        cmp al, 'e'
        je more

own:    inc word [passes]
        cmp byte [82h], 'l'
        jne .brief
        mov cx, 50000
        loop $
.brief: cmp byte [82h], 'h'
        jne .look
        hlt
.look:  mov al, 0
        xchg al, [code]
        test al, al
        jz own
        cmp al, 10h
        je quit
        int 29h
        jmp own

more:   DOS 0B00h
        jmp more

work:   mov bx, 40
.count: loop .count
        dec bx
        jnz .count
        DOS 0C07h
quit:   mov ah, 4Ch
        int 21h

idle:   mov di, scratch
        mov cx, 20
        inc word [passes]
        mov ax, [passes]
        rep stosw
        int 28h
        BIOS 16h, 0100h
        jz idle
        jmp quit

timed:  POINT es, 40h
        mov bx, [es:6Ch]
        add bx, 200
.poll:  BIOS 16h, 0100h
        cmp [es:6Ch], bx
        js .poll
        mov al, 0
        jmp quit

keyboard:
        push ax
        in al, 60h
        test al, al
        js .chain
        mov [cs:code], al
.chain: pop ax
        jmp far [cs:old]

code    db 0
passes  dw 0
old     dd 0
scratch:
