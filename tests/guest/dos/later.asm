; The calls that depend on the version that DOS reports.
%include "check.inc"
        BEGIN
        DOS 3000h
        mov bp, ax
        mov di, buffer
        mov word [di], 0FFFFh
        DOS 5702h, 0, 1, 100
        pushf
        cmp bp, 4
        je dos_4
        popf
        EXPECT_ERROR 1
        jmp dos_5
dos_4:  popf                            ; An empty list of extended attributes.
        EXPECT_OK
        EXPECT cx, 2
        EXPECT word [di], 0
        DOS 5704h
        EXPECT_OK
dos_5:  DOS 5802h
        pushf
        cmp bp, 5
        je upper
        popf
        EXPECT_ERROR 1
        jmp done
upper:  popf                            ; There is no upper memory to link,
        EXPECT_OK
        EXPECT al, 0
        DOS 5803h, 0, 1
        EXPECT_ERROR 1
        DOS 5801h, 0, 81h               ; but it may be preferred.
        EXPECT_OK
        DOS 5800h
        EXPECT ax, 81h
        DOS 5801h, 0, 3
        EXPECT_ERROR 1
        DOS 4B05h, buffer
        EXPECT_OK
        DOS 4411h, 0, 0, 0860h
        EXPECT_OK
        mov ax, 4A01h
        mov bx, 1
        int 2Fh
        EXPECT bx, 0
        mov word [40h], 1E03h           ; The version is the process's own.
        DOS 3000h
        EXPECT ax, 1E03h
        DOS 3306h
        EXPECT bx, 5
done:   END
