; Directories, renaming, deleting, attributes, times and true names.
%include "check.inc"
%macro RENAME 2.nolist
        STRING di, %2
        DOS 5600h, %1
%endmacro
%macro TRUE_NAME 2.nolist
        STRING si, %1
        mov di, buffer
        DOS 6000h
        EXPECT_OK
        EXPECT_BYTES buffer, %2, 0
%endmacro
        BEGIN
        DOS 3900h, "sub"
        EXPECT_OK
        DOS 3900h, "SUB"
        EXPECT_ERROR 5
        DOS 3900h, "NO\SUB"
        EXPECT_ERROR 3
        DOS 3900h, "NUL"
        EXPECT_ERROR 5
        DOS 3900h, "SUB\\DEEP"
        DOS 3B00h, "sub/deep"
        EXPECT_OK
        mov si, buffer
        DOS 4700h, 0
        EXPECT_BYTES buffer, "SUB\DEEP", 0
        DOS 4700h, 17
        EXPECT_ERROR 0Fh
        DOS 3A00h, "."
        EXPECT_ERROR 10h
        DOS 3B00h, "MISSING"
        EXPECT_ERROR 3
        TRUE_NAME "..\a*.c", "C:\SUB\A???????.C"
        TRUE_NAME "nul", "C:/NUL"
        STRING si, "Q:X"
        DOS 6000h
        EXPECT_ERROR 3
        DOS 3B00h, "..\..\..\.."         ; The root has no parent.
        EXPECT_ERROR 3
        DOS 3B00h, "\"
        mov si, buffer
        DOS 4700h, 3
        EXPECT byte [buffer], 0
        DOS 3A00h, "SUB"
        EXPECT_ERROR 5
        DOS 3A00h, "MISSING"
        EXPECT_ERROR 3
        DOS 3D00h, "SUB"
        EXPECT_ERROR 5
        DOS 4100h, "SUB"
        EXPECT_ERROR 5

        DOS 3C00h, "A.TXT", 0, 0        ; A time that is set outlives later writes.
        DOS 5701h, 0D6Fh, 5, 6440h
        EXPECT_OK
        DOS 4000h, "abc", 5, 3
        RENAME "A.TXT", "SUB\B.TXT"      ; An open file can be moved.
        EXPECT_OK
        DOS 4000h, "def", 5, 3
        DOS 3E00h, 0, 5
        DOS 3D00h, "SUB\B.TXT"
        DOS 5700h, 0, 5, 0
        EXPECT cx, 6440h
        EXPECT dx, 0D6Fh
        DOS 5702h, 0, 5
        EXPECT_ERROR 1
        DOS 3E00h, 0, 5
        DOS 5700h, 0, 5
        EXPECT_ERROR 6

        RENAME "A.TXT", "C.TXT"
        EXPECT_ERROR 2
        RENAME "SUB\B.TXT", "DIRS.COM"
        EXPECT_ERROR 5
        RENAME "SUB\B.TXT", "NO\B.TXT"
        EXPECT_ERROR 3
        RENAME "SUB\B.TXT", "D:B.TXT"
        EXPECT_ERROR 11h

        DOS 4300h, "SUB"
        EXPECT cx, 10h
        DOS 4301h, "SUB\B.TXT", 0, 21h
        DOS 4300h, "SUB\B.TXT", 0, 0
        EXPECT cx, 21h
        DOS 4100h, "SUB\B.TXT"
        EXPECT_ERROR 5
        DOS 3D01h, "SUB\B.TXT"
        EXPECT_ERROR 5
        DOS 3C00h, "SUB\B.TXT", 0, 0
        EXPECT_ERROR 5
        DOS 4301h, "SUB\B.TXT", 0, 10h
        EXPECT_ERROR 5
        DOS 4300h, "MISSING"
        EXPECT_ERROR 2
        DOS 4302h, "SUB"
        EXPECT_ERROR 1
        DOS 4100h, "*.COM"
        EXPECT_ERROR 2
        DOS 3A00h, "SUB\DEEP"
        EXPECT_OK
        END
