%define WIDTH 32
%include "faults.inc"
