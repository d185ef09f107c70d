%define WIDTH 16
%include "modes.inc"
