//! A session's signals and tables, for other tools.

pub mod new_files;
