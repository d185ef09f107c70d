%define WIDTH 32
%include "modes.inc"
