; Every call of EMS 4.0, with 1 MiB of it, on any processor.
%include "check.inc"

FRAME   equ 0E000h

; EMS status, ax, bx, dx makes a call and checks AH. BX and DX may be left off.
%macro EMS 2-4.nolist bx, dx
        mov bx, %3
        mov dx, %4
        mov ax, %2
        int 67h
        EXPECT ah, %1
%endmacro

; SHOWS slot, word checks the first word of a physical page.
%macro SHOWS 2.nolist
        push es
        push FRAME + %1 * 400h
        pop es
        EXPECT word [es:0], %2
        pop es
%endmacro

%macro MARK 2.nolist
        push es
        push FRAME + %1 * 400h
        pop es
        mov word [es:0], %2
        pop es
%endmacro

; REGIONS status, ax, length, source, destination; each is a type, handle, offset and base.
%macro REGIONS 11.nolist
        PUT request, %3 & 255, %3 >> 8 & 255, %3 >> 16, 0, %4, %5, 0, (%6) & 255, (%6) >> 8, \
                (%7) & 255, (%7) >> 8, %8, %9, 0, (%10) & 255, (%10) >> 8, (%11) & 255, (%11) >> 8
        mov si, request
        EMS %1, %2
%endmacro

; Free conventional memory, as a segment.
LOW     equ 8000h

        BEGIN
        DOS 3567h                       ; Both ways to find the driver.
        push ds
        push es
        pop ds
        EXPECT_BYTES 10, "EMMXXXX0"
        pop ds
        push ds
        pop es
        DOS 3D00h, "EMMXXXX0"
        EXPECT_OK
        mov bx, ax
        DOS 4400h
        test dl, 80h
        ASSERT nz
        DOS 4407h
        EXPECT al, 0FFh
        DOS 3E00h

        EMS 0, 4000h
        EMS 0, 4100h
        EXPECT bx, FRAME
        EMS 0, 4600h
        EXPECT al, 40h
        EMS 0, 4200h
        EXPECT bx, 64
        EXPECT dx, 64
        EMS 84h, 4900h
        EMS 84h, 0DE00h                 ; No VCPI.
        EMS 8Fh, 4E04h
        EMS 0, 5C00h

        EMS 89h, 4300h, 0               ; Handles.
        EMS 87h, 4300h, 65
        EMS 0, 4300h, 4
        EXPECT dx, 1
        EMS 88h, 4300h, 61
        EMS 0, 5A00h, 0
        EXPECT dx, 2
        EMS 0, 5100h, 2, 2
        EMS 88h, 5100h, 61, 2
        EXPECT bx, 2
        EMS 83h, 5100h, 1, 9
        EMS 0, 5901h
        EXPECT bx, 58
        EMS 0, 4B00h
        EXPECT bx, 3
        EMS 0, 4C00h, 0, 1
        EXPECT bx, 4
        EMS 83h, 4C00h, 0, 3
        mov di, buffer
        EMS 0, 4D00h
        EXPECT bx, 3
        EXPECT_BYTES buffer, 0, 0, 0, 0, 1, 0, 4, 0, 2, 0, 2, 0

        EMS 0, 4400h, 0, 1              ; A page keeps its bytes wherever it is mapped.
        MARK 0, 1000h
        EMS 0, 4400h, 1, 1
        SHOWS 0, 0
        MARK 0, 1001h
        EMS 0, 4403h, 0, 1
        SHOWS 3, 1000h
        EMS 8Bh, 4404h, 0, 1
        EMS 8Ah, 4400h, 4, 1
        EMS 83h, 4400h, 0, 7
        EMS 0, 4401h, 1, 1              ; Mapped twice, its copies agree at each call.
        SHOWS 1, 1001h
        MARK 1, 1011h
        EMS 0, 4401h, -1, 1
        SHOWS 0, 1011h

        EMS 8Eh, 4800h, 0, 2            ; Saved maps.
        EMS 0, 4700h, 0, 2
        EMS 8Dh, 4700h, 0, 2
        EMS 83h, 4700h, 0, 8
        EMS 86h, 4500h, 0, 2
        EMS 0, 4400h, 0, 2
        MARK 0, 2000h
        EMS 0, 4800h, 0, 2
        SHOWS 0, 1011h
        EMS 0, 4E03h
        EXPECT al, 64, b
        mov di, buffer
        EMS 0, 4E00h
        EMS 0, 4400h, 0, 2
        mov si, buffer
        mov di, buffer + 64
        EMS 0, 4E02h
        SHOWS 0, 1011h
        mov si, buffer + 64
        EMS 0, 4E01h
        SHOWS 0, 2000h
        mov word [buffer + 64], 999
        EMS 0A3h, 4E01h
        EMS 0, 4F02h, 1
        EXPECT al, 0, a
        EMS 8Bh, 4F02h, 5
        mov si, one_segment
        mov di, buffer
        EMS 0, 4F00h
        EMS 0, 4400h, 2, 1
        EMS 0, 4403h, 2, 1
        mov si, buffer
        EMS 0, 4F01h
        SHOWS 0, 0
        SHOWS 3, 1000h
        mov si, bad_segment
        EMS 8Bh, 4F00h

        mov si, by_number               ; Lists of pages.
        mov cx, 2
        EMS 0, 5000h, 0, 1
        SHOWS 0, 1000h
        SHOWS 1, 1011h
        EMS 8Bh, 5001h, 0, 1
        mov si, by_segment
        mov cx, 1
        EMS 0, 5001h, 0, 1
        SHOWS 0, 1011h
        mov di, buffer
        EMS 0, 5800h
        EXPECT cx, 4
        EXPECT_BYTES buffer, 0, 0E0h, 0, 0, 0, 0E4h, 1, 0
        xor cx, cx
        EMS 0, 5801h
        EXPECT cx, 4

        mov [jump + 2], cs              ; Mapping with a jump, and with a call.
        mov [jump + 7], cs
        mov [routine + 2], cs
        mov [routine + 7], cs
        mov [routine + 12], cs
        mov si, jump
        EMS 83h, 5500h, 0, 9
        EMS 0FFh, 5500h, 0, 1
