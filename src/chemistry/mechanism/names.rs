//! The names of species and reactions, and messages that use them.

use crate::base::memory::{collect, extend, grow};
use crate::base::{Error, Result, check_size};
use std::fmt::{self, Display, Formatter};
use std::ops::Range;

/// In bytes. Such a name still fits in a message of the C interface.
const LONGEST_NAME: usize = 80;

#[derive(Clone, Debug, Default)]
pub struct Names {
    text: Vec<u8>,
    /// Where each name is in the text.
    species: Vec<Range<usize>>,
    reactions: Vec<Range<usize>>,
}

fn set(text: &mut Vec<u8>, places: &mut Vec<Range<usize>>, index: usize, name: &str) -> Result<()> {
    check_size("the length of a name", name.len(), 0, LONGEST_NAME)?;
    grow(places, index + 1)?;
    extend(text, name.bytes())?;
    places[index] = text.len() - name.len()..text.len();
    Ok(())
}

impl Names {
    pub fn set_species(&mut self, species: usize, name: &str) -> Result<()> {
        set(&mut self.text, &mut self.species, species, name)
    }

    pub fn set_reaction(&mut self, reaction: usize, name: &str) -> Result<()> {
        set(&mut self.text, &mut self.reactions, reaction, name)
    }

    pub fn try_clone(&self) -> Result<Self> {
        Ok(Self {
            text: collect(self.text.iter().copied())?,
            species: collect(self.species.iter().cloned())?,
            reactions: collect(self.reactions.iter().cloned())?,
        })
    }

    fn name(&self, places: &[Range<usize>], index: Option<usize>) -> Option<&str> {
        std::str::from_utf8(&self.text[places.get(index?)?.clone()]).ok().filter(|name| !name.is_empty())
    }

    pub fn of_species(&self, species: usize) -> Option<&str> {
        self.name(&self.species, Some(species))
    }

    /// The fixed species are numbered from `first_fixed`.
    pub fn explain<'a>(&'a self, error: &'a Error, first_fixed: usize) -> Explanation<'a> {
        let species = error.component().or(error.fixed_species().map(|fixed| first_fixed + fixed));
        Explanation {
            error,
            species: self.name(&self.species, species),
            reaction: self.name(&self.reactions, error.reaction()),
        }
    }
}

pub struct Explanation<'a> {
    error: &'a Error,
    species: Option<&'a str>,
    reaction: Option<&'a str>,
}

impl Display for Explanation<'_> {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if let Some(name) = self.species {
            write!(out, "species {name}: ")?;
        }
        if let Some(name) = self.reaction {
            write!(out, "reaction {name}: ")?;
        }
        self.error.fmt(out)
    }
}
