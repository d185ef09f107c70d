; Macros for DPMI clients that check their own results.
;
; A program is CLIENT, then calls and checks, then END. Its code is 16-bit, and DS, ES and SS are
; one segment. WIDTH, which the program defines as 16 or 32, is the kind of client that it is.
%include "check.inc"

%if WIDTH == 32
%define ITEM 4
%define item dword
%define IRETW iretd
%define RETFW o32 retf
%else
%define ITEM 2
%define item word
%define IRETW iret
%define RETFW retf
%endif

; The structure of real-mode registers.
        struc real
.edi    resd 1
.esi    resd 1
.ebp    resd 2
.ebx    resd 1
.edx    resd 1
.ecx    resd 1
.eax    resd 1
.flags  resw 1
.es     resw 1
.ds     resw 1
.fs     resw 1
.gs     resw 1
.ip     resw 1
.cs     resw 1
.sp     resw 1
.ss     resw 1
        endstruc
        section .text

; The usual report writes through CS, which protected mode forbids.
%unmacro ASSERT 1.nolist
%macro ASSERT 1.nolist
        j%+1 %%holds
        call client_failed
        dw __?LINE?__
%%holds:
%endmacro

; Starts the program, and leaves it in real mode until PROTECT.
%macro PROGRAM 0
        BEGIN
        cpu 386
        jmp %%start
client_failed:                          ; Prints the line, and AX in decimal.
        pop si
        push ax
        mov ax, [cs:si]
        call %%number
        pop ax
        call %%number
        DOS 4C01h
%%number:
        mov bx, 10
        xor dx, dx
        div bx
        push dx
        test ax, ax
        jz %%first
        call %%number
        jmp %%digit
%%first:
        mov al, ' '
        int 29h
%%digit:
        pop ax
        add al, '0'
        int 29h
        ret
entry:          dd 0
real_segment:   dw 0
psp:            dw 0
registers:      times real_size db 0
%%start:
        mov [real_segment], cs
        SHRINK
%endmacro

%macro PROTECT 0
        mov ax, 1687h
        int 2Fh
        EXPECT ax, 0
        mov [entry], di
        mov [entry + 2], es
        DOS 4800h, 0, si
        EXPECT_OK
        mov es, ax
        mov ax, WIDTH / 32
        call far [entry]
        EXPECT_OK
        mov [psp], es
        push ds
        pop es
%endmacro

%macro CLIENT 0
        PROGRAM
        PROTECT
%endmacro

; CALL31 ax, bx, cx, dx calls INT 31h. Arguments may be left off.
%macro CALL31 1-4.nolist bx, cx, dx
        mov bx, %2
        mov cx, %3
        mov dx, %4
        mov ax, %1
        int 31h
%endmacro

; The same, for a call that must succeed.
%macro DPMI 1+.nolist
        CALL31 %1
        EXPECT_OK
%endmacro

; REFUSED code, ax, bx, cx, dx
%macro REFUSED 2+.nolist
        CALL31 %2
        EXPECT_ERROR %1
%endmacro

; Puts in a segment register a selector for so many new bytes of extended memory.
%macro EXTENDED 2.nolist
        DPMI 0501h, (%2) >> 16, (%2) & 0FFFFh
        push bx
        push cx
        DPMI 0000h, 0, 1
        mov bx, ax
        pop dx
        pop cx
        DPMI 0007h
        DPMI 0008h, bx, (%2 - 1) >> 16, (%2 - 1) & 0FFFFh
        mov %1, bx
%endmacro

; Keeps the handler in CX:(E)DX where CHAIN can jump to it.
%macro KEEP 1.nolist
        mov [%1], edx
        mov [%1 + ITEM], cx
%endmacro

%macro CHAIN 1.nolist
        jmp far item [cs:%1]
%endmacro