jumped: SHOWS 0, 1000h
        EMS 0, 4400h, 3, 1
        mov bp, sp
        mov si, routine
        EMS 0, 5600h, 0, 1
        EXPECT cx, 7
        cmp sp, bp
        ASSERT e
        SHOWS 0, 1011h
        EMS 0, 5602h
        EXPECT bx, 4, a

        EMS 0, 5200h, 0, 1              ; Attributes and names.
        EXPECT al, 0
        EMS 0, 5201h, 0, 1
        EMS 91h, 5201h, 1, 1
        EMS 90h, 5201h, 2, 1
        EMS 83h, 5200h, 0, 9
        EMS 0, 5202h
        STRING si, "OVERLAYS"
        EMS 0A0h, 5401h
        EMS 0, 5301h, 0, 2
        EMS 0A1h, 5301h, 0, 1
        EMS 0, 5401h, 0, 0
        EXPECT dx, 2
        mov di, buffer
        EMS 0, 5300h, 0, 2
        EXPECT_BYTES buffer, "OVERLAYS"
        EMS 0, 5400h
        EXPECT al, 3
        EXPECT_BYTES buffer + 20, 2, 0, "OVERLAYS"
        mov si, buffer + 2
        EMS 0A1h, 5401h
        EMS 0, 5402h
        EXPECT bx, 255

        push es                         ; Regions, across the end of a page.
        push LOW
        pop es
        PUT 0, "abcdef"
        pop es
        REGIONS 0, 5700h, 6, 0, 0, 0, LOW, 1, 2, 3FFCh, 0
        EMS 0, 4402h, 1, 2
        SHOWS 2, "ef"
        REGIONS 0, 5701h, 2, 1, 2, 0, 1, 1, 1, 0, 1
        SHOWS 2, 1011h
        SHOWS 0, "ef"
        REGIONS 92h, 5700h, 4, 1, 2, 3FFCh, 0, 1, 2, 3FFEh, 0
        SHOWS 2, "cd"
        REGIONS 97h, 5701h, 4, 1, 2, 0, 0, 1, 2, 2, 0
        REGIONS 93h, 5700h, 4001h, 1, 2, 0, 1, 0, 0, 0, LOW
        REGIONS 94h, 5700h, 4, 1, 2, 0, 1, 0, 0, 0, FRAME + 800h
        REGIONS 95h, 5700h, 4, 1, 2, 4000h, 0, 0, 0, 0, LOW
        REGIONS 96h, 5700h, 100001h, 1, 2, 0, 0, 0, 0, 0, LOW
        REGIONS 98h, 5700h, 4, 2, 2, 0, 0, 0, 0, 0, LOW
        REGIONS 8Ah, 5700h, 4, 1, 2, 0, 2, 0, 0, 0, LOW
        REGIONS 83h, 5700h, 4, 1, 9, 0, 0, 0, 0, 0, LOW
        REGIONS 0A2h, 5700h, 32, 0, 0, 0, 0FFFFh, 0, 0, 0, LOW

        mov di, buffer                  ; The operating system's calls.
        EMS 0, 5900h
        EXPECT word [buffer], 400h
        EMS 0, 5B02h
        EXPECT dx, [buffer + 4]
        EMS 0, 5B03h, 1
        EXPECT bl, 0
        EMS 9Ch, 5B01h, 1
        EMS 0, 5B04h, 0
        EMS 0, 5B05h, 1
        EXPECT bl, 0
        EMS 9Ch, 5B06h, 1
        EMS 0, 5B07h, 0
        EMS 9Ch, 5B08h, 1
        EMS 0, 4E00h
        EMS 0, 4400h, -1, 1
        EMS 0, 5B01h, 0
        SHOWS 0, "ef"
        xor di, di
        EMS 0, 5B00h
        EXPECT di, buffer
        EMS 0, 5D01h
        mov bp, bx
        EMS 0A4h, 5900h
        EMS 0A4h, 5B00h
        EMS 0A4h, 5D00h, 0
        EMS 0, 5D00h, bp
        EMS 0, 5900h
        EMS 0, 5D02h, bp

        EMS 0, 4500h, 0, 1              ; Freeing, and running out of handles.
        EMS 83h, 4500h, 0, 1
        EMS 0, 4500h, 0, 2
        EMS 0, 4200h
        EXPECT bx, 64
        mov cx, 254
more:   EMS 0, 5A01h, 0
        loop more
        EMS 85h, 5A00h, 0
        jmp done

called: SHOWS 0, 1000h
        mov cx, 7
        retf

one_segment:    dw 1, FRAME + 0C00h
bad_segment:    dw 1, FRAME + 1
by_number:      dw 0, 0, 1, 1
by_segment:     dw 1, FRAME
second_first:   dw 1, 0
jump:           dw jumped, 0
                db 1
                dw by_number, 0
routine:        dw called, 0
                db 1
                dw by_number, 0
                db 1
                dw second_first, 0
request:        times 18 db 0
done:   END
