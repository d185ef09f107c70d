%define WIDTH 32
%include "nest.inc"
