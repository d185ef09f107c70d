; Drives. B is a blank 800K disc, C is a folder, and there is no A.
%include "bdos.inc"
        BEGIN
        QUIET
        GIVES 2, 19h
        GIVES 0E004h, 18h
        GIVES 04FFh, 0Eh, 0
        GIVES 04FFh, 2Eh, 7
        GIVES 0, 0Eh, 1
        GIVES 1, 19h
        GIVES 0E002h, 18h
        DOS 1900h
        EXPECT al, 2

        BDOS 1Fh
        push es
        pop ds
        EXPECT_BYTES bx, 5, 0, 3, 7, 0, 1Fh, 3, 0BFh, 0, 0, 0, 30h, 80h, 0, 0, 3, 7
        EXPECT word [bx - 12], 0FFFFh
        push cs
        pop ds
        call free_blocks
        mov bp, ax
        FILE "BLOCK      "
        GIVES 0, 16h, fcb
        GIVES 0, 15h, fcb
        call free_blocks
        inc ax
        EXPECT ax, bp
        BDOS 0Eh, 2
        BDOS 1Fh                        ; A folder is 16,384 blocks of 2K.
        EXPECT byte [es:bx + 2], 4
        EXPECT word [es:bx + 5], 16383
        push ds
        pop es
        BDOS 0Eh, 1

        GIVES 0, 1Ch
        GIVES 2, 1Dh
        GIVES 02FFh, 15h, fcb
        GIVES 02FFh, 13h, fcb
        GIVES 0, 27h, 2
        GIVES 0, 25h, 4
        GIVES 2, 1Dh
        GIVES 0, 25h, 2
        GIVES 0, 15h, fcb
        GIVES 0, 1Ch

        GIVES 0, 0Dh
        GIVES 0, 1Dh
        GIVES 0, 19h
        GIVES 80h, 34h
        FILE "DRIVES  COM", 1           ; Now A stands for C.
        GIVES 0, 0Fh, fcb
        jmp done

; The free blocks of B by its allocation vector, which must agree with function 2Eh.
free_blocks:
        BDOS 1Bh
        xor si, si
        mov cx, 100
.byte:  mov al, [es:bx]
        inc bx
        not al
.bit:   shl al, 1
        adc si, 0
        test al, al
        jnz .bit
        loop .byte
        push ds
        pop es
        GIVES 0, 2Eh, 1
        imul ax, si, 8
        EXPECT ax, [buffer]
        mov ax, si
        ret
done:   END
