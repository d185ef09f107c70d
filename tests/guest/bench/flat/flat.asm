; Runs one of the ELF files beside it under a DPMI host, so that the processor and dosplus can be
; timed on the same instructions. As under GO32, the program gets one block for a flat address space.
;
;     dosplus run --cpu 386 flat.com calls.elf

TAIL            equ 80h
ENTRY           equ 18h                 ; Offsets in an ELF file with one segment.
ADDRESS         equ 34h + 8
FILE_SIZE       equ 34h + 16
MEMORY_SIZE     equ 34h + 20
HEADER_SIZE     equ 34h + 32
LINUX_EXIT      equ 1
CODE32          equ 40FBh
DATA32          equ 40F3h

%macro checked 2
        mov     ax, %2
        int     %1
        jc      fail
%endmacro

; Splits a doubleword between two registers, high word first.
%macro split 3
        push    dword %3
        pop     %2
        pop     %1
%endmacro

        org     100h
        mov     ah, 4Ah
        mov     bx, 1000h
        int     21h
        mov     ax, 1687h
        int     2Fh
        test    ax, ax
        jnz     fail
        mov     [host], di
        mov     [host+2], es
        mov     bx, si
        checked 21h, 4800h
        mov     es, ax
        mov     ax, 1
        call    far [host]
        jc      fail

        movzx   bx, byte [TAIL]         ; The tail is a space and the file's name.
        mov     byte [TAIL+1+bx], 0
        mov     edx, TAIL + 2
        checked 21h, 3D00h
        mov     bp, ax
        mov     bx, ax
        mov     edx, header
        mov     ecx, HEADER_SIZE
        checked 21h, 3F00h
        xor     cx, cx
        xor     dx, dx
        checked 21h, 4200h

        mov     eax, [header+ADDRESS]
        add     eax, [header+MEMORY_SIZE]
        or      ax, 0FFFh
        mov     [limit], eax
        inc     eax
        split   bx, cx, eax
        checked 31h, 0501h
        mov     di, bx
        mov     si, cx
        push    CODE32
        call    new_segment
        mov     [start+4], bx
        push    DATA32
        call    new_segment
        mov     es, bx

        mov     ax, 0205h
        mov     bl, 80h
        mov     cx, cs
        mov     edx, linux_call
        int     31h

        mov     eax, [header+ENTRY]
        mov     [start], eax
        mov     edx, [header+ADDRESS]
        mov     edi, edx                ; Clear the variables.
        mov     ecx, [header+MEMORY_SIZE]
        shr     ecx, 2
        xor     eax, eax
        a32 rep stosd
        mov     ecx, [header+FILE_SIZE]
        mov     bx, bp
        push    es
        pop     ds
        mov     ah, 3Fh
        int     21h
        push    ds                      ; The stack is what lies below the program.
        pop     ss
        mov     esp, edx
        fninit
        jmp     dword far [cs:start]

; Returns in BX a selector for the block at DI:SI, with the rights that are on the stack.
new_segment:
        mov     cx, 1
        checked 31h, 0000h
        mov     bx, ax
        mov     cx, di
        mov     dx, si
        checked 31h, 0007h
        pop     dx
        pop     cx
        push    dx
        checked 31h, 0009h
        split   cx, dx, [limit]
        checked 31h, 0008h
        ret

; INT 80h: Linux's exit, with the status in EBX, or its write, of EDX bytes at ECX to file EBX.
linux_call:
        cmp     eax, LINUX_EXIT
        je      .exit
        xchg    ecx, edx
        mov     ah, 40h
        int     21h
        xchg    ecx, edx
        iretd
.exit:  mov     al, bl
        mov     ah, 4Ch
        int     21h

fail:   mov     edx, usage
        mov     ah, 09h
        int     21h
        mov     ax, 4C01h
        int     21h

usage:  db      "This needs a 386, DPMI and the name of an ELF file.", 13, 10, "$"

        absolute $
host:   resd    1
limit:  resd    1
start:  resw    3
header: resb    HEADER_SIZE
