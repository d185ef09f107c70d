; The first switch to protected mode, descriptors, and the calls that describe the host.
%include "client.inc"

%macro LIMIT_IS 2.nolist
        mov ax, %1
        lsl eax, eax
        ASSERT z
        EXPECT eax, %2
%endmacro

        PROGRAM
        mov ax, 1687h
        int 2Fh
        EXPECT bx, 1
        EXPECT cl, 3
        EXPECT dx, 90
        mov ax, 1686h
        int 2Fh
        EXPECT ax, 0, ne
        mov ebp, 12345678h
        PROTECT
        EXPECT ebp, 12345678h
        mov ax, 1686h
        int 2Fh
        EXPECT ax, 0
        xor eax, eax
        LIMIT_IS [psp], 0FFh
        mov ax, ss                      ; A 32-bit client's stack is big.
        lar eax, eax
        shr eax, 22
        EXPECT eax, WIDTH / 32
        mov fs, [psp]
        mov fs, [fs:2Ch]                ; The environment has become a selector.
        EXPECT dword [fs:0], "COMS"
        push 40h
        pop fs
        EXPECT word [fs:13h], 640

        DPMI 0400h
        EXPECT ax, 90
        EXPECT bx, 1
        EXPECT cl, 3
        EXPECT dx, 0870h
        mov edi, buffer
        DPMI 0401h
        EXPECT_BYTES buffer + 2, "dosplus", 0
        REFUSED 8001h, 0A00h
        REFUSED 8016h, 0B00h
        REFUSED 8023h, 0B01h
        REFUSED 8023h, 0B02h
        REFUSED 8023h, 0B03h
        REFUSED 8001h, 0213h
        REFUSED 8001h, 0C00h
        REFUSED 8001h, 0D00h
        REFUSED 8001h, 0FFFFh

        DPMI 0003h
        EXPECT ax, 8
        REFUSED 8021h, 0000h, 0, 0
        REFUSED 8011h, 0000h, 0, 8192
        DPMI 0000h, 0, 2
        mov bp, ax
        and al, 7
        EXPECT al, 7
        lea bx, [bp + 8]
        DPMI 0007h, bx, 1234h, 5678h
        DPMI 0006h, bx, 0, 0
        EXPECT cx, 1234h
        EXPECT dx, 5678h
        DPMI 0008h, bp, 0Fh, 0FFFEh
        LIMIT_IS bp, 0FFFFEh
        REFUSED 8021h, 0008h, bp, 10h, 0
        DPMI 0008h, bp, -1, -1
        LIMIT_IS bp, -1
        mov fs, bp                      ; A register that holds the selector follows a change.
        DPMI 0007h, bp, 0, 400h
        EXPECT word [fs:13h], 640
        REFUSED 8021h, 0009h, bp, 0093h ; Ring 0.
        REFUSED 8021h, 0009h, bp, 00ECh ; A call gate.
        DPMI 0009h, bp, 40FBh
        lar eax, ebp
        and eax, 0F0FE00h
        EXPECT eax, 40FA00h

        DPMI 000Ah, cs
        mov gs, ax
        mov word [gs:buffer], "cs"
        EXPECT_BYTES buffer, "cs"
        mov edi, buffer
        DPMI 000Bh, bp
        EXPECT_BYTES buffer, 0FFh, 0FFh, 0, 4, 0, 0FBh
        mov byte [buffer + 5], 9Bh
        REFUSED 8021h, 000Ch, bp
        PUT buffer, 0Fh, 0, 10h, 4, 0, 0F3h, 0, 0
        DPMI 000Ch, bp
        EXPECT word [fs:3], 640
        mov [buffer], bp
        mov word [buffer + 10], 0FFF7h
        REFUSED 8022h, 000Eh, 0, 2
        EXPECT cx, 1
        EXPECT_BYTES buffer + 2, 0Fh, 0, 10h, 4
        mov byte [buffer + 2], 1Fh
        DPMI 000Fh, 0, 1
        xor eax, eax
        LIMIT_IS bp, 1Fh
        REFUSED 8022h, 000Fh, 0, 2

        DPMI 0001h, bp                  ; Freeing clears the registers that hold it.
        mov ax, fs
        EXPECT ax, 0
        xor cx, cx
        xor dx, dx
%assign function 6
%rep 7
        REFUSED 8022h, function, bp
%assign function function + 1
%endrep
        REFUSED 8022h, 0001h, bp
        REFUSED 8022h, 0001h, 40h
        DPMI 0204h, 21h                 ; The host's own selectors cannot be changed.
        REFUSED 8022h, 0007h, cx

        DPMI 000Dh, 17h
        REFUSED 8011h, 000Dh, 17h
        REFUSED 8022h, 000Dh, 13h
        DPMI 0001h, 17h
        DPMI 0002h, 40h
        mov fs, ax
        EXPECT word [fs:13h], 640
        mov bp, ax
        DPMI 0002h, 40h
        EXPECT ax, bp

        STRING si, "NOBODY"             ; The entry by which Windows gives its LDT.
        mov ax, 168Ah
        int 2Fh
        EXPECT al, 8Ah
        STRING si, "VIRTUAL SUPPORT"
        int 2Fh
        EXPECT al, 0
        mov al, 8Ah
        STRING si, "MS-DOS"
        int 2Fh
        EXPECT al, 0
        mov [buffer], edi
        mov [buffer + ITEM], es
        mov ax, 100h
        call far item [buffer]
        EXPECT_OK
        mov fs, ax
        and bp, ~7
        EXPECT word [fs:bp + 2], 400h

        mov ax, 4310h                   ; XMS from protected mode.
        int 2Fh
        mov [buffer], ebx
        mov [buffer + ITEM], es
        mov ah, 0
        call far item [buffer]
        EXPECT ax, 300h
        mov si, buffer + 16
        mov dword [si], 2
        mov word [si + 4], 0
        mov dword [si + 6], real_segment
        mov word [si + 10], 0
        mov dword [si + 12], buffer + 32
%if WIDTH == 16
        mov [si + 8], ds
        mov [si + 14], ds
%endif
        mov ah, 0Bh
        call far item [buffer]
        EXPECT ax, 1
        mov ax, [real_segment]
        EXPECT ax, [buffer + 32]

more:   CALL31 0000h, 0, 1              ; Running out.
        jnc more
        REFUSED 8011h, 0002h, 1234h
        REFUSED 8011h, 000Ah, cs
        REFUSED 8011h, 0100h, 1
        END
