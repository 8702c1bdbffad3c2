//! How much flash and stack the program takes, from the symbols of cortex-m-rt's linker script.

use cortex_m_rt::STACK_PAINT_VALUE;

unsafe extern "C" {
    static __vector_table: u32;
    /// The first values of the statics, which are the last thing in the flash.
    static __sidata: u32;
    static __sdata: u32;
    static __edata: u32;
    static _stack_start: u32;
    static _stack_end: u32;
}

/// The bytes of the whole image.
pub fn flash() -> usize {
    let data = (&raw const __edata).addr() - (&raw const __sdata).addr();
    (&raw const __sidata).addr() - (&raw const __vector_table).addr() + data
}

/// The most bytes that the stack has held. It was painted at the reset, and it grows downwards.
pub fn stack() -> usize {
    let (mut word, top) = (&raw const _stack_end, &raw const _stack_start);
    // SAFETY: the words between these two symbols are aligned RAM, which the reset has initialised.
    while word < top && unsafe { word.read_volatile() } == STACK_PAINT_VALUE {
        word = word.wrapping_add(1);
    }
    top.addr() - word.addr()
}
