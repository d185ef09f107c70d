; Reads the first record of a file, and exits with its last byte.
%include "bdos.inc"
        BEGIN
        GIVES 0, 0Fh, fcb
        mov byte [current], 0
        GIVES 0, 14h, fcb
        mov al, [0FFh]
        mov ah, 4Ch
        int 21h
        END
