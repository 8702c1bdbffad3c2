//! Names, and the variables behind them.

use std::cell::RefCell;
use std::rc::Rc;

use syn::{Block, Item, ItemImpl, Stmt};

use super::value::Value;
use crate::syntax::marked::Unit;

/// Where a marked function is written.
#[derive(Clone, Copy)]
pub struct Home<'a> {
    pub unit: &'a Unit,
    pub block: Option<&'a ItemImpl>,
}

/// A variable.
pub struct Cell<'a> {
    pub value: RefCell<Value<'a>>,
    /// The count of variables made before it.
    pub serial: usize,
    pub mutable: bool,
}

/// The names in sight, innermost first. Closures share their tail with their surroundings.
#[derive(Clone, Default)]
pub struct Scope<'a>(Option<Rc<Link<'a>>>);

struct Link<'a> {
    entry: Entry<'a>,
    outer: Scope<'a>,
    home: Option<Home<'a>>,
}

enum Entry<'a> {
    Variable(String, Rc<Cell<'a>>),
    /// The items of a block, which are in sight throughout it.
    Items(&'a Block),
    /// The outermost entry in a marked item.
    Marked,
}

/// What a name stands for.
pub enum Found<'a> {
    Variable(Rc<Cell<'a>>),
    /// An item, and the scope that its own names are looked up in.
    Item(&'a Item, Scope<'a>),
}

fn items(block: &Block) -> impl Iterator<Item = &Item> {
    block.stmts.iter().filter_map(|statement| match statement {
        Stmt::Item(item) => Some(item),
        _ => None,
    })
}

fn item_name(item: &Item) -> Option<&syn::Ident> {
    match item {
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Const(item) => Some(&item.ident),
        Item::Static(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        _ => None,
    }
}

impl<'a> Scope<'a> {
    fn push(&mut self, entry: Entry<'a>) {
        let outer = std::mem::take(self);
        let home = outer.home();
        self.0 = Some(Rc::new(Link { entry, outer, home }));
    }

    pub fn at(home: Home<'a>) -> Self {
        Self(Some(Rc::new(Link {
            entry: Entry::Marked,
            outer: Self::default(),
            home: Some(home),
        })))
    }

    /// The marked item that these names are in, or `None` for the model's own.
    pub fn home(&self) -> Option<Home<'a>> {
        self.0.as_ref()?.home
    }

    /// Whether both are the same names of the same variables.
    pub fn is(&self, other: &Self) -> bool {
        self.0.as_ref().map(Rc::as_ptr) == other.0.as_ref().map(Rc::as_ptr)
    }

    pub fn declare(&mut self, name: String, cell: Rc<Cell<'a>>) {
        self.push(Entry::Variable(name, cell));
    }

    pub fn enter(&mut self, block: &'a Block) {
        if items(block).next().is_some() {
            self.push(Entry::Items(block));
        }
    }

    /// Also returns how many names it passed, which is work.
    pub fn find(&self, name: &str) -> (Option<Found<'a>>, usize) {
        let (mut scope, mut passed) = (self, 0);
        while let Some(link) = &scope.0 {
            match &link.entry {
                Entry::Variable(declared, cell) if declared == name => {
                    return (Some(Found::Variable(cell.clone())), passed);
                }
                Entry::Variable(..) | Entry::Marked => passed += 1,
                Entry::Items(block) => {
                    passed += block.stmts.len();
                    let named = |item: &&Item| item_name(item).is_some_and(|ident| ident == name);
                    if let Some(item) = items(block).find(named) {
                        return (Some(Found::Item(item, scope.clone())), passed);
                    }
                }
            }
            scope = &link.outer;
        }
        (None, passed)
    }

    /// The items in sight, block by block, innermost first.
    pub fn blocks(&self) -> Vec<Vec<&'a Item>> {
        let (mut scope, mut blocks) = (self, Vec::new());
        while let Some(link) = &scope.0 {
            if let Entry::Items(block) = link.entry {
                blocks.push(items(block).collect());
            }
            scope = &link.outer;
        }
        blocks
    }
}

/// A loop, since a function may have more `let`s than the stack has room for frames.
impl Drop for Scope<'_> {
    fn drop(&mut self) {
        let mut next = self.0.take();
        while let Some(mut link) = next.and_then(Rc::into_inner) {
            next = link.outer.0.take();
        }
    }
}
