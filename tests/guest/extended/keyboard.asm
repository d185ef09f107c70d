; A client whose own keyboard handler sees a key pressed and released, and passes both on.
%define WIDTH 32
%include "client.inc"

        CLIENT
        mov [data], ds
        DPMI 0204h, 9
        KEEP next
        mov edx, handler
        DPMI 0205h, 9, cs
wait_for_release:
        cmp word [codes], 1E9Eh
        jne wait_for_release
        mov ah, 0
        int 16h
        EXPECT ax, 1E61h
        jmp done

handler: push ax
        push ds
        mov ds, [cs:data]
        mov ah, [codes]
        in al, 60h
        mov [codes], ax
        pop ds
        pop ax
        CHAIN next

data:   dw 0
codes:  dw 0
next:   dd 0, 0
done:   END
