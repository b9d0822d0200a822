//! Why a call through the C ABI is refused: the library's errors, and those that only C can cause.

use super::constants::*;
use crate::base::{Error, Result};
use crate::chemistry::kpp::SensitivityError;
use libc::c_int;

/// Why a call is refused.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error(transparent)]
    Library(#[from] Error),
    #[error("{0} is a null pointer")]
    Null(&'static str),
    #[error("the method {0} is unknown: use a ROK_METHOD_* constant")]
    UnknownMethod(c_int),
    #[error("{0}")]
    WrongHandle(&'static str),
    #[error("the {callback} callback threw an exception at t = {t:?}")]
    Threw { callback: &'static str, t: f64 },
    #[error("the model is not mass-action: sensitivities need a Fun that is nothing but its reactions")]
    NoNetwork,
    #[error(
        "the model is not mass-action: its rate constants depend on concentrations, or its rate code sets one. \
         Use INTEGRATE, or freeze the rates with ICNTRL(15) = -1"
    )]
    RatesUseSpecies,
    #[error("a fault in the library: please report it")]
    Panic,
}

pub(super) const NO_NETWORK: Refusal =
    Refusal::WrongHandle("the solver has no network: create it with rok_create_from_network");

impl From<SensitivityError> for Refusal {
    fn from(error: SensitivityError) -> Self {
        match error {
            SensitivityError::NotMassAction => Self::NoNetwork,
            SensitivityError::Other(error) => Self::Library(error),
        }
    }
}

impl Refusal {
    pub fn code(&self) -> c_int {
        match self {
            Self::Library(error) => code_of(error),
            Self::Null(_) => ROK_ERR_NULL,
            Self::UnknownMethod(_) => ROK_ERR_METHOD,
            Self::WrongHandle(_) => ROK_ERR_INCOMPATIBLE,
            Self::Threw { .. } => ROK_ERR_CALLBACK,
            Self::NoNetwork | Self::RatesUseSpecies => ROK_ERR_NETWORK,
            Self::Panic => ROK_ERR_INTERNAL,
        }
    }
}

pub(super) type Answer<T = ()> = Result<T, Refusal>;
