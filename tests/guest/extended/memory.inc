; Conventional memory, and 2 MiB of extended memory, through DPMI.
%include "client.inc"

%macro FREE_PAGES 1.nolist
        push edi
        mov edi, buffer
        DPMI 0500h
        pop edi
        EXPECT dword [buffer + 14h], %1
%endmacro

; Points FS at the address in BX:CX.
%macro LOOK 0.nolist
        pusha
        mov dx, cx
        mov cx, bx
        DPMI 0007h, fs, cx, dx
        popa
%endmacro

; LINEAR function, ebx, ecx, edx
%macro LINEAR 4.nolist
        mov ebx, %2
        mov ecx, %3
        mov edx, %4
        mov ax, %1
        int 31h
%endmacro

        CLIENT
        REFUSED 8, 0100h, 0FFFFh
        EXPECT bx, 8000h, a
        DPMI 0100h, 1800h
        mov [block], ax
        mov bp, dx
        movzx edx, dx
        lsl eax, edx
        EXPECT eax, 17FFFh
%if WIDTH == 16
        add dx, 8                       ; A selector for each 64 KiB.
        lsl eax, edx
        EXPECT eax, 7FFFh
%endif
        DPMI 0006h, bp
        shl ecx, 16
        mov cx, dx
        shr ecx, 4
        EXPECT cx, [block]
        REFUSED 8, 0102h, 0FFFFh, 0, bp
        DPMI 0102h, 10h, 0, bp
        lsl eax, edx
        EXPECT eax, 0FFh
        DPMI 0000h, 0, 1
        mov fs, ax
%if WIDTH == 16
        REFUSED 8011h, 0102h, 1800h, 0, bp
%endif
        REFUSED 9, 0101h, 0, 0, fs      ; It is no block of DOS's.
        DPMI 0101h, 0, 0, bp
        REFUSED 8022h, 0101h, 0, 0, bp
        REFUSED 8022h, 0102h, 1, 0, bp
        DPMI 0008h, fs, 0, 0FFFFh

        FREE_PAGES 512
        EXPECT dword [buffer], 200000h
        REFUSED 8021h, 0501h, 0, 0
        REFUSED 8013h, 0501h, 20h, 1
        REFUSED 8013h, 0501h, -1, -1
        DPMI 0501h, 0, 4097
        LOOK
        mov word [fs:8190], "ok"
        mov [first], cx
        mov [first + 2], bx
        push si
        push di
        DPMI 050Ah
        EXPECT di, 8192
        EXPECT cx, [first]
        DPMI 0501h, 0, 1
        FREE_PAGES 509
        mov [second], di
        mov [second + 2], si
        pop di
        pop si
        REFUSED 8013h, 0503h, 20h, 0
        REFUSED 8021h, 0503h, 0, 0
        DPMI 0503h, 1, 0                ; It cannot grow where it is.
        EXPECT cx, [first], ne
        LOOK
        EXPECT word [fs:8190], "ok"
        mov bp, cx
        DPMI 0503h, 0, 1                ; It shrinks where it is, though there is room below.
        EXPECT cx, bp
        DPMI 0502h
        REFUSED 8023h, 0502h
        REFUSED 8023h, 0503h, 0, 1
        REFUSED 8023h, 050Ah
        mov di, [second]
        mov si, [second + 2]
        DPMI 0502h
        FREE_PAGES 512

        LINEAR 0504h, 200001h, 1, 1     ; The calls of DPMI 1.0.
        EXPECT_ERROR 8025h
        LINEAR 0504h, 400000h, 1, 1
        EXPECT_ERROR 8012h
        LINEAR 0504h, 0, 1, 2
        EXPECT_ERROR 8021h
        LINEAR 0504h, 201000h, 1, 1
        EXPECT_OK
        LINEAR 0504h, 200000h, 1000h, 1
        EXPECT_OK
        EXPECT ebx, 200000h
        DPMI 0007h, fs, 20h, 10h
        mov word [fs:0], "ok"
        mov [buffer], fs
        mov edi, 1
        LINEAR 0505h, buffer, 3000h, 2
        EXPECT_OK
        EXPECT ebx, 200000h, ne
        DPMI 0006h, fs
        EXPECT cx, 20h, ne
        EXPECT word [fs:0], "ok"
        LINEAR 0505h, 0, 1, 4
        EXPECT_ERROR 8021h
        LINEAR 0506h, 0, 3, buffer
        EXPECT_BYTES buffer, 9, 0, 0, 0, 0, 0
        LINEAR 0506h, 1000h, 3, buffer
        EXPECT_ERROR 8025h
        PUT buffer, 1, 0, 3, 0
        LINEAR 0507h, 1000h, 2, buffer
        EXPECT_ERROR 8002h
        EXPECT ecx, 1
        LINEAR 0506h, 0, 3, buffer
        EXPECT_BYTES buffer, 9, 0, 1, 0, 0, 0
        REFUSED 8001h, 0508h
        REFUSED 8001h, 0509h
        xor esi, esi
        LINEAR 0505h, 0, 1, 0
        EXPECT_ERROR 8023h
        LINEAR 0507h, 0, 1, buffer
        EXPECT_ERROR 8023h
        mov edi, buffer
        DPMI 050Bh
        EXPECT dword [buffer], 4000h

        DPMI 0604h
        EXPECT cx, 4096
        DPMI 0600h
        DPMI 0601h
        DPMI 0602h
        DPMI 0603h
        DPMI 0004h, fs
        DPMI 0005h, fs
        DPMI 0700h
        DPMI 0701h
        DPMI 0702h
        DPMI 0703h
        mov di, 1000h
        DPMI 0800h, 20h, 1000h
        EXPECT bx, 20h
        DPMI 0801h
        REFUSED 8021h, 0800h, 0Ah, 0
        REFUSED 8021h, 0800h, 0E000h, 0
        jmp done

block:  dw 0
first:  dd 0
second: dd 0
done:   END
