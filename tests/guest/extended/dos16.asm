%define WIDTH 16
%include "dos.inc"
