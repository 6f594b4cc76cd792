//! Context mixing (specification sections 3 and 4).
