//! Archives: their options, reading, and transactions.

mod options;

mod reading;

mod transaction;
