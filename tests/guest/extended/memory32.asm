%define WIDTH 32
%include "memory.inc"
