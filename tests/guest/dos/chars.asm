; The character calls on piped input, which is "abcde" LF "fx" BS "g" CR LF "toolong" LF "h" LF.
%include "check.inc"
        BEGIN
        DOS 0B00h
        EXPECT al, 0FFh
        DOS 0100h
        EXPECT al, 'a'
        DOS 0600h, 0FFh
        ASSERT nz
        EXPECT al, 'b'
        DOS 0700h
        EXPECT al, 'c'
        DOS 0800h
        EXPECT al, 'd'
        DOS 0C08h                       ; A flush leaves piped input alone.
        EXPECT al, 'e'
        DOS 0800h
        EXPECT al, 13
        PUT buffer, 4, 0
        DOS 0A00h, buffer
        EXPECT_BYTES buffer, 4, 2, "fg", 13
        DOS 0A00h, buffer
        EXPECT_BYTES buffer, 4, 3, "too", 13

        DOS 3F00h, buffer, 0, 1         ; A handle gets the bytes as they are, and can step back.
        DOS 4201h, -1, 0, -1
        DOS 3F00h, buffer, 0, 9
        EXPECT ax, 2
        EXPECT_BYTES buffer, "h", 10
        DOS 3F00h, buffer, 0, 9
        EXPECT ax, 0
        DOS 4406h, 0, 0
        EXPECT al, 0
        DOS 0B00h
        EXPECT al, 0
        DOS 0600h, 0FFh
        ASSERT z
        DOS 0800h
        EXPECT al, 1Ah

        DOS 0200h, 9
        EXPECT al, ' '
        DOS 0600h, 0FEh
        DOS 0900h, "s$"
        EXPECT al, '$'
        mov al, '!'
        int 29h
        DOS 4000h, "e", 2, 1

        DOS 3C00h, "F", 0, 0            ; They follow redirection.
        DOS 4500h, 0, 1
        DOS 4600h, 0, 5, 1
        DOS 4600h, 0, 5, 0
        DOS 0900h, {"1", 13, 10, "2", 10, "$"}
        DOS 4600h, 0, 6, 1
        DOS 4200h, 0, 5, 0
%rep 4
        DOS 0800h
%endrep
        EXPECT al, '2'
        DOS 0800h
        EXPECT al, 10
        END
