%define WIDTH 16
%include "faults.inc"
