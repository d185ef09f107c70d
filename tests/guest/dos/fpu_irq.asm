; With a 386, the 387 reports on IRQ 13. The BIOS passes that on to INT 2.
%include "check.inc"
BEGIN
        cpu 386
        DOS 2502h, nmi
        call divide
        EXPECT word [calls], 0001h

        DOS 3575h
        mov [bios], bx
        mov [bios+2], es
        DOS 2575h, irq
        call divide
        EXPECT word [calls], 0102h
        jmp done

divide: fninit
        fldcw [unmasked]
        fld1
        fldz
        fdivp st1, st0
        fwait
        ret

irq:    inc byte [calls+1]
        jmp far [bios]

nmi:    inc byte [calls]
        fnclex
        iret

unmasked:       dw 037Bh
calls:          dw 0
bios:           dd 0
done:
END
