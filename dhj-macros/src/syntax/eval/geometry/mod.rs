//! nalgebra's rotations, quaternions, points and isometries. They are ordinary formulas, in
//! `formulas.rs`, which the evaluator reads as it would a marked module.

use std::rc::Rc;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Ident, Type};

use super::Evaluator;
use super::branch::Reach;
use super::code::Code;
use super::marked::Located;
use super::scope::Home;
use super::shape::{Shape, TypeName};
use super::stop::{Eval, unfollowed};
use super::value::{Form, Value};
use crate::syntax::marked::{Marked, Unit, type_name};

/// The number of the built-in unit.
pub const ID: u64 = 0;

pub fn unit(marked: &Marked) -> &Unit {
    marked.geometry.get_or_init(|| {
        let file =
            syn::parse_file(include_str!("formulas.rs")).expect("the built-in formulas parse");
        Unit::new(ID, file.items)
    })
}

/// The built-in type that stands for one of nalgebra's.
fn stem(name: &str) -> Option<&str> {
    match name {
        "Quaternion" | "UnitQuaternion" | "UnitComplex" | "Unit" | "Rotation2" | "Rotation3" => {
            Some(name)
        }
        "UnitVector2" | "UnitVector3" => Some("Unit"),
        _ => name
            .strip_suffix(['2', '3'])
            .filter(|stem| matches!(*stem, "Point" | "Translation" | "Isometry")),
    }
}

pub fn locate<'a>(marked: &'a Marked, name: &Ident) -> Option<Located<'a>> {
    let name = stem(&name.to_string())?.to_owned();
    Some(Located {
        unit: unit(marked),
        name,
    })
}

/// Whether `function` is built in.
pub fn holds(function: &Value) -> bool {
    matches!(function, Value::Function(_, _, scope) if scope.home().is_some_and(|home| home.unit.id == ID))
}

/// Whether values of this type are plain matrices here.
pub fn is_rotation(ty: &Located) -> bool {
    ty.unit.id == ID && matches!(ty.name.as_str(), "Rotation2" | "Rotation3" | "Unit")
}

