%define WIDTH 32
%include "handlers.inc"
