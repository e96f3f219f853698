//! A system that is slow beside its record.
//!
//! A free kernel can't see past its support, and loses the rows that lack that much history. A few
//! exponentials can: their time constants show in part of a decay, and their unknown state at the start is
//! only one more unknown each. So where a free kernel is in trouble, they are fitted to all rows.

mod choose;
mod findings;
mod rows;
