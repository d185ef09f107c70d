; An AT's real-time clock, started at noon on Monday 1 June 1987.
%include "check.inc"

%macro CMOS 1.nolist
        mov al, %1
        out 70h, al
        in al, 71h
%endmacro

        BEGIN
rise:   CMOS 0Ah
        test al, 80h
        jz rise
        CMOS 0Ah
        EXPECT al, 26h
        CMOS 80h
        EXPECT al, 1
        CMOS 4
        EXPECT al, 12h
        CMOS 6
        EXPECT al, 2
        CMOS 9
        EXPECT al, 87h
        CMOS 32h
        EXPECT al, 19h
        CMOS 16h
        EXPECT al, 640 >> 8
        CMOS 0Bh
        or al, 4
        out 71h, al
        CMOS 9
        EXPECT al, 87
        END
