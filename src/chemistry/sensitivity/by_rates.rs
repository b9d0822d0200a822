//! How sensitivities involve the rate constants.

/// Whether sensitivities involve the rate constants, and their array if they do.
#[derive(Clone, Copy, Debug, Default)]
pub enum ByRates<A> {
    /// Only the concentrations.
    #[default]
    None,
    /// An amount that is added to each constant, for the whole call.
    Absolute(A),
    /// The logarithm of a factor on each constant. This also suits constants that vary.
    Relative(A),
}

impl<A> ByRates<A> {
    pub(crate) fn map<B>(self, convert: impl FnOnce(A) -> B) -> ByRates<B> {
        match self {
            Self::None => ByRates::None,
            Self::Absolute(array) => ByRates::Absolute(convert(array)),
            Self::Relative(array) => ByRates::Relative(convert(array)),
        }
    }

    pub(super) fn kind(&self) -> ByRates<()> {
        match self {
            Self::None => ByRates::None,
            Self::Absolute(_) => ByRates::Absolute(()),
            Self::Relative(_) => ByRates::Relative(()),
        }
    }

    pub(super) fn array(self) -> Option<A> {
        let (Self::Absolute(array) | Self::Relative(array)) = self else { return None };
        Some(array)
    }
}
