//! Least-squares adjustment of networks of GNSS vectors.
