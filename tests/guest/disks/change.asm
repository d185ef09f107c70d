; Changes of disk. A: has a blank 360K disk and then a 720K one. Each key comes after a change.
%include "check.inc"

%macro CHANGE_LINE 1
        mov ah, 16h
        mov dl, 0
        int 13h
        EXPECT ah, %1
%endmacro

        BEGIN
        DOS 2524h, critical
        DOS 3900h, "A:\DIR"
        DOS 3B00h, "A:\DIR"
        DOS 3C00h, "A:\FILE", 0, 0
        DOS 4000h, "one", 5, 3
        CHANGE_LINE 0

        DOS 0800h
        EXPECT al, ' '
        CHANGE_LINE 6
        CHANGE_LINE 0
        DOS 3600h, 1
        EXPECT dx, 713
        mov si, buffer
        DOS 4700h, 1
        EXPECT byte [buffer], 0
        DOS 4000h, "bad", 5, 3
        ASSERT c
        EXPECT byte [error], 0Fh        ; Invalid disk change.
        DOS 3C00h, "A:\FILE", 0, 0      ; The same name is another file here.
        DOS 4000h, "other", 6, 5
        EXPECT ax, 5
        DOS 4201h, 0, 6, 11
        DOS 4000h, 0, 6, 20000          ; Not all of this fits, so none is written.
        EXPECT ax, 0

        DOS 0800h
        DOS 3E00h, 0, 6
        EXPECT_OK
        DOS 4000h, "two", 5, 3
        DOS 4200h, 0, 5, 0
        DOS 3F00h, buffer, 5, 100
        EXPECT ax, 6
        EXPECT_BYTES buffer, "onetwo"
        jmp done

critical:
        mov ax, di
        mov [cs:error], al
        mov al, 3
        iret

error   db 0
done:   END
