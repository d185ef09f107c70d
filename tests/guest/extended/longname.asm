; Long names from extended memory, and a critical error on drive A:, which is write-protected.
%define WIDTH 32
%include "client.inc"

FOUND   equ 200h

        CLIENT
        mov edx, handler
        DPMI 0205h, 24h, cs
        EXTENDED es, 1000h
        push es
        pop ds
        PUT 0, "a long name.text", 0
        PUT 100h, "another name", 0
        xor esi, esi
        DOS 716Ch, 10h, 1, 0
        EXPECT_OK
        DOS 3E00h, 0, ax
        mov edi, 100h
        DOS 7156h, 0
        EXPECT_OK
        mov edi, FOUND
        DOS 714Eh, 100h, 0, 0
        EXPECT_OK
        EXPECT_BYTES FOUND + 2Ch, "another name", 0

        PUT 0, "A:NEW", 0               ; The handler makes a call of its own meanwhile.
        DOS 3C00h, 0, 0, 0
        ASSERT c
        EXPECT_BYTES 0, "A:NEW", 0
        jmp done

handler: push ds
        push edx
        push cs
        pop ds
        DOS 0900h, "critical $"
        pop edx
        pop ds
        mov al, 3
        iretd
done:   END
