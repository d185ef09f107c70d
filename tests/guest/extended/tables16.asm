%define WIDTH 16
%include "tables.inc"
