; Opens a file and reads from it, prints a label, and copies standard input to standard output.
; The argument says how:
;   c  with 08h, up to Ctrl-Z          d  with 06h, until it finds nothing
;   s  with 08h, while 0Bh says so     l  with 0Ah, while 0Bh says so
;   h  with 3Fh, up to a short count   b  with the BDOS, while its status says so
;   r  with 07h, emptying the keyboard with 06h after each line, up to a q
;   f  as r, but it has read through an FCB and empties the keyboard first
;   x  as d, after one line with 0Ah   i  not at all: it exits with what IOCTL says of handle 0
%include "pc.inc"

        BEGIN
        DOS 3D00h, "FILTER.COM"
        xchg bx, ax
        mov cx, 4
        mov dx, buffer
        mov ah, 3Fh
        int 21h
        mov al, ':'
        call put
        mov al, [82h]
%macro WHEN 2
        cmp al, %1
        jne %%other
        jmp %2
%%other:
%endmacro
        WHEN 'c', chars
        WHEN 'd', direct
        WHEN 's', status
        WHEN 'l', lines
        WHEN 'h', handle
        WHEN 'b', bdos
        WHEN 'r', answers
        WHEN 'f', fcb_use
        WHEN 'x', header
        mov ax, 4400h
        xor bx, bx
        int 21h
        mov al, dl
        jmp quit

chars:  DOS 0800h
        cmp al, 1Ah
        je done
        call put
        jmp chars

header: DOS 0A00h, line
direct: DOS 0600h, 0FFh
        jz done
        call put
        jmp direct

status: DOS 0B00h
        test al, al
        jz done
        DOS 0800h
        call put
        jmp status

done:   mov al, 0
quit:   mov ah, 4Ch
        int 21h

lines:  DOS 0A00h, line
        DOS 0B00h
        test al, al
        jnz lines
        jmp done

handle: DOS 3F00h, buffer, 0, 64
        xchg cx, ax
        DOS 4000h, buffer, 1
        cmp ax, 64
        je handle
        jmp done

bdos:   mov cl, 0Bh
        int 0E0h
        test al, al
        jz done
        mov cl, 06h
        mov dl, 0FDh
        int 0E0h
        call put
        jmp bdos

fcb_use:
        DOS 1A00h, buffer
        DOS 0F00h, fcb
        DOS 1400h, fcb
drain:  DOS 0600h, 0FFh
        jnz drain
answers:
        DOS 0700h
        cmp al, 'q'
        jne .more
        jmp done
.more:  call put
        cmp al, 13
        je drain
        jmp answers

put:    int 29h
        ret

fcb     db 0, "FILTER  COM"
        times 25 db 0
line    db 20, 0
        times 20 db 0
buffer:
