//! The names that marked items take from outside, found without evaluating them.

use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{
    Attribute, Expr, FnArg, Ident, ImplItem, Item, ItemImpl, Member, Pat, Path, Signature, UseTree,
};

use super::eval::{self, Uses};
use super::marked::{item_name, type_name, type_path};

/// First segments that mean the same everywhere, and that no one can mark.
const STANDARD: &str = "std core f64 f32 bool char str usize isize i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 \
    Some None Ok Err Option Result Vec Box String Default Clone Copy PartialEq PartialOrd Ord \
    Eq Into From Iterator IntoIterator";

#[derive(Default)]
pub struct Outer {
    /// The paths at which there may be a marked item.
    pub imports: Vec<Path>,
    pub constants: Vec<Path>,
    /// The keys of the imports whose functions are called.
    pub called: Vec<String>,
    /// The fields of `self` that are read.
    pub fields: Vec<Member>,
}

/// Equal for equal paths.
pub fn key(path: &Path) -> String {
    path.to_token_stream().to_string().replace(' ', "")
}

pub fn is_standard(name: &Ident) -> bool {
    let name = name.to_string();
    STANDARD.split_whitespace().any(|known| known == name)
}

/// Whether an import of this name would find a macro of the standard library.
pub fn is_standard_macro(name: &Ident) -> bool {
    [
        "line", "column", "file", "format", "concat", "test", "vec", "env", "write", "matches",
    ]
    .iter()
    .any(|known| name == known)
}

/// Whether an import of this name would find one of rustc's own attributes.
pub fn is_standard_attribute(name: &Ident) -> bool {
    const NAMES: &str = "allow cold coverage deny deprecated derive doc expect feature forbid fundamental \
        ignore inline lang link linkage marker naked optimize path repr stable unstable used warn";
    NAMES.split_whitespace().any(|known| name == known)
}

pub fn is_capital(name: &Ident) -> bool {
    name.to_string().starts_with(char::is_uppercase)
}

/// Whether a path names a constant, going by Rust's conventions.
pub fn is_constant(path: &Path) -> bool {
    let last = path.segments.last();
    last.is_some_and(|last| {
        is_capital(&last.ident) && !last.ident.to_string().contains(char::is_lowercase)
    })
}

pub fn is_conditional(attributes: &[Attribute]) -> bool {
    eval::check_unconditional(attributes).is_err()
}

/// The type in `Type::member`.
pub fn owner(path: &Path) -> Option<Path> {
    let count = path
        .segments
        .len()
        .checked_sub(1)
        .filter(|&count| count > 0)?;
    is_capital(&path.segments[count - 1].ident).then(|| Path {
        leading_colon: path.leading_colon,
        segments: path.segments.iter().take(count).cloned().collect(),
    })
}

/// What `use` can import of `path`.
pub fn importable(path: &Path) -> Option<Path> {
    let mut path = owner(path).unwrap_or_else(|| path.clone());
    let first = &path.segments.first()?.ident;
    if owner(&path).is_some()
        || first == "Self"
        || is_standard(first)
        || path
            .get_ident()
            .is_some_and(|name| name == "self" || is_standard_macro(name))
    {
        return None;
    }
    path.segments
        .iter_mut()
        .for_each(|segment| segment.arguments = syn::PathArguments::None);
    Some(path)
}

