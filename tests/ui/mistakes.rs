//! Each mistake gives one error, at its tokens, that says what to write instead.
//!
//! The cases also use their models, to show that no other error follows. `TRYBUILD=overwrite`
//! writes the expected messages again.

#[test]
fn mistakes() {
    trybuild::TestCases::new().compile_fail("cases/*.rs");
}
