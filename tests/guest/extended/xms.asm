; Every call of XMS 3.0, with 2 MiB of extended memory, and INT 15h's.
%include "check.inc"

; XMS function, dx, bx makes a call. DX and BX may be left off.
%macro XMS 1-3.nolist dx, bx
        mov dx, %2
        mov bx, %3
        mov ah, %1
        call far [driver]
%endmacro

%macro DONE 1+.nolist
        XMS %1
        EXPECT ax, 1
%endmacro

%macro REFUSED 2+.nolist
        XMS %2
        EXPECT ax, 0
        EXPECT bl, %1
%endmacro

; REQUEST length, handle, offset, handle, offset
%macro REQUEST 5.nolist
        mov si, request
        mov dword [si], %1
        mov word [si + 4], %2
        mov dword [si + 6], %3
        mov word [si + 10], %4
        mov dword [si + 12], %5
%endmacro

; Sets ZF if addresses wrap at 1 MiB.
%macro WRAPS 0.nolist
        push 0
        pop fs
        push 0FFFFh
        pop gs
        inc word [fs:180h]
        mov ax, [fs:180h]
        cmp ax, [gs:190h]
%endmacro

        BEGIN
        cpu 386
        DOS 3000h
        EXPECT ax, 5
        mov ax, 4300h
        int 2Fh
        EXPECT al, 80h
        mov ax, 4310h
        int 2Fh
        mov [driver], bx
        mov [driver + 2], es
        EXPECT byte [es:bx], 0EBh       ; It can be hooked.
        push ds
        pop es
        XMS 0
        EXPECT ax, 300h
        EXPECT dx, 1
        REFUSED 80h, 13h

        REFUSED 93h, 2                  ; The HMA and A20.
        DONE 1, 0FFFFh
        REFUSED 91h, 1
        WRAPS
        ASSERT e
        DONE 3
        DONE 3
        DONE 5
        WRAPS
        ASSERT ne
        mov word [gs:20h], "hi"
        REFUSED 94h, 4
        DONE 7
        DONE 6
        XMS 7
        EXPECT ax, 0
        EXPECT bl, 0
        WRAPS
        ASSERT e
        mov bp, ds
        shl ebp, 16
        mov bp, buffer
        REQUEST 2, 0, 0FFFF0020h, 0, ebp
        DONE 0Bh
        EXPECT_BYTES buffer, "hi"
        DONE 2

        XMS 8                           ; Blocks.
        EXPECT ax, 2048
        EXPECT dx, 2048
        REFUSED 0A0h, 9, 2049
        DONE 9, 3
        EXPECT dx, 1
        mov edx, 10001h
        REFUSED 0A0h, 89h
        mov edx, 5
        DONE 89h
        EXPECT dx, 2
        XMS 88h
        EXPECT eax, 2040
        EXPECT edx, 2040
        EXPECT bl, 0
        DONE 0Ch, 1
        mov [address], bx
        mov [address + 2], dx
        DONE 0Eh, 1
        EXPECT bx, 100h + 126
        EXPECT dx, 3
        DONE 8Eh, 2
        EXPECT bh, 0
        EXPECT cx, 126
        EXPECT edx, 5
        REFUSED 0ABh, 0Ah, 1
        REFUSED 0ABh, 0Fh, 1, 1
        REFUSED 0AAh, 0Dh, 2
        mov cx, 254
lock_it: DONE 0Ch, 1
        loop lock_it
        REFUSED 0ACh, 0Ch, 1
        mov cx, 255
unlock: DONE 0Dh, 1
        loop unlock
%assign function 0Ch
%rep 4
        REFUSED 0A2h, function, 3
%assign function function + 1
%endrep
        REFUSED 0A2h, 0Ah, 0

        PUT buffer, "abcdef"            ; Copies.
        REQUEST 6, 0, ebp, 1, 3066
        DONE 0Bh
        REQUEST 6, 1, 3066, 2, 0
        DONE 0Bh
        REQUEST 4, 2, 0, 2, 2
        DONE 0Bh
        REQUEST 6, 2, 0, 0, ebp
        DONE 0Bh
        EXPECT_BYTES buffer, "ababcd"
        REQUEST 2, 3, 0, 1, 0
        REFUSED 0A3h, 0Bh
        REQUEST 2, 1, 3072, 2, 0
        REFUSED 0A4h, 0Bh
        REQUEST 2, 1, 0, 3, 0
        REFUSED 0A5h, 0Bh
        REQUEST 2, 1, 0, 2, -2
        REFUSED 0A6h, 0Bh
        REQUEST 3, 1, 0, 2, 0
        REFUSED 0A7h, 0Bh
        REQUEST 3074, 1, 0, 2, 0
        REFUSED 0A7h, 0Bh

        mov eax, [address]              ; The BIOS's copy sees the same memory.
        add eax, 3066
        mov [table + 12h], eax
        mov eax, ds
        shl eax, 4
        add eax, buffer
        mov [table + 1Ah], eax
        mov si, table
        mov cx, 3
        mov ah, 87h
        int 15h
        EXPECT_OK
        EXPECT_BYTES buffer, "abcdef"
        mov byte [table + 17h], 70h
        mov ah, 87h
        int 15h
        ASSERT c
        mov ah, 88h
        int 15h
        EXPECT ax, 0
        mov ax, 2402h
        int 15h
        EXPECT ax, 0
        push es
        mov ah, 0C0h
        int 15h
        EXPECT_OK
        EXPECT byte [es:bx + 2], 0FCh
        pop es

        REFUSED 0A0h, 0Fh, 1, 2044      ; A block that grows may move, and keeps its bytes.
        DONE 0Fh, 1, 100
        mov ebx, 200
        DONE 8Fh, 1
        PUT buffer, "------"
        REQUEST 6, 1, 3066, 0, ebp
        DONE 0Bh
        EXPECT_BYTES buffer, "abcdef"
        DONE 0Ah, 1
        DONE 0Ah, 2
        DONE 9, 2048
        REFUSED 0A0h, 8
        mov cx, 127
more:   DONE 9, 0
        loop more
        REFUSED 0A1h, 9, 0

        REFUSED 0B1h, 10h, 0FFFFh       ; No upper memory.
        EXPECT dx, 0
        REFUSED 0B2h, 11h, 0D000h
        REFUSED 0B2h, 12h, 0D000h
        jmp done

driver:  dd 0
address: dd 0
request: times 16 db 0
table:   times 48 db 0
done:   END