/// `path` as it would be written outside the blocks that hold `items`, innermost first.
pub fn outside_blocks(path: &Path, items: &[&Item]) -> Option<Path> {
    fn search(
        tree: &UseTree,
        name: &Ident,
        prefix: &[Ident],
        globs: &mut Vec<Vec<Ident>>,
    ) -> Option<Vec<Ident>> {
        let with = |last: &Ident| {
            let last = Some(last).filter(|last| *last != "self" || prefix.is_empty());
            prefix.iter().chain(last).cloned().collect::<Vec<_>>()
        };
        match tree {
            UseTree::Path(inner) => search(&inner.tree, name, &with(&inner.ident), globs),
            UseTree::Name(leaf) => Some(with(&leaf.ident)).filter(|all| all.last() == Some(name)),
            UseTree::Rename(leaf) => (leaf.rename == *name).then(|| with(&leaf.ident)),
            UseTree::Group(group) => group
                .items
                .iter()
                .find_map(|tree| search(tree, name, prefix, globs)),
            UseTree::Glob(_) => {
                globs.push(prefix.to_vec());
                None
            }
        }
    }
    let first = &path.segments.first()?.ident;
    if path.leading_colon.is_some()
        || ["crate", "super", "self", "Self"]
            .iter()
            .any(|word| first == word)
    {
        return Some(path.clone());
    }
    let (mut path, mut globs) = (path.clone(), Vec::new());
    let mut imported = vec![false; items.len()];
    'again: loop {
        let first = path.segments[0].ident.clone();
        for (item, used) in items.iter().zip(&mut imported) {
            match item {
                Item::Use(import) if !*used => {
                    let Some(full) = search(&import.tree, &first, &[], &mut globs) else {
                        continue;
                    };
                    let rest = path.segments.into_iter().skip(1);
                    let segments = full.into_iter().map(Into::into).chain(rest).collect();
                    (path, *used) = (
                        Path {
                            leading_colon: import.leading_colon,
                            segments,
                        },
                        true,
                    );
                    continue 'again;
                }
                Item::Mod(item) if item.ident == first => return None,
                Item::Trait(item) if item.ident == first => return None,
                _ if item_name(item) == Some(&first) => return None,
                _ => {}
            }
        }
        break;
    }
    let is_consts = |glob: &Vec<Ident>| {
        glob.len() == 3 && is_standard(&glob[0]) && glob[1] == "f64" && glob[2] == "consts"
    };
    let first = &path.segments[0].ident;
    if globs.is_empty() || first == "crate" || is_standard(first) {
        Some(path)
    } else if !globs.iter().all(is_consts) {
        None
    } else if path.get_ident().is_some() && eval::standard_constant(&path, true).is_some() {
        Some(syn::parse_quote!(core::f64::consts::#path))
    } else {
        Some(path)
    }
}

/// What a piece of syntax declares, and the paths that are not expressions of their own.
#[derive(Default)]
pub struct Survey<'s> {
    pub generics: Vec<&'s Ident>,
    pub items: Vec<&'s Item>,
    paths: Vec<Path>,
    /// Generic arguments in capitals, each a constant or a type.
    lengths: Vec<&'s Path>,
    receivers: Vec<&'s Ident>,
    literals: Vec<&'s Path>,
    typed: Vec<(&'s Ident, &'s Path)>,
    called: Vec<String>,
    fields: Vec<Member>,
}

impl<'s> Survey<'s> {
    fn function(&mut self, signature: &Signature, body: &syn::Block) {
        let uses = Uses::of(|uses| {
            for input in &signature.inputs {
                if let FnArg::Typed(typed) = input {
                    uses.declare(&typed.pat, false);
                }
            }
            uses.visit_signature(signature);
            uses.visit_block(body);
        });
        self.paths.extend(uses.paths);
        self.called.extend(uses.called);
        self.fields.extend(uses.fields);
    }

    fn constant(&mut self, ty: &syn::Type, expr: &Expr) {
        let uses = Uses::of(|uses| {
            uses.visit_type(ty);
            uses.visit_expr(expr);
        });
        self.paths.extend(uses.paths);
        self.called.extend(uses.called);
    }
}

