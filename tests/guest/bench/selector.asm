; 16-bit protected mode, as a large-model compiler uses it: a hash table whose chains run through
; many segments, searched by far calls to a library that loads its own DS.
; Prints how many keys were found and the sum of their values.
NODES    equ 8000
ROUNDS   equ 30
PROBES   equ 40000                      ; in each round
SEGMENTS equ 200
BUCKETS  equ 1024
%include "common.inc"
        cpu     286

struc node
.next:  resd    1
.key:   resw    1
.value: resw    1
endstruc
SEGMENT_SIZE equ NODES / SEGMENTS * node_size

%macro checked 2
        mov     ax, %2
        int     %1
        jc      fail
%endmacro

; Calls a routine through the library's selector, which the loader would have patched in.
%macro call_library 1
        call    far [%1_entry]
%endmacro

        org     100h
        mov     ah, 4Ah
        mov     bx, 1000h
        int     21h
        mov     ax, 1687h
        int     2Fh
        test    ax, ax
        jnz     fail
        mov     [host], di
        mov     [host+2], es
        mov     bx, si
        checked 21h, 4800h
        mov     es, ax
        xor     ax, ax
        call    far [host]
        jc      fail

        mov     bx, cs                  ; The library gets selectors of its own for code and data.
        checked 31h, 000Ah
        mov     [library_data], ax
        checked 31h, 000Ah
        mov     bx, ax
        mov     cx, 00FBh
        checked 31h, 0009h
        mov     [random_entry+2], bx
        mov     [compare_entry+2], bx
        xor     si, si
.segment:
        mov     bx, SEGMENT_SIZE / 16
        checked 21h, 4800h
        mov     [heap+si], ax
        add     si, 2
        cmp     si, SEGMENTS * 2
        jb      .segment
        push    ds
        pop     es
        mov     di, buckets
        mov     cx, BUCKETS * 2
        xor     ax, ax
        rep     stosw
        call    main
        print_long found
        print_long total
        exit    0
fail:   exit    1

%define key bp-2
main:   enter   2, 0
        xor     si, si
.grow:  mov     ax, si                  ; Neighbours go to different segments.
        xor     dx, dx
        mov     cx, SEGMENTS
        div     cx
        imul    di, ax, node_size
        mov     bx, dx
        add     bx, bx
        mov     es, [heap+bx]
        call_library random
        mov     [es:di+node.key], ax
        mov     [es:di+node.value], si
        call    bucket
        mov     ax, [bx]
        mov     dx, [bx+2]
        mov     [es:di+node.next], ax
        mov     [es:di+node.next+2], dx
        mov     [bx], di
        mov     [bx+2], es
        inc     si
        cmp     si, NODES
        jb      .grow
        xor     di, di
.round: xor     si, si
.probe: call_library random
        xor     ax, di
        mov     [key], ax
        push    ss
        lea     ax, [key]
        push    ax
        push    cs
        call    find
        or      dx, dx
        jz      .absent
        mov     es, dx
        mov     bx, ax
        mov     ax, [es:bx+node.value]
        add     [total], ax
        adc     word [total+2], 0
        add     word [found], 1
        adc     word [found+2], 0
.absent:
        inc     si
        cmp     si, PROBES
        jb      .probe
        inc     di
        cmp     di, ROUNDS
        jb      .round
        leave
        ret

; Returns in BX the bucket of the key in AX.
bucket: mov     bx, ax
        and     bx, BUCKETS - 1
        shl     bx, 2
        add     bx, buckets
        ret

; struct node far * pascal find(unsigned far *wanted)
%define wanted bp+6
%define here   bp-4
find:   enter   4, 0
        les     bx, [wanted]
        mov     ax, [es:bx]
        call    bucket
        les     bx, [bx]
        jmp     .test
.compare:
        add     bx, node.key
        push    es
        push    bx
        push    word [wanted+2]
        push    word [wanted]
        call_library compare
        or      ax, ax
        jz      .done
        les     bx, [here]
        les     bx, [es:bx+node.next]
.test:  mov     [here], bx
        mov     [here+2], es
        mov     ax, es
        or      ax, bx
        jnz     .compare
.done:  mov     ax, [here]
        mov     dx, [here+2]
        leave
        retf    4

; int pascal compare(unsigned far *a, unsigned far *b)
compare:
        enter   0, 0
        push    ds
        lds     bx, [bp+10]
        mov     ax, [bx]
        les     bx, [bp+6]
        sub     ax, [es:bx]
        pop     ds
        leave
        retf    8

random: push    ds
        mov     ds, [cs:library_data]
        mov     ax, [seed]
        next_random
        mov     [seed], ax
        pop     ds
        retf

%include "print.inc"

library_data:   dw 0
random_entry:   dw random, 0
compare_entry:  dw compare, 0
seed:           dw 1
found:          dd 0
total:          dd 0

        absolute $
host:           resd 1
heap:           resw SEGMENTS
buckets:        resd BUCKETS
