; A 32-bit Linux program that runs single instructions on the host's own processor.
;
; It lives in a signal handler. Each case is read into the handler's saved context, with TF set, so
; the return runs one instruction, and the next signal brings its outcome or its exception.

bits 32
org 0x40000000

CODE_PAGE   equ 0x1FE000
MEMORY_END  equ 0x200000
CODE        equ CODE_PAGE + 0x100
CODE_SIZE   equ 32
DATA_SIZE   equ 512
DATA        equ MEMORY_END - DATA_SIZE
DESCRIPTORS equ 16

; In a ucontext, and in its sigcontext.
CONTEXT     equ 20
TRAP_NUMBER equ 12 * 4
SAVED_EIP   equ 14 * 4
CASE_SIZE   equ 19 * 4
RESULT_SIZE equ 22 * 4

%macro linux 1-4 0, 0, 0
    mov eax, %1
    mov ebx, %2
    mov ecx, %3
    mov edx, %4
    int 0x80
%endmacro

%macro transfer 3
    mov edi, %1
    lea ecx, [%2]
    mov edx, %3
    call transfer_all
%endmacro

EXIT equ 1
READ equ 3
WRITE equ 4
MMAP equ 90
MODIFY_LDT equ 123
SIGRETURN equ 173
SIGACTION equ 174
SIGALTSTACK equ 186

    db 0x7F, "ELF", 1, 1, 1
    times 9 db 0
    dw 2, 3
    dd 1, start, segment_header - $$, 0, 0
    dw 52, 32, 1, 0, 0, 0
segment_header:
    dd 1, 0, $$, $$, stack - $$, stack + STACK_SIZE - $$, 7, 0x1000

start:
    linux MMAP, mapping
    linux SIGALTSTACK, alternate_stack
    mov esi, 8
    linux SIGACTION, 4, action          ; SIGILL
    linux SIGACTION, 5, action          ; SIGTRAP
    linux SIGACTION, 7, action          ; SIGBUS
    linux SIGACTION, 8, action          ; SIGFPE
    linux SIGACTION, 11, action         ; SIGSEGV
    mov ebp, DESCRIPTORS
.descriptor:
    transfer READ, descriptor, 16
    linux MODIFY_LDT, 0x11, descriptor, 16
    test eax, eax
    jnz finish
    dec ebp
    jnz .descriptor
    int3                                ; The first result means nothing.

handler:
    push 0                              ; POPF may have set NT, which no signal clears.
    popf
    mov ebp, [esp + 12]
    add ebp, CONTEXT
    ; A repeated instruction traps after each element.
    cmp dword [ebp + TRAP_NUMBER], 1
    jne .report
    mov eax, [ebp + SAVED_EIP]
    cmp eax, [repeat_at]
    je .resume
.report:
    transfer WRITE, ebp, RESULT_SIZE
    transfer WRITE, DATA, DATA_SIZE
    transfer READ, ebp, CASE_SIZE
    transfer READ, CODE, CODE_SIZE
    transfer READ, DATA, DATA_SIZE
    mov eax, [ebp + TRAP_NUMBER]
    mov [repeat_at], eax
.resume:
    pop eax
    linux SIGRETURN

; Makes call EDI until EDX bytes at ECX are done. The end of input ends the program.
transfer_all:
    lea ebx, [edi - READ]
    mov eax, edi
    int 0x80
    test eax, eax
    jle finish
    add ecx, eax
    sub edx, eax
    jnz transfer_all
    ret

finish:
    linux EXIT

STACK_SIZE equ 0x10000
SS_AUTODISARM equ 1 << 31
SA_SIGINFO_ONSTACK equ 0x08000004
PRIVATE_FIXED_ANONYMOUS equ 0x32

align 4096
mapping:         dd CODE_PAGE, MEMORY_END - CODE_PAGE, 7, PRIVATE_FIXED_ANONYMOUS, -1, 0
alternate_stack: dd stack, SS_AUTODISARM, STACK_SIZE
action:          dd handler, SA_SIGINFO_ONSTACK, 0, 0, 0
descriptor:      dd 0, 0, 0, 0
repeat_at:       dd 0
stack:
