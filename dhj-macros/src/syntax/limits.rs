//! The limits past which a formula is refused, so that a build neither hangs nor overflows its stack.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// Expressions evaluated for one model, with every loop unrolled.
pub const STEPS: usize = 1_000_000;
/// Nodes of the graph, before differentiation.
pub const NODES: usize = 200_000;
/// Entries of one array or matrix.
pub const ENTRIES: usize = 65_536;
/// Entries of one argument.
pub const ARGUMENT_LEN: usize = 4096;
/// The entries of a disturbance: the runtime's `MOST_DISTURBANCES`.
pub const DISTURBANCES: usize = 4;
/// Expressions under evaluation at once, counted through calls.
pub const DEPTH: usize = 128;
/// Brackets inside one another.
pub const BRACKETS: usize = 64;
/// Operators and method calls in one statement.
pub const CHAIN: usize = 1000;

/// What a token weighs when the parser recurses on it, as on a prefix operator or a keyword.
const RECURSIVE: usize = 8;

/// Refuses tokens whose syntax tree would be too deep to parse, copy or print on the stack.
pub fn check_nesting(tokens: &TokenStream) -> syn::Result<()> {
    let mut pending = vec![(tokens.clone(), 0, 0)];
    while let Some((tokens, brackets, outer)) = pending.pop() {
        // The groups of this statement, which lie as deep as the whole statement is long.
        let mut groups = Vec::new();
        let (mut chain, mut open): (usize, usize) = (outer, outer);
        let (mut after_operand, mut after_block) = (false, false);
        for token in tokens {
            let word = match &token {
                TokenTree::Ident(ident) => ident.to_string(),
                TokenTree::Punct(punct) => punct.as_char().to_string(),
                _ => String::new(),
            };
            let starts_item = after_block
                && !matches!(word.as_str(), "else" | "as" | "in")
                && (word == "#" || !matches!(token, TokenTree::Punct(_) | TokenTree::Group(_)));
            if starts_item || word == ";" || word == "," {
                pending.extend(groups.drain(..).map(|group| (group, brackets + 1, chain)));
                // A comma may lie inside generic arguments or a closure's parameters.
                open = if word == "," { open } else { outer };
                chain = open;
            }
            let keyword = matches!(
                word.as_str(),
                "if" | "match" | "while" | "for" | "return" | "break" | "yield" | "become" | "let"
            );
            chain += match (&token, word.as_str()) {
                (_, ";" | "," | ":" | "#" | "'") => 0,
                (_, "<") => {
                    open += 1;
                    RECURSIVE
                }
                (_, ">") => {
                    open = open.saturating_sub(1).max(outer);
                    1
                }
                (_, "=" | "|" | "@") => RECURSIVE,
                (TokenTree::Punct(_), _) if !after_operand => RECURSIVE,
                (TokenTree::Punct(_), _) | (_, "as") => 1,
                (TokenTree::Group(_), _) => usize::from(after_operand),
                _ => RECURSIVE * usize::from(keyword),
            };
            after_operand = !keyword && word != "mut" && !matches!(token, TokenTree::Punct(_));
            after_block = false;
            if let TokenTree::Group(group) = &token {
                if brackets >= BRACKETS {
                    let message = format!(
                        "brackets nest more than {BRACKETS} deep here\nname the inner parts with `let`"
                    );
                    return Err(syn::Error::new(group.span_open(), message));
                }
                after_block = group.delimiter() == Delimiter::Brace;
                groups.push(group.stream());
            }
            if chain > CHAIN {
                let message = format!(
                    "this statement is past the limit of about {CHAIN} operators\nsplit it with `let`, or write a loop"
                );
                return Err(syn::Error::new(token.span(), message));
            }
        }
        pending.extend(groups.into_iter().map(|group| (group, brackets + 1, chain)));
    }
    Ok(())
}
