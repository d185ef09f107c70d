; Prints its command tail, with no call to DOS.
%include "bdos.inc"
        BEGIN_CMD
        mov bl, [80h]
        mov bh, 0
        mov byte [bx + 81h], "$"
        BDOS 09h, 81h
        BDOS 00h, 0
        END_CMD
