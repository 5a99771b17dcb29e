//! RINEX, SP3 and ANTEX.
