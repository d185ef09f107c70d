%define WIDTH 32
%include "tables.inc"
