; A client's handlers: software interrupts, exceptions, the timer, Ctrl-C and the 387.
%include "client.inc"

; The old frame, above a pushed EBP.
%define frame(index) ebp + 4 + (index) * ITEM

%macro SEEN 1.nolist
        EXPECT word [seen], %1
        mov word [seen], 0
%endmacro

%macro COUNT 0.nolist
        push ds
        mov ds, [cs:data]
        inc word [seen]
        pop ds
%endmacro

        CLIENT
        mov [data], ds
        xor edx, edx
        DPMI 0204h, 21h                 ; A handler sees INT 21h, and passes it on.
        KEEP next
        mov edx, counting
        DPMI 0205h, 21h, cs
        DOS 3E00h, 0, 99
        EXPECT_ERROR 6
        SEEN 1
        DPMI 0205h, 21h, [next + ITEM], [next]
        DOS 3000h
        SEEN 0
        REFUSED 8022h, 0205h, 21h, 0FFF7h

        DPMI 0900h
        EXPECT ax, 0901h
        DPMI 0902h
        EXPECT al, 0
        DPMI 0901h
        EXPECT al, 0
        DPMI 0902h
        EXPECT al, 1

        REFUSED 8021h, 0202h, 32        ; A segment that is loaded on demand.
        REFUSED 8021h, 0203h, 32, cs
        REFUSED 8022h, 0203h, 0Bh, 0FFF7h
        DPMI 0203h, 0Bh, cs, load_segment
        DPMI 0202h, 0Bh, 0, 0
        EXPECT dx, load_segment
        DPMI 000Ah, cs
        DPMI 0009h, ax, 0073h
        mov fs, bx
        SEEN 1
        EXPECT bx, [fs:absent]

        DPMI 0203h, 0Dh, cs, skip       ; A handler that changes the frame.
        mov fs, [psp]
        stc
        mov al, [fs:100h]
        ASSERT c
        SEEN 1

        DPMI 0212h, 0Eh, cs, page_fault ; The frame of DPMI 1.0.
        DPMI 0210h, 0Eh, 0, 0
        EXPECT dx, page_fault
        DPMI 0000h, 0, 1
        DPMI 0007h, ax, 7000h, 0
        DPMI 0008h, bx, 0, 0FFFFh
        mov fs, bx
        mov ax, [fs:real_segment]
        EXPECT ax, [real_segment]
        EXPECT dword [address], 70000000h + real_segment

        DPMI 0202h, 0                   ; An exception that is passed on becomes an interrupt.
        KEEP next
        DPMI 0203h, 0, cs, counting
        DPMI 0205h, 0, cs, divide_by_one
        mov ax, 7
        mov bl, 0
        div bl
        EXPECT ax, 7
        SEEN 1
        int3
        DPMI 0203h, 3, cs, returning
        int3
        SEEN 1

        DPMI 0204h, 8                   ; The timer, in both modes, and passed on to the BIOS.
        KEEP next
        DPMI 0205h, 8, cs, counting
        push 40h
        pop fs
        mov bp, [fs:6Ch]
spin:   cmp word [seen], 2
        jb spin
        EXPECT bp, [fs:6Ch], ne
        mov word [seen], 0
        call halt_in_real_mode
        SEEN 1
        DPMI 0205h, 8, [next + ITEM], [next]

        DPMI 0200h, 1Ch                 ; INT 1Ch is passed up, for as long as it is hooked.
        mov bp, dx
        DPMI 0204h, 1Ch
        KEEP next
        DPMI 0205h, 1Ch, cs, counting
        hlt
        SEEN 1
        DPMI 0205h, 1Ch, [next + ITEM], [next]
        hlt
        SEEN 0
        DPMI 0200h, 1Ch
        EXPECT dx, bp

        DPMI 0205h, 23h, cs, ignoring   ; The input is Ctrl-C, and then "x".
        DOS 0800h
        EXPECT al, "x"
        SEEN 1

        DPMI 0E00h                      ; The 387, and its emulation.
        EXPECT ax, 35h
        REFUSED 8026h, 0E01h, 4
        DPMI 0203h, 7, cs, skip
        DPMI 0E01h, 3
        DPMI 0E00h
        EXPECT ax, 37h
        fld dword [buffer]
        SEEN 1
        DPMI 0E01h, 1
        DPMI 0205h, 2, cs, clearing
        call divide_by_zero
        SEEN 1
        DPMI 0204h, 75h
        KEEP next
        DPMI 0205h, 75h, cs, counting
        call divide_by_zero
        SEEN 2

        mov eax, cr0                    ; What memory managers let through.
        mov cr0, eax
        mov dr7, eax
        mov eax, dr7
        EXPECT eax, 0
        SEEN 0
        jmp done

halt_in_real_mode:
        mov edi, registers
        mov ax, [real_segment]
        mov [di + real.cs], ax
        mov word [di + real.ip], .halt
        DPMI 0301h, 0, 0
        ret
.halt:  sti
        hlt
        retf

divide_by_zero:
        fninit
        mov word [buffer], 037Bh
        fldcw [buffer]
        fld1
        fldz
        fdivp
        fwait
        ret

counting:
        COUNT
        CHAIN next

clearing:
        fnclex
ignoring:
        COUNT
        IRETW

divide_by_one:
        mov bl, 1
        IRETW

load_segment:
        push ebp
        movzx ebp, sp
        pusha
        mov bx, [frame(2)]
        or bl, 7
        mov [absent], bx
        DPMI 0009h, bx, 00F3h
        popa
        pop ebp
returning:
        COUNT
        RETFW

skip:   push ebp                        ; Passes over an instruction of four bytes.
        movzx ebp, sp
        add word [frame(3)], 4
        pop ebp
        jmp returning

page_fault:                             ; Has the instruction done again, with FS as DS.
        add sp, 20h
        push bp
        mov bp, sp
        push dword [bp + 2 + 30h]
        pop dword [address]
        mov [bp + 2 + 28h], ds
        pop bp
        RETFW

data:    dw 0
seen:    dw 0
absent:  dw 0
address: dd 0
next:    dd 0, 0
done:   END
