; Calls between the modes: reflected and simulated interrupts, callbacks and raw switches.
%include "client.inc"

        CLIENT
        int 60h                         ; A null vector does nothing.
        DPMI 0201h, 60h, [real_segment], increment
        DPMI 0200h, 60h, 0, 0
        EXPECT cx, [real_segment]
        EXPECT dx, increment
        mov ebp, 0FFFFh
        clc
        int 60h                         ; Whole registers and status flags come back.
        ASSERT c
        EXPECT ebp, 10000h

        mov edi, registers
        mov dword [di + real.ebp], 1FFFFh
        DPMI 0300h, 60h, 0
        EXPECT dword [di + real.ebp], 20000h
        test byte [di + real.flags], 1
        ASSERT nz
        EXPECT dword [di + real.sp], 0
        mov ax, [real_segment]
        mov [di + real.cs], ax
        mov word [di + real.ip], increment
        DPMI 0302h, 0, 0
        EXPECT dword [di + real.ebp], 20001h
        mov word [di + real.ip], subtract
        push 3
        push 10
        DPMI 0301h, 0, 2
        EXPECT word [di + real.eax], 7
        mov ax, [real_segment]          ; On a stack of the client's own.
        mov [di + real.ss], ax
        mov word [di + real.sp], buffer + 512
        DPMI 0301h, 0, 2
        EXPECT word [buffer + 508], 10
        add sp, 4
        mov dword [di + real.sp], 0
        REFUSED 8021h, 0301h, 0, 0FFFFh
        push 0
        pop es
        REFUSED 8021h, 0300h, 60h, 0
        push ds
        pop es

        mov ax, [real_segment]          ; A child inherits the environment from real mode too.
        mov [di + real.ds], ax
        mov [di + real.es], ax
        mov [block + 4], ax
        mov word [di + real.edx], shell
        mov word [di + real.ebx], block
        mov word [di + real.eax], 4B00h
        DPMI 0300h, 21h, 0
        mov fs, [psp]
        mov fs, [fs:2Ch]
        EXPECT dword [fs:0], "COMS"

        push ds                         ; A callback, which calls real mode, which calls it again.
        push cs
        pop ds
        mov esi, callback
        mov edi, saved
        DPMI 0303h
        pop ds
        mov [target], dx
        mov [target + 2], cx
        mov edi, registers
        mov word [di + real.ip], call_back
        mov word [di + real.ecx], 3
        DPMI 0301h, 0, 0
        EXPECT word [calls], 3
        DPMI 0304h, 0, [target + 2], [target]
        REFUSED 8024h, 0304h
        xor bp, bp
more:   inc bp
        CALL31 0303h
        jnc more
        EXPECT ax, 8015h
        EXPECT bp, 16, a

        DPMI 0305h                      ; Raw switches, with the state saved around them.
        mov [target], edi
        mov [target + ITEM], si
        mov edi, buffer
        mov al, 0
        call far item [target]
        DPMI 0306h
        mov [to_protected], cx
        mov [to_protected + 2], bx
        mov [target], edi
        mov [target + ITEM], si
        push cs
        push ds
        mov ax, [real_segment]
        mov cx, 40h
        mov dx, ax
        mov si, ax
        mov ebx, esp
        mov edi, in_real
        mov bp, 1234h
        jmp far item [target]
in_real: mov ax, cs
        EXPECT ax, [real_segment]
        EXPECT word [es:13h], 640
        pop ax
        pop si
        mov cx, ax
        mov dx, ax
        mov ebx, esp
        mov edi, back
        jmp far [to_protected]
back:   EXPECT bp, 1234h
        DPMI 0400h
        jmp done

increment:
        inc ebp
        stc
        retf 2

subtract:
        mov bp, sp
        mov ax, [bp + 4]
        sub ax, [bp + 6]
        retf

call_back:
        push 5555h
        call far [cs:target]
        pop ax
        EXPECT ax, 5555h
        retf

callback:                               ; Returns as RETF would, after CX - 1 more like it.
        inc word [es:calls]
        lodsd
        mov [es:di + real.ip], eax
        add word [es:di + real.sp], 4
        push dword [es:di + real.ip]
        push dword [es:di + real.sp]
        mov cx, [es:di + real.ecx]
        dec cx
        jz .last
        mov edi, registers
        mov [es:di + real.ecx], cx
        DPMI 0301h, 0, 0
.last:  mov edi, saved
        pop dword [es:di + real.sp]
        pop dword [es:di + real.ip]
        IRETW

shell:          db "COMMAND.COM", 0
tail:           db 15, " /C echo %PATH%", 13
block:          dw 0, tail, 0, 0, 0, 0, 0
calls:          dw 0
target:         dd 0, 0
to_protected:   dd 0
saved:          times real_size db 0
done:   END
