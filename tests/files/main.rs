//! What is written to files and read from them.

mod serde_forms;

#[track_caller]
fn assert_says<T>(result: Result<T, impl std::fmt::Display>, words: &[&str]) {
    let Err(error) = result else {
        panic!("expected an error that says {words:?}");
    };
    let message = error.to_string();
    assert!(words.iter().all(|word| message.contains(word)), "{message}");
}