/// A statement that compiles only if `path` is nalgebra's type `name`, if it has such a type.
pub fn nalgebra_check(name: &Ident, path: &dyn ToTokens) -> Option<TokenStream> {
    let text = name.to_string();
    let size = text.strip_prefix("Vector").or(text.strip_prefix("Matrix"));
    let constructor = match stem(&text) {
        Some("Unit") if text == "Unit" => {
            return Some(quote!(let _: __dhj::nalgebra::Unit<()> = #path::new_unchecked(());));
        }
        Some("Unit") => return None,
        Some("Point") => quote!(origin),
        Some(_) => quote!(identity),
        None if matches!(size?.as_bytes(), [b'1'..=b'6']) => quote!(zeros),
        None => return None,
    };
    Some(quote!(let _: fn() -> __dhj::nalgebra::#name<__F64> = #path::#constructor;))
}

impl<'a> Evaluator<'a> {
    /// An argument of a built-in formula, whose parameter has type `ty`, as its numbers.
    pub fn unpacked(&mut self, value: Value<'a>, ty: &Type) -> Eval<Value<'a>> {
        let Value::Opaque(opaque) = &value else {
            return Ok(value);
        };
        let written = match &opaque.shape {
            Shape::Named(name) => name.path.segments.last().map(|last| &last.ident),
            _ => None,
        };
        let wanted = type_name(ty).map(ToString::to_string).unwrap_or_default();
        let name = written
            .map(ToString::to_string)
            .filter(|name| stem(name).is_some())
            .unwrap_or(wanted);
        self.numbers_of(&opaque.code, &name)
            .map(|numbers| numbers.unwrap_or(value))
    }

    /// The two sides of a branch as built-in structs, if one is that and the other is passed through.
    pub fn unpacked_alike(
        &mut self,
        sides: [&Value<'a>; 2],
        reaches: &[Reach; 2],
    ) -> Eval<Option<[Value<'a>; 2]>> {
        let (passed, known) = match sides {
            [Value::Opaque(_), known @ Value::Struct(..)] => (0, known),
            [known @ Value::Struct(..), Value::Opaque(_)] => (1, known),
            _ => return Ok(None),
        };
        let ty = self.type_of(known, false)?;
        let Some(ty) = ty.filter(|ty| ty.unit.id == ID && stem(&ty.name).is_some()) else {
            return Ok(None);
        };
        let (name, mut sides) = (
            Ident::new(&ty.name, Span::call_site()),
            sides.map(Value::clone),
        );
        let reach = std::mem::replace(&mut self.reach, reaches[passed]);
        sides[passed] = self.unpacked(sides[passed].clone(), &syn::parse_quote!(#name))?;
        self.reach = reach;
        Ok(matches!(sides[passed], Value::Struct(..)).then_some(sides))
    }

    fn numbers_of(&mut self, code: &Code, name: &str) -> Eval<Option<Value<'a>>> {
        let size = if name.ends_with('2') { 2 } else { 3 };
        let (rotation, translation) = (
            if size == 2 {
                "UnitComplex"
            } else {
                "UnitQuaternion"
            },
            format!("Translation{size}"),
        );
        let members: &[&str] = match stem(name) {
            Some("Quaternion" | "UnitQuaternion") => &["w", "i", "j", "k"],
            Some("UnitComplex") => &["re", "im"],
            Some("Point") => &["coords"],
            Some("Translation") => &["vector"],
            Some("Isometry") => &["rotation", "translation"],
            Some("Rotation2" | "Rotation3") => {
                let matrix = Code::new(quote!((*#code.matrix())), [code]).named(code.name());
                let matrix =
                    Value::opaque(matrix, Shape::Matrix(Some(size), Some(size)), Form::Other);
                return self
                    .matrix(&matrix, None)
                    .map(|matrix| Some(Value::Matrix(matrix)));
            }
            None if matches!(name, "Point" | "Translation" | "Isometry") => {
                let code = code.name();
                return Err(unfollowed(format!(
                    "the macro cannot see the type of `{code}`\ngive it, as in `let x: {name}3<f64> = {code}`"
                )));
            }
            _ => return Ok(None),
        };
        let (ty, mut fields) = (Ident::new(name, Span::call_site()), Vec::new());
        for &member in members {
            let field = Ident::new(member, Span::call_site());
            let part =
                quote!(<__dhj::nalgebra::#ty<f64> as ::core::clone::Clone>::clone(&#code).#field);
            let part = Code::new(part, [code]).named(format!("{}.{member}", code.name()));
            let value = match member {
                "rotation" => self.numbers_of(&part, rotation)?.unwrap_or(Value::Unset),
                "translation" => self
                    .numbers_of(&part, &translation)?
                    .unwrap_or(Value::Unset),
                "coords" | "vector" => {
                    let vector =
                        Value::opaque(part, Shape::Matrix(Some(size), Some(1)), Form::Other);
                    Value::Matrix(self.matrix(&vector, None)?)
                }
                _ => Value::Real(self.real(&Value::opaque(part, Shape::Real, Form::Other))?),
            };
            fields.push((member.to_owned(), value));
        }
        let path = Ident::new(stem(name).unwrap_or(name), Span::call_site()).into();
        let home = Home {
            unit: unit(&self.source.marked),
            block: None,
        };
        self.at_home(home, |this| Ok(Some(this.construct(&path, fields))))
    }
}

/// The type of a passed-through field, method or constructor `member` of the type `ty`.
pub fn member_shape(ty: &Rc<TypeName>, member: &str, is_constructor: bool) -> Option<Shape> {
    let name = ty.path.segments.last()?.ident.to_string();
    let sibling = |name: &str| {
        let path = Ident::new(name, Span::call_site()).into();
        // In the built-in unit, these names can only be nalgebra's.
        Shape::Named(TypeName::new(path, Some(ID)))
    };
    Some(match (stem(&name)?, member) {
        ("Unit", _) => return None,
        (_, "new" | "origin" | "identity" | "translation" | "rotation") if is_constructor => {
            Shape::Named(ty.clone())
        }
        (_, _) if is_constructor && member.starts_with("from") => Shape::Named(ty.clone()),
        (_, "inverse" | "conjugate" | "clone") => Shape::Named(ty.clone()),
        ("Isometry", "rotation") if name.ends_with('2') => sibling("UnitComplex"),
        ("Isometry", "rotation") => sibling("UnitQuaternion"),
        ("Isometry", "translation") => sibling(&name.replace("Isometry", "Translation")),
        _ => return None,
    })
}
