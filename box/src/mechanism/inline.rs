//! The blocks of `#INLINE` code that bear on the rates of a KPP mechanism.

use super::Mechanism;
use super::fortran::Fortran;
use super::functions::Function;
use super::scanner::is_in_name;
use crate::problem::{Place, Result};
use crate::text::Inputs;

/// In the order in which KPP's code runs them, wherever they stand in the files.
const KINDS: [&str; 4] = ["F90_GLOBAL", "F90_INIT", "F90_RCONST_USE", "F90_RCONST"];
/// What `F90_INIT` sets for KPP's driver.
const SETTINGS: [&str; 4] = ["TSTART", "TEND", "DT", "TEMP"];

/// `blocks` has the kind and the code of each.
pub fn read(blocks: &[(String, Place)], mechanism: &mut Mechanism, inputs: &mut Inputs) -> Result<()> {
    let of_kind = |kind: &'static str| blocks.iter().filter(move |block| block.0 == kind).map(|block| &block.1);
    if let (Some((_, code)), None) =
        (blocks.iter().find(|block| block.0.ends_with("_RCONST")), of_kind("F90_RCONST").next())
    {
        return Err(code
            .problem("this rate code is not Fortran 90")
            .help("write its assignments under #INLINE F90_RCONST"));
    }
    of_kind("F90_RATES").try_for_each(refuse_own_laws)?;

    let mut fortran = Fortran::default();
    for kind in KINDS {
        for code in of_kind(kind) {
            for definition in fortran.read(&code.source, code.span.clone(), inputs)? {
                match mechanism.constant(&definition.value) {
                    Some(value) if kind == "F90_INIT" && SETTINGS.contains(&definition.name.as_str()) => {
                        mechanism.settings.push((definition.name, value));
                    }
                    _ => mechanism.definitions.push(definition),
                }
            }
        }
    }
    Ok(())
}

/// A built-in law must not stand in for a function of the same name, which may mean something else.
fn refuse_own_laws(code: &Place) -> Result<()> {
    for line in code.source.text[code.span.clone()].to_uppercase().lines() {
        let statement = line.split('!').next().unwrap_or("");
        let words = statement.split(|c: char| !c.is_ascii() || !is_in_name(c as u8)).filter(|word| !word.is_empty());
        if let Some((name, _)) = words.skip_while(|&word| word != "FUNCTION").nth(1).and_then(Function::named) {
            let problem =
                code.problem(format!("this code has its own function {name}, and rok-box runs no Fortran functions"));
            return Err(problem.help("remove it to get the built-in one, or write it out as a formula"));
        }
    }
    Ok(())
}
