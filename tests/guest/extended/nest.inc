; A client that takes a quarter of 2 MiB, hooks vectors, and frees nothing. It runs the rest of its
; command line through the shell, and checks that all the child took has come back.
%include "client.inc"

        CLIENT
        EXTENDED fs, 80000h
        mov word [fs:0], "me"
        DPMI 000Dh, 7                   ; Each client has the first 16 descriptors to itself.
        DPMI 0007h, 7, 0, [real_segment]
        DPMI 0204h, 60h                 ; The parent's handlers are not the child's.
        EXPECT dx, handler, ne
        mov edx, handler
        DPMI 0205h, 60h, cs
        DPMI 0205h, 1Ch, cs
        hlt
        cmp byte [80h], 0
        je done
        call measure
        push eax
        push dx
        mov si, 81h
        mov di, tail + 4
        movzx cx, byte [80h]
        add [tail], cl
        inc cx
        rep movsb
        mov [block + 4], ds
        mov ebx, block
        mov edx, shell
        DOS 4B00h
        EXPECT_OK
        DOS 4D00h
        EXPECT ax, 0
        EXPECT word [fs:0], "me"
        DPMI 0006h, 7
        EXPECT dx, [real_segment]
        DPMI 0204h, 60h
        EXPECT dx, handler
        hlt
        call measure
        pop bx
        EXPECT dx, bx
        pop ebx
        EXPECT eax, ebx
        jmp done

measure:                                ; The free memory in EAX, and the next selector in DX.
        mov edi, buffer
        DPMI 0500h
        DPMI 0000h, 0, 1
        DPMI 0001h, ax, 0, ax
        mov eax, [buffer]
        ret

handler: IRETW

shell:  db "\COMMAND.COM", 0
%if WIDTH == 32
block:  dd tail, 0, 0, 0, 0, 0
%else
block:  dw 0, tail, 0, 0, 0, 0, 0
%endif
tail:   db 3, " /C"
        times 128 db 0
done:   xor edx, edx
        END
