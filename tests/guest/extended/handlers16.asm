%define WIDTH 16
%include "handlers.inc"
