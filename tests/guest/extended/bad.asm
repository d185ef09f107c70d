; Does the forbidden thing that the letter on its command line chooses.
%define WIDTH 32
%include "client.inc"

%macro CASE 2
        cmp byte [82h], %1
        je %2
%endmacro

        PROGRAM
        CASE "r", ring_0
        CASE "b", bios_switch
        CASE "u", unreal
        CASE "v", vcpi
        CASE "n", invalid
        PROTECT
        mov ebp, 12345678h
        CASE "p", paging
        CASE "w", wild
        CASE "d", divide
        CASE "h", handler_faults
        CASE "s", no_stack
        CASE "c", endless_callbacks
        CASE "g", gate
        CASE "l", $
invalid: db 0Fh, 0Bh

ring_0: lgdt [registers]
bios_switch:
        mov ah, 89h
        int 15h
unreal: mov eax, [dword 200000h]
vcpi:   mov ax, 0DE00h
        int 67h
        DOS 4C01h

paging: mov eax, cr0
        or eax, 80000000h
        mov cr0, eax
wild:   DPMI 0008h, ds, -1, -1
        mov [ebp], eax
divide: xor bl, bl
        div bl
handler_faults:
        mov edx, gate
        DPMI 0203h, 0Dh, cs
gate:   call 40h:0
no_stack:
        DPMI 0001h, ss

endless_callbacks:
        push cs
        pop ds
        mov esi, .again
        mov edi, buffer_of_callback
        DPMI 0303h
        mov [es:registers + real.ip], dx
        mov [es:registers + real.cs], cx
.again: mov edi, registers
        DPMI 0301h, 0, 0

buffer_of_callback: times real_size db 0
