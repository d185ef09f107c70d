; Run as COMMAND.COM: the environment has the header that DOS Plus's shell takes its room from.
%include "check.inc"
        BEGIN
        mov ax, [2Ch]
        dec ax
        mov ds, ax
        EXPECT byte [0], 'z'
        EXPECT word [3], 30, ae
        EXPECT word [16], 'CO'
        add ax, [3]
        inc ax
        mov ds, ax                      ; The room ends where the next block starts.
        mov ax, cs
        EXPECT [1], ax
        push cs
        pop ds
        DOS 4A00h, 0, 1000h
        EXPECT_OK
        DOS 4800h, 0, 1                 ; The arena is whole.
        EXPECT_OK
        END
