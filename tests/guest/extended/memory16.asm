%define WIDTH 16
%include "memory.inc"
