; The long-name calls, on a volume that has long names.
%include "check.inc"
%macro FOUND 1.nolist
        EXPECT_OK
        EXPECT_BYTES buffer + 2Ch, %1, 0
%endmacro
%macro CREATE 1.nolist
        STRING si, %1
        DOS 716Ch, 10h, 2, 0
        EXPECT_OK
        mov bx, ax
%endmacro
        BEGIN
        mov di, buffer
        DOS 71A0h, "C:\", 0, 32
        EXPECT_OK
        EXPECT bx, 4002h
        EXPECT cx, 255
        DOS 7139h, "My Project"
        EXPECT_OK
        DOS 713Bh, "MY PROJECT"
        EXPECT_OK
        mov si, buffer
        DOS 7147h, 0
        EXPECT_BYTES buffer, "My Project", 0

        CREATE "first_test.c"
        DOS 4000h, buffer, bx, 3
        DOS 71A6h, buffer
        EXPECT word [buffer + 24h], 3
        DOS 3E00h
        CREATE "first_test.tar.gz"
        DOS 3E00h
        STRING si, "FIRST_TEST.C"
        DOS 716Ch, 10h, 2, 0
        EXPECT_ERROR 50h
        STRING di, "Second Test.c"
        DOS 7156h, "first_test.c"
        EXPECT_OK
        mov di, 0AC1h                   ; 1985-06-01
        DOS 7143h, "second test.c", 3, 6000h
        EXPECT_OK

        mov si, 1
        mov di, buffer
        DOS 714Eh, "*test.c", 0, 0
        FOUND "Second Test.c"
        EXPECT word [buffer + 16h], 0AC1h
        EXPECT word [buffer + 20h], 3
        mov bx, ax
        DOS 714Fh
        EXPECT_ERROR 12h
        DOS 71A1h
        EXPECT_OK
        DOS 71A1h
        EXPECT_ERROR 6
        DOS 714Eh, "*.h"
        EXPECT_ERROR 2
        DOS 714Eh, "*", 0, 1010h        ; Directories alone.
        FOUND "."
        mov bx, ax
        DOS 714Fh
        FOUND ".."
        DOS 714Fh
        EXPECT_ERROR 12h

        STRING si, "second test.c"
        DOS 7160h, 0, 0, 1
        EXPECT_BYTES buffer, "C:\MYP~"
        mov si, buffer
        mov di, buffer + 300
        DOS 7160h, 0, 0, 2
        EXPECT_BYTES buffer + 300, "C:\My Project\Second Test.c", 0

        mov di, buffer                  ; 1980-01-01 is 01A8E79FE1D58000h.
        DOS 71A7h, 21h, 1, 0
        EXPECT_BYTES buffer, 0, 80h, 0D5h, 0E1h, 9Fh, 0E7h, 0A8h, 1
        mov si, buffer
        DOS 71A7h, 0, 0
        EXPECT dx, 21h
        STRING si, "a long+name.html"
        DOS 71A8h, 100h
        EXPECT_BYTES buffer, "ALONG_NA.HTM", 0

        mov si, 1
        DOS 7141h, "*.gz", 0, 0
        EXPECT_OK
        DOS 7143h, "first_test.tar.gz", 0
        EXPECT_ERROR 2
        DOS 71FFh
        EXPECT ax, 7100h
        END
