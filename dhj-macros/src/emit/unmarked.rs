// Generated code includes this file where an import is not a marked item. See `export.rs`.
__dhj_answer! {}
