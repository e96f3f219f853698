//! The shared conformance suite, and the conversions.

use kernlearn_core::Matrix;
use kernlearn_faer::{Faer, from_matrix, from_vector, to_matrix, to_vector};

kernlearn_core::conformance_tests!(Faer);

#[test]
fn conversions_keep_each_entry_in_place() {
    let ours = Matrix::from_rows(&[[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]]).unwrap();
    let theirs = to_matrix(&ours);
    assert_eq!(theirs[(0, 2)], 3.0);
    assert_eq!(from_matrix(theirs.as_ref()), ours);
    assert_eq!(from_matrix(theirs.transpose()).column(1), [4.0, 5.0, 6.0]);
    assert_eq!(from_vector(to_vector(&[1.0_f32, 2.0]).as_ref()), [1.0, 2.0]);
}
