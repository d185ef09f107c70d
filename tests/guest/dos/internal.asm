; DOS's own tables, as INT 2Fh, function 52h and INT 2Eh's vector lead to them. C:\SUB exists.
%include "check.inc"
%macro INTERNAL 1.nolist
        mov ax, 1200h + %1
        int 2Fh
%endmacro
%macro OWN_SEGMENTS 0.nolist
        mov ax, cs
        mov ds, ax
        mov es, ax
%endmacro
        BEGIN
        jmp start
text:   db "abcd"
start:
        INTERNAL 0
        EXPECT al, 0FFh
        mov si, 0FFFFh                  ; FASTOPEN is not installed.
        stc
        INTERNAL 2Ah
        EXPECT_OK

        DOS 3C00h, "A.TXT", 0, 0        ; A handle leads to an entry of the file table,
        mov bp, ax
        DOS 4000h, text, bp, 4
        INTERNAL 20h
        EXPECT_OK
        mov bl, [es:di]
        INTERNAL 16h
        EXPECT_OK
        EXPECT word [es:di], 1
        EXPECT word [es:di + 2], 2
        EXPECT word [es:di + 11h], 4
        EXPECT word [es:di + 20h], "A "
        mov ax, cs
        EXPECT [es:di + 31h], ax
        DOS 4000h, text, bp, 2          ; which follows the file,
        EXPECT word [es:di + 15h], 6
        mov word [es:di + 15h], 2       ; and is believed.
        DOS 3F00h, buffer, bp, 1
        EXPECT byte [buffer], "c"
        DOS 3E00h
        EXPECT word [es:di], 0
        mov bx, 20
        INTERNAL 20h
        EXPECT_ERROR 6
        DOS 5200h
        les di, [es:bx + 4]
        EXPECT word [es:di + 4], 20, ae

        mov dl, 0                       ; The second error has its text.
        INTERNAL 2Eh
        EXPECT word [es:di + 8], 2
        add di, [es:di + 10]
        add di, 8
        push es
        pop ds
        EXPECT_BYTES di, 14, "File not found"
        OWN_SEGMENTS

        STRING si, "a/b"
        mov di, buffer
        INTERNAL 11h
        EXPECT_BYTES buffer, "A\B", 0
        INTERNAL 12h
        EXPECT cx, 4
        INTERNAL 1Eh
        ASSERT z

        DOS 352Eh                       ; INT 2Eh is in the process that is its own parent.
        mov ax, es
        EXPECT [es:16h], ax
        EXPECT word [es:0], 20CDh

        push 18                         ; As SUBST does, make S: stand for C:\SUB.
        INTERNAL 17h
        pop ax
        push ds
        pop es
        EXPECT word [si + 43h], 0
        PUT si, "C:\SUB", 0
        mov word [si + 43h], 5000h
        mov word [si + 4Fh], 6
        END
