//! Describing a mass-action network.

use super::guard::{Explain, Guarded, array, place};
use super::refusal::{Answer, Refusal};
use crate::base::memory::MAX_UNKNOWNS;
use crate::base::{Error, check_option, check_size};
use crate::chemistry::mechanism::Network;
use libc::{c_char, c_int, size_t};
use std::ffi::CStr;
use std::io::Write;

/// Reactions among variable and fixed species.
pub struct rok_network {
    _opaque: (),
}

impl Explain for Network {
    fn explain(&self, error: &Error, out: &mut dyn Write) -> std::io::Result<()> {
        write!(out, "{}", self.explain(error))
    }
}

/// Changes a network whose indices count from `base`.
unsafe fn change(network: *mut rok_network, base: c_int, body: impl FnOnce(&mut Network) -> Answer) -> c_int {
    Guarded::enter(network.cast(), |network: &mut Network, _| {
        check_option("the index base", base.into(), base == 0 || base == 1, "0 or 1")?;
        body(network)
    })
}

fn from_zero(what: &'static str, index: c_int, base: c_int) -> Answer<usize> {
    check_option(what, index.into(), index >= base, "at least the index base")?;
    Ok((index - base) as usize)
}

unsafe fn text<'a>(name: *const c_char) -> Answer<&'a str> {
    if name.is_null() {
        return Err(Refusal::Null("name"));
    }
    let not_text = |error: std::str::Utf8Error| Error::Option {
        name: "the place of a byte in a name",
        value: error.valid_up_to() as f64,
        expected: "part of UTF-8 text",
    };
    Ok(CStr::from_ptr(name).to_str().map_err(not_text)?)
}

/// Creates a network with no reactions. The fixed species are numbered after the variable ones.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_create(species: size_t, fixed: size_t, out: *mut *mut rok_network) -> c_int {
    Guarded::create(out, || Ok(Network::new(species, fixed)?))
}

/// Frees a network. Solvers made from it do not need it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_destroy(network: *mut rok_network) {
    Guarded::<Network>::destroy(network.cast());
}

/// Adds a reaction whose rate is its constant times reactants[reactant_count], in which a species is
/// repeated for second order. One unit of that rate adds amounts[k] to the variable species
/// changed[k], losses included. Species count from `base`, which is 0 or 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_add_reaction(
    network: *mut rok_network,
    reactant_count: size_t,
    reactants: *const c_int,
    change_count: size_t,
    changed: *const c_int,
    amounts: *const f64,
    base: c_int,
) -> c_int {
    change(network, base, |network| {
        check_size("the number of changes", change_count, 0, MAX_UNKNOWNS)?;
        let reactants = array("reactants", reactants, reactant_count)?.iter().map(|&species| species.into());
        let net = array("changed", changed, change_count)?.iter().zip(array("amounts", amounts, change_count)?);
        Ok(network.add_counted_from(base.into(), reactants, net.map(|(&species, &amount)| (species.into(), amount)))?)
    })
}

/// Adds a reaction that makes a species at the rate of its constant, as emission does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_add_source(network: *mut rok_network, species: c_int, base: c_int) -> c_int {
    rok_network_add_reaction(network, 0, &species, 1, &species, &1.0, base)
}

/// Adds a reaction that removes a species at its constant times its concentration, as deposition and dilution do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_add_loss(network: *mut rok_network, species: c_int, base: c_int) -> c_int {
    rok_network_add_reaction(network, 1, &species, 1, &species, &-1.0, base)
}

/// Adds the sum of the variable species members[count]. *pool gets the number under which it can be a reactant:
/// the pools follow the fixed species.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_add_pool(
    network: *mut rok_network,
    count: size_t,
    members: *const c_int,
    base: c_int,
    pool: *mut c_int,
) -> c_int {
    change(network, base, |network| {
        let pool = place("pool", pool)?;
        let members = array("members", members, count)?;
        *pool = network.add_pool_counted_from(base.into(), members.iter().map(|&member| member.into()))? as c_int;
        Ok(())
    })
}

/// Holds a variable species at the value that it has at the start of each call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_hold(network: *mut rok_network, species: c_int, base: c_int) -> c_int {
    change(network, base, |network| Ok(network.hold(from_zero("the species to hold", species, base)?)?))
}

/// Names a variable species, a fixed one or a pool, in up to 80 bytes. Messages then use the name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_name_species(
    network: *mut rok_network,
    species: c_int,
    name: *const c_char,
    base: c_int,
) -> c_int {
    change(network, base, |network| {
        Ok(network.name_species(from_zero("the species to name", species, base)?, text(name)?)?)
    })
}

/// The same for a reaction that has been added.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_name_reaction(
    network: *mut rok_network,
    reaction: c_int,
    name: *const c_char,
    base: c_int,
) -> c_int {
    change(network, base, |network| {
        Ok(network.name_reaction(from_zero("the reaction to name", reaction, base)?, text(name)?)?)
    })
}

/// The message of the network's last failed call, or "".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rok_network_last_error(network: *const rok_network) -> *const c_char {
    Guarded::<Network>::message(network.cast())
}
