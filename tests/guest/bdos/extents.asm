; A search for every extent of BIG.DAT (20,000 bytes) and TWO.DAT gives CP/M's entries: all of the
; records, and no block twice. STAT depends on both.
%include "bdos.inc"
seen    equ 4000h
        BEGIN
        QUIET
        BDOS 1Fh
        mov al, [es:bx + 6]             ; With 256 blocks or fewer, each is a byte.
        mov [wide], al
        push ds
        pop es
        xor bp, bp
        mov di, seen
        FILE "????????DAT"
        mov byte [extent], "?"
        BDOS 11h, fcb
entry:  mov al, [buffer + 15]
        add bp, ax
        mov si, buffer + 16
        EXPECT byte [si], 0, ne
block:  xor ax, ax
        lodsb
        cmp byte [wide], 0
        je .have
        mov ah, [si]
        inc si
.have:  test ax, ax
        jz .next
        mov bx, seen
.look:  cmp bx, di
        je .new
        EXPECT [bx], ax, ne
        add bx, 2
        jmp .look
.new:   stosw
.next:  cmp si, buffer + 32
        jb block
        BDOS 12h
        test ax, ax
        jz entry
        EXPECT bp, 157 + 1
        jmp done
wide:   db 0
done:   END
