//! Translates the C declarations into Fortran 2003.

use crate::header::type_and_name;

/// Pointer arguments with these names point to one value; all others to arrays.
const SCALARS: [&str; 7] = ["t", "pool", "jcur", "value", "last", "next", "stages"];

/// Arrays whose names end so may be null, which Fortran 2003 can only say of an address.
const OPTIONAL_SUFFIX: &str = "_or_null";

fn value_type(c_type: &str) -> &'static str {
    match c_type {
        "int" => "integer(c_int)",
        "int64_t" => "integer(c_int64_t)",
        "size_t" => "integer(c_size_t)",
        "char" => "character(kind=c_char)",
        "double" => "real(c_double)",
        "rok_cell_report" => "type(rok_cell_report)",
        _ if c_type.ends_with("_fn") => "type(c_funptr)",
        _ if c_type.ends_with('*') => "type(c_ptr)",
        _ => panic!("no Fortran type for {c_type}"),
    }
}

fn argument(declaration: &str) -> String {
    let (c_type, name) = type_and_name(declaration);
    let pointee = c_type.trim_start_matches("const ").strip_suffix('*').map(str::trim);
    match pointee.filter(|pointee| !["void", "rok_solver", "rok_network"].contains(pointee)) {
        Some(_) if name.ends_with(OPTIONAL_SUFFIX) => format!("type(c_ptr), value, intent(in) :: {name}"),
        None => format!("{}, value, intent(in) :: {name}", value_type(c_type)),
        Some(handle) if handle.ends_with('*') => format!("type(c_ptr), intent(out) :: {name}"),
        Some(pointee) => {
            let intent = if c_type.starts_with("const") { "in" } else { "inout" };
            format!(
                "{}, intent({intent}) :: {name}{}",
                value_type(pointee),
                if SCALARS.contains(&name) { "" } else { "(*)" }
            )
        }
    }
}

fn procedure(result: &str, name: &str, arguments: &str, binding: &str) -> String {
    let arguments: Vec<_> = arguments.split(", ").filter(|argument| *argument != "void").collect();
    let names: Vec<_> = arguments.iter().map(|argument| type_and_name(argument).1).collect();
    let names = names.chunks(6).map(|line| line.join(", ")).collect::<Vec<_>>().join(", &\n        ");
    let kind = if result == "void" { "subroutine" } else { "function" };
    let mut text = format!("    {kind} {name}({names}) &\n        {binding}\n      import\n      implicit none\n");
    arguments.iter().for_each(|declaration| text += &format!("      {}\n", argument(declaration)));
    if result != "void" {
        text += &format!("      {} :: {name}\n", value_type(result));
    }
    text + &format!("    end {kind}\n")
}

pub fn interfaces(declarations: &[String]) -> String {
    let (mut data, mut callbacks, mut functions, mut public) =
        (String::new(), String::new(), String::new(), String::new());
    for declaration in declarations {
        if let Some((name, value)) = declaration.strip_prefix("#define ").and_then(|rest| rest.split_once(' ')) {
            data += &format!("  integer(c_int), parameter, public :: {name} = {value}\n");
        } else if let Some((fields, name)) =
            declaration.strip_prefix("typedef struct {").and_then(|rest| rest.split_once("; } "))
        {
            data += &format!("\n  type, bind(C), public :: {}\n", name.trim_end_matches(';'));
            for (c_type, field) in fields.split(';').map(|field| type_and_name(field.trim())) {
                data += &format!("    {} :: {field} = 0\n", value_type(c_type));
            }
            data += "  end type\n";
        } else if let Some((head, arguments)) = declaration.strip_suffix(");").and_then(|rest| rest.rsplit_once('(')) {
            let callback = head.strip_prefix("typedef ").and_then(|head| head.trim_end_matches(')').split_once(" (*"));
            let (result, name) = callback.unwrap_or_else(|| type_and_name(head));
            match callback {
                Some(_) => callbacks += &procedure(result, name, arguments, "bind(C)"),
                None => functions += &procedure(result, name, arguments, &format!("bind(C, name=\"{name}\")")),
            }
            public += &format!("  public :: {name}\n");
        } else {
            assert!(declaration.starts_with("typedef struct rok_"), "cannot translate {declaration}");
        }
    }
    let title = "! The C API of rok.h, which documents it. Written from that header by `make interface`.\n";
    format!(
        "{title}\n{data}\n  abstract interface\n{callbacks}  end interface\n\n  interface\n{functions}  end interface\n\n{public}"
    )
}
