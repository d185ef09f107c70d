//! Tests of the file system through its public interface.

mod crash;
mod damage;
mod formats;
mod model;
mod mutation;
mod operations;
mod streams;
mod support;
