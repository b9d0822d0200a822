//! The record of the released C and Fortran interfaces. Entries are only ever added to it.

use crate::{blessing, header, kpp, project_file, read};
use std::collections::{BTreeMap, BTreeSet};

const RECORD: &str = "tests/interface/released.txt";
const MODULE: [&str; 8] = [
    "rok.f90",
    "rok_errors.inc",
    "rok_setup.inc",
    "rok_run.inc",
    "rok_network.inc",
    "rok_rates.inc",
    "rok_sensitivity.inc",
    "rok_coupled.inc",
];

/// Statements in lower case, without comments or continuation lines.
fn statements(source: &str) -> Vec<String> {
    let code = source.lines().map(|line| line.split('!').next().unwrap().trim().to_lowercase()).collect::<Vec<_>>();
    code.join("\n").replace("&\n", "").lines().map(str::to_owned).collect()
}

/// Splits at the commas that are outside brackets.
fn items(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let separator = |character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        character == ',' && depth == 0
    };
    list.split(separator).map(str::trim).filter(|item| !item.is_empty()).collect()
}

/// The name that users know each public procedure by, under the name that implements it.
fn public_names(statements: &[String]) -> BTreeMap<String, String> {
    let (mut names, mut owner) = (BTreeMap::new(), "");
    for (kind, list) in statements.iter().filter_map(|statement| statement.split_once(" :: ")) {
        let (binding, targets) = list.split_once(" => ").unwrap_or((list, list));
        match kind {
            "type, public" => owner = list,
            "public" => names.extend(items(list).into_iter().map(|name| (name.to_owned(), name.to_owned()))),
            "procedure" => names.extend([(targets.to_owned(), format!("{owner}%{binding}"))]),
            "generic" => {
                names.extend(items(targets).into_iter().map(|name| (name.to_owned(), format!("{owner}%{binding}"))))
            }
            _ => {}
        }
    }
    names
}

/// One entry for each argument and its position, and one for how many are required: adding an
/// optional argument at the end breaks no caller, and so changes no entry.
fn fortran_entries(label: &str, source: &str) -> Vec<String> {
    let (statements, mut entries) = (statements(source), Vec::new());
    let names = public_names(&statements);
    for (index, statement) in statements.iter().enumerate().filter(|(_, statement)| !statement.starts_with("end")) {
        let Some((prefix, rest)) = statement.split_once("subroutine ").or(statement.split_once("function ")) else {
            continue;
        };
        let Some((name, arguments)) =
            rest.split_once('(').and_then(|(name, rest)| Some((names.get(name)?, rest.split_once(')')?.0)))
        else {
            continue;
        };
        let declared = |argument: &str| {
            let mut declarations = statements[index..].iter().filter_map(|statement| statement.split_once(" :: "));
            let matching = |list| items(list).into_iter().find(|item| item.split('(').next() == Some(argument));
            declarations.find_map(|(kind, list)| Some(format!("{kind} :: {}", matching(list)?))).unwrap()
        };
        let arguments: Vec<String> = items(arguments).into_iter().map(declared).collect();
        let required = arguments.iter().filter(|argument| !argument.contains("optional")).count();
        let kind = format!(
            "{} {}",
            prefix.replace("recursive", ""),
            if statement.contains("function ") { "function" } else { "subroutine" }
        );
        entries.push(format!("{label} {name}: {} that requires {required}", kind.trim()));
        entries
            .extend((1..).zip(arguments).map(|(position, argument)| format!("{label} {name} #{position}: {argument}")));
    }
    let constants = statements.iter().filter(|statement| statement.contains("parameter, public"));
    entries.extend(constants.map(|constant| format!("{label} {constant}")));
    entries
}

fn current_entries() -> BTreeSet<String> {
    let c = header::declarations(&header::generate()).into_iter().map(|declaration| format!("C {declaration}"));
    let module = MODULE.map(|file| read(&format!("bindings/fortran/{file}"))).concat();
    c.chain(fortran_entries("Fortran", &module)).chain(fortran_entries("KPP", &kpp::template())).collect()
}

#[test]
fn nothing_released_is_removed_or_changed() {
    let (current, record) = (current_entries(), read(RECORD));
    let released: BTreeSet<String> = record.lines().map(str::to_owned).collect();
    let broken: Vec<_> = released.difference(&current).collect();
    assert!(broken.is_empty(), "programs that use these would break: {broken:#?}");
    if blessing() {
        std::fs::write(project_file(RECORD), current.iter().map(|entry| format!("{entry}\n")).collect::<String>())
            .unwrap();
    } else {
        assert!(current == released, "new entries are not in {RECORD}: run `make interface`");
    }
}

#[test]
fn the_record_notices_a_changed_argument_but_allows_a_new_optional_one() {
    let source = |arguments: &str, declarations: &str| {
        format!("public :: run\nsubroutine run({arguments})\n{declarations}\nend subroutine")
    };
    let released = fortran_entries("", &source("y", "real, intent(in) :: y(:)"));
    let kept = |arguments, declarations| {
        released.iter().all(|entry| fortran_entries("", &source(arguments, declarations)).contains(entry))
    };
    assert!(kept("y, &\n n", "real, intent(in) :: y(:)\ninteger, optional :: n"));
    assert!(!kept("y, n", "real, intent(in) :: y(:)\ninteger :: n"));
    assert!(!kept("y", "real, intent(in) :: y(:, :)"));
    assert!(!kept("x", "real, intent(in) :: x(:)"));
}
