; An unmasked 8087 exception reaches the INT 2 handler at once, with the instruction's addresses
; and its operands intact. The loop is long enough for the JIT to translate it.
%include "check.inc"
BEGIN
        int 11h
        test al, 2
        ASSERT nz
        DOS 2502h, handler
        finit
        fldcw [unmasked]
        mov cx, 1000
again:  mov [divisor], cx
        dec word [divisor]
        fld1
divide: fidiv word [es:divisor]
        fwait
        mov [went_on], cx
        fistp word [result]
        loop again

        EXPECT byte [calls], 1
        EXPECT word [seen], 2           ; The last pass had got no further than the FWAIT.
        EXPECT word [result], 1         ; The dividend is still there.
        and word [environment+2], 009Fh
        EXPECT word [environment+2], 0084h      ; Zero divide, and the request bit.
        mov ax, divide + 1              ; An 8087 does not see the prefix.
        call linear
        or dx, 0636h                    ; DE 36
        EXPECT [environment+6], ax
        EXPECT [environment+8], dx
        mov ax, divisor
        call linear
        EXPECT [environment+10], ax
        EXPECT [environment+12], dx
        jmp done

; Makes AX the low word of the address of CS:AX, and puts the rest in the top of DX.
linear: mov bx, cs
        mov dx, bx
        shl bx, 4
        and dx, 0F000h
        add ax, bx
        jnc .done
        add dh, 10h
.done:  ret

handler:
        inc byte [calls]
        push word [went_on]
        pop word [seen]
        fnstenv [environment]
        fnclex
        fldcw [unmasked]
        iret

unmasked:       dw 1330h
divisor:        dw 0
result:         dw 0
went_on:        dw 0
seen:           dw 0
calls:          db 0
environment:    times 14 db 0
done:
END
