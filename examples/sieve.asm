; Counts the primes below twenty million, in 32-bit code with ten megabytes of extended memory.
;
;     dosplus run --cpu 386 examples/sieve.com

LIMIT equ 20_000_000
ODDS  equ LIMIT / 2                     ; Byte n stands for 2n + 1.

org 100h
bits 16

    mov ah, 4Ah                         ; Keep 64 KiB, and leave the rest to the DPMI host.
    mov bx, 1000h
    int 21h
    mov ax, 1687h                       ; Is there a host?
    int 2Fh
    test ax, ax
    jnz no_host
    mov [host], di
    mov [host + 2], es
    mov ah, 48h                         ; It wants SI paragraphs.
    mov bx, si
    int 21h
    jc no_host
    mov es, ax
    mov ax, 1                           ; Enter protected mode as a 32-bit client.
    call far [host]
    jc no_host

    mov ax, 000Ah                       ; Copy CS, and make the copy 32-bit code.
    mov bx, cs
    int 31h
    jc no_memory
    mov bx, ax
    mov ax, 0009h
    mov cx, 40FBh
    int 31h
    push bx
    push main
    retf

no_host:
    mov dx, needs_host
    jmp fail
no_memory:
    mov edx, needs_memory
fail:
    mov ah, 09h
    int 21h
    mov ax, 4C01h
    int 21h

bits 32

main:
    mov ax, 0501h                       ; Allocate the sieve. BX:CX is its address.
    mov bx, ODDS >> 16
    mov cx, ODDS & 0FFFFh
    int 31h
    jc .no_memory
    mov dx, cx
    push ebx
    xor eax, eax                        ; Make a segment of it, in whole pages.
    mov cx, 1
    int 31h
    pop ecx
    mov ebx, eax
    mov ax, 0007h
    int 31h
    mov ax, 0008h
    mov cx, ODDS >> 16
    mov dx, ODDS & 0FFFFh | 0FFFh
    int 31h
    mov es, bx

    xor edi, edi
    mov ecx, ODDS
    mov al, 1
    rep stosb
    mov ebx, 1                          ; The count, with 2 in it.
    mov esi, 1
.candidate:
    cmp byte [es:esi], 0
    je .next
    inc ebx
    lea ecx, [esi * 2 + 1]
    lea edi, [esi + ecx]
    jmp .more
.strike:
    mov byte [es:edi], 0
    add edi, ecx
.more:
    cmp edi, ODDS
    jb .strike
.next:
    inc esi
    cmp esi, ODDS
    jb .candidate

    mov eax, ebx                        ; Print the count, last digit first.
    mov edi, primes
    mov ecx, 10
.digit:
    xor edx, edx
    div ecx
    add dl, '0'
    dec edi
    mov [edi], dl
    test eax, eax
    jnz .digit
    mov edx, edi
    mov ah, 09h
    int 21h
    mov ax, 4C00h
    int 21h

.no_memory:
    mov edx, needs_memory
    mov ah, 09h
    int 21h
    mov ax, 4C01h
    int 21h

host:         dd 0
needs_host:   db "This program needs a 386 with DPMI.", 13, 10, "$"
needs_memory: db "There is not enough memory.", 13, 10, "$"
              times 10 db 0
primes:       db " primes below 20000000", 13, 10, "$"
