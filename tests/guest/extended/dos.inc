; INT 21h from protected mode, with every pointer in extended memory.
%include "client.inc"

%if WIDTH == 32
BASE    equ 20000h
LENGTH  equ 18000h
%else
BASE    equ 0
LENGTH  equ 0F800h
%endif
NAME    equ BASE + 100h
OTHER   equ BASE + 200h
DTA     equ BASE + 300h
DATA    equ BASE + 400h

; Copies bytes and a zero to an offset in ES.
%macro PLACE 2+.nolist
        pushad
        mov edi, %1
        mov esi, %%bytes
        mov ecx, %%end - %%bytes
        a32 rep cs movsb
        jmp %%end
%%bytes: db %2, 0
%%end:  popad
%endmacro

; CALLS ax, edx calls DOS. EDX may be left off.
%macro CALLS 1-2.nolist edx
        mov edx, %2
        mov ax, %1
        int 21h
%endmacro

%macro DONE 1+.nolist
        CALLS %1
        EXPECT_OK
%endmacro

%macro HOLDS 2.nolist
        EXPECT dword [dword %1], %2
%endmacro

        CLIENT
        CALLS 2F00h                     ; The first DTA is in the PSP.
        EXPECT bx, 80h
        mov ax, es
        EXPECT ax, [psp]
        CALLS 6200h
        EXPECT bx, [psp]
        EXTENDED es, 40000h
        push es
        pop ds

        PLACE NAME, "text $"
        CALLS 0900h, NAME
        PLACE NAME, 20
        CALLS 0A00h, NAME               ; The input is "typed".
        HOLDS NAME + 2, "type"

        PLACE NAME, "SUB"               ; Paths.
        DONE 3900h, NAME
        DONE 3B00h
        mov esi, OTHER
        DONE 4700h, 0
        HOLDS OTHER, "SUB"
        EXPECT esi, OTHER
        PLACE NAME, "LONG.DAT"
        mov esi, NAME
        mov edi, OTHER
        DONE 6000h
        HOLDS OTHER + 4, "UB\L"

        mov edi, DATA                   ; More than the buffer holds, each way.
fill:   mov [edi], edi
        add edi, 4
        cmp edi, DATA + LENGTH
        jb fill
        xor cx, cx
        DONE 3C00h, NAME
        mov bx, ax
        mov ecx, LENGTH
        xor eax, eax
        DONE 4000h, DATA
        EXPECT eax, LENGTH
        EXPECT ecx, LENGTH
        EXPECT edx, DATA
        xor cx, cx
        DONE 4200h, 4
        mov ecx, LENGTH
        DONE 3F00h, DATA
        EXPECT eax, LENGTH - 4
        HOLDS DATA, DATA + 4
        HOLDS DATA + LENGTH - 8, DATA + LENGTH - 4
        HOLDS DATA + LENGTH - 4, DATA + LENGTH - 4
        push ds                         ; A pointer that leads nowhere.
        push 0
        pop ds
        CALLS 3F00h
        EXPECT_ERROR 9
        CALLS 3D00h
        EXPECT_ERROR 9
        pop ds
        DONE 3E00h
        CALLS 3F00h, DATA
        EXPECT_ERROR 6

        PLACE OTHER, "NEW.DAT"
        mov edi, OTHER
        DONE 5600h, NAME
        CALLS 3D00h
        EXPECT_ERROR 2
        DONE 4300h, OTHER
        EXPECT cx, 20h
        mov esi, OTHER
        xor bx, bx
        DONE 6C00h, 1
        mov bx, ax
        DONE 3E00h

        CALLS 1A00h, DTA                ; Searches write to the client's DTA, and no more of it.
        CALLS 2F00h
%if WIDTH == 32
        EXPECT ebx, DTA
%endif
        PLACE DTA + 43, "kept"
        PLACE NAME, "*.DAT"
        xor cx, cx
        DONE 4E00h, NAME
        HOLDS DTA + 1Ah, LENGTH
        HOLDS DTA + 1Eh, "NEW."
        HOLDS DTA + 43, "kept"
        CALLS 4F00h
        EXPECT_ERROR 12h
        PLACE NAME, " new.dat rest"
        mov esi, NAME
        mov edi, OTHER
        CALLS 2901h
        EXPECT esi, NAME + 8
        CALLS 1100h, OTHER
        EXPECT al, 0
        HOLDS DTA + 1, "NEW "
        DONE 3800h, OTHER
        EXPECT byte [dword OTHER + 2], "$"

        push es                         ; Pointers that DOS returns.
        CALLS 3400h
        EXPECT byte [es:bx], 0
        CALLS 5200h
        EXPECT word [es:bx - 2], 0, a
        pop es
        push ds
        push cs
        pop ds
        CALLS 2560h, sets_bp
        pop ds
        int 60h
        EXPECT bp, 77
        push es
        CALLS 3560h
        EXPECT bx, sets_bp

        mov ebx, 0FFFFh                 ; Memory.
        CALLS 4800h
        EXPECT_ERROR 8
        mov ebx, 10h
        DONE 4800h
        mov es, ax
        mov word [es:0FEh], "ok"
        mov ebx, 100h
        DONE 4A00h
        EXPECT word [es:0FEh], "ok"
        mov word [es:0FFEh], 0
        DONE 4900h
        mov ax, es
        EXPECT ax, 0
        CALLS 4900h
        EXPECT_ERROR 9
        pop es

        DPMI 0100h, 10h                 ; PSPs are selectors.
        mov bp, dx
        xor si, si
        CALLS 5500h
        CALLS 5100h
        EXPECT bx, bp
        mov bx, [cs:psp]
        CALLS 5000h
        CALLS 5100h
        EXPECT bx, [cs:psp]
        mov bx, bp
        CALLS 5000h
        CALLS 0000h                     ; Ending such a child comes back here.
        CALLS 5100h
        EXPECT bx, [cs:psp]

        mov ebp, esp                    ; A read of sectors leaves the flags on the stack.
        mov ebx, DATA
        mov cx, 1
        mov al, 25
        int 25h
        ASSERT c
        add sp, ITEM
        cmp ebp, esp
        ASSERT e

        PLACE NAME, "\COMMAND.COM"      ; A child, which gets the environment.
        PLACE OTHER, 15, " /C echo %PATH%", 13
        mov ebx, DATA
        mov edi, ebx
        mov ecx, 24
        xor al, al
        a32 rep stosb
%if WIDTH == 32
        mov dword [ebx], OTHER
%else
        mov word [ebx + 2], OTHER
%endif
        mov [ebx + 4], ds
        DONE 4B00h, NAME
        EXPECT ebx, DATA
        CALLS 4B00h, OTHER
        ASSERT c
        CALLS 4B03h, NAME
        EXPECT_ERROR 1

        PLACE NAME, "bios"              ; The BIOS's pointers too.
        mov ebp, NAME
        mov cx, 4
        mov bx, 7
        mov dx, 1000h
        mov ax, 1300h
        int 10h
        DPMI 0002h, 0B800h
        mov fs, ax
        EXPECT byte [fs:16 * 160 + 6], "s"
        xor edx, edx
        jmp done

sets_bp: mov bp, 77
        IRETW
done:   END
