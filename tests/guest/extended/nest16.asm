%define WIDTH 16
%include "nest.inc"
