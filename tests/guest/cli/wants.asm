; Fails with status 1, in the way that its argument chooses:
; D gives up when it finds no DPMI, M manages without and fails later, W says that it needs a 386.
org 100h

    mov bl, [82h]
    cmp bl, 'W'
    je words
    mov ax, 1687h
    int 2Fh
    cmp bl, 'D'
    je fail
    xor cx, cx
    loop $
    jmp fail
words:
    mov dx, refusal
    mov ah, 09h
    int 21h
fail:
    mov ax, 4C01h
    int 21h

refusal: db "Sorry: an 80386 is required.", 13, 10, "$"
