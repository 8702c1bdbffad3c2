//! Progress bars on the terminal. They draw nothing where standard error is not one.

use indicatif::{ProgressBar, ProgressFinish, ProgressIterator, ProgressStyle};

/// The items of `items`, with a bar that shows how many have been taken.
///
/// For an orbit, which has no end, pair it with a range: `bar(0..steps).zip(system.orbit(z))`.
pub fn bar<I>(items: I) -> impl ExactSizeIterator<Item = I::Item>
where
    I: IntoIterator<IntoIter: ExactSizeIterator>,
{
    let items = items.into_iter();
    let bar = styled(items.len() as u64);
    items.progress_with(bar)
}

/// A bar of `len` units that clears itself when it is dropped.
pub(crate) fn styled(len: u64) -> ProgressBar {
    let style =
        ProgressStyle::with_template("{wide_bar} {percent:>3}% {elapsed}, {eta} left {msg}");
    ProgressBar::new(len)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}
