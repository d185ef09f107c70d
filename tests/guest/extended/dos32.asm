%define WIDTH 32
%include "dos.inc"