impl<'s> Visit<'s> for Survey<'s> {
    fn visit_item(&mut self, item: &'s Item) {
        self.items.push(item);
        match item {
            Item::Fn(item) if !is_conditional(&item.attrs) => self.function(&item.sig, &item.block),
            Item::Const(item) if !is_conditional(&item.attrs) => {
                self.constant(&item.ty, &item.expr)
            }
            Item::Struct(item) if !is_conditional(&item.attrs) => {
                self.paths
                    .extend(Uses::of(|uses| uses.visit_fields(&item.fields)).paths);
            }
            Item::Type(item) if !is_conditional(&item.attrs) => {
                self.paths
                    .extend(Uses::of(|uses| uses.visit_type(&item.ty)).paths);
            }
            _ => return,
        }
        visit::visit_item(self, item);
    }

    fn visit_impl_item(&mut self, item: &'s ImplItem) {
        match item {
            ImplItem::Fn(item) if !is_conditional(&item.attrs) => {
                self.function(&item.sig, &item.block)
            }
            ImplItem::Const(item) if !is_conditional(&item.attrs) => {
                self.constant(&item.ty, &item.expr)
            }
            _ => return,
        }
        visit::visit_impl_item(self, item);
    }

    fn visit_generic_param(&mut self, parameter: &'s syn::GenericParam) {
        match parameter {
            syn::GenericParam::Type(parameter) => self.generics.push(&parameter.ident),
            syn::GenericParam::Const(parameter) => self.generics.push(&parameter.ident),
            syn::GenericParam::Lifetime(_) => {}
        }
    }

    fn visit_generic_argument(&mut self, argument: &'s syn::GenericArgument) {
        if let syn::GenericArgument::Type(ty) = argument {
            self.lengths
                .extend(type_path(ty).filter(|path| is_constant(path)));
        }
        visit::visit_generic_argument(self, argument);
    }

    fn visit_pat_type(&mut self, typed: &'s syn::PatType) {
        if let (Pat::Ident(name), Some(ty)) = (&*typed.pat, type_path(&typed.ty)) {
            self.typed.push((&name.ident, ty));
        }
        visit::visit_pat_type(self, typed);
    }

    fn visit_pat_struct(&mut self, pattern: &'s syn::PatStruct) {
        if pattern.path.is_ident("Self") {
            self.fields
                .extend(pattern.fields.iter().map(|field| field.member.clone()));
        }
    }

    fn visit_expr_struct(&mut self, literal: &'s syn::ExprStruct) {
        self.literals.push(&literal.path);
        visit::visit_expr_struct(self, literal);
    }

    fn visit_expr_method_call(&mut self, call: &'s syn::ExprMethodCall) {
        if let Expr::Path(receiver) = &*call.receiver {
            self.receivers.extend(receiver.path.get_ident());
        }
        visit::visit_expr_method_call(self, call);
    }

    fn visit_expr_binary(&mut self, binary: &'s syn::ExprBinary) {
        for side in [&*binary.left, &*binary.right] {
            if let Expr::Path(operand) = side {
                self.receivers.extend(operand.path.get_ident());
            }
        }
        visit::visit_expr_binary(self, binary);
    }
}

impl Outer {
    pub fn of(items: &[Item]) -> Self {
        let mut outer = Self::default();
        for item in items {
            match item {
                Item::Impl(block) if !is_conditional(&block.attrs) => {
                    for member in &block.items {
                        let mut survey = Survey::default();
                        survey.visit_generics(&block.generics);
                        survey.visit_impl_item(member);
                        outer.add(survey, items, Some(block));
                    }
                }
                _ => {
                    let mut survey = Survey::default();
                    survey.visit_item(item);
                    survey.items.remove(0);
                    outer.add(survey, items, None);
                }
            }
        }
        outer
    }

    fn add(&mut self, survey: Survey, unit: &[Item], block: Option<&ItemImpl>) {
        let push = |list: &mut Vec<Path>, path: Path| {
            if !list.iter().any(|known| key(known) == key(&path)) {
                list.push(path);
            }
        };
        let own = block.and_then(|block| type_name(&block.self_ty));
        // A variable's type matters only if its methods or operators are used.
        let types = survey
            .typed
            .iter()
            .filter(|(name, _)| survey.receivers.contains(name));
        let is_called = |path: &Path| survey.called.contains(&key(path));
        let paths = survey.paths.iter().map(|path| (path, !is_called(path)));
        let types = types.map(|(_, ty)| ty).chain(&survey.lengths);
        let literals = survey.literals.iter();
        for (written, is_value) in paths.chain(types.chain(literals).map(|ty| (*ty, false))) {
            let Some(path) = outside_blocks(written, &survey.items) else {
                continue;
            };
            let first = &path.segments[0].ident;
            if survey.generics.contains(&first) {
                continue;
            }
            let is_inside =
                own == Some(first) || unit.iter().any(|item| item_name(item) == Some(first));
            if let Some(import) = importable(&path).filter(|_| !is_inside) {
                if is_called(written) {
                    self.called.push(key(&import));
                }
                push(&mut self.imports, import);
            }
            let is_plain = path
                .segments
                .iter()
                .all(|segment| segment.arguments.is_none());
            let is_generic = block.is_some_and(|block| !block.generics.params.is_empty());
            if is_value
                && is_plain
                && is_constant(&path)
                && !(is_inside && (is_generic || path.segments.len() == 1))
                && first != "Self"
            {
                push(&mut self.constants, path);
            }
        }
        for field in survey.fields {
            if !self
                .fields
                .iter()
                .any(|known| member_name(known) == member_name(&field))
            {
                self.fields.push(field);
            }
        }
    }
}

pub fn member_name(member: &Member) -> String {
    match member {
        Member::Named(name) => name.to_string(),
        Member::Unnamed(index) => index.index.to_string(),
    }
}
